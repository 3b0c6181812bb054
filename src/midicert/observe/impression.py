"""One short phrase as a row of figures, so that a change of any kind shows against how much plays vary.

The phrase is a note, a softer one on another key while the first is down, and what is left after both.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from midicert.observe import shape, signal
from midicert.observe.signal import Floats, Spectrum, decibels, in_decibels
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive

# From the first note's onset: when the second is struck, when both are let go, and when listening ends.
SECOND_AT, RELEASED_AT, SECONDS = 0.6, 0.85, 1.15
_ATTACK_ENDS = (0, 0.04, 0.12)
_TIMBRE_TIMES = (0, 0.12, 0.36, SECOND_AT)
# Thirds of an octave.
_LOWEST_HERTZ, _BANDS = 90, 22
# Nothing counts that lies further under the note than this.
_DEPTH_DB, _BAND_DEPTH_DB = 45, 55
_MOTION_STEP_SECONDS = 0.016


class Trait(NamedTuple):
    name: str
    unit: str
    # A smaller change is not counted, however steady the voice.
    least: float
    figures: int = 1


_TRAITS = (
    Trait("level", "dB", 0.7),
    Trait("position", "% right", 5),
    Trait("pitch", "cents", 4),
    Trait("vibrato", "cents", 4),
    Trait("tremolo", "dB", 1),
    Trait("width", "dB", 3),
    Trait("attack", "dB", 2, 2),
    Trait("decay", "dB", 1),
    Trait("release", "dB", 2.5, 2),
    Trait("brightness", "cents", 40),
    Trait("timbre", "dB", 2, 3 * _BANDS),
    Trait("motion", "dB", 2.5, 2),
    Trait("second note", "dB", 2.5, _BANDS),
)
# The trait of each figure.
TRAITS = [trait for trait in _TRAITS for _ in range(trait.figures)]
LEAST = np.array([trait.least for trait in TRAITS])


@dataclass(frozen=True, eq=False)
class Impression:
    """`figures` go with TRAITS. One that could not be measured is NaN, and never counts as a change."""

    figures: Floats
    # Under these, noise or the last note's tail hides each figure.
    floors: Floats
    # The first note, once its attack is over.
    sound: Sound

    @classmethod
    def of(cls, phrase: Sound) -> "Impression":
        rate, profile = phrase.sample_rate, phrase.profile

        def cut(start: float, end: float) -> Sound:
            samples = phrase.samples[round(start * rate) : round(end * rate)]
            return Sound(samples, rate, phrase.key, profile, residue=phrase.residue)

        def levels(*times: float) -> Floats:
            return in_decibels(np.array([cut(*span).power for span in pairwise(times)]) / power)

        held, power = cut(_ATTACK_ENDS[-1], SECOND_AT), cut(0, SECOND_AT).power
        stray = 4 * (profile.noise + phrase.residue)
        faintest = max(8 * stray, profile.reference * 10 ** (-_DEPTH_DB / 10))
        held.is_heard = power > faintest
        found: dict[str, Sequence[float] | Floats] = {"level": [decibels(power)]}
        floors = {"level": decibels(faintest)}
        if held.is_heard:
            parts = np.array([_bands(cut(*span)) for span in pairwise(_TIMBRE_TIMES)]) / power
            shares = parts[1:].sum(axis=0) + signal.LEAST_POWER
            found |= {
                "attack": levels(*_ATTACK_ENDS),
                "decay": levels(*_TIMBRE_TIMES[-2:]),
                "release": levels(RELEASED_AT + 0.06, RELEASED_AT + 0.16, SECONDS),
                "brightness": [400 * float(np.average(np.arange(_BANDS), weights=shares))],
                "timbre": in_decibels(parts.ravel()),
                "second note": in_decibels(_bands(cut(SECOND_AT + 0.04, RELEASED_AT)) / power),
                "tremolo": [shape.tremolo_decibels(shape.levels(held.samples, rate))],
                "motion": in_decibels(_motion(held) / power),
            }
            hidden = decibels(stray / power)
            floors |= dict.fromkeys(("attack", "decay", "release", "motion"), max(hidden + 4, -_DEPTH_DB))
            floors |= dict.fromkeys(("timbre", "second note"), max(hidden, -_BAND_DEPTH_DB))
            for quality in ("pitch", "vibrato", *("position", "width") * (phrase.samples.shape[1] > 1)):
                with contextlib.suppress(Inconclusive):
                    found[quality] = [held.read(quality).value]
        figures = np.concatenate([found.get(trait.name, [math.nan] * trait.figures) for trait in _TRAITS])
        return cls(figures, np.array([floors.get(trait.name, -math.inf) for trait in TRAITS]), held)

    def __getitem__(self, trait: str) -> float:
        """The mean of a trait's figures."""
        return float(np.maximum(self.figures, self.floors)[[each.name == trait for each in TRAITS]].mean())


