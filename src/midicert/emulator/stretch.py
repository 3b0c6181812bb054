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
_LONGEST_FALL = 30
# Sound is made in pieces: long enough to repay numpy's cost for each call, and too short for BLAS threads.
_PIECE_FRAMES = 4096
_ROW_FRAMES = 64
_STEPS = np.arange(_PIECE_FRAMES, dtype=np.float32)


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


@lru_cache(maxsize=256)
def _partials_under(
    ratio: float, levels: tuple[float, ...], inharmonicity: float
) -> tuple[NDArray[np.float64], Samples]:
    count = _partial_ratios(inharmonicity).searchsorted(ratio)
    return _partial_ratios(inharmonicity)[:count], np.array(levels[:count], np.float32)


@lru_cache(maxsize=256)
def _steady_tables(turns_a_frame: float, inharmonicity: float, count: int) -> tuple[NDArray[Any], Samples]:
    """A piece is cut into rows. These are each partial's turn up to each row, and its wave along one."""
    speeds = 2 * math.pi * turns_a_frame * _partial_ratios(inharmonicity)[:count]
    to_rows = np.exp(1j * np.outer(np.arange(0, _PIECE_FRAMES, _ROW_FRAMES), speeds))
    angles = np.outer(speeds, np.arange(_ROW_FRAMES))
    along = np.stack([np.sin(angles), np.cos(angles)], axis=1).reshape(2 * count, _ROW_FRAMES)
    return to_rows.astype(np.complex64), along.astype(np.float32)


@lru_cache(maxsize=64)
def _falling(fall_a_frame: float) -> Samples:
    return np.asarray(np.exp(-np.minimum(fall_a_frame * _STEPS, _LONGEST_FALL)), np.float32)


def _times_to_silence(level: float) -> float:
    """In time constants."""
    return math.log(level / _INAUDIBLE) if level > _INAUDIBLE else 0


