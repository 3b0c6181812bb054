"""Runs with an operator and no hooks: blind questions, and prompts that checks share."""

import pytest

from midicert.run.planning.attendance import attendance_for
from midicert.run.planning.order import controls_among, may_ask
from midicert.run.planning.stand_in_operator import StandInOperator
from tests.support.attended import AttendedRun

P7 = "dexibell-vivo-p7"


def attended_part(device, *only, **options):
    run = AttendedRun(device, *only, **options)
    controls = controls_among(run.cases)
    return run.run(lambda case: may_ask(case) or case in controls)


@pytest.mark.parametrize("device", [P7, "dexibell-vivo-h10", "roland-xv-88", "yamaha-p-60"])
def test_an_instrument_as_documented_passes_in_the_prompts_that_were_announced(device):
    run = attended_part(device)
    attendance = attendance_for(run.plan, run.cases)
    assert (run.unclean, run.switches_off) == ({}, set())
    assert 0 < run.operator.prompts == attendance.prompts <= 60
    assert run.cases.index(attendance.last) < len(run.checks)


def always(choose):
    class Stubborn(StandInOperator):
        def ask(self, question, answers, idle):
            return choose([key for key in answers if key != "?"])

    return Stubborn


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("device", [P7, "yamaha-p-60"])
def test_one_answer_to_everything_passes_no_check(device, place):
    operator = always(lambda keys: keys[min(place, len(keys) - 1)])
    run = AttendedRun(device, "rx.*", audio=False, level="quick", operator=operator).run()
    asked = [check for check in run.checks.values() if check.observer == "operator"]
    assert len(asked) > 20
    assert [check.id for check in asked if check.verdict == "pass"] == []


def test_an_operator_who_compares_sounds_is_given_more_decoys_now_and_again(monkeypatch):
    def prompts(chance):
        monkeypatch.setattr("midicert.observe.operator._DECOY_CHANCE", chance)
        run = AttendedRun(P7, "rx.pan.effect", "rx.volume.effect", audio=False).run()
        return list(run.prompts.values())[-1]

    assert prompts(1) == prompts(0) + 2


def test_an_operator_who_listens_passes_what_can_be_heard():
    run = AttendedRun(P7, "rx.*", audio=False, level="quick").run()
    assert set(run.unclean.values()) <= {"unobserved"}
    assert len(run.checks) > 10 * len(run.unclean)


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("volume-switch-ignored", "rx.volume.switch[switch=rx.volume]"),
        ("volume-switch-sticks", "rx.volume.switch[switch=rx.volume]"),
        ("reverb-switch-ignored", "rx.reverb.switch[switch=reverb-rx]"),
        ("volume-switch-off-at-power-on", "rx.volume.switch-initial[switch=rx.volume]"),
        ("pan-wrong-default", "rx.pan.default"),
        ("tx-pan-switch-ignored", "tx.pan.switch[switch=panpot-tx]"),
        ("tx-pan-switch-sticks", "tx.pan.switch[switch=panpot-tx]"),
        ("tx-program-change-switch-ignored", "tx.program-change.switch[switch=pg-tx]"),
    ],
)
def test_a_check_that_shares_prompts_still_fails_on_its_fault(fault, check):
    assert attended_part(P7, faults=[fault]).unclean.get(check) == "fail"


@pytest.mark.parametrize("name", ["volume", "modulation"])
def test_a_switch_that_is_off_at_power_on_fails_no_other_check(name):
    run = attended_part(P7, faults=[f"{name}-switch-off-at-power-on"])
    assert run.unclean == {f"rx.{name}.switch-initial[switch=rx.{name}]": "fail"}
    assert run.switches_off == set()


@pytest.mark.parametrize("only", ["rx.volume.switch", "rx.volume.switch-initial", "tx.pan.*", "*.switch"])
def test_a_check_needs_no_other(only):
    run = AttendedRun(P7, only).run()
    assert run.checks
    assert (run.unclean, run.switches_off) == ({}, set())


def test_a_switch_left_off_for_a_check_that_never_comes_is_put_back():
    run = AttendedRun(P7, "rx.pan.effect", "rx.volume.effect", "rx.pan.switch", "rx.volume.switch")
    run.run(stop_after="rx.volume.switch[switch=rx.volume]")
    assert (run.operator.prompts, run.switches_off) == (3, set())


def test_a_power_cycle_by_hand_does_not_spoil_the_note_after_it():
    run = AttendedRun(P7, "rx.pan.default")
    recorder, power_cycle = run.rig.recorder, run.rig.power_cycle
    read, reopened, too_early = recorder.read, [0], []

    def cycle_and_reopen():
        power_cycle()
        reopened[0] = recorder.position()

    def read_what_is_kept(start, end):
        too_early.append(0 < start < reopened[0])
        return read(start, end)

    run.rig.power_cycle, recorder.read = cycle_and_reopen, read_what_is_kept
    assert run.run().unclean == {}
    assert reopened[0]
    assert not any(too_early)
