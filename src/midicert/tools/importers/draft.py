"""A device file in the making, and its text."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import tomli_w

from midicert.device.schema import FORMAT
from midicert.files.spelling import trimmed

UNREADABLE = "Could not be read"
_WIDTH = 110
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_PREFACE = (
    "Made by `midicert import`. It claims only what its source lists, all as received: check it against "
    "the instrument's manual. An `effect` is suggested by the name alone. A setting with none is "
    "only heard to change the sound."
)


def plain(text: str | None) -> str:
    """Someone else's text, on one line and with no control character."""
    return trimmed(_UNPRINTABLE.sub(" ", text or ""))


class LeftOut(ValueError):
    """It could be read. The message is the reason for leaving it out."""


@dataclass
class Entry:
    """One claim. In a list of tables, a text is a heading for those that follow."""

    name: str
    keys: dict[str, Any]
    section: str = ""
    direction: str = "rx"


@dataclass
class Draft:
    title: str
    document: str
    credit: str
    channels: list[int] | None = None
    understands: list[str] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    # How the source was read, where it could be read in two ways.
    remarks: list[str] = field(default_factory=list)
    # What the source lists and the device file does not, by reason.
    left_out: dict[str, list[str]] = field(default_factory=dict)
    preface: str = _PREFACE
    # Further keys at the top level, and under [probe].
    head: dict[str, Any] = field(default_factory=dict)
    probe: dict[str, Any] = field(default_factory=dict)

    def leave_out(self, what: str, why: str) -> None:
        self.left_out.setdefault(why, []).append(what)

    @contextmanager
    def trying(self, what: object) -> Iterator[None]:
        """If the block raises a ValueError, leave this out and go on."""
        try:
            yield
        except LeftOut as reason:
            self.leave_out(str(what), str(reason))
        except ValueError as error:
            self.leave_out(f"{what}: {error}", UNREADABLE)

    def left_out_lines(self) -> Iterator[str]:
        for why, items in self.left_out.items():
            yield f"{why}:"
            yield from (f"  - {item}" for item in dict.fromkeys(items))

    def text(self) -> str:
        lines = _comment(self.preface)
        for remark in self.remarks:
            lines += ["#", *_comment(remark)]
        head = {"format": FORMAT, "title": self.title, "document": self.document, "credit": self.credit}
        lines += ["", *_pairs(head | {"channels": self.channels} | self.head)]
        if "extends" not in self.head:
            lines += [
                "# If it plays notes, this adds what MIDI 1.0 asks of every instrument:",
                '# extends = "midi1"',
            ]
        if self.understands or self.probe:
            lines += ["", "[probe]", *_pairs(self.probe)]
        if self.understands:
            lines += ["# Checks need to send this; the source does not list it."]
            lines += _pairs({"understands": self.understands})
        section = ""
        for entry in self.entries:
            if entry.section not in (section, ""):
                lines += ["", *_comment(section := entry.section)]
            lines += ["", f"[{entry.direction}.{entry.name}]", *_pairs(entry.keys)]
        if self.left_out:
            lines += ["", "# Left out", "#"]
            lines += (f"# {_UNPRINTABLE.sub(' ', line)}" for line in self.left_out_lines())
        return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(plain(text), _WIDTH - 2)]


def _pairs(table: dict[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, list) and any(isinstance(item, dict) for item in value):
            yield f"{key} = ["
            for item in value:
                yield f"    {toml_value(item)}," if isinstance(item, dict) else f"    # {plain(item)}"
            yield "]"
        elif value not in (None, ""):
            yield f"{key} = {toml_value(value)}"


def toml_value(value: Any) -> str:
    """On one line, where tomli_w would spread a list over many."""
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
