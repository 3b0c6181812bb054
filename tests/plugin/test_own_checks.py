"""A maker's repository, outside this one, run by `midicert run --checks` and by plain pytest."""

import subprocess
import sys

import pytest

from tests.support.command import Run, run

DEVICE = """
extends = "midi1"
channels = [1]
omit = ["rx.load", "rx.foreign-messages", "stream.running-status", "stream.real-time", "stream.sysex"]
[rx.version]
source = "5.1"
send = "F0 7D 01 F7"
expect = "F0 7D 02 01 04 F7"
[rx.build]
source = "5.2"
custom = true
data = { minor = 4 }
"""
CHECKS = '''
import pytest
from acme_protocol import REQUEST
from midicert.checks import ask, claim, expect, message


@pytest.fixture
def reply():
    return "F0 7D 02 {major} {minor} F7"


@claim("rx.build")
def test_minor(bench, documented, reply):
    """The minor version is as documented."""
    assert ask(bench, message(REQUEST), reply)["minor"] == documented.data["minor"]


@claim("rx.build")
def test_major(bench, reply):
    major = ask(bench, message(REQUEST), reply)["major"]
    expect(major == 2, "major 2", f"major {major}")


@claim("rx.build")
def test_blind(bench):
    bench.send(message(REQUEST))
'''


@pytest.fixture
def repository(tmp_path):
    (tmp_path / "checks").mkdir()
    (tmp_path / "acme.toml").write_text(DEVICE)
    (tmp_path / "conftest.py").write_text('pytest_plugins = ["midicert.plugin"]\n')
    (tmp_path / "pytest.ini").write_text("[pytest]\nfilterwarnings = error\n")
    (tmp_path / "checks" / "acme_protocol.py").write_text('REQUEST = "F0 7D 01 F7"\n')
    # A shipped suite has this name too.
    (tmp_path / "checks" / "test_notes.py").write_text(CHECKS)
    return tmp_path


def plain_pytest(repository, *arguments):
    command = [sys.executable, "-m", "pytest", *arguments]
    done = subprocess.run(command, cwd=repository, capture_output=True, text=True, timeout=300)
    return Run(done.returncode, done.stdout + done.stderr, repository / "reports")


def verdicts(done):
    return {check_id: check["verdict"] for check_id, check in done.checks.items()}


def test_both_ways_give_one_report_with_the_shipped_checks(repository):
    options = ("acme.toml", "--level", "quick")
    by_command = run(repository / "out", *options, "--checks", "checks", cwd=repository)
    by_pytest = plain_pytest(repository, "--device", *options)
    assert verdicts(by_command) == verdicts(by_pytest)
    for done in (by_command, by_pytest):
        assert done.exit_code == 1
        assert done.report["selection"] == []
        assert done.ids("pass") >= {"rx.build.minor", "rx.version.reply", "rx.note-on.middle-c"}
        assert done.ids("fail") == {"rx.build.major"}
        assert done.ids("unobserved") == {"rx.build.blind"}
        assert done.checks["rx.build.major"]["observed"] == "major 1"
        assert done.checks["rx.build.minor"]["source"] == "5.2"


def test_naming_one_test_runs_it_alone_and_says_so(repository):
    done = plain_pytest(repository, "checks/test_notes.py::test_minor", "--device", "acme.toml")
    assert verdicts(done) == {"rx.build.minor": "pass"}
    assert done.report["selection"]


def test_with_no_device_ordinary_tests_run_alone(repository):
    (repository / "unit").mkdir()
    (repository / "unit" / "test_sum.py").write_text("def test_sum():\n    assert 1 + 1 == 2\n")
    done = plain_pytest(repository, "unit")
    assert done.exit_code == 0
    assert "1 passed" in done.output
    assert not done.out.exists()