def _bands(sound: Sound) -> Floats:
    """Each band's power. They overlap, so that a partial at an edge does not jump between two."""
    spectrum = Spectrum(sound.samples, sound.sample_rate)
    places = 3 * np.log2(np.maximum(np.arange(len(spectrum.power)) * spectrum.bin_hertz, 1) / _LOWEST_HERTZ)
    below = np.clip(places, 0, _BANDS + 1).astype(int)
    share = np.clip(places - below, 0, 1)
    powers = np.bincount(below, spectrum.power * (1 - share), _BANDS + 3)
    powers += np.bincount(below + 1, spectrum.power * share, _BANDS + 3)
    return np.asarray(powers[1 : _BANDS + 1], float)


def _motion(sound: Sound) -> Floats:
    """How much the spectrum changes from moment to moment, and over a longer time: a modulation's rate."""
    step = round(_MOTION_STEP_SECONDS * sound.sample_rate)
    sizes = np.sqrt(signal.spectra(sound.samples, sound.sample_rate, step))
    return np.array([((sizes[lag:] - sizes[:-lag]) ** 2).sum(axis=1).mean() for lag in (1, 5)])


class Shift(NamedTuple):
    """How one figure differs between two groups of plays."""

    figure: int
    amount: float
    # The standard deviation of one play.
    deviation: float

    @property
    def trait(self) -> Trait:
        return TRAITS[self.figure]

    @property
    def clarity(self) -> float:
        return abs(self.amount) / (self.trait.least + 3 * self.deviation)

    def __str__(self) -> str:
        unit = self.trait.unit.removesuffix(" right")
        return f"{self.trait.name} by {abs(self.amount):.1f} {unit}, where plays vary by {self.deviation:.1f}"


def table(*groups: Sequence[Impression]) -> list[Floats]:
    """For each group a row for each play, with what is hidden in any play hidden in all."""
    floors = np.max([play.floors for group in groups for play in group], axis=0)
    return [np.maximum([play.figures for play in group], floors) for group in groups]


def shifts(before: Sequence[Impression], after: Sequence[Impression], deviations: float = 4) -> list[Shift]:
    """The clearest figure of each trait that moved, the clearest first.

    It moved if every play of one group lies beyond every play of the other by half the trait's least
    change, and their means are further apart than that change and so many standard deviations.
    """
    one, other = table(before, after)
    amounts = other.mean(axis=0) - one.mean(axis=0)
    gaps = np.maximum(other.min(axis=0) - one.max(axis=0), one.min(axis=0) - other.max(axis=0))
    squares = sum(len(group) * group.var(axis=0) for group in (one, other))
    spreads = np.sqrt(squares / max(len(one) + len(other) - 2, 1))
    has_moved = (gaps > LEAST / 2) & (abs(amounts) > np.maximum(LEAST, deviations * spreads))
    found = [Shift(int(at), float(amounts[at]), float(spreads[at])) for at in np.flatnonzero(has_moved)]
    clearest = {each.trait: each for each in sorted(found, key=lambda each: each.clarity)}
    return sorted(clearest.values(), key=lambda each: -each.clarity)
