"""The emulator's stereo sound, by additive synthesis.

Each note is kept as stretches in which nothing changes, and each stretch has a closed form. So sound that
nobody listens to costs nothing, and the rest can be rendered late and in any order.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from midicert.emulator.instrument import Instrument
from midicert.emulator.notes import Note
from midicert.emulator.stretch import Character, Stretch
from midicert.rig.audio.recorder import KEPT_SECONDS, Samples

_HUM_HERTZ = 50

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
class _Voice:
    stretch: Stretch
    # What the stretch was made from, so that a change shows without working the tone out again.
    cause: tuple[object, ...]


class Synth:
    def __init__(self, instrument: Instrument, character: Character, sample_rate: int) -> None:
        self.instrument = instrument
        self.character = character
        self.sample_rate = sample_rate
        self._voices: dict[Note, _Voice] = {}
        # Each with the frame at which it was set aside, which is no earlier than its end.
        self._past: deque[tuple[int, Stretch]] = deque()
        self._frame = 0
        self._background = self._make_background() if character.noise or character.hum else None

    def render(self, frames: int) -> Samples:
        """The next frames, with the instrument as it is now."""
        start, self._frame = self._frame, self._frame + frames
        self.follow(start)
        return self.sound(start, self._frame)

    def follow(self, frame: int) -> None:
        """Take the instrument's present state as holding from this frame on."""
        notes, state, voices = self.instrument.notes, self.instrument.state, self._voices
        if not voices and not notes.sounding:
            return
        known = {*notes.sounding, *notes.fading}
        settings: dict[int, object] = {}
        for note in [*voices, *(note for note in notes.sounding if note not in voices)]:
            voice = voices.get(note)
            if voice and voice.stretch.end <= frame:
                self._past.append((frame, voices.pop(note).stretch))
                continue
            # Neither list holds a note from before a power cycle, or one that has been stolen.
            if note not in known:
                note.is_cut = note.is_released = True
            if note.channel not in settings:
                part = state.channels[note.channel]
                settings[note.channel] = (*part.values.values(), *part.scale_tuning)
            cause = (True,) if note.is_cut else (note.is_released, settings[note.channel])
            if voice is None or voice.cause != cause:
                last = voice.stretch if voice else None
                voices[note] = _Voice(self._next_stretch(note, last, frame), cause)
        while self._past and self._past[0][0] < frame - KEPT_SECONDS * self.sample_rate:
            self._past.popleft()

    def _next_stretch(self, note: Note, last: Stretch | None, frame: int) -> Stretch:
        tone = last.tone if last and note.is_cut else self.instrument.tone_of(note)
        stretch = Stretch(note, tone, self.character, self.sample_rate, frame, last)
        if last:
            last.end = frame
            self._past.append((frame, last))
        return stretch

    def sound(self, start: int, end: int) -> Samples:
        """What was heard between two frames, up to the last change that `follow` was told of and beyond."""
        block = np.zeros((end - start, 2), np.float32)
        played_at = start - round(self.character.latency * self.sample_rate)
        for stretch in self._stretches_since(played_at):
            first, last = max(stretch.start, played_at), min(stretch.end, played_at + len(block))
            if first < last:
                stretch.add_to(block[first - played_at : last - played_at], first)
        if self._background is not None:
            block += self._background.take(np.arange(start, end), axis=0, mode="wrap")
        return block

    def _stretches_since(self, frame: int) -> Iterator[Stretch]:
        yield from (voice.stretch for voice in self._voices.values())
        for set_aside_at, stretch in reversed(self._past):
            if set_aside_at <= frame:
                return
            yield stretch

    def _make_background(self) -> Samples:
        frames = 2 * self.sample_rate
        noise = np.random.default_rng(1).normal(0, self.character.noise, (frames, 2))
        turns = _HUM_HERTZ * np.arange(frames) / self.sample_rate
        hum = math.sqrt(2) * self.character.hum * np.sin(2 * math.pi * turns)
        background: Samples = (noise + hum[:, None]).astype(np.float32)
        return background
