"""The controls for a note's end: the same key by itself, held, and let go at several ages.

Each is a row of spectra, one `step` apart, from the note's onset.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from midicert.observe.signal import Floats, in_decibels

Bins = NDArray[np.bool_]
# A tremolo or a beat comes round again within this.
_DIP_SECONDS = 0.3
_SUSTAINED_DB_A_SECOND = 3
# A release that was heard at one age stands for those up to this much later.
_AGE_REACH = 1.35
_SAME_LEVEL_DB = 6
RELEASED_DB = 24
_KEPT_LEVELS = 4


@dataclass
class Portrait:
    key: int
    step: float
    held: Floats
    # By the step at which the key was let go. Each begins at that step.
    released: dict[int, Floats] = field(default_factory=dict)
    # By how many decibels a second its decay differs between strokes, as a plucked string's does.
    decay_spread: float = 0.0
    # Kept by bins, so a portrait with another `held` is made anew.
    _levels: dict[bytes, tuple[Floats, Floats]] = field(default_factory=dict, init=False)

    # The tail that `release_seconds` was last worked out from, and what that came to.
    _release: tuple[Floats | None, float | None] = field(default=(None, None), init=False)

    def at(self, age: int) -> Floats:
        spectrum: Floats = self.held[min(max(age, 0), len(self.held) - 1)]
        return spectrum

    def most_from(self, age: int) -> Floats:
        """The most that the note can put in each bin, from this age on."""
        spectrum: Floats = self.held[min(max(age - 1, 0), len(self.held) - 1) :].max(axis=0)
        return spectrum

    def levels(self, bins: Bins) -> tuple[Floats, Floats]:
        """The held note's decibels in these bins at each age: its crests, and how far it dips under them."""
        if (key := np.packbits(bins).tobytes()) not in self._levels:
            levels = in_decibels(self.held @ bins)
            ahead = np.arange(len(levels))[:, None] + np.arange(round(_DIP_SECONDS / self.step) + 1)
            crests = levels.take(ahead, mode="clip").max(axis=1)
            self._levels = dict([*self._levels.items()][:_KEPT_LEVELS]) | {key: (crests, crests - levels)}
        return self._levels[key]

    @cached_property
    def decay(self) -> float:
        """Decibels lost each second, once the attack is over."""
        crests, _ = self.levels(self.held[0] >= 0)
        first = len(crests) // 4
        last = max(len(crests) - round(_DIP_SECONDS / self.step), first + 1)
        return max(
            float(crests[first] - crests[min(last, len(crests) - 1)]) / ((last - first) * self.step), 0
        )

    @property
    def is_sustained(self) -> bool:
        return self.decay < _SUSTAINED_DB_A_SECOND

    def release_for(self, age: int) -> int | None:
        """The release that stands for one at this age. A later one leaves more tail, so is the safer."""
        fitting = [each for each in self.released if _stands_for(each, age)]
        near = [each for each in fitting if each <= _AGE_REACH**2 * (age + 2)]
        if not self.is_sustained:
            return min(near, default=None)
        # A voice may fall a long way before it holds, and the reverb of its attack then outlasts it.
        crests, _ = self.levels(self.held[0] >= 0)
        level = [
            each
            for each in self.released
            if -np.diff(crests.take(sorted((each, age)), mode="clip"))[0] < _SAME_LEVEL_DB
        ]
        usable = [each for each in fitting if each in near or each in level]
        return min(usable, default=max(level, default=None))

    def separation(self, release: int, bins: Bins, age: int = 0) -> Floats:
        """How far a note that is released at `age` lies under a held one, at each step from then."""
        crests, dips = self.levels(bins)
        tail = np.maximum.accumulate(in_decibels(self.released[release] @ bins)[::-1])[::-1]
        held = crests[np.minimum(release + np.arange(len(tail)), len(crests) - 1)]
        if not _stands_for(release, age):
            # The control was let go while it still swelled, and the held note rose away from it.
            held = np.minimum(held, (crests - dips)[: max(release, 1)].max())
        gaps: Floats = held - tail
        return gaps

    @property
    def release_seconds(self) -> float | None:
        """How long a released note takes to fall well under a held one; None if it never does."""
        if not self.released:
            return None
        if (tail := self.released[first := min(self.released)]) is not self._release[0]:
            gaps = self.separation(first, self.held[0] >= 0)
            is_apart = gaps >= min(RELEASED_DB, max(0.8 * gaps.max(), RELEASED_DB / 2))
            self._release = tail, (int(np.argmax(is_apart)) + 1) * self.step if is_apart.any() else None
        return self._release[1]

    def moved_to(self, key: int) -> "Portrait":
        """A guess at another key: the same partials, transposed."""
        ratio = 2 ** ((key - self.key) / 12)
        edges = (np.arange(self.held.shape[1] + 1) - 0.5) / ratio + 0.5
        totals = np.pad(self.held.cumsum(axis=1), ((0, 0), (1, 0)))
        moved = np.array([np.interp(edges, np.arange(len(row)), row) for row in totals])
        return Portrait(key, self.step, np.maximum(np.diff(moved, axis=1), 0))


def _stands_for(release: int, age: int) -> bool:
    return (release + 2) * _AGE_REACH >= age


def widened(spectrum: Floats) -> Floats:
    """Each bin raised to its neighbours, for a partial that wanders."""
    wide = spectrum.copy()
    np.maximum(wide[1:], spectrum[:-1], out=wide[1:])
    np.maximum(wide[:-1], spectrum[1:], out=wide[:-1])
    return wide
