"""Words and figures, as every format gives them."""

from datetime import UTC, datetime
from itertools import groupby

from midicert.console import printable
from midicert.record.model import Measured


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spans(numbers: list[int]) -> str:
    """Such as `1-9, 11-16`."""
    runs = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    members = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{each[0]}-{each[-1]}" if len(each) > 1 else str(each[0]) for each in members)


def moment(time: datetime) -> str:
    return f"{time.astimezone(UTC) if time.tzinfo else time:%Y-%m-%d %H:%M} UTC"


def figure(measured: Measured) -> str:
    spread = f" ± {measured.uncertainty:g}" if measured.uncertainty else ""
    return f"{measured.value + 0:g}{spread} {measured.unit}".rstrip()
