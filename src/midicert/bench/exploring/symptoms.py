"""What a checkpoint can find wrong, and the check that each kind belongs to."""

from dataclasses import dataclass
from enum import Enum


class Aspect(Enum):
    ENDS = "rx.playing.notes-end", "Every note ends once its key and the pedals let it go."
    SOUNDS = "rx.playing.notes-sound", "Every note sounds for as long as its key or a pedal holds it."
    SETTINGS = "rx.playing.settings", "Each setting is as it was last set, whatever came before."
    LATENCY = "rx.playing.latency", "Notes sound no later than they did at the start."
    ANSWERS = "rx.playing.answers", "The instrument goes on answering."
    MIDI_OUT = "tx.playing.well-formed", "All that the instrument sends is well formed, and as documented."
    ECHO = "echo.playing.whole", "Every message comes back once, unchanged and in order."

    def __init__(self, check_id: str, requirement: str) -> None:
        self.check_id, self.requirement = check_id, requirement


@dataclass(eq=False)
class Symptom(Exception):
    aspect: Aspect
    observer: str
    expected: str
    observed: str
    # Two symptoms are alike if they share this and the aspect: a quality, a setting's name, or `held`.
    detail: str = ""
    # Whether it is far past any limit, and so counts though it does not repeat.
    is_clear: bool = True
    # The channel on which it showed only once the sequence was over, as in a probe note.
    channel: int | None = None
    # Whether it is a figure that may stray once, and not a note that hung or never came.
    is_reading: bool = False
    # Whether a sound that went on was fading, as a held piano note does.
    is_fading: bool = False
    # Whether it was fainter than any note that was played to be heard.
    is_faint: bool = False
    # The channel and key of the one note that was wrong among others.
    note: tuple[int, int] | None = None

    def is_like(self, other: "Symptom | None") -> bool:
        return other is not None and (self.aspect, self.detail) == (other.aspect, other.detail)
