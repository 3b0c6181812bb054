"""Plain pytest takes the options of `midicert run`, and fails whenever the command would."""

import subprocess
import sys

import pytest
import typer.main

from midicert import paths
from midicert.cli.main import build_app
from midicert.plugin import options
from tests.run.bench import run_here
from tests.support.command import Run

FAILING_CHECK = """
from midicert.checks import claim

@claim("rx.note-on")
def test_wrong(part):
    assert not part.strike().starts()
"""


def plain(out, *arguments):
    command = map(str, [sys.executable, "-m", "pytest", "-q", "-pno:cacheprovider", "--out", out, *arguments])
    done = subprocess.run(
        list(command), cwd=paths.SUITES.parent, capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    return Run(done.returncode, done.stdout + done.stderr, out)


def test_every_option_of_the_command_is_one_of_pytest():
    parser = pytest.Parser(_ispytest=True)
    options.pytest_addoption(parser)
    own = {name for option in parser.getgroup("midicert").options for name in option.names()}
    command = typer.main.get_command(build_app()).commands["run"]
    wanted = {name for each in command.params for name in each.opts if name.startswith("--")}
    # --tx is xdist's own, and the command takes devices with no option.
    assert own == wanted - {"--tx"} | {"--device"}


def test_waivers_and_a_baseline_in_the_same_folder(tmp_path, capsys):
    out = tmp_path / "out"
    (checks := tmp_path / "test_steps.py").write_text(FAILING_CHECK)
    faulty = ["--checks", checks, "--only", "rx.note-on.wrong", "--only", "rx.note-off.own-key"]
    assert run_here(capsys, out, ["run", "midi1", *faulty, "--out", out]).exit_code == 1
    (waivers := tmp_path / "waivers.toml").write_text(
        '[[waiver]]\ncheck = "*.wrong"\nreason = "Known"\n'
        '[[waiver]]\ncheck = "rx.note-off.*"\nreason = "Mended"\n'
        '[[waiver]]\ncheck = "rx.*"\nreason = "Old"\nexpires = 2020-01-01\n'
    )
    more = ["--waivers", waivers, "--baseline", out / "midi1/report.json", "--firmware", waivers]
    run = plain(out, "--device", "midi1", *faulty, *more)
    assert (run.exit_code, run.ids("waived")) == (0, {"rx.note-on.wrong"}), run.output
    assert [waiver["status"] for waiver in run.report["waivers"]] == ["applied", "unneeded", "expired"]
    assert run.report["baseline"]["regression"] is False
    assert all(words in run.output for words in ("no longer needed", "expired on 2020-01-01", "not loaded"))
    assert len(list(out.glob("earlier/*/report.json"))) == 1


@pytest.mark.parametrize(
    ("hooks", "arguments", "code"),
    [('flash = ["false"]', ["--firmware", "README.md"], 4), ("", ["tests/run/test_compare.py"], 2)],
    ids=["failed-flash", "no-check-collected"],
)
def test_it_fails_as_the_command_does(tmp_path, hooks, arguments, code):
    (rig := tmp_path / "rig.toml").write_text(f'[midi]\ntransport = "emulator"\n[hooks]\n{hooks}')
    run = plain(tmp_path, "--device", "midi1", "--rig", rig, "--only", "rx.note-off.own-key", *arguments)
    assert run.exit_code == code, run.output
