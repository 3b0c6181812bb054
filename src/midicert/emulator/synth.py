"""The emulator's stereo sound, by additive synthesis.

Each note is kept as stretches in which nothing changes, and each stretch has a closed form. So sound that
nobody listens to costs nothing, and the rest can be rendered late and in any order.
"""

import math
from collections import deque
from collections.abc import Iterator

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


class Synth:
    def __init__(self, instrument: Instrument, character: Character, sample_rate: int) -> None:
        self.instrument = instrument
        self.character = character
        self.sample_rate = sample_rate
        self._voices: dict[Note, Stretch] = {}
        # Each with a frame by which it, and all before it, have ended.
        self._past: deque[tuple[int, Stretch]] = deque()
        self._settings: dict[int, tuple[dict[str, int], list[int]]] = {}
        self._frame = 0
        self._background = self._make_background() if character.noise or character.hum else None

    def render(self, frames: int) -> Samples:
        """The next frames, with the instrument as it is now."""
        start, self._frame = self._frame, self._frame + frames
        self.follow(start)
        return self.sound(start, self._frame)

    def follow(self, frame: int) -> None:
        """Take the instrument's present state as holding from this frame on."""
        notes, voices = self.instrument.notes, self._voices
        if not voices:
            self._settings.clear()
            if not notes.sounding:
                return
        # Neither list holds a note from before a power cycle, or one that has been stolen.
        for note in set(voices).difference(notes.sounding, notes.fading):
            note.is_cut = note.is_released = True
        changed = self._changed_channels()
        stale = [
            note
            for note, last in voices.items()
            if note.is_cut
            or note.channel in changed
            or last.end <= frame
            or last.made_for != (note.is_released, note.key, note.pressure)
        ]
        for note in stale + [note for note in notes.sounding if note not in voices]:
            if last := voices.pop(note, None):
                self._set_aside(last, min(last.end, frame))
                if last.end < frame:
                    continue
            tone = last.tone if last and note.is_cut else self.instrument.tone_of(note)
            stretch = Stretch(note, tone, self.character, self.sample_rate, frame, last)
            if note.is_cut:
                self._set_aside(stretch, stretch.end)
                continue
            voices[note] = stretch
            if note.channel not in self._settings:
                part = self.instrument.state.channels[note.channel]
                self._settings[note.channel] = part.values.copy(), part.scale_tuning.copy()
        while self._past and self._past[0][0] < frame - KEPT_SECONDS * self.sample_rate:
            self._past.popleft()

    def _set_aside(self, stretch: Stretch, end: int) -> None:
        """Nothing can change it any more."""
        stretch.end = end
        self._past.append((max(end, self._past[-1][0]) if self._past else end, stretch))

    def _changed_channels(self) -> list[int]:
        """Those whose settings are not what their notes were last made from. Their record is dropped."""
        parts = self.instrument.state.channels
        changed = [
            channel
            for channel, (values, scale_tuning) in self._settings.items()
            if parts[channel].values != values or parts[channel].scale_tuning != scale_tuning
        ]
        for channel in changed:
            del self._settings[channel]
        return changed

    def sound(self, start: int, end: int) -> Samples:
        """What was heard between two frames, up to the last change that `follow` was told of and beyond."""
        block = np.zeros((end - start, 2), np.float32)
        played_at = start - round(self.character.latency * self.sample_rate)
        for stretch in self._stretches_since(played_at):
            first, last = max(stretch.start, played_at), min(stretch.end, played_at + len(block))
            if first < last:
                stretch.add_to(block[first - played_at : last - played_at], first)
        if self._background is not None:
            size = len(self._background)
            for at in range(-(start % size), len(block), size):
                block[max(at, 0) : at + size] += self._background[max(-at, 0) : len(block) - at]
        return block

    def _stretches_since(self, frame: int) -> Iterator[Stretch]:
        yield from self._voices.values()
        for ended_by, stretch in reversed(self._past):
            if ended_by <= frame:
                return
            yield stretch

    def _make_background(self) -> Samples:
        frames = 2 * self.sample_rate
        noise = np.random.default_rng(1).normal(0, self.character.noise, (frames, 2))
        turns = _HUM_HERTZ * np.arange(frames) / self.sample_rate
        hum = math.sqrt(2) * self.character.hum * np.sin(2 * math.pi * turns)
        background: Samples = (noise + hum[:, None]).astype(np.float32)
        return background
