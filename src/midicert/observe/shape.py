"""How a sound changes over time: when notes begin, how they rise and fall, and where their pitch is."""

import math

import numpy as np

from midicert.observe import signal
from midicert.observe.ear import Ear
from midicert.observe.pitch import Partials
from midicert.observe.signal import Floats
from midicert.rig.audio.recorder import Samples

BLOCK_SECONDS = 0.004
# Long enough to hold a whole period of a low note.
_SMOOTHED_BLOCKS = 4
_ONSET_RISE, _FAINTEST_ONSET = 4, 1e-3
_FIRST_SAMPLE_DB = -50
_DEEPEST_DIP_DB = 30
_CENTS_APART = 10


def levels(samples: Samples, rate: int) -> Floats:
    """The decibels of each block, smoothed."""
    powers = signal.envelope(samples, round(BLOCK_SECONDS * rate))
    return signal.in_decibels(np.convolve(powers, np.ones(_SMOOTHED_BLOCKS) / _SMOOTHED_BLOCKS, "valid"))


def first_sample(samples: Samples, before: Samples) -> int | None:
    """Where a note first leaves the background that came `before` it. None if that hides its start."""
    offset = before.mean(axis=0)
    sizes, background = abs(samples - offset).max(axis=1), abs(before - offset).max()
    threshold = max(2 * background, sizes.max() * 10 ** (_FIRST_SAMPLE_DB / 20))
    return int(np.argmax(sizes > threshold)) if sizes.max() > 8 * threshold else None


def rise_seconds(decibels: Floats) -> float:
    """From 30 dB under its loudest to 6 dB under."""
    faint, loud = (np.argmax(decibels > decibels.max() - under) for under in (30, 6))
    return float(loud - faint) * BLOCK_SECONDS


def fall_seconds(decibels: Floats, under: float = 20) -> float:
    """Until it is so far under its start for good, or all the time that there is."""
    return float(np.flatnonzero(decibels > decibels[0] - under)[-1] + 1) * BLOCK_SECONDS


def tremolo_decibels(decibels: Floats) -> float:
    """From crest to trough, taken as a sine, about the note's own rise or decay."""
    floored, times = np.maximum(decibels, decibels.max() - _DEEPEST_DIP_DB), np.arange(len(decibels))
    return math.sqrt(8) * float(np.std(floored - np.polyval(np.polyfit(times, floored, 2), times)))


def peak_decibels(colour: Floats, usual: Floats) -> float:
    """How far one stretch of bands has risen, or sunk, against those on both sides of it.

    A tilt has no such stretch, and a drawbar or a comb has several.
    """
    change = (colour - usual)[np.minimum(colour, usual) > min(colour.min(), usual.min())]

    def height(curve: Floats) -> float:
        below, above = np.minimum.accumulate(curve), np.minimum.accumulate(curve[::-1])[::-1]
        heights = curve - np.maximum(below, above)
        is_high = heights > heights.max() / 2
        return float(heights.max()) if np.count_nonzero(is_high[1:] & ~is_high[:-1]) == 1 else 0

    return max(height(change), -height(-change), key=abs) if len(change) else 0


def cents_from_probe(ear: Ear, partials: Partials, frame: int, span: tuple[int, int]) -> float | None:
    """The shift within `span` that lays the probe's partials on one look. None if nothing sounds."""
    look = ear.looks(frame)[0]
    if look.sum() < max(100 * ear.faintest(), ear.profile.reference / 3000):
        return None
    shifts = np.arange(span[0], span[1] + 1, _CENTS_APART)
    bins = np.outer(2 ** (shifts / 1200), partials.hertz) * 2 * ear.step / ear.rate
    # A parabola through the logarithms finds the top of a peak that lies between two bins.
    near = np.clip(np.round(bins).astype(int), 1, len(look) - 2)
    left, middle, right = (np.log(np.maximum(look, look.max() / 1e4))[near + side] for side in (-1, 0, 1))
    past = np.clip(bins - near, -0.5, 0.5)
    heights = middle + past * (right - left) / 2 + past**2 * (right + left - 2 * middle) / 2
    return float(shifts[np.argmax(np.exp(heights / 2) @ np.sqrt(partials.shares))])


class Onsets:
    """The times at which notes begin, over longer than the recorder keeps sound. Call `keep_up` often."""

    def __init__(self, ear: Ear) -> None:
        self._ear, self._block = ear, ear.frames(BLOCK_SECONDS)
        self._first = self._next = ear.now()
        self._powers: list[Floats] = []

    def now(self) -> float:
        return (self._ear.now() - self._first) / self._ear.rate

    def keep_up(self, least_blocks: int = 100) -> None:
        if (blocks := (self._ear.now() - self._next) // self._block) >= least_blocks:
            samples = self._ear.record(self._next, blocks * self._block / self._ear.rate)
            self._powers.append(signal.envelope(samples, self._block))
            self._next += blocks * self._block

    def times(self) -> list[float]:
        """When each was played, which is before it was heard. A long rise gives several."""
        self.keep_up(1)
        powers, size = np.concatenate(self._powers), _SMOOTHED_BLOCKS
        crests = np.lib.stride_tricks.sliding_window_view(powers, size).max(axis=1)
        # The block itself and those after it, against those a little before.
        before, at, after = crests[: -size - 2], powers[size + 2 : 1 - size], crests[size + 2 :]
        floor = max(powers.max() * _FAINTEST_ONSET, 10 * self._ear.faintest())
        is_rising = (at > _ONSET_RISE * before) & (at > after / 30) & (at > floor)
        starts = np.flatnonzero(is_rising[1:] & ~is_rising[:-1]) + size + 3.5
        return [start * self._block / self._ear.rate - self._ear.profile.latency for start in starts]
