import contextlib
import json
import re
import signal
import sys

import pytest

from tests.plugin.test_firmware_options import plain
from tests.run.bench import FIRST, NOTE_ON, Bench, logging, run_here
from tests.support.command import run
from tests.support.processes import running, wait_until

pytestmark = pytest.mark.realtime
QUICK = ["--level", "quick", "--only", "rx.note-off.own-key"]
SERVER = [sys.executable, "-u", "-m", "execnet.script.socketserver", "127.0.0.1:0"]


def report(out, rig, device):
    return json.loads((out / rig / device / "report.json").read_text())


@pytest.fixture
def boxes(tmp_path):
    with contextlib.ExitStack() as stack:
        for name in "ab":
            (tmp_path / name).mkdir()
        yield [stack.enter_context(contextlib.closing(Bench(tmp_path / name))) for name in "ab"]


def test_each_rig_has_its_own_report_and_a_broken_one_stops_no_other(tmp_path):
    (broken := tmp_path / "broken.toml").write_text(
        '[midi]\ntransport = "emulator"\n[hooks]\nstart = ["false"]'
    )
    (absent := tmp_path / "absent.toml").write_text(f'[midi]\ntransport = "serial"\nport = "{tmp_path}/none"')
    rigs = [part for rig in (broken, absent, "emulator") for part in ("--rig", rig, "--serial-number", rig)]
    done = plain(tmp_path, "--device", "midi1", *rigs, *QUICK)
    assert done.exit_code == 4, done.output
    assert "start hook failed" in report(tmp_path, "broken", "midi1")["error"]
    assert "absent: " in done.output
    good = report(tmp_path, "emulator", "midi1")
    assert (good["result"], good["serial_number"]) == ("pass", "emulator")
    assert "emulator/midi1/report.html" in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_rigs_run_at_once_and_each_ends_in_good_order_with_the_controller(boxes, number):
    first, second = boxes
    with first.lingering("--rig", second.folder / "rig.toml") as process:
        wait_until(lambda: NOTE_ON in second.received, "the second rig")
        process.send_signal(number)
        done = first.result(process)
    assert done.exit_code == (4 if number == signal.SIGTERM else -number), done.output
    for box, name in zip(boxes, ("rig", "rig-2"), strict=True):
        partial = report(first.out, name, "box")
        assert (partial["result"], [check["id"] for check in partial["checks"]]) == ("error", [FIRST])
        assert box.is_silenced


def test_a_run_through_a_socket_gateway(tmp_path, boxes):
    here, there = boxes
    there.rig(flash=["cp", "{firmware}", "flashed"], stop=logging("stop"))
    here.image.write_bytes(b"built on the controller")
    (here.folder / "rig.toml").unlink()
    with (there.folder / "server.log").open("w") as log, running(SERVER, cwd=there.folder, stdout=log):
        port = wait_until(lambda: re.search(r"127.0.0.1', (\d+)", there.read("server.log")), "the server")[1]
        options = ["--tx", f"socket=127.0.0.1:{port}", "--checks", "test_steps.py", "--firmware", "image.bin"]
        done = run(here.out, "box.toml", "--rig", "rig.toml", *options, only=["*.step-*"], cwd=here.folder)
    assert done.exit_code == 0, done.output
    assert (there.read("flashed"), there.read("steps"), here.read("steps")) == (
        "built on the controller",
        "123",
        "",
    )
    fetched = report(here.out, "rig", "box")
    assert (fetched["result"], fetched["firmware"]["file"]) == ("pass", "image.bin")
    assert all((here.out / "rig/box" / path).exists() for path in [*fetched["evidence"], "report.html"])


def test_what_cannot_be_run_is_refused_before_any_worker_starts(boxes, capsys):
    box = boxes[0]
    for more, words in [
        (["--rig", box.folder / "rig.toml"], "Give each rig once"),
        (["--rig", "emulator", "--serial-number", "1"], "Give one for each"),
        (["--rig", "emulatr"], "Did you mean"),
        (["--tx", "nonsense"], "--tx: nonsense cannot be used"),
    ]:
        done = run_here(capsys, box.out, box.arguments(*more))
        assert (done.exit_code, words in done.output) == (2, True), done.output
    assert not box.received
