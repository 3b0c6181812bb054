"""The timed list of what went over the wire during one check, as a tab-separated text file."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, cast

from midicert.midi.describe import describe, hex_bytes

Direction = Literal["sent", "received", "note"]
_HEADER = "ms\tdirection\tbytes\tmeaning"


class Line(NamedTuple):
    """A `note` has no bytes: it records a panel action, a power cycle, or lines left out."""

    ms: float
    direction: Direction
    data: bytes
    text: str = ""

    @property
    def meaning(self) -> str:
        return self.text or describe(self.data)


def format_transcript(lines: Iterable[Line]) -> str:
    rows = (
        f"{line.ms:.2f}\t{line.direction}\t{hex_bytes(line.data)}\t{' '.join(line.meaning.split())}"
        for line in lines
    )
    return "\n".join([_HEADER, *rows]) + "\n"


def parse_transcript(text: str) -> list[Line]:
    """Raises ValueError if the text is not a transcript."""
    lines = []
    for row in text.splitlines()[1:]:
        ms, direction, data, meaning = row.split("\t")
        if direction not in ("sent", "received", "note"):
            raise ValueError(f"unknown direction {direction!r}")
        lines.append(Line(float(ms), cast(Direction, direction), bytes.fromhex(data), meaning))
    return lines
