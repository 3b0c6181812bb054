from functools import partial

import pytest

from midicert.cli.main import main
from midicert.device.loader import load_device
from midicert.emulator import in_process
from midicert.record.model import ClaimSummary
from midicert.report.certification import ONLY_OBSERVED, contradiction_in, why_not_certified
from midicert.tools.importers.importing import read_source, write_device
from midicert.tools.learn.writing import read_manual
from tests.report.samples import certified
from tests.support.processes import MIDICERT
from tests.support.screen import Screen

NOTES = 'rx.note-on.source = "1"\nrx.note-off.source = "1"\n'
TRUTH = """
channels = [1]
rx.note-on.source = "1"
rx.note-off.source = "1"
rx.pan.source = "1"
rx.glow = { source = "1", controller = 20, effect = "brightness", backwards = true }
rx.erase = { source = "1", controller = 22, effect = "tremolo" }
"""
MANUAL = """
document = "The manual"
channels = [1]
rx.note-on = { source = "1", range = [0, 127] }
rx.shine = { source = "2", controller = 20 }
rx.ghost = { source = "3", controller = 21 }
"""
CSV = """manufacturer,device,section,parameter_name,cc_msb,cc_lsb,cc_min_value,cc_max_value,\
nrpn_msb,nrpn_lsb,nrpn_min_value,nrpn_max_value
Acme,One,Voice,Shine,20,,0,127,,,,
Acme,One,Voice,Ghost,21,,0,127,,,,
Acme,One,Voice,Save patch,22,,0,127,,,,
"""


