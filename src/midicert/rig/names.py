"""Matching the name in a rig file against the ports that there are."""

import contextlib
import re
from collections.abc import Sequence

from midicert.errors import UsageError, suggest

# What each system adds to a name, and changes when devices come and go.
_PASSING_NUMBERS = {
    "alsa": re.compile(r" \d+:\d+$"),
    "winmm": re.compile(r" \d+$"),
    # The card's number goes, and that of the device on it stays.
    "portaudio": re.compile(r"(?<=\(hw:)\d+(?=,\d+\))"),
    "rawmidi": re.compile(r" \(/dev/[^()]+\)$"),
}


def without_numbers(name: str, system: str | None) -> str:
    """The part of a name that stays the same from one boot, or one plugging, to the next."""
    if system not in _PASSING_NUMBERS:
        return name
    return _PASSING_NUMBERS[system].sub("*" if system == "portaudio" else "", name)


def lasting_name(name: str, system: str, names: Sequence[str]) -> str:
    """Without the numbers that change, if it still names that one port."""
    short = without_numbers(name, system)
    return short if [names[index] for index in matches(short, names, system)] == [name] else name


def matches(wanted: str, names: Sequence[str], system: str | None = None) -> list[int]:
    """The indexes of the names that are, or else contain, what was asked for."""
    forms = [(name, without_numbers(name, system)) for name in names]
    for spelling in _spellings(wanted):
        folded = spelling.casefold()
        if found := (
            [index for index, both in enumerate(forms) if spelling in both]
            or [index for index, both in enumerate(forms) if folded in map(str.casefold, both)]
            or [index for index, both in enumerate(forms) if any(folded in each.casefold() for each in both)]
        ):
            return found
    return []


def _spellings(wanted: str) -> list[str]:
    """Release 0.1.0 wrote rig files with UTF-8 names read as Latin-1 on Windows, and as MacRoman on macOS."""
    spellings = [wanted]
    for encoding in ("latin-1", "mac-roman"):
        with contextlib.suppress(UnicodeError):
            spellings.append(wanted.encode(encoding).decode())
    return spellings


def match_name(wanted: str, names: Sequence[str], key: str, what: str, system: str | None = None) -> int:
    """The index of the one name that matches."""
    found = matches(wanted, names, system)
    if not found:
        # It is not taken unasked: the numbers may be what told the instrument from its twin.
        short = without_numbers(wanted, system)
        is_renumbered = short in (without_numbers(name, system) for name in names)
        advice = f"Its numbers have changed. Write {short!r}." if is_renumbered else suggest(wanted, names)
        raise UsageError(f"{key}: no {what} matches {wanted!r}. {advice}")
    if len(found) > 1 and len({names[index] for index in found}) == 1:
        raise UsageError(
            f"{key}: {wanted!r} is ambiguous: {len(found)} ports are called {names[found[0]]!r}. "
            "Rename or unplug all but one."
        )
    if len(found) > 1:
        choices = ", ".join(repr(names[index]) for index in found)
        raise UsageError(f"{key}: {wanted!r} is ambiguous: it matches {choices}. Write more of the name.")
    return found[0]
