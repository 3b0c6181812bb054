"""A serial port, pseudo-terminal or pyserial URL."""

import errno
import time

import serial
from serial.tools import list_ports

from midicert.errors import UsageError, suggest
from midicert.rig.transports.threaded import POLL_SECONDS, ThreadedTransport

_WRITE_SECONDS = 5
_BREAK_SECONDS = 0.002


def serial_ports() -> list[str]:
    return sorted(port.device for port in list_ports.comports())


class SerialTransport(ThreadedTransport):
    def __init__(self, port: str, baud: int) -> None:
        self.names = (port,)
        try:
            self._serial = serial.serial_for_url(
                port, baud, timeout=POLL_SECONDS, write_timeout=_WRITE_SECONDS, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise UsageError(_explain(port, error)) from None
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
        self._serial.flush()
        self._serial.break_condition = True
        time.sleep(_BREAK_SECONDS)
        self._serial.break_condition = False

    def _release(self) -> None:
        self._serial.close()


def _explain(port: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EBUSY, errno.EAGAIN):
        return f"midi.port: {port!r} is busy. Close the program that has it open."
    if number == errno.ENOENT:
        return f"midi.port: there is no serial port {port!r}. {suggest(port, serial_ports())}"
    if number == errno.EACCES:
        return f"midi.port: {port!r} may not be opened by this user. Join its group, often `dialout`."
    return f"midi.port: {port!r} cannot be opened: {error}. `midicert ports` lists what there is."
