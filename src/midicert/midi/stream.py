"""A MIDI 1.0 byte-stream parser that drops nothing silently."""

from functools import lru_cache
from typing import NamedTuple

SYSEX_START = 0xF0
SYSEX_END = 0xF7
FIRST_REAL_TIME = 0xF8
LONGEST_SYSEX = 1 << 20

_CHANNEL_LENGTHS = {0x80: 3, 0x90: 3, 0xA0: 3, 0xB0: 3, 0xC0: 2, 0xD0: 2, 0xE0: 3}
_COMMON_LENGTHS = {0xF1: 2, 0xF2: 3, 0xF3: 2, 0xF6: 1}
_UNDEFINED = {0xF4, 0xF5, 0xF9, 0xFD}


class Parsed(NamedTuple):
    """A whole message with its status byte, or bytes that form none and the reason."""

    data: bytes
    problem: str | None = None


def message_length(status: int) -> int:
    """The length of a channel or System Common message, status byte included."""
    return _CHANNEL_LENGTHS[status & 0xF0] if status < SYSEX_START else _COMMON_LENGTHS[status]


@lru_cache(maxsize=4096)
def _as_channel_message(data: bytes) -> Parsed | None:
    is_one = data and _CHANNEL_LENGTHS.get(data[0] & 0xF0) == len(data) and (data[1] | data[-1]) < 0x80
    return Parsed(data) if is_one else None


class StreamParser:
    """Turns bytes into messages, however they are split across calls to `feed`."""

    def __init__(self) -> None:
        self.running_status: int | None = None
        self.pending = bytearray()
        self._skipping_sysex = False

    def feed(self, data: bytes) -> list[Parsed]:
        # Nearly always, the bytes are one whole channel message.
        is_short = len(data) < 4 and not (self.pending or self._skipping_sysex)
        if is_short and (whole := _as_channel_message(bytes(data))):
            self.running_status = data[0]
            return [whole]
        found: list[Parsed] = []
        for byte in data:
            if byte >= FIRST_REAL_TIME:
                found.append(Parsed(bytes([byte]), "undefined status" if byte in _UNDEFINED else None))
            elif byte & 0x80:
                self._take_status(byte, found)
            elif not self._skipping_sysex:
                self._take_data(byte, found)
        return found

    def _take_status(self, status: int, found: list[Parsed]) -> None:
        in_sysex = bool(self.pending) and self.pending[0] == SYSEX_START
        was_skipping, self._skipping_sysex = self._skipping_sysex, False
        self.running_status = status if status < SYSEX_START else None
        if status == SYSEX_END and in_sysex:
            self.pending.append(status)
            found.append(self._finish())
            return
        if self.pending:
            found.append(self._finish("SysEx cut off before F7" if in_sysex else "message cut off"))
        if status == SYSEX_END:
            if not was_skipping:
                found.append(Parsed(bytes([status]), "F7 outside a SysEx"))
        elif status in _UNDEFINED:
            found.append(Parsed(bytes([status]), "undefined status"))
        else:
            self.pending.append(status)
            if status != SYSEX_START and message_length(status) == 1:
                found.append(self._finish())

    def _take_data(self, byte: int, found: list[Parsed]) -> None:
        if not self.pending:
            if self.running_status is None:
                found.append(Parsed(bytes([byte]), "data with no status"))
                return
            self.pending.append(self.running_status)
        self.pending.append(byte)
        if self.pending[0] != SYSEX_START:
            if len(self.pending) == message_length(self.pending[0]):
                found.append(self._finish())
        elif len(self.pending) >= LONGEST_SYSEX:
            found.append(self._finish(f"SysEx longer than {LONGEST_SYSEX} bytes"))
            self._skipping_sysex = True

    def _finish(self, problem: str | None = None) -> Parsed:
        parsed = Parsed(bytes(self.pending), problem)
        self.pending.clear()
        return parsed
