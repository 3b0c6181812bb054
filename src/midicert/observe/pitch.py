"""The pitch of a sound, from its partials. They need not be one harmonic series."""

import math
from dataclasses import dataclass

import numpy as np

from midicert.observe.signal import LOWEST_HERTZ, Floats, Spectrum, cents_of, key_hertz

_RANGE_DB = 28
_MOST_PARTIALS = 14
# Vibrato and detuned oscillators spread a partial this far.
_PARTIAL_WIDTH = 0.03
_MATCH_CENTS = 30
_LEAST_LIKENESS = 0.35
_BESIDE_CENTS, _RIVAL_SHARE = 250, 0.7
_ROOT_DB = 14
# Among fits that are nearly as good, that which pairs the lowest partials is the likelier.
_LOWEST_BONUS = 1.3
_NEAR_BONUS = 1.3


@dataclass(frozen=True)
class Partials:
    """Lowest first, each with its share of the strongest one's power."""

    hertz: Floats
    shares: Floats

    @classmethod
    def of(cls, spectrum: Spectrum) -> "Partials":
        power, spacing = spectrum.power, spectrum.bin_hertz
        first = max(math.ceil(LOWEST_HERTZ / spacing), 1)
        middle = power[first:-1]
        is_peak = (middle > power[first - 1 : -2]) & (middle >= power[first + 1 :])
        peaks = np.flatnonzero(is_peak & (middle > middle.max() * 10 ** (-_RANGE_DB / 10))) + first
        hertz = peaks[np.argsort(-power[peaks])][: 3 * _MOST_PARTIALS] * spacing
        if not len(hertz):
            return cls(np.array([LOWEST_HERTZ], float), np.ones(1))
        reach = np.maximum(spectrum.lobe_hertz, _PARTIAL_WIDTH * hertz)
        edges, totals = (np.arange(len(power) + 1) - 0.5) * spacing, np.concatenate([[0], power.cumsum()])
        moments = np.concatenate([[0], (power * np.arange(len(power))).cumsum()]) * spacing
        # Each moves to the centre of its power, which holds still where a peak jumps between oscillators.
        for _ in range(4):
            powers, weighted = (
                np.interp(hertz + reach, edges, sums) - np.interp(hertz - reach, edges, sums)
                for sums in (totals, moments)
            )
            hertz = weighted / powers
        is_first = ~np.tril(np.abs(hertz[:, None] - hertz) < reach, -1).any(axis=1)
        kept = np.flatnonzero(is_first)[:_MOST_PARTIALS]
        kept = kept[np.argsort(hertz[kept])]
        return cls(hertz[kept].astype(np.float64), powers[kept] / powers[kept].max())

    def lowest(self, within_db: float) -> float:
        """The lowest partial that is nearly as strong as the strongest."""
        return float(self.hertz[np.argmax(self.shares > 10 ** (-within_db / 10))])

    def cents_from_key(self, key: int) -> float:
        """Of the root nearest to the key, in any octave: a second oscillator has a root of its own."""
        multiples = self.hertz[:, None] / self.hertz[None, :]
        is_overtone = (np.round(multiples) >= 3) & (
            np.abs(multiples / np.maximum(np.round(multiples), 1) - 1) < 0.02
        )
        is_root = ~is_overtone.any(axis=1) & (self.shares > 10 ** (-_ROOT_DB / 10))
        roots = self.hertz[is_root] if is_root.any() else self.hertz[:1]
        return min(((cents_of(hertz) - 100 * key + 600) % 1200 - 600 for hertz in roots), key=abs)

    def is_series_on(self, key: float) -> bool:
        """Whether nearly all its power is in harmonics of the key's pitch, or of the octave below."""
        multiples = self.hertz / (key_hertz(key) / 2)
        fits = np.abs(multiples - np.round(multiples)) < np.minimum(0.023 * multiples, 0.12)
        return bool(self.shares @ fits > 0.95 * self.shares.sum())

    def cents_above(self, other: "Partials", near: float | None = None) -> float | None:
        """The shift that lays the other's partials on these; None if none does.

        Between keys the timbre changes, and then `near` settles which octave is meant.
        """
        gaps = 1200 * np.log2(self.hertz[:, None] / other.hertz[None, :])
        own, theirs = self.shares**0.25, other.shares**0.25
        weights = np.outer(own / np.linalg.norm(own), theirs / np.linalg.norm(theirs))
        shifts = gaps[np.ix_(np.argsort(-self.shares)[:6], np.argsort(-other.shares)[:6])].ravel()
        fits = np.exp(-(((gaps[None] - shifts[:, None, None]) / _MATCH_CENTS) ** 2) / 2)
        likeness = (fits * weights).sum(axis=(1, 2))
        merit = likeness * np.where(np.abs(shifts - gaps[0, 0]) < 2 * _MATCH_CENTS, _LOWEST_BONUS, 1)
        if near is not None:
            merit *= np.where(np.abs(shifts - near) < 2 * _MATCH_CENTS, _NEAR_BONUS, 1)
        if likeness[best := int(np.argmax(merit))] < _LEAST_LIKENESS:
            return None
        shift = float(shifts[best])
        # A sweep, or noise, fits nearly as well a little way off.
        is_beside = (np.abs(shifts - shift) > 2 * _MATCH_CENTS) & (np.abs(shifts - shift) < _BESIDE_CENTS)
        if (likeness[is_beside] > _RIVAL_SHARE * likeness[best]).any():
            return None
        for _ in range(3):
            trust = weights * np.exp(-(((gaps - shift) / _MATCH_CENTS) ** 2) / 2)
            shift = float((trust * gaps).sum() / trust.sum())
        return shift
