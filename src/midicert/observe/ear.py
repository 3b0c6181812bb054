"""Listening to the audio input. Waits count frames, so that a late audio clock shortens no window."""

import math

import numpy as np

from midicert.errors import RigError
from midicert.observe import signal
from midicert.observe.profile import Profile, shortest_window
from midicert.observe.signal import Floats
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive, require
from midicert.rig.audio.recorder import Recorder, Samples
from midicert.rig.link import Link

BACKGROUND_SECONDS = 0.02
# How long past its usual time a note is waited for.
PATIENCE_SECONDS = 0.25
# Under the probe note: how quiet it must be before the next, and how quiet before a faint one.
QUIET_DB, HUSHED_DB = -42.0, -72.0
_BLOCK_SECONDS = 0.002
_SUSTAINED_BLOCKS = 16
ONSET_DB = -16
_STALLED_INPUT_SECONDS = 5
# A note counts as heard from this far under the probe note, if the noise allows; and never under -100 dBFS.
_FAINTEST_DB = -66
_FAINTEST_POWER = 1e-10
_LONGEST_TAIL_SECONDS = 8
# What will do once a tail has been waited for this long.
_SECOND_BEST = (-30, 4.0)
_STEP_DB = 30


class Ear:
    def __init__(self, recorder: Recorder, link: Link, key: int = 69) -> None:
        self.recorder = recorder
        self.link = link
        self.rate = recorder.sample_rate
        self.profile = Profile()
        self.patience = PATIENCE_SECONDS
        # A look is one short spectrum; each begins half a look after the last.
        self.step = 128 * max(round(shortest_window(key) * self.rate / 256), 1)
        self.step_seconds = self.step / self.rate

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

    def looks(self, start: int, count: int = 1) -> Floats:
        return signal.spectra(self.record(start, (count + 1) * self.step_seconds), self.rate, self.step)

    def background(self, frame: int) -> float:
        """The power just before a frame."""
        return signal.power(self.record(frame - self.frames(BACKGROUND_SECONDS), BACKGROUND_SECONDS))

    def faintest(self) -> float:
        profile = self.profile
        return max(profile.reference * math.pow(10, _FAINTEST_DB / 10), 8 * profile.noise, _FAINTEST_POWER)

    def find_onset(self, mark: int, patience: float | None = None, window: float = 0) -> int | None:
        """The frame at which a note sent at `mark` rises, and stays, out of what was there before."""
        profile, block = self.profile, self.frames(_BLOCK_SECONDS)
        threshold = max(self.faintest(), 6 * self.background(mark))
        seconds = profile.latency + profile.attack + max(window, shortest_window(profile.key))
        longest = seconds + (self.patience if patience is None else patience)
        while True:
            powers = signal.envelope(self.record(mark, min(seconds, longest)), block)
            # Most of many blocks, so that a click is not taken for a note.
            over = np.convolve(powers > threshold, np.ones(_SUSTAINED_BLOCKS), mode="valid")
            if over.max() > 0.75 * _SUSTAINED_BLOCKS:
                # High enough on its rise to be the same place in a quiet note as in a loud one.
                smooth = np.convolve(powers, np.ones(4) / 4)[: len(powers)]
                rising = max(smooth.max() * math.pow(10, ONSET_DB / 10), threshold / 3)
                return mark + block * int(np.argmax(smooth > rising))
            if seconds >= longest:
                self.require_no_stall(mark, longest)
                return None
            seconds += PATIENCE_SECONDS

    def require_no_stall(self, mark: int, patience: float) -> None:
        since = self.link.clock.now() - (self.now() - mark) / self.rate
        require(
            self.link.transport.worst_stall(since) < 0.7 * patience,
            "The host stalled for so long that a note may have come too late to be heard. "
            "Use a quieter machine.",
        )

    def capture(self, mark: int, key: int, seconds: float, patience: float | None, age: float) -> Sound:
        """The note that was sent at `mark`, over the same window after its onset as every other."""
        onset = self.find_onset(mark, patience, seconds)
        start = mark + self.frames(self.profile.latency) if onset is None else onset
        sound = self.sound_at(start + self.frames(self.profile.attack + age), key, seconds, mark)
        sound.is_heard = onset is not None
        return sound

    def sound_at(self, start: int, key: int, seconds: float, mark: int) -> Sound:
        before = self.background(mark)
        residue = max(before - 2 * self.profile.noise, 0)
        return Sound(self.record(start, seconds), self.rate, key, self.profile, residue=residue)

    def wait_for_quiet(self, decibels: float = QUIET_DB) -> bool:
        """Wait for the last sound to die away. False if it will not."""
        start, profile = self.now(), self.profile
        while (waited := (self.now() - start) / self.rate) < _LONGEST_TAIL_SECONDS:
            allowed = _SECOND_BEST[0] if waited > _SECOND_BEST[1] else decibels
            if self.background(self.now()) <= max(
                profile.reference * math.pow(10, allowed / 10), 3 * profile.noise
            ):
                return True
            self.wait_until(
                self.now() + self.frames(max(0.005, waited / 10) if self.link.clock.is_real else 0.04)
            )
        return False

    def steepest_fall(self, mark: int, seconds: float) -> float | None:
        """The most decibels that the sound loses at one stroke, for good, within `seconds` of a message.

        A cut loses all but the reverb, and a release very little. None if there was nothing to lose.
        """
        start, block = mark + self.frames(self.profile.earliest - BACKGROUND_SECONDS), self.frames(0.005)
        span = seconds + self.profile.latest - self.profile.earliest + 0.15
        # A note's offset is cut with it, and to remember that would be to hear it go on.
        blocks = signal.envelope(self.record(start, span), block, memory=1)
        powers = np.convolve(blocks, [0.5, 0.5], mode="valid")
        after = np.lib.stride_tricks.sliding_window_view(powers[4:], 12).max(axis=1)
        before = powers[: len(after)]
        # The very end of a release may be cut off too, but that is far under a held note.
        faded = 2 * self.profile.portrait.decay * seconds if seconds > 0.1 else 0
        is_clear = (before > 300 * self.profile.noise) & (
            signal.in_decibels(before) - signal.decibels(before[0]) > -_STEP_DB / 2 - faded
        )
        falls = signal.in_decibels(before) - signal.in_decibels(after)
        return min(float(falls[is_clear].max()), _STEP_DB) if is_clear.any() else None
