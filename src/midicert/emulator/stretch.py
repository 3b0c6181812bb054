"""The sound of one note over a time in which nothing about it changes."""

import math
import sys
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from midicert.emulator.notes import Note
from midicert.emulator.tone import PARTIALS, Tone
from midicert.rig.audio.recorder import Samples

_VIBRATO_HERTZ = 6.0
_CHORUS_HERTZ = 9.0
_CUT_SECONDS = 0.002
_REVERB_SECONDS = 0.12
_REVERB_GAIN = 0.3
_INAUDIBLE = 1e-6
# A decaying note that is never released stays computable in single precision.
_LONGEST_FALL = 60


@dataclass(frozen=True)
class Character:
    """Times are those of an exponential, in seconds; noise and hum are RMS amplitudes."""

    attack: float = 0.002
    decay: float = math.inf
    release: float = 0.02
    inharmonicity: float = 0
    pan_per_key: float = 0
    # The reverb of an instrument whose device file documents no send level.
    room: float = 0
    noise: float = 0
    hum: float = 0
    latency: float = 0


@lru_cache
def _partial_ratios(inharmonicity: float) -> NDArray[np.float64]:
    harmonics = np.arange(1, PARTIALS + 1)
    return np.asarray(harmonics * np.sqrt((1 + inharmonicity * harmonics**2) / (1 + inharmonicity)), float)


class Stretch:
    """From frame `start` to frame `end`. It takes its age, phase and levels over from the `last` one."""

    def __init__(
        self, note: Note, tone: Tone, character: Character, rate: int, start: int, last: "Stretch | None"
    ) -> None:
        self.tone, self.start, self.end = tone, start, sys.maxsize
        self._key, self._character, self._rate = note.key, character, rate
        self._send = _REVERB_GAIN * (character.room if tone.reverb < 0 else tone.reverb)
        self._fall = 1 / character.decay
        if note.is_released:
            self._fall += 1 / (_CUT_SECONDS if note.is_cut else character.release)
        self._age: float = 0.0
        self._turns: float = 0.0
        self._fade: float = 1.0
        self._ring: float = 0.0
        if last:
            elapsed = (start - last.start) / rate
            self._age = last._age + elapsed
            self._turns = last._turns + last.tone.hertz * elapsed
            self._fade, self._ring = map(float, last._levels(elapsed))
        if note.is_released:
            self.end = start + math.ceil(self._seconds_to_silence() * rate)

    def _seconds_to_silence(self) -> float:
        dry = self.tone.amplitude * self._fade
        tails = ((dry, 1 / self._fall), (self._ring + self._send * dry, _REVERB_SECONDS))
        return max(seconds * math.log(max(level / _INAUDIBLE, 1)) for level, seconds in tails)

    def _levels(self, elapsed: Any) -> tuple[Any, Any]:
        """The share of the dry level that is left, and the reverb: the dry level through one pole."""
        fade = self._fade * np.exp(-np.minimum(self._fall * elapsed, _LONGEST_FALL))
        if not self._send and not self._ring:
            return fade, 0.0
        follows = self._send * self.tone.amplitude / (1 - self._fall * _REVERB_SECONDS)
        left = np.exp(-np.minimum(elapsed / _REVERB_SECONDS, _LONGEST_FALL))
        return fade, follows * fade + (self._ring - follows * self._fade) * left

    def add_to(self, block: Samples, first: int) -> None:
        """Add the frames from `first` on."""
        tone, character = self.tone, self._character
        elapsed = np.arange(first - self.start + 1, first - self.start + 1 + len(block)) / self._rate
        age = self._age + elapsed
        turns = self._turns + tone.hertz * elapsed
        if tone.vibrato_cents:
            swing = tone.hertz * tone.vibrato_cents * math.log(2) / 1200 / (2 * math.pi * _VIBRATO_HERTZ)
            turns += swing * np.sin(2 * math.pi * _VIBRATO_HERTZ * age)
        fade, ring = self._levels(elapsed)
        dry = tone.amplitude * fade
        if age[0] < 20 * character.attack:
            dry *= -np.expm1(-age / character.attack)

        ratios = _partial_ratios(character.inharmonicity)
        count = int(np.searchsorted(ratios, 0.45 * self._rate / tone.hertz))
        # Whole turns come off before single precision takes over, which is several times faster.
        whole = ratios[:count] * turns[0] % 1
        angles = np.outer((2 * math.pi * ratios[:count]).astype("f"), (turns - turns[0]).astype("f"))
        angles += (2 * math.pi * whole).astype("f")[:, None]
        levels = np.array(tone.partials[:count], np.float32)
        wave = dry * (levels @ np.sin(angles))

        position = min(max(tone.position + character.pan_per_key * (self._key - 60), -1), 1)
        left, right = math.cos((position + 1) * math.pi / 4), math.sin((position + 1) * math.pi / 4)
        block[:, 0] += left * wave
        block[:, 1] += right * wave
        if self._send or self._ring or tone.chorus:
            # A quarter turn out of phase, so that neither adds to or cancels the dry sound.
            other = levels @ np.cos(angles)
            chorus = 0.4 * tone.chorus * dry * np.sin(2 * math.pi * _CHORUS_HERTZ * age) if tone.chorus else 0
            block[:, 0] += left * (ring + chorus) * other
            block[:, 1] += right * (ring - chorus) * other
