"""The emulator's stereo sound, by additive synthesis."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from midicert.emulator.instrument import Instrument
from midicert.emulator.notes import Note
from midicert.emulator.state import State
from midicert.emulator.tone import PARTIALS, Tone, tone_of
from midicert.rig.audio.recorder import Samples

_VIBRATO_HERTZ = 6.0
_CHORUS_HERTZ = 9.0
_CUT_SECONDS = 0.002
_REVERB_SECONDS = 0.12
_REVERB_GAIN = 0.3
_INAUDIBLE = 1e-6
_HUM_HERTZ = 50


@dataclass(frozen=True)
class Character:
    """Times are those of an exponential, in seconds; noise and hum are RMS amplitudes."""

    attack: float = 0.002
    decay: float = math.inf
    release: float = 0.012
    inharmonicity: float = 0
    pan_per_key: float = 0
    # The reverb of an instrument whose device file documents no send level.
    room: float = 0
    noise: float = 0
    hum: float = 0
    latency: float = 0


CHARACTERS = {
    "plain": Character(),
    "lifelike": Character(
        attack=0.004,
        decay=1.6,
        release=0.05,
        inharmonicity=4e-4,
        pan_per_key=0.004,
        room=0.25,
        noise=1.5e-5,
        hum=3e-5,
        latency=0.011,
    ),
}


@dataclass
class _Oscillator:
    tone: Tone
    age: float = 0
    turns: float = 0
    fade: float = 1
    ring: float = 0


class Synth:
    def __init__(self, instrument: Instrument, character: Character, sample_rate: int) -> None:
        self.instrument = instrument
        self.character = character
        self.sample_rate = sample_rate
        self._oscillators: dict[Note, _Oscillator] = {}
        harmonics = np.arange(1, PARTIALS + 1)
        stretch = np.sqrt((1 + character.inharmonicity * harmonics**2) / (1 + character.inharmonicity))
        self._ratios = harmonics * stretch
        self._delayed: Samples = np.zeros((round(character.latency * sample_rate), 2), np.float32)
        self._frame = 0
        self._background = self._make_background() if character.noise or character.hum else None

    def tone_of(self, note: Note, state: State) -> Tone:
        return tone_of(note, state)

    def render(self, frames: int) -> Samples:
        block = np.zeros((frames, 2), np.float32)
        notes = self.instrument.notes
        for note in notes.sounding:
            if note not in self._oscillators:
                self._oscillators[note] = _Oscillator(self.tone_of(note, self.instrument.state))
        for note, oscillator in list(self._oscillators.items()):
            # Neither list holds a note from before a power cycle, or one that has been stolen.
            if note not in notes.sounding and note not in notes.fading:
                note.is_cut = note.is_released = True
            if not note.is_cut:
                oscillator.tone = self.tone_of(note, self.instrument.state)
            self._add_note(block, note, oscillator)
            if (
                note.is_released
                and max(oscillator.fade * oscillator.tone.amplitude, oscillator.ring) < _INAUDIBLE
            ):
                del self._oscillators[note]
        if len(self._delayed):
            joined = np.concatenate([self._delayed, block])
            block, self._delayed = joined[:frames], joined[frames:]
        if self._background is not None:
            block += self._background.take(np.arange(self._frame, self._frame + frames), axis=0, mode="wrap")
        self._frame += frames
        return block

    def _add_note(self, block: Samples, note: Note, oscillator: _Oscillator) -> None:
        tone, character = oscillator.tone, self.character
        elapsed = np.arange(1, len(block) + 1) / self.sample_rate
        age = oscillator.age + elapsed
        turns = oscillator.turns + tone.hertz * elapsed
        oscillator.age, oscillator.turns = float(age[-1]), float(turns[-1])
        if tone.vibrato_cents:
            swing = tone.hertz * tone.vibrato_cents * math.log(2) / 1200 / (2 * math.pi * _VIBRATO_HERTZ)
            turns = turns + swing * np.sin(2 * math.pi * _VIBRATO_HERTZ * age)
        fade: float | NDArray[np.float64] = 1.0
        if note.is_released:
            fade = oscillator.fade * np.exp(-elapsed / (_CUT_SECONDS if note.is_cut else character.release))
            oscillator.fade = float(fade[-1])
        dry = tone.amplitude * fade * np.exp(-age / character.decay) * -np.expm1(-age / character.attack)
        audible = self._ratios * tone.hertz < 0.45 * self.sample_rate
        phases = np.outer(self._ratios[audible], turns)
        angles = (2 * math.pi * (phases - np.floor(phases))).astype(np.float32)
        levels = np.array(tone.partials, np.float32)[audible]
        wave = dry * (levels @ np.sin(angles))
        position = min(max(tone.position + character.pan_per_key * (note.key - 60), -1), 1)
        angle = (position + 1) * math.pi / 4
        block[:, 0] += math.cos(angle) * wave
        block[:, 1] += math.sin(angle) * wave
        send = _REVERB_GAIN * (character.room if tone.reverb < 0 else tone.reverb)
        if send or oscillator.ring or tone.chorus:
            # A quarter turn out of phase, so that neither adds to or cancels the dry sound.
            other = levels @ np.cos(angles)
            ring = self._ring(oscillator, send * dry, elapsed)
            chorus = 0.4 * tone.chorus * dry * np.sin(2 * math.pi * _CHORUS_HERTZ * age)
            block[:, 0] += math.cos(angle) * (ring + chorus) * other
            block[:, 1] += math.sin(angle) * (ring - chorus) * other

    def _ring(
        self, oscillator: _Oscillator, drive: NDArray[np.float64], elapsed: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """The reverb's level: the dry level through a one-pole filter, in closed form."""
        growth = np.exp(elapsed / _REVERB_SECONDS)
        ring: NDArray[np.float64] = (
            oscillator.ring + np.cumsum(drive * growth) / (_REVERB_SECONDS * self.sample_rate)
        ) / growth
        oscillator.ring = float(ring[-1])
        return ring

    def _make_background(self) -> Samples:
        frames = 2 * self.sample_rate
        noise = np.random.default_rng(1).normal(0, self.character.noise, (frames, 2))
        hum = (
            math.sqrt(2)
            * self.character.hum
            * np.sin(2 * math.pi * _HUM_HERTZ * np.arange(frames) / self.sample_rate)
        )
        background: Samples = (noise + hum[:, None]).astype(np.float32)
        return background
