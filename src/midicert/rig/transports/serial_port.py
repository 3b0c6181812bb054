"""A serial port, pseudo-terminal or pyserial URL."""

import errno
import os
import socket
import time

import serial
from serial.tools import list_ports

from midicert.errors import RigError, UsageError, suggest
from midicert.outcomes import Unobserved
from midicert.rig.transports.threaded import POLL_SECONDS, ThreadedTransport

_WRITE_SECONDS = 5
_BREAK_SECONDS = 0.002
# These take a break and pass nothing on, which would look like an instrument that ignores it.
_NO_LINE = ("socket://", "loop://", "/dev/pts/")


def serial_ports() -> list[str]:
    return sorted(port.device for port in list_ports.comports())


class SerialTransport(ThreadedTransport):
    def __init__(self, port: str, baud: int) -> None:
        self.names = (port,)
        # pyserial's RFC 2217 client refuses a write timeout; its socket has one of its own.
        write_timeout = None if port.casefold().startswith("rfc2217://") else _WRITE_SECONDS
        try:
            self._serial = serial.serial_for_url(
                port, baud, timeout=POLL_SECONDS, write_timeout=write_timeout, exclusive=True
            )
        except Exception as error:  # Each URL handler raises errors of its own kinds.
            raise UsageError(_explain(port, error)) from None
        if connection := getattr(self._serial, "_socket", None):
            # Otherwise TCP holds a short message back until the one before it is acknowledged.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._start()

    def _poll(self) -> bytes:
        data = self._serial.read(1)
        # Sockets report only whether anything is waiting, not how much.
        while data and len(data) < 4096 and (waiting := self._serial.in_waiting):
            data += self._serial.read(waiting)
        return data

    def _write(self, data: bytes) -> None:
        self._serial.write(data)

    def send_break(self) -> None:
        port = self.names[0]
        if port.casefold().startswith(_NO_LINE) or os.path.realpath(port).startswith(_NO_LINE):
            raise Unobserved(f"{port!r} has no line to break. Use a real serial port, or remove `breaks`.")
        try:
            self._serial.flush()
            self._serial.break_condition = True
            time.sleep(_BREAK_SECONDS)
            self._serial.break_condition = False
        except Exception as error:  # termios.error is no OSError.
            raise RigError(f"The MIDI port {port!r} could not send a break: {error}") from None

    def _release(self) -> None:
        self._serial.close()


def _explain(port: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    # On Windows, where every port is exclusive, pyserial gives the cause only as text.
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"midi.port: {port!r} is busy. Close the program that has it open."
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"midi.port: there is no serial port {port!r}. {suggest(port, serial_ports())}"
    if number == errno.EACCES:
        return f"midi.port: {port!r} may not be opened by this user. Join its group, often `dialout`."
    return f"midi.port: {port!r} cannot be opened: {error}. `midicert ports` lists what there is."
