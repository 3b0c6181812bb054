"""Plain pytest with `--alluredir`."""

import json
import subprocess
import sys

import pytest

CHECKS = '''
import os
from midicert.checks import claim
from midicert.outcomes import Unobserved

@claim("rx.note-on")
def test_passes(part):
    """A note sounds."""
    assert part.strike().starts()

@claim("rx.note-on")
def test_fails(part):
    """It never ends."""
    assert part.play().has_ended()

@claim("rx.note-on")
def test_unseen(part):
    """Nothing can see this."""
    raise Unobserved("Connect something.")

@claim("rx.note-on")
def test_breaks(part):
    """This check has a bug."""
    raise KeyError

@claim("rx.note-on")
def test_last(part):
    """The run may end here."""
    ENDING
'''


def results(folder):
    found = [json.loads(path.read_bytes()) for path in folder.glob("*-result.json")]
    assert len({each["historyId"] for each in found}) == len(found)
    return {each["name"].removeprefix("rx.note-on."): each for each in found}


def run_pytest(folder, ending):
    (folder / "test_own.py").write_text(CHECKS.replace("ENDING", ending))
    options = ["-p", "midicert.plugin", "--device=midi1", "--level=quick", "--alluredir=allure"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "test_own.py", *options], cwd=folder, capture_output=True, text=True
    )
    found = results(folder / "allure")
    assert found, done.stdout + done.stderr
    return found


def test_it_says_what_the_record_says(tmp_path):
    given = run_pytest(tmp_path, "assert part.strike().starts()")
    drawn = results(tmp_path / "reports/midi1/allure-results")
    statuses = {
        "passes": "passed",
        "fails": "failed",
        "unseen": "skipped",
        "breaks": "broken",
        "last": "passed",
    }
    assert {name: each["status"] for name, each in given.items()} == statuses
    for name, each in given.items():
        assert each["historyId"] == drawn[name]["historyId"]
        assert each["steps"] == drawn[name]["steps"]
        assert [label for label in each["labels"] if label["name"] == "suite"] == [
            label for label in drawn[name]["labels"] if label["name"] == "suite"
        ]
    (transcript,) = (each for each in given["passes"]["attachments"] if each["name"] == "MIDI transcript")
    assert "Note On" in (tmp_path / "allure" / transcript["source"]).read_text()
    assert "result=error" in (tmp_path / "allure/environment.properties").read_text()


@pytest.mark.parametrize("ending", ["raise KeyboardInterrupt", "os._exit(9)"], ids=["interrupted", "killed"])
def test_a_run_cut_short_is_broken(tmp_path, ending):
    given = run_pytest(tmp_path, ending)
    assert given["run.finished"]["status"] == "broken"
    assert [name for name, each in given.items() if each["status"] == "passed"] == ["passes"]
