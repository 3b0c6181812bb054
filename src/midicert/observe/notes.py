"""What every observer of notes offers."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(eq=False)
class Struck:
    """A note that is about to be sent, or has been."""

    channel: int
    key: int

    def __str__(self) -> str:
        return f"note {self.key} on channel {self.channel}"


class NoteObserver(Protocol):
    def expect(self, note: Struck) -> None:
        """Called just before the note is sent."""

    def starts(self, note: Struck) -> bool:
        """Whether the note began."""

    def is_sounding(self, note: Struck, *, expected: bool) -> bool:
        """Whether a note that began goes on. `expected` only decides how long to wait."""

    def any_stuck(self, notes: list[Struck]) -> bool:
        """Whether any of these, all of them released, goes on."""

    def forget(self) -> None:
        """Called when every note has been silenced."""
