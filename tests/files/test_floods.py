"""An instrument that floods, or never ends a SysEx, meets a limit. No clock here is real but the last."""

import contextlib
import os
import select
import threading

import pytest

from midicert.errors import RigError
from midicert.midi.stream import LONGEST_SYSEX, StreamParser
from midicert.rig import link as link_module
from midicert.rig.clock import VirtualClock
from midicert.rig.link import Link
from midicert.rig.transports.base import Chunk, Transport
from tests.support.command import run
from tests.support.user_files import write


class Flood(Transport):
    def __init__(self, first, again):
        self.next, self.again, self.bytes_given = first + again, again, 0

    def read(self):
        data, self.next = self.next, self.again
        self.bytes_given += len(data)
        assert self.bytes_given < 2 << 20, "the link kept on reading"
        return [Chunk(0, 0, data)]


@pytest.mark.parametrize(
    ("first", "again"),
    [
        (b"", b"\x90\x3c\x40" * 1000),
        (b"", b"\xf8" * 1000),
        (b"", b"\x01" * 1000),
        (b"", b"\xf0" + bytes(20_000) + b"\xf7"),
        (b"\xf0", bytes(20_000)),
    ],
    ids=["notes", "clock", "data with no status", "long SysEx", "endless SysEx"],
)
def test_a_flood_ends_an_hour_of_listening_at_the_limit(monkeypatch, first, again):
    monkeypatch.setattr(link_module, "MOST_ARRIVALS", 5000)
    monkeypatch.setattr(link_module, "MOST_CAPTURED_BYTES", 100_000)
    link = Link(Flood(first, again), VirtualClock())
    with pytest.raises(RigError, match="flooded"):
        link.sleep(3600)
    assert link.transport.bytes_given < 130_000
    assert link.arrivals == []


def test_an_endless_sysex_is_reported_once_and_not_kept():
    parser = StreamParser()
    [cut] = parser.feed(b"\xf0" + bytes(LONGEST_SYSEX + 50_000))
    assert (len(cut.data), cut.problem) == (LONGEST_SYSEX, f"SysEx longer than {LONGEST_SYSEX} bytes")
    assert not parser.pending
    assert parser.feed(b"\x90\x3c\x40") == [(b"\x90\x3c\x40", None)]


@pytest.mark.realtime
def test_a_run_against_a_flooding_port_ends_with_an_error_and_a_report(tmp_path):
    tty = pytest.importorskip("tty")
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    is_over = threading.Event()

    def flood():
        while not is_over.is_set():
            readable, writable, _ = select.select([ours], [ours], [], 0.05)
            with contextlib.suppress(BlockingIOError):
                if readable:
                    os.read(ours, 4096)
                if writable:
                    os.write(ours, b"\x90\x3c\x40" * 1000)

    rig = write(tmp_path / "rig.toml", f'[midi]\ntransport = "serial"\nport = "{os.ttyname(theirs)}"')
    (thread := threading.Thread(target=flood)).start()
    try:
        done = run(tmp_path / "out", "yamaha-p-60", "--rig", rig, only=["tx.active-sensing.period"])
    finally:
        is_over.set()
        thread.join()
        os.close(ours)
        os.close(theirs)
    assert (done.exit_code, done.report["result"]) == (4, "error")
    assert "flood" in done.output