@pytest.fixture
def learn(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lists = {"list.csv": CSV, "two.csv": CSV.replace("One", "Two", 1)}
    for name, text in {"true.toml": TRUTH, "manual.toml": MANUAL, **lists}.items():
        (tmp_path / name).write_text(text)

    def call(arguments):
        with pytest.raises(SystemExit) as ended:
            main(["learn", *arguments.split()])
        return ended.value.code, "".join(capsys.readouterr())

    return call


@pytest.mark.parametrize("start", ["manual.toml", "list.csv"])
def test_from_a_manual_it_fills_in_effects_and_lists_the_differences(learn, start):
    code, output = learn(
        f"{start} --rig emulator --emulate true.toml -o new/out.toml --yes --skip program-change"
    )
    assert code == 0, output
    claims = load_device("new/out.toml").rx
    assert (claims["shine"].effect, claims["shine"].backwards) == ("brightness", True)
    shine, ghost = ("2", "3") if start == "manual.toml" else ("Voice: Shine", "Voice: Ghost")
    sources = [claims[name].source for name in ("shine", "ghost", "pan")]
    assert sources == [f"{shine}, observed", ghost, "observed"]
    omitted, missing = output.partition("manual omits")[2].split("was not heard to do")
    assert "CC 10: position" in omitted
    assert "rx.ghost (CC 21): no sign of it" in missing
    assert "shine" not in omitted + missing
    # The list gives that number to saving a patch, so it is not sent.
    assert ("CC 22" in omitted) == (start == "manual.toml")


@pytest.fixture
def learn_from(learn, tmp_path):
    """The learnt device and the output, on an instrument whose controllers are among 7, 20 and 64."""

    def call(manual, truth, skip="program-change"):
        (tmp_path / "manual.toml").write_text(manual)
        (tmp_path / "true.toml").write_text(f"channels = [1]\n{NOTES}{truth}")
        skip += ",0-6,8-19,21-63,65-119,gm-on"
        code, output = learn(
            f"manual.toml --rig emulator --emulate true.toml -o out.toml --yes --skip {skip}"
        )
        assert code == 0, output
        return load_device("out.toml"), output

    return call


@pytest.mark.parametrize(
    ("head", "effect", "sources", "difference"),
    [
        ("channels = [1]", "brightness", ["1", "1", "2"], None),
        ("channels = [1]", "tremolo", ["1", "1", "2, observed"], "it changes tremolo, not brightness"),
        ("", "brightness", ["1, observed", "1", "2"], "channel 2-16 is silent"),
    ],
)
def test_what_is_taken_by_ear_in_place_of_the_manual_is_observed(
    learn_from, head, effect, sources, difference
):
    guess = 'rx.tone = { source = "2", controller = 20, effect = "brightness", unconfirmed = ["effect"] }'
    device, output = learn_from(
        f'document = "The manual"\n{head}\n{NOTES}{guess}',
        f'rx.tone = {{ source = "1", controller = 20, effect = "{effect}" }}',
    )
    assert [claim.citation() for claim in device.claims] == [f"The manual, {each}" for each in sources]
    assert (device.rx["tone"].effect, device.rx["tone"].unconfirmed) == (effect, False)
    assert difference in output if difference else "was not heard to do" not in output


def test_no_optional_claim_is_lost(learn_from):
    optional = (f'rx.{name} = {{ source = "2", optional = true }}\n' for name in ("volume", "hold"))
    device, _ = learn_from(f"channels = [1]\n{NOTES}{''.join(optional)}", 'rx.hold.source = "1"')
    assert [(each.source, each.optional) for each in map(device.rx.get, ("volume", "hold"))] == [
        ("2", True),
        ("2", False),
    ]


def test_the_manual_may_have_its_own_name_for_the_hold_pedal(learn_from):
    device, output = learn_from(
        f'channels = [1]\n{NOTES}rx.foot = {{ source = "2", controller = 64 }}',
        'rx.hold.source = "1"\nrx.all-notes-off = { source = "1", respects = ["hold"] }',
    )
    assert (device.rx["foot"].effect, device.rx["all-notes-off"].source) == ("sustain", "observed")
    assert "Not sent\n  - CC 0-6, 8-19, 21-63, 65-119\n  - program-change\n  - gm-on" in output


def test_each_promise_of_the_manual_is_compared_or_named_as_untried(learn_from, monkeypatch):
    faulty = partial(in_process.emulation, faults=["all-notes-off-overrides-hold"])
    monkeypatch.setattr(in_process, "emulation", faulty)
    claims = """
        rx.note-off.velocity = true
        rx.hold.source = "2"
        rx.all-notes-off = { source = "2", respects = ["hold"] }
        rx.volume = { source = "2", curve = "40log" }
        rx.program-change = { source = "2", every_program = true, range = [0, 15] }
    """
    _, output = learn_from(f"channels = [1]\n{NOTES}{claims}", claims.replace("15", "7"), skip="0")
    missing, untried = output.partition("was not heard to do")[2].split("Listed, and not tried")
    assert "rx.all-notes-off: it was not shown to respect hold" in missing
    assert "rx.program-change: program 8-15 gave no new sound" in missing
    assert "rx.note-off (velocity), rx.volume (curve)" in untried
    assert "note-off" not in missing


def test_what_an_import_left_out_as_unsafe_stays_so_in_a_file_that_extends_it(learn, tmp_path):
    (tmp_path / "list.csv").write_text(CSV + "Acme,One,Voice,Erase all,23,,off,on,,,,\n")
    write_device(read_source(tmp_path / "list.csv"), tmp_path / "import.toml")
    (tmp_path / "mine.toml").write_text('extends = "import.toml"')
    assert read_manual("mine.toml", tmp_path / "out.toml").unsafe == {"cc-22", "cc-23"}
    code, output = learn("mine.toml --rig emulator -o import.toml --yes --force")
    assert (code, "a file that learn reads" in output) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--rig emulator -o out.toml", "add --yes"),
        ("--rig emulator -o true.toml --yes", "add --force"),
        ("manual.toml --rig emulator -o manual.toml --yes --force", "a file that learn reads"),
        ("--rig emulator -o true.toml/out.toml --yes", "cannot be written"),
        ("two.csv --rig emulator -o out.toml --yes", "Only `midicert import` has that option"),
        ("--rig loopback -o out.toml --yes", "Add [audio]"),
        ("--rig emulator -o out.toml --yes --skip 9-3", "--skip: '9-3'"),
    ],
)
def test_it_refuses_before_it_sends_or_writes(learn, tmp_path, arguments, complaint):
    code, output = learn(arguments)
    assert (code, complaint in output, "Measuring" in output) == (2, True, False), output
    assert [(tmp_path / name).read_text() for name in ("true.toml", "manual.toml")] == [TRUTH, MANUAL]
    assert not (tmp_path / "out.toml").exists()


def test_at_a_terminal_it_warns_and_takes_no_for_an_answer(tmp_path):
    screen = Screen()
    with screen.showing([*MIDICERT, "learn", "--rig", "emulator", "-o", tmp_path / "out.toml"]) as process:
        assert "overwrite a patch" in screen.expect("Go on?")
        screen.type("\n")
        screen.expect("Nothing was sent")
        assert process.wait(60) == 2
    screen.close()


@pytest.mark.parametrize(
    ("source", "reasons"),
    [("observed", [ONLY_OBSERVED]), ("The manual, Observed", [ONLY_OBSERVED]), ("Limits observed, 4.1", [])],
)
def test_an_observed_claim_never_certifies(source, reasons):
    report = certified()
    report.claims.append(ClaimSummary(id="rx.cc-20", source=source, kind="controller"))
    assert why_not_certified(report) == reasons
    assert contradiction_in(report) is None


def test_nor_does_a_key_that_is_inherited_from_one():
    report = certified()
    report.checks[0].source = "observed"
    assert why_not_certified(report) == [ONLY_OBSERVED]
