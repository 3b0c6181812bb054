"""Output in which users' text stays text."""

import os
import re
import sys

import typer

# What XML 1.0 forbids, and what would steer a terminal, or reorder or break the text around it.
_UNSHOWABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()


def printable(text: str) -> str:
    """Show control characters as escapes. Tabs and line ends stay."""
    if text.isprintable():
        return text
    return _UNSHOWABLE.sub(lambda found: escaped(found[0]), text.replace("\r\n", "\n"))


def say(text: str = "", style: str | None = None, *, stderr: bool = False) -> None:
    """`style` is a colour, or `bold`. It shows on a terminal, and elsewhere if FORCE_COLOR asks for it."""
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    typer.secho(
        printable(text),
        sys.stderr if stderr else sys.stdout,
        color=False if is_plain else bool(os.environ.get("FORCE_COLOR")) or None,
        fg=None if style == "bold" else style,
        bold=style == "bold" or None,
    )
