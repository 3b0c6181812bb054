"""The problems of a file, gathered so that they can be told all at once."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from midicert.errors import UsageError

Place = Sequence[str | int]

MOST_PROBLEMS = 200
MISSING = "is missing. Add it."
_LONGEST_LINE = 1000


class Problems:
    """Leaves out what merely follows from a problem that is already listed."""

    def __init__(self) -> None:
        self._lines: dict[str, None] = {}
        self._spoilt: set[tuple[str | int, ...]] = set()
        # While set, a key that is absent may well be in a file that could not be read.
        self.is_partial = False

    def add(self, path: Path, place: Place, text: str) -> None:
        if self._follows(tuple(place), text):
            return
        if len(self._lines) >= MOST_PROBLEMS:
            self.end_with(UsageError(f"Stopped after {MOST_PROBLEMS} problems."))
        # Items of a list are counted from 1, as a reader counts them.
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part:.80}" for part in place)
        line = f"{path}: {key.lstrip('.')}: {text}" if key.lstrip(".") else f"{path}: {text}"
        self._lines[line.replace("\n", "\\n")[:_LONGEST_LINE]] = None

    def spoil(self, place: Place) -> None:
        """Note that what stood here was set aside, so that the rest could be checked."""
        self._spoilt.add(tuple(place))

    def _follows(self, place: tuple[str | int, ...], text: str) -> bool:
        if self.is_partial and text == MISSING:
            return True
        return any(
            place[: len(spoilt)] == spoilt
            or (spoilt[: len(place)] == place and f"`{spoilt[-1]}" in re.findall(r"`\w+", text))
            for spoilt in self._spoilt
        )

    def __bool__(self) -> bool:
        return bool(self._lines)

    def as_error(self) -> UsageError:
        return UsageError("\n".join(self._lines))

    def end_with(self, error: UsageError) -> NoReturn:
        """Raise what has been found so far, and then the error that stops the search."""
        self._lines |= dict.fromkeys(str(error).split("\n"))
        raise self.as_error() from None
