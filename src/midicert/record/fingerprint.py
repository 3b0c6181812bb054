"""What a voice or a setting sounded like, in few enough figures to keep and to compare between builds."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from midicert.record.clip import Clip

Figure = Annotated[float, Field(gt=-1e9, lt=1e9)]


class Fingerprint(BaseModel):
    kind: Literal["voice", "curve"]
    name: str
    # What else the sound depends on. Two are compared only if this is the same.
    heard_with: str
    unit: str
    # As x, y, and how far y may stray by itself. A silent voice has none.
    points: list[tuple[Figure, Figure, Figure]]
    # Whether y is a level, which the input's gain moves as a whole.
    is_level: bool = False
    # False if it was played, and was too faint or unclear.
    is_measured: bool = True
    # For a voice: its dBFS and how far that may stray, and the ms after the onset at which it was heard.
    level: tuple[Figure, Figure] | None = None
    age: Figure = 0
    # Likewise its cents from the key's pitch, if it has one, and the decibels that it then loses a second.
    tuning: tuple[Figure, Figure] | None = None
    decay: tuple[Figure, Figure] | None = None
    # Whether it died into the noise, so that `decay` is only the least that it loses.
    dies_away: bool = False
    # The y under which the input's noise hides a voice's overtones.
    floor: Figure = -200
    # Its first and last frame in the check's `sounds` file.
    frames: tuple[int, int] | None = None
    # Not stored: its Clip, until that file is written.
    clip: Any = Field(None, exclude=True)


def take_clips(fingerprints: list[Fingerprint]) -> Clip | None:
    """Their clips as one, in which each then has its `frames`."""
    clips: list[Clip] = []
    start = 0
    for each in fingerprints:
        if each.clip:
            clips.append(each.clip)
            each.frames, each.clip = (start, start := start + len(each.clip.samples)), None
    return Clip(np.concatenate([clip.samples for clip in clips]), clips[0].sample_rate) if clips else None
