"""Terminal output in which users' text stays text."""

import os
import re
import sys

import typer

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Show control characters as escapes, so that no file can steer the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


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
