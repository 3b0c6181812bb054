"""One recorded note, and its qualities with their uncertainties."""

import math
import statistics
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from midicert.observe import signal
from midicert.observe.pitch import Partials
from midicert.observe.portrait import widened
from midicert.observe.profile import Profile
from midicert.observe.reading import Reading
from midicert.observe.signal import Floats, Spectrum, decibels
from midicert.outcomes import Inconclusive, Unclear, Unobserved
from midicert.rig.audio.recorder import Samples

# `tuning` is pitch, over a window that is long enough to measure an interval by.
# `side` is position less the pull of reverb and chorus to the centre: truer, but less steady.
UNITS = {
    "level": "dB",
    "position": "% right",
    "side": "% right",
    "pitch": "cents",
    "tuning": "cents",
    "vibrato": "cents",
    "softness": "dB",
    "brightness": "dB",
    "reverb": "dB",
    "width": "dB",
}
CLIPS = "The audio input clips. Lower its gain, or the instrument's volume."
NO_PITCH = "The note has no clear pitch. Name a plainer voice under [probe]."
# A spread is this many standard deviations.
SPREAD = 2
_CLIPPED = 0.985
# Deeper than this, the partial leaves the band that follows it, and reads too shallow.
DEEPEST_VIBRATO_CENTS = 200
_LEAST_TAIL_DB = -60
_LEAST_WIDTH_DB = -30
_FAINTEST_OVERTONE_DB = -60
_HIGHEST_OVERTONE_HERTZ = 7000
# A gentle filter that starts wide open may reach no lower than this.
_TREBLE_HERTZ = 2400
_CLEAR_OF_NOISE = 10 ** (18 / 10)
_TOO_QUIET = "The note is too near the noise, or the last one's tail, to measure. Raise the gain."


