import random

import pytest

from midicert.device.loader import load_device
from midicert.emulator.build import build_emulator
from midicert.emulator.faults import shipped_faults
from midicert.tools.selftest import campaign
from midicert.tools.selftest.trial import Finding, Trial, run_trial
from tests.support.command import midicert, run
from tests.support.in_process import emulated

FAULTS = shipped_faults()
# Each of these once escaped, or is the only one of its kind.
HARD = (
    *("all-notes-off-cuts", "drums-melodic", "program-change-top-bit-lost", "modulation-range-inverted"),
    *("active-sensing-without-all-sounds-off", "gm-on-slow", "gm-on-wipes-late", "note-on-flat-until-reset"),
    *("pitch-bend-underflows", "note-off-key-21-sticks", "polyphony-one-short", "rpn-lsb-carries-over"),
    *("pan-wrong-default-on-5", "reset-all-controllers-whole-on-1-only", "active-sensing-skips-channel-9"),
    *("tx-note-on-high-keys-stick", "tx-volume-glitches", "master-volume-mutes-under-other-ids"),
    *("tx-note-off-lost-once-faded", "tx-note-off-sent-once-faded", "load-rarely-loses-note-offs"),
    *(
        "hold-lift-lost-on-two-channels",
        "sostenuto-lift-lost-on-two-channels",
        "note-off-lost-after-controller",
    ),
)
SAMPLE = {*HARD, *(fault.name for _, fault in random.Random(1).sample(FAULTS, 90))}


@pytest.mark.parametrize(
    "trial",
    [Trial(host, fault.name) for host, fault in FAULTS if fault.name in SAMPLE],
    ids=lambda trial: trial.fault,
)
def test_a_fault_fails_a_check_of_the_claim_that_it_breaks(trial):
    finding = run_trial(trial)
    assert finding.failures
    assert finding.is_on_target


def test_the_hard_faults_exist():
    assert set(HARD) <= {fault.name for _, fault in FAULTS}


def test_a_fault_outlasts_a_power_cycle_and_is_not_seeded_twice():
    with emulated("yamaha-p-60", "tx-active-sensing-slow") as rehearsal:
        rehearsal.bench.power_cycle()
        check = rehearsal.check("tx.active-sensing.period")
    assert check.measured.value == pytest.approx(224, abs=0.1)


@pytest.mark.parametrize("fault", ["thru-drops-chord-releases", "thru-stale-program"])
def test_a_faulty_thru_passes_on_messages_that_are_cut_off(fault):
    instrument, _ = build_emulator(load_device("gm1"), 0, 16_000, faults=[fault])
    instrument.receive(data := bytes.fromhex("90 3C C0 F6"), 0)
    assert b"".join(sent for _, sent in instrument.output) == data


def test_the_command_seeds_a_fault_and_reports_it(tmp_path):
    done = run(tmp_path, "gm1", "--level", "quick", "--fault", "pan-inverted", only=["rx.pan.sides"])
    assert (done.exit_code, done.ids("fail"), done.report["faults"]) == (
        1,
        {"rx.pan.sides"},
        ["pan-inverted"],
    )


@pytest.mark.parametrize(
    ("fault", "advice"), [("pan-inverted", "Try it on dexibell-vivo-p7"), ("gm-on-slo", "gm-on-slow")]
)
def test_a_fault_that_the_device_cannot_have_is_refused(tmp_path, fault, advice):
    done = run(tmp_path, "yamaha-p-60", "--fault", fault)
    assert done.exit_code == 2
    assert advice in done.output


def test_faults_lists_every_name():
    listed = [line.split()[0] for line in midicert("faults").stdout.splitlines()]
    assert listed == [fault.name for _, fault in FAULTS]


def test_selftest_names_the_check_that_catches_each_fault():
    done = midicert("selftest", "gm1", "--level", "quick", "--fault", "pan-i*")
    assert done.returncode == 0
    assert "pan-inverted on gm1: caught by rx.pan." in done.stdout
    assert "2 of 2 faults were caught" in done.stdout


def test_selftest_exits_1_when_a_fault_escapes():
    # A decaying voice cannot show whether a key that no Note Off ends is stuck or ringing.
    done = midicert(
        "selftest", "--level", "quick", "--voice", "lifelike", "--fault", "note-off-key-21-sticks"
    )
    assert done.returncode == 1
    assert "Escaped: note-off-key-21-sticks" in done.stdout


def test_kinds_of_check_that_never_failed_are_listed():
    finding = Finding(Trial("gm1", "pan-inverted", "quick"), {"rx.pan.sides": "laws.sides"}, True)
    idle = campaign.never_failed([finding], of_all_suites=False)
    assert "notes.velocity" in idle
    assert "laws.sides" not in idle
    assert "memories.recall" not in idle
    of_all = campaign.never_failed([finding], of_all_suites=True)
    assert [kind for kind in of_all if kind.startswith("random_playing")] == ["random_playing.random"]
