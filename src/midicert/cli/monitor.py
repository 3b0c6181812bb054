"""A live view of a MIDI input: one timestamped, decoded line for each message."""

from collections import Counter
from collections.abc import Collection, Iterator

from midicert.midi.describe import describe, hex_bytes
from midicert.midi.stream import StreamParser

HEADING = f"{'time s':>10} {'gap ms':>9}  {'':<4}{'bytes':<9}  meaning"
HIDEABLE = {"sensing": b"\xfe", "clock": b"\xf8"}
_MOST_SHOWN_BYTES = 4096


class Monitor:
    """`gap` is the time since the line before, so that hiding messages never makes it misleading."""

    def __init__(self, origin: float, hidden: Collection[str] = ()) -> None:
        self._origin = origin
        self._last: float | None = None
        self._hidden = {HIDEABLE[name] for name in hidden}
        self._parser = StreamParser()
        self._counts = Counter[str]()

    def sent(self, time: float, data: bytes) -> str:
        return self._line(time, "out", data, describe(data))

    def received(self, time: float, data: bytes) -> Iterator[str]:
        for message, problem in self._parser.feed(data):
            if message in self._hidden:
                self._counts["hidden"] += 1
                continue
            self._counts["malformed" if problem else "shown"] += 1
            yield self._line(time, "in", message, f"MALFORMED: {problem}" if problem else describe(message))

    def finish(self, time: float) -> Iterator[str]:
        if self._parser.pending:
            yield self._line(time, "in", bytes(self._parser.pending), "unfinished")
        if total := self._counts.total():
            notes = [f"{self._counts[kind]} {kind}" for kind in ("malformed", "hidden") if self._counts[kind]]
            yield ", ".join([f"{total} received in {time - self._origin:.1f} s", *notes])
        else:
            yield f"Nothing arrived in {time - self._origin:.1f} s. Is the instrument's MIDI OUT connected?"

    def _line(self, time: float, direction: str, data: bytes, meaning: str) -> str:
        gap = "" if self._last is None else f"{max(time - self._last, 0) * 1000:.1f}"
        self._last = time
        shown = hex_bytes(data[:_MOST_SHOWN_BYTES]) + " ..." * (len(data) > _MOST_SHOWN_BYTES)
        return f"{max(time - self._origin, 0):10.4f} {gap:>9}  {direction:<4}{shown:<9}  {meaning}"
