"""Plain `pytest` in the checkout exits as the command does, and the plugin is inert elsewhere."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.wires import wire

ROOT = Path(__file__).resolve().parents[2]


def plain_pytest(*arguments, cwd=ROOT):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300
    )


# By exit code: the result, the far end of the cable, the rig's subject and the checks.
OUTCOMES = {
    0: ("pass", lambda data: data, "loopback", "echo.note-on.*"),
    1: ("fail", lambda data: data.replace(b"\x7f", b"\x7e"), "loopback", "echo.note-on.*"),
    2: (None, lambda data: data, "loopbak", "echo.note-on.*"),
    3: ("incomplete", lambda _: b"", "instrument", "rx.note-on.pitch"),
    4: ("error", lambda _: None, "loopback", "echo.note-on.*"),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    def start(code, folder):
        _, answer, subject, only = OUTCOMES[code]
        # Every other rig file is in a project with pytest settings of its own.
        if code % 2:
            (folder / "pyproject.toml").write_text('[tool.pytest.ini_options]\ntestpaths = ["own"]\n')
        with wire(answer) as link:
            options = ["--rig", link.rig(folder, subject=subject), "--level", "quick", "--only", only]
            done = plain_pytest("--device", "yamaha-p-60", *options, "--out", folder / "out")
        return done, [json.loads(path.read_text()) for path in folder.glob("out/*/report.json")]

    folders = [tmp_path_factory.mktemp("project") for _ in OUTCOMES]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(start, OUTCOMES, folders))


@pytest.mark.realtime
@pytest.mark.parametrize("code", OUTCOMES)
def test_it_exits_as_the_command_does_with_a_rig_file_elsewhere(runs, code):
    (done, reports), result = runs[code], OUTCOMES[code][0]
    assert done.returncode == code, done.stdout + done.stderr
    assert [report["result"] for report in reports] == ([result] if result else [])


def test_an_unrelated_project_keeps_its_own_options_and_fixtures(tmp_path):
    (tmp_path / "conftest.py").write_text(
        "def pytest_addoption(parser):\n"
        "    for name in ('--device', '--rig', '--out', '--level', '--only'):\n"
        "        parser.addoption(name)\n"
    )
    (tmp_path / "test_own.py").write_text(
        "import sys, pytest\n"
        "def test_own(request):\n"
        "    assert request.config.getoption('device') == 'cuda'\n"
        "    assert not {'numpy', 'rtmidi', 'midicert.run'} & set(sys.modules)\n"
        "    for name in ('bench', 'part', 'plan', 'documented'):\n"
        "        with pytest.raises(pytest.FixtureLookupError):\n"
        "            request.getfixturevalue(name)\n"
    )
    done = plain_pytest("--device", "cuda", "--rig", "mine", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "1 passed" in done.stdout
    assert not (tmp_path / "reports").exists()
