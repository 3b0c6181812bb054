"""Whole runs on a pseudo-terminal whose far end is a cable: good, faulty, dead or pulled out."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from midicert.midi.stream import StreamParser
from tests.support.command import Run, run
from tests.support.processes import MIDICERT, running, wait_until
from tests.support.wires import bare_cable, dead_port, wire

pytestmark = pytest.mark.realtime

QUICK_P7 = ("dexibell-vivo-p7", "--level", "quick")
VOLUME, PAN, EXPRESSION, MODULATION = (bytes([0xB4, number, 0]) for number in (7, 10, 11, 1))


def by_message(change):
    parser = StreamParser()
    return wire(lambda data: b"".join(change(parsed.data) for parsed in parser.feed(data)))


def test_the_in_process_cable_passes_and_says_that_it_is_no_instrument(tmp_path):
    done = run(tmp_path, "yamaha-p-60", "--rig", "loopback", "--level", "quick")
    assert done.exit_code == 0, done.output
    assert "link and no instrument" in done.output
    assert {check_id.partition(".")[0] for check_id in done.checks} == {"echo"}


def test_each_fault_in_one_message_fails_its_own_check_and_is_named(tmp_path):
    faults = {
        VOLUME: b"",
        PAN: b"\xb4\x0a\x01",
        EXPRESSION: EXPRESSION * 2,
        MODULATION: b"",
        b"\xb4\x01\x7f": b"\xb4\x01\x7f" + MODULATION,
    }
    names = ("volume", "pan", "expression", "modulation", "reverb")
    with by_message(lambda message: faults.get(message, message)) as link:
        rig = link.rig(tmp_path, subject="loopback")
        done = run(tmp_path / "out", *QUICK_P7, "--rig", rig, only=[f"echo.{name}.*" for name in names])
    assert done.exit_code == 1, done.output
    assert done.ids("pass") == {"echo.reverb.intact"}
    observed = {name: done.checks[f"echo.{name}.intact"]["observed"] for name in names}
    assert observed["volume"].startswith("1 lost: B4 07 00")
    assert observed["pan"].startswith("1 changed: B4 0A 00")
    assert "came back as B4 0A 01" in observed["pan"]
    assert observed["expression"].startswith("1 duplicated: B4 0B 00")
    assert observed["modulation"].startswith("reordered")
    assert "B4 01 00" in observed["modulation"]
    assert observed["volume"] in " ".join(done.output.split())


def test_legal_encodings_pass(tmp_path):
    """Running status, a release in its other spelling, and a clock byte inside the message before it."""
    status, held, used = None, b"", set()

    def encode(message):
        nonlocal status, held
        if message == b"\xf8":
            used.update(["moved clock"] if held else [])
            message, held = held[:1] + message + held[1:], b""
            return message
        if message[0] & 0xF0 == 0x90 and message[2] == 0:
            used.add("release")
            message = bytes([message[0] - 0x10, message[1], 64])
        before, status = status, message[0] if message[0] < 0xF0 else None
        if message[0] == before:
            used.add("running status")
        data = message[message[0] == before :]
        # The last note of the first chord in a mixed burst, which a clock follows.
        if message == b"\x90\x2b\x01":
            held = data
            return b""
        data, held = held + data, b""
        return data

    with by_message(encode) as link:
        rig = link.rig(tmp_path, subject="loopback", transport="rawmidi")
        only = ["echo.note-on.*", "echo.volume.*", "echo.burst.wire-speed[pattern=mixed]"]
        done = run(tmp_path / "out", *QUICK_P7, "--rig", rig, only=only)
    assert done.exit_code == 0, done.output
    assert used == {"running status", "release", "moved clock"}


def test_a_dead_port_and_a_bare_cable_pass_nothing_as_an_instrument(tmp_path):
    """The panel's SysEx and the read-back request come back down the cable, and must count for nothing."""
    (device := tmp_path / "device.toml").write_text(
        'extends = "yamaha-p-60"\n[readback.program]\nsource = "Debug"\n'
        'request = "F0 7D 01 {channel} 13 F7"\nreply = "F0 7D 01 {channel} {value} F7"\n'
    )
    only = ["rx.note-on.sounds", "rx.program-change.voice[voice=church-organ-2]"]
    only += ["tx.active-sensing.period", "tx.program-change.voice[voice=grand-piano-1]"]

    def against(far_end):
        (folder := tmp_path / far_end.__name__).mkdir()
        with far_end() as link:
            rig = link.rig(folder, more='[panel.sysex]\n"*" = "B0 00 00 B0 20 7A C0 00"\n')
            return run(folder / "out", device, "--level", "quick", "--rig", rig, only=only)

    with ThreadPoolExecutor() as pool:
        for done in pool.map(against, [dead_port, bare_cable]):
            assert done.exit_code in (1, 3), done.output
            assert len(done.checks) >= len(only)
            assert done.ids("pass") == set()


def test_a_busy_port_is_a_usage_error_and_nothing_is_sent(tmp_path):
    import fcntl

    with dead_port() as link, open(link.port, "rb", buffering=0) as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        done = run(tmp_path / "out", *QUICK_P7, "--rig", link.rig(tmp_path))
        assert not link.received
    assert done.exit_code == 2
    assert f"bench.toml: midi.port: '{link.port}' is busy" in done.output
    assert not list(tmp_path.glob("out/*/report.json"))


def test_a_port_lost_mid_run_exits_4_and_keeps_the_results_so_far(tmp_path):
    out = tmp_path / "out"
    with bare_cable() as link:
        command = [*MIDICERT, "run", *QUICK_P7, "--rig", link.rig(tmp_path, subject="loopback"), "--out", out]
        with running(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
            wait_until(lambda: VOLUME in link.received, "the third check or so")
            link.cut()
            output = process.communicate(timeout=60)[0]
    done = Run(process.returncode, output, out)
    assert (done.exit_code, done.report["result"]) == (4, "error"), output
    assert "was lost" in output
    assert "Traceback" not in output
    assert done.ids("pass")
    assert not done.ids("fail")