class Stretch:
    """From frame `start` to frame `end`. It takes its age, phase and levels over from the `last` one."""

    def __init__(
        self, note: Note, tone: Tone, character: Character, rate: int, start: int, last: "Stretch | None"
    ) -> None:
        self.tone, self.start, self.end = tone, start, sys.maxsize
        # How the note stood when the stretch was made.
        self.made_for = note.is_released, note.key, note.pressure
        self._key, self._character, self._rate = note.key, character, rate
        self._send = _REVERB_GAIN * (character.room if tone.reverb < 0 else tone.reverb)
        self._fall = 1 / character.decay
        if note.is_released:
            self._fall += 1 / (
                _CUT_SECONDS if note.is_cut else (character.release + tone.release) * tone.release_factor
            )
        self._age: float = 0.0
        # How long it has had its key, which legato changes.
        self._key_age: float = 0.0
        self._turns: float = 0.0
        self._fade: float = 1.0
        self._ring: float = 0.0
        self._piece: tuple[int, Samples] | None = None
        if last:
            elapsed = (start - last.start) / rate
            self._age = last._age + elapsed
            self._key_age = (last._key_age + elapsed) * (last._key == note.key)
            self._turns = last._turns + last.tone.hertz * elapsed
            self._fade, self._ring = last._levels(elapsed)
        if note.is_released:
            self.end = start + math.ceil(self._seconds_to_silence() * rate)

    def _seconds_to_silence(self) -> float:
        dry = self.tone.amplitude * self._fade
        wet = self._ring + self._send * dry
        return max(1 / self._fall * _times_to_silence(dry), _REVERB_SECONDS * _times_to_silence(wet))

    def _decay(self, fall: float, elapsed: float, frames: int) -> Any:
        """What is left after so many seconds: at that moment alone, or over the frames from it on."""
        left = math.exp(-min(fall * elapsed, _LONGEST_FALL))
        return left * _falling(fall / self._rate)[:frames] if frames and fall else left

    def _levels(self, elapsed: float, frames: int = 0) -> tuple[Any, Any]:
        """The share of the dry level that is left, and the reverb: the dry level through one pole."""
        fade = self._fade * self._decay(self._fall, elapsed, frames)
        if not self._send and not self._ring:
            return fade, 0.0
        follows = self._send * self.tone.amplitude / (1 - self._fall * _REVERB_SECONDS)
        left = self._decay(1 / _REVERB_SECONDS, elapsed, frames)
        return fade, follows * fade + (self._ring - follows * self._fade) * left

    def add_to(self, block: Samples, first: int) -> None:
        """Add the frames from `first` on."""
        while len(block):
            if self._piece is None or not 0 <= first - self._piece[0] < len(self._piece[1]):
                rows = math.ceil(min(self.end - first, _PIECE_FRAMES) / _ROW_FRAMES)
                self._piece = first, self._render((first - self.start + 1) / self._rate, rows * _ROW_FRAMES)
            part = self._piece[1][first - self._piece[0] :][: len(block)]
            block[: len(part)] += part
            block, first = block[len(part) :], first + len(part)

    def _render(self, begins: float, frames: int) -> Samples:
        """The sound from so many seconds into the stretch."""
        tone, character = self.tone, self._character
        age = self._age + begins
        fade, ring = self._levels(begins, frames)
        dry = tone.amplitude * fade
        if age < 20 * (attack := character.attack + tone.attack):
            dry = dry * (1 - self._decay(1 / attack, age, frames))
        if tone.tremolo:
            dry = dry * (1 - tone.tremolo / 2 * (1 + self._sine(_VIBRATO_HERTZ, age, frames)))
        is_wet = bool(self._send or self._ring or tone.chorus)
        wave, *others = self._waves(begins, frames, 1 + is_wet)
        sides = [dry * wave] * 2
        if is_wet:
            # A quarter turn out of phase, so that neither adds to or cancels the dry sound.
            chorus = 0.4 * tone.chorus * dry * self._sine(_CHORUS_HERTZ, age, frames) if tone.chorus else 0
            sides = [sides[0] + (ring + chorus) * others[0], sides[1] + (ring - chorus) * others[0]]
        position = min(max(tone.position + character.pan_per_key * (self._key - 60), -1), 1)
        piece = np.empty((frames, 2), np.float32)
        np.multiply(sides[0], math.cos((position + 1) * math.pi / 4), out=piece[:, 0])
        np.multiply(sides[1], math.sin((position + 1) * math.pi / 4), out=piece[:, 1])
        return piece

    def _waves(self, begins: float, frames: int, phases: int) -> list[Samples]:
        """The sum of the partials as sines and, if two phases are wanted, as cosines."""
        tone, inharmonicity = self.tone, self._character.inharmonicity
        ratios, levels = _partials_under(0.45 * self._rate / tone.hertz, tone.partials, inharmonicity)
        # Whole turns come off before single precision takes over, which is several times faster.
        first = 2 * math.pi * (ratios * (self._turns + tone.hertz * begins) % 1)
        if not (tone.vibrato_cents or tone.glide_hertz):
            # The sine of a sum of angles is a sum of products, so a steady tone is one matrix product.
            to_rows, along = _steady_tables(tone.hertz / self._rate, inharmonicity, len(ratios))
            rows = to_rows[: frames // _ROW_FRAMES] * (levels * np.exp(1j * first)).astype(np.complex64)
            turned = (rows, rows * 1j) if phases > 1 else (rows,)
            return [(each.view(np.float32) @ along).ravel() for each in turned]
        swing = tone.hertz * tone.vibrato_cents * math.log(2) / 1200 / (2 * math.pi * _VIBRATO_HERTZ)
        turns = tone.hertz / self._rate * _STEPS[:frames] + swing * self._sine(
            _VIBRATO_HERTZ, self._age + begins, frames
        )
        if tone.glide_hertz:
            turns -= (
                tone.glide_hertz * tone.glide * self._decay(1 / tone.glide, self._key_age + begins, frames)
            )
        angles = np.outer((2 * math.pi * ratios).astype("f"), turns)
        angles += first.astype("f")[:, None]
        return [np.einsum("p,pf->f", levels, wave(angles)) for wave in (np.sin, np.cos)[:phases]]

    def _sine(self, hertz: float, age: float, frames: int) -> Samples:
        return np.sin(2 * math.pi * (hertz / self._rate * _STEPS[:frames] + hertz * age % 1))