@dataclass(eq=False)
class Sound:
    samples: Samples
    sample_rate: int
    key: int
    profile: Profile
    is_heard: bool = True
    # The power that was left of earlier notes.
    residue: float = 0.0
    # The power after the release, if it was listened to.
    tail: float | None = None
    # Further plays of the same note, which `read` averages.
    again: list["Sound"] = field(default_factory=list)

    @cached_property
    def power(self) -> float:
        return signal.power(self.samples)

    @cached_property
    def is_clipped(self) -> bool:
        return bool(abs(self.samples).max() >= _CLIPPED)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(
            self.samples, self.sample_rate, padding=1 + (len(self.samples) < self.sample_rate / 4)
        )

    @cached_property
    def partials(self) -> Partials:
        return Partials.of(self.spectrum)

    @cached_property
    def colours(self) -> list[Floats]:
        """One for each play."""
        self._require_clear()
        plays = (each._over("timbre") for each in (self, *self.again))
        return [
            each.spectrum.colour(signal.key_hertz(self.key), self.profile.noise_spectrum.max())
            for each in plays
        ]

    @property
    def colour(self) -> Floats:
        mean: Floats = np.mean(self.colours, axis=0)
        return mean

    @property
    def has_treble(self) -> bool:
        return bool(self._overtones()[-1] > 10)

    def widest_gap(self, other: "Sound") -> float:
        """The most, in decibels, by which the two differ in any one band."""
        return float(abs(np.append(self.colour - other.colour, self._overtones() - other._overtones())).max())

    def read(self, quality: str) -> Reading:
        plays = [each._over(quality)._read_once(quality) for each in (self, *self.again)]
        value, low, high = (statistics.fmean(each) for each in zip(*plays, strict=True))
        own = SPREAD * statistics.stdev(each[0] for each in plays) if self.again else 0
        spread = max(self.profile.spreads.get(quality, 0), own) / math.sqrt(len(plays))
        return Reading(value, low - spread, high + spread, UNITS[quality], spread)

    def _over(self, quality: str) -> "Sound":
        frames = round(self.profile.window(quality, self.key) * self.sample_rate)
        return self if frames >= len(self.samples) else replace(self, samples=self.samples[:frames])

    def _read_once(self, quality: str) -> tuple[float, ...]:
        if self.is_clipped and quality not in ("pitch", "tuning", "vibrato"):
            raise Inconclusive(CLIPS)
        if quality != "level":
            self._require_clear()
        if quality in ("pitch", "tuning") and self.profile.spreads and quality not in self.profile.spreads:
            # It could not be found in every play of the probe note, so it may be found wrongly in this one.
            raise Unclear(NO_PITCH)
        if quality in ("position", "side", "width") and self.samples.shape[1] < 2:
            raise Unobserved(
                "The audio input is mono. Connect left and right, and list both in `audio.inputs`."
            )
        figures: tuple[float, ...] = getattr(self, f"_{quality}")()
        return figures

    def _require_clear(self) -> None:
        if not self.is_heard:
            raise Inconclusive("The note that was to be measured was not heard.")
        if self.power < (self.profile.noise + self.residue) * _CLEAR_OF_NOISE:
            raise Unclear(_TOO_QUIET)

    def _bounds(self, power: float) -> tuple[float, float, float]:
        """Noise adds in power; a tail at the same pitch can add or cancel in amplitude."""
        residue, noise = math.sqrt(self.residue), self.profile.noise
        low = max(math.sqrt(max(power - 2 * noise, 0)) - residue, 0) ** 2
        return max(power - noise, 0), low, (math.sqrt(power) + residue) ** 2

    def _level(self) -> tuple[float, ...]:
        return tuple(decibels(power) for power in self._bounds(self.power))

    def _position(self, *, is_direct: bool = False) -> tuple[float, ...]:
        powers = signal.side_powers(self.samples) + self.profile.noise / 2
        left, right = map(self._bounds, powers)
        pairs = ((left[0], right[0]), (left[2], right[1]), (left[1], right[2]))
        value, low, high = (400 / math.pi * math.atan2(math.sqrt(r), math.sqrt(l_)) - 100 for l_, r in pairs)
        if self.profile.is_diffuse:
            floor = 30 * widened(self.profile.noise_spectrum) + self.residue
            shift = (
                signal.position_by_partials(self.samples, self.sample_rate, floor, is_direct=is_direct)
                - value
            )
            return value + shift, low + shift, high + shift
        return value, low, high

    def _side(self) -> tuple[float, ...]:
        return self._position(is_direct=True)

    def _pitch(self) -> tuple[float, ...]:
        """Cents from the key's own pitch, found by laying the probe note's partials on these."""
        probe, interval = self.profile, 100 * (self.key - self.profile.key)
        if probe.partials is None:
            cents = self.partials.cents_from_key(self.key)
        elif probe.partials.hertz.min() > self.sample_rate / 8:
            # A bend of two octaves would fold every partial back down.
            raise Unclear(NO_PITCH)
        elif (shift := self.partials.cents_above(probe.partials, interval or None)) is not None:
            cents = probe.tuning + shift - interval
        else:
            raise Unclear(NO_PITCH)
        pull = math.sqrt((self.residue + probe.noise / 50) / self.power) * self.spectrum.lobe_hertz / 2
        error = 0.2 + 1731 * pull / self.partials.lowest(6)
        return cents, cents - error, cents + error

    _tuning = _pitch

    def _vibrato(self) -> tuple[float, ...]:
        # Deep vibrato smears the spectrum, so the partial is found by where it should be, not by its peak.
        probe = self.profile
        hertz = (probe.partials or self.partials).lowest(10) * 2 ** ((self.key - probe.key) / 12)
        cents = signal.vibrato_cents(self.samples, self.sample_rate, hertz, signal.key_hertz(self.key))
        error = 0.3 + 60 * math.sqrt(self.residue / self.power)
        return cents, cents - error, cents + error if cents < DEEPEST_VIBRATO_CENTS else 1200

    def _overtones(self, *, at_most: bool = False) -> Floats:
        """How far each third of an octave above the note, and last all its treble, is over the faintest."""
        lowest, top = 1.6 * signal.key_hertz(self.key), min(_HIGHEST_OVERTONE_HERTZ, 0.45 * self.sample_rate)
        edges = lowest * 2 ** (np.arange(max(math.log2(top / lowest) * 3, 1) + 1) / 3)
        bands = np.array([*pairwise(edges), (max(lowest, _TREBLE_HERTZ), 0.45 * self.sample_rate)])
        powers = np.array([self.spectrum.band(low, high) for low, high in bands])
        noise = self.profile.noise * np.clip((bands[:, 1] - bands[:, 0]) / top, 1e-3, 1)
        floor = np.maximum(signal.in_decibels(noise / self.profile.reference) + 16, _FAINTEST_OVERTONE_DB)
        # The noise may hide those of a faint note.
        powers = np.maximum(powers, 4 * noise) if at_most else powers * (powers > 4 * noise)
        heights: Floats = np.maximum(signal.in_decibels(powers / self.power) - floor, 0)
        return heights

    def _brightness(self) -> tuple[float, ...]:
        heights = self._overtones(), self._overtones(at_most=True)
        value, most = (float(each[:-1].mean() + each[-1] / 3) for each in heights)
        return value, value - 0.05, most + 0.05

    def _softness(self) -> tuple[float, ...]:
        """Quieter and duller both count."""
        level, low, high = self._level()
        brightness = self._brightness()[0] / 2
        return -level - brightness, -high - brightness, -low - brightness

    def _reverb(self) -> tuple[float, ...]:
        if self.tail is None:
            raise Inconclusive("The note's tail was not recorded.")
        noise, tail = self.profile.noise, self.tail
        # What sounded before the note may still be there, and is no reverb of its own.
        own = tail - noise - self.residue, tail - 2 * noise - 4 * self.residue
        powers = (*(each * (each > 8 * noise) for each in own), tail)
        return tuple(max(decibels(power / self.power), self.faintest_tail) for power in powers)

    @property
    def faintest_tail(self) -> float:
        """Nothing under the noise is told apart, so that two silent tails read as the same."""
        return max(_LEAST_TAIL_DB, decibels(9 * self.profile.noise / self.profile.reference))

    def _width(self) -> tuple[float, ...]:
        share = signal.width(self.samples)
        stray = (self.profile.noise + self.residue) / self.power
        return tuple(max(decibels(value), _LEAST_WIDTH_DB) for value in (share, share - stray, share))
