"""The timed list of what went over the wire during one check, as a tab-separated text file."""

from collections.abc import Iterable
from functools import lru_cache
from typing import get_args

from midicert.midi.describe import describe, hex_bytes
from midicert.record.transcript import Direction, Line
from midicert.report.text import one_line

_DIRECTIONS: dict[str, Direction] = {name: name for name in get_args(Direction)}
_HEADER = "ms\tdirection\tbytes\tmeaning"


def format_transcript(lines: Iterable[Line]) -> str:
    rows = [f"{ms:.2f}\t{direction}\t{_columns(data, text)}" for ms, direction, data, text in lines]
    return "\n".join([_HEADER, *rows]) + "\n"


@lru_cache(maxsize=2048)
def _columns(data: bytes, text: str) -> str:
    return f"{hex_bytes(data)}\t{one_line(text or describe(data))}"


def parse_transcript(text: str) -> list[Line]:
    """Raises ValueError if the text is not a transcript."""
    header, *rows = text.splitlines() or [""]
    if header != _HEADER:
        raise ValueError("line 1 is not a transcript's header")
    lines = []
    for number, row in enumerate(rows, 2):
        try:
            ms, direction, data, meaning = row.split("\t")
            lines.append(Line(float(ms), _DIRECTIONS[direction], bytes.fromhex(data), meaning))
        except (ValueError, KeyError):
            raise ValueError(f"line {number} is not a time, a direction, bytes and a meaning") from None
    return lines
