import pytest

from midicert.cli.main import main
from midicert.device.loader import load_device
from midicert.record.model import ClaimSummary
from midicert.report.certification import ONLY_OBSERVED, contradiction_in, why_not_certified
from tests.report.samples import certified
from tests.support.processes import MIDICERT
from tests.support.screen import Screen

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
    for name, text in {"true.toml": TRUTH, "manual.toml": MANUAL, "list.csv": CSV}.items():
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
    assert [claims[name].source == "observed" for name in ("shine", "ghost", "pan")] == [False, False, True]
    omitted, missing = output.partition("manual omits")[2].split("was not heard to do")
    assert "CC 10: position" in omitted
    assert "rx.ghost (CC 21): no sign of it" in missing
    assert "shine" not in omitted + missing
    # The list gives that number to saving a patch, so it is not sent.
    assert ("CC 22" in omitted) == (start == "manual.toml")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--rig emulator -o out.toml", "add --yes"),
        ("--rig emulator -o true.toml --yes", "add --force"),
        ("manual.toml --rig emulator -o manual.toml --yes --force", "a file that learn reads"),
        ("--rig emulator -o true.toml/out.toml --yes", "cannot be written"),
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
