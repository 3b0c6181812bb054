"""Listening to the audio input. Waits count frames, so that a late audio clock shortens no window."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from midicert.errors import RigError
from midicert.observe import signal
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive, require
from midicert.rig.audio.recorder import Recorder, Samples
from midicert.rig.link import Link

ATTACK_SECONDS = 0.02
BACKGROUND_SECONDS = 0.02
# A window holds this many periods of the probe note, so that its pitch still shows an octave down.
_WINDOW_PERIODS = 26
_BLOCK_SECONDS = 0.002
_PATIENCE_SECONDS = 0.25
_DISTURBING_STALL_SECONDS = 0.02
_HIDING_STALL_SECONDS = 0.2
_STALLED_INPUT_SECONDS = 5
# A note counts as heard from this far under the reference note, if the noise allows.
_FAINTEST_DB = -66
# How quiet it should be before the next note, and how long each is waited for.
_QUIET_STEPS = ((-62, 0.9), (-45, 2.0), (-30, 4.0))


def window_for(key: int, shortest: float = 0.1) -> float:
    """How many seconds of a note at this key are measured."""
    return max(_WINDOW_PERIODS / signal.key_hertz(key), shortest)


@dataclass
class Calibration:
    """Powers are mean squares; times are seconds."""

    noise: float = signal.LEAST_POWER
    reference: float = signal.LEAST_POWER
    latency: float = 0.25
    # From sending a Note Off until the note is 24 dB down, latency included.
    release: float = 1.0
    channel: int = 1
    # The reference note's age, and its level then in decibels against its first window.
    held: list[tuple[float, float]] = field(default_factory=list)
    # How far each quality strays between plays of the same note.
    spreads: dict[str, float] = field(default_factory=dict)

    def decay_at(self, age: float) -> float:
        ages, levels = zip(*self.held, strict=True)
        if age <= ages[-1]:
            return float(np.interp(age, ages, levels))
        half = len(ages) // 2
        slope = min(float(np.polyfit(ages[half:], levels[half:], 1)[0]), 0)
        return float(levels[-1] + slope * (age - ages[-1]))


class Ear:
    def __init__(self, recorder: Recorder, link: Link, window: float = 0.1) -> None:
        self.window = window
        self.recorder = recorder
        self.link = link
        self.rate = recorder.sample_rate
        self.calibration = Calibration()

    def watch_for_disturbance(self) -> Callable[[], bool]:
        """A test of whether an xrun or a host stall has come since this call."""
        began, xruns = self.link.clock.now(), self.recorder.xruns
        return lambda: (
            self.recorder.xruns > xruns or self.link.transport.worst_stall(began) > _DISTURBING_STALL_SECONDS
        )

    def frames(self, seconds: float) -> int:
        return round(seconds * self.rate)

    def now(self) -> int:
        return self.recorder.position()

    def wait_until(self, frame: int) -> None:
        position, moved_at = self.now(), self.link.clock.now()
        while position < frame:
            self.link.sleep(max((frame - position) / self.rate, 0.001))
            if (latest := self.now()) > position:
                position, moved_at = latest, self.link.clock.now()
                continue
            self.recorder.check()
            if self.link.clock.now() - moved_at > _STALLED_INPUT_SECONDS:
                raise RigError(f"The audio input {self.recorder.names[0]!r} has stopped delivering sound.")

    def record(self, start: int, seconds: float) -> Samples:
        end = start + self.frames(seconds)
        self.wait_until(end)
        samples = self.recorder.read(start, end)
        if len(samples) < end - start:
            raise Inconclusive("The recording of this note is no longer kept: the check waited too long.")
        return samples

    def background(self, frame: int) -> float:
        """The power just before a frame."""
        return signal.power(self.record(frame - self.frames(BACKGROUND_SECONDS), BACKGROUND_SECONDS))

    def faintest(self) -> float:
        return max(self.calibration.reference * math.pow(10, _FAINTEST_DB / 10), 8 * self.calibration.noise)

    def find_onset(self, mark: int, patience: float = _PATIENCE_SECONDS) -> int | None:
        """The frame at which a note that was sent at `mark` rises out of what was there before."""
        threshold = max(self.faintest(), 6 * self.background(mark))
        block = self.frames(_BLOCK_SECONDS)
        latency = self.calibration.latency
        for seconds in (latency + ATTACK_SECONDS + self.window, latency + self.window + patience):
            powers = signal.envelope(self.record(mark, seconds), block)
            # Several blocks together, so that a click is not taken for a note.
            smooth = np.convolve(np.minimum(powers, 4 * threshold), np.ones(12) / 12, mode="valid")
            if smooth.max() > threshold:
                return mark + block * int(np.argmax(powers > max(powers.max() / 100, threshold)))
        since = self.link.clock.now() - (self.now() - mark) / self.rate
        require(
            self.link.transport.worst_stall(since) < _HIDING_STALL_SECONDS,
            "The host stalled for so long that a note may have come too late to be heard. "
            "Use a quieter machine.",
        )
        return None

    def capture(
        self, mark: int, key: int, seconds: float | None = None, patience: float = _PATIENCE_SECONDS
    ) -> Sound:
        """The note that was sent at `mark`, over the same window after its onset as every other."""
        onset = self.find_onset(mark, patience)
        start = mark + self.frames(self.calibration.latency) if onset is None else onset
        return self.sound_at(
            start + self.frames(ATTACK_SECONDS), key, seconds or self.window, mark, is_heard=onset is not None
        )

    def sound_at(self, start: int, key: int, seconds: float, mark: int, *, is_heard: bool = True) -> Sound:
        noise = self.calibration.noise
        return Sound(
            self.record(start, seconds),
            self.rate,
            key,
            is_heard=is_heard,
            noise=noise,
            residue=max(self.background(mark) - 2 * noise, 0),
            spreads=self.calibration.spreads,
        )

    def wait_for_quiet(self) -> bool:
        """Wait for the last sound to die away. False if it will not."""
        start = self.now()
        while True:
            level = self.background(self.now())
            waited = (self.now() - start) / self.rate
            allowed = next((limit for limit, seconds in _QUIET_STEPS if waited <= seconds), None)
            if allowed is None:
                return False
            if level <= max(
                self.calibration.reference * math.pow(10, allowed / 10), 3 * self.calibration.noise
            ):
                return True
            self.wait_until(self.now() + self.frames(0.005 if self.link.clock.is_real else 0.04))

    def fall_seconds(self, mark: int, within: float = 0) -> float | None:
        """How long the sound took, once it began to fall after `mark`, to go from 4 to 24 dB down."""
        before = self.background(mark)
        block = self.frames(0.005)
        seconds = self.calibration.latency + self.calibration.release + 0.1 + within
        powers = signal.envelope(self.record(mark, seconds), block)
        low = np.flatnonzero(powers < before / 250)
        if not len(low) or before < 1000 * self.calibration.noise:
            return None
        high = np.flatnonzero(powers[: low[0]] > before / 2.5)
        return float(low[0] - (high[-1] if len(high) else -1)) * block / self.rate
