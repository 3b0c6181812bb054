"""One recorded note, and its qualities with their uncertainties."""

import math
from collections.abc import Mapping
from functools import cached_property

from midicert.observe import signal
from midicert.observe.reading import Reading
from midicert.observe.signal import Floats, Spectrum, decibels
from midicert.outcomes import Inconclusive, Unobserved
from midicert.rig.audio.recorder import Samples

UNITS = {
    "level": "dB",
    "position": "% right",
    "pitch": "cents",
    "vibrato": "cents",
    "softness": "dB",
    "brightness": "dB",
    "reverb": "dB",
    "width": "dB",
}
_CLIPPED = 0.985
# Deeper than this, the partial leaves the band that follows it, and reads too shallow.
_DEEPEST_VIBRATO_CENTS = 200
_LEAST_TAIL_DB = -60
_LEAST_WIDTH_DB = -30
_CLEAR_OF_NOISE = 10 ** (18 / 10)
_TOO_QUIET = (
    "The note is too near the noise, or the last one's tail, to measure. Raise the gain or turn reverb down."
)


class Sound:
    """`noise` is the input's own power, and `residue` what was left of earlier notes."""

    def __init__(
        self,
        samples: Samples,
        sample_rate: int,
        key: int,
        *,
        is_heard: bool,
        noise: float,
        residue: float,
        spreads: Mapping[str, float],
    ) -> None:
        self.samples = samples
        self.sample_rate = sample_rate
        self.key = key
        self.is_heard = is_heard
        self.power = signal.power(samples)
        # The power after the release, if it was listened to.
        self.tail: float | None = None
        self._noise = noise
        self._residue = residue
        self._spreads = spreads

    @property
    def is_clipped(self) -> bool:
        return bool(abs(self.samples).max() >= _CLIPPED)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.samples, self.sample_rate, padding=2)

    @cached_property
    def colour(self) -> Floats:
        self._require_clear()
        return self.spectrum.colour(signal.key_hertz(self.key))

    def read(self, quality: str) -> Reading:
        if self.is_clipped and quality not in ("pitch", "vibrato"):
            raise Inconclusive("The audio input clips. Lower its gain, or the instrument's volume.")
        if quality != "level":
            self._require_clear()
        if quality in ("position", "width") and self.samples.shape[1] < 2:
            raise Unobserved(
                "The audio input is mono. Connect left and right, and list both in `audio.inputs`."
            )
        value, low, high = getattr(self, f"_{quality}")()
        spread = self._spreads.get(quality, 0)
        return Reading(value, low - spread, high + spread, UNITS[quality])

    def _require_clear(self) -> None:
        if not self.is_heard:
            raise Inconclusive("The note that was to be measured was not heard.")
        if self.power < (self._noise + self._residue) * _CLEAR_OF_NOISE:
            raise Inconclusive(_TOO_QUIET)

    def _bounds(self, power: float) -> tuple[float, float, float]:
        """Noise adds in power; a tail at the same pitch can add or cancel in amplitude."""
        residue = math.sqrt(self._residue)
        low = max(math.sqrt(max(power - 2 * self._noise, 0)) - residue, 0) ** 2
        return max(power - self._noise, 0), low, (math.sqrt(power) + residue) ** 2

    def _level(self) -> tuple[float, ...]:
        return tuple(decibels(power) for power in self._bounds(self.power))

    def _position(self) -> tuple[float, ...]:
        left, right = (self._bounds(power + self._noise / 2) for power in signal.side_powers(self.samples))
        pairs = ((left[0], right[0]), (left[2], right[1]), (left[1], right[2]))
        return tuple(400 / math.pi * math.atan2(math.sqrt(r), math.sqrt(l_)) - 100 for l_, r in pairs)

    def _fundamental(self) -> float:
        hertz = self.spectrum.fundamental()
        if hertz is None:
            raise Inconclusive(
                "The note has no clear pitch. Choose a plainer voice under [probe], with no effects."
            )
        return hertz

    def _pitch(self) -> tuple[float, ...]:
        hertz = self._fundamental()
        cents = signal.cents_of(hertz) - 100 * self.key
        pull = math.sqrt((self._residue + self._noise / 50) / self.power) * self.spectrum.lobe_hertz / 2
        error = 0.2 + 1731 * pull / hertz
        return cents, cents - error, cents + error

    def _vibrato(self) -> tuple[float, ...]:
        # Deep vibrato smears the spectrum, so the partial is found by where it should be, not by its peak.
        nominal = signal.key_hertz(self.key)
        candidates = (nominal / 2, nominal, nominal * 2)
        bands = [self.spectrum.band(hertz * 0.85, hertz * 1.15) for hertz in candidates]
        hertz = next(hertz for hertz, band in zip(candidates, bands, strict=True) if band > max(bands) / 30)
        cents = signal.vibrato_cents(self.samples, self.sample_rate, hertz)
        error = 0.3 + 60 * math.sqrt(self._residue / self.power)
        return cents, cents - error, cents + error if cents < _DEEPEST_VIBRATO_CENTS else 1200

    def _brightness(self) -> tuple[float, ...]:
        value = 20 * math.log10(self.spectrum.centroid() / signal.key_hertz(self.key))
        return value, value - 0.05, value + 0.05

    def _softness(self) -> tuple[float, ...]:
        """Quieter and duller both count."""
        level, low, high = self._level()
        brightness = self._brightness()[0]
        return -level - brightness, -high - brightness, -low - brightness

    def _reverb(self) -> tuple[float, ...]:
        if self.tail is None:
            raise Inconclusive("The note's tail was not recorded.")
        tail = max(self.tail - self._noise, 0), max(self.tail - 2 * self._noise, 0), self.tail
        # Nothing under the noise is told apart, so that two silent tails read as the same.
        least = max(_LEAST_TAIL_DB, decibels(8 * self._noise / self.power))
        return tuple(max(decibels(power / self.power), least) for power in tail)

    def _width(self) -> tuple[float, ...]:
        share = signal.width(self.samples)
        stray = (self._noise + self._residue) / self.power
        return tuple(max(decibels(value), _LEAST_WIDTH_DB) for value in (share, share - stray, share))
