"""Serial ports, pyserial URLs and raw MIDI device files."""

import contextlib
import socket
import threading
import time
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217

from midicert.errors import RigError, UsageError
from midicert.outcomes import Unobserved
from midicert.rig.transports.rawmidi import open_rawmidi
from midicert.rig.transports.serial_port import SerialTransport
from tests.support.processes import wait_until
from tests.support.wires import bare_cable, dead_port

pytestmark = pytest.mark.realtime

EVERY_BYTE = bytes(range(256))


def open_serial(port):
    return SerialTransport(port, 31_250)


each_opener = pytest.mark.parametrize("opener", [open_serial, open_rawmidi], ids=["serial", "rawmidi"])


def round_trip(transport, data):
    began, chunks = time.perf_counter(), []
    transport.write(data)
    wait_until(lambda: chunks.extend(transport.read()) or sum(len(c.data) for c in chunks) >= len(data), "it")
    assert all(chunk.earliest <= chunk.time and began <= chunk.time for chunk in chunks)
    return b"".join(chunk.data for chunk in chunks)


@contextlib.contextmanager
def tcp_server(serve):
    def accept():
        with listener.accept()[0] as connection, contextlib.suppress(OSError):
            serve(connection)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def echo(connection):
    while data := connection.recv(4096):
        connection.sendall(data)


def echo_by_rfc_2217(connection):
    manager = rfc2217.PortManager(serial.serial_for_url("loop://"), SimpleNamespace(write=connection.sendall))
    while data := connection.recv(4096):
        connection.sendall(b"".join(manager.escape(b"".join(manager.filter(data)))))


@each_opener
def test_every_byte_crosses_a_terminal_unchanged(opener):
    with bare_cable() as wire, contextlib.closing(opener(wire.port)) as transport:
        assert round_trip(transport, EVERY_BYTE) == wire.received == EVERY_BYTE


@pytest.mark.parametrize(("scheme", "serve"), [("socket", echo), ("rfc2217", echo_by_rfc_2217)])
def test_every_byte_crosses_a_network_url_unchanged(scheme, serve):
    with tcp_server(serve) as address, contextlib.closing(open_serial(f"{scheme}://{address}")) as transport:
        assert round_trip(transport, EVERY_BYTE) == EVERY_BYTE


def test_every_byte_crosses_the_loop_url_unchanged():
    with contextlib.closing(open_serial("loop://")) as transport:
        assert round_trip(transport, EVERY_BYTE) == EVERY_BYTE


@each_opener
def test_what_came_before_the_port_was_opened_is_not_evidence(opener):
    with bare_cable() as wire:
        wire.send(b"\xfe" * 10)
        time.sleep(0.05)
        with contextlib.closing(opener(wire.port)) as transport:
            assert round_trip(transport, b"\xc0\x01") == b"\xc0\x01"


@each_opener
def test_a_busy_port_is_refused_until_it_is_closed(opener):
    with dead_port() as wire:
        with contextlib.closing(opener(wire.port)), pytest.raises(UsageError, match="is busy"):
            opener(wire.port)
        opener(wire.port).close()
        assert not wire.received


@each_opener
def test_a_missing_port_and_a_plain_file_are_refused(opener, tmp_path):
    (song := tmp_path / "song.mid").write_bytes(b"MThd")
    for path in (tmp_path / "missing", song, tmp_path):
        with pytest.raises(UsageError, match=f"midi.port: .*{path.name}"):
            opener(str(path))
    assert song.read_bytes() == b"MThd"


@pytest.mark.parametrize("url", ["sockit://x", "loop://?nonsense", "hwgrep://(", "a\0b"])
def test_a_bad_url_is_refused(url):
    with pytest.raises(UsageError, match="cannot be opened"):
        open_serial(url)


@each_opener
def test_a_lost_port_breaks_reading_and_writing(opener):
    with dead_port() as wire, contextlib.closing(opener(wire.port)) as transport:
        wire.cut()
        with pytest.raises(RigError, match="was lost"):
            wait_until(transport.read, "the loss", 10)
        with pytest.raises(RigError, match="was lost"):
            transport.write(b"\xfe")


def test_a_closed_socket_is_a_lost_port():
    with (
        tcp_server(lambda connection: connection.recv(1)) as address,
        contextlib.closing(open_serial(f"socket://{address}")) as transport,
    ):
        transport.write(b"\xfe")
        with pytest.raises(RigError, match="was lost"):
            wait_until(transport.check, "the loss", 10)


def test_a_port_with_no_line_does_not_pretend_to_break_it():
    with (
        dead_port() as wire,
        contextlib.closing(open_serial(wire.port)) as transport,
        pytest.raises(Unobserved, match="no line"),
    ):
        transport.send_break()
