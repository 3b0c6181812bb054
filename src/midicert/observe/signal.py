"""Measurements on a stretch of sound. Samples have one column for each input."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from midicert.rig.audio.recorder import Samples

Floats = NDArray[np.float64]

# Power below this counts as this, so that digital silence has a level.
LEAST_POWER = 1e-14
_LOWEST_HERTZ = 58
_TIMBRE_RANGE_DB = 36
_PEAK_RANGE_DB = 26


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, LEAST_POWER))


def key_hertz(key: float) -> float:
    return 440 * math.pow(2, (key - 69) / 12)


def cents_of(hertz: float) -> float:
    """Cents above MIDI key 0."""
    return 6900 + 1200 * math.log2(hertz / 440)


def side_powers(samples: Samples) -> Floats:
    """The power of each input, through a window so that it does not depend on where the wave is cut."""
    weights = _window(len(samples)) ** 0.5
    weights = weights / weights.sum()
    powers: Floats = weights @ (samples - weights @ samples) ** 2
    return powers


def power(samples: Samples) -> float:
    return float(side_powers(samples).sum())


def envelope(samples: Samples, block: int) -> Floats:
    """The power of each whole block, about the mean of all."""
    count = len(samples) // block
    centred = samples[: count * block].astype(np.float64)
    centred -= centred.mean(axis=0) if count else 0
    powers: Floats = (centred**2).reshape(count, block * samples.shape[1]).sum(axis=1) / block
    return powers


@lru_cache(maxsize=32)
def _window(size: int) -> Floats:
    return np.hanning(size + 2)[1:-1]


class Spectrum:
    def __init__(self, samples: Samples, sample_rate: int, padding: int = 1) -> None:
        window = _window(len(samples))
        size = 1 << math.ceil(math.log2(len(samples) * padding))
        centred = (samples - samples.mean(axis=0)) * window[:, None]
        transform = np.fft.rfft(centred, size, axis=0)
        self.power: Floats = (
            (transform.real**2 + transform.imag**2).sum(axis=1) * 2 / (size * (window**2).sum())
        )
        self.bin_hertz = sample_rate / size
        # Half the width of the peak that a pure tone makes.
        self.lobe_hertz = 2 * sample_rate / len(samples)

    def band(self, low: float, high: float) -> float:
        return float(self.power[max(round(low / self.bin_hertz), 0) : round(high / self.bin_hertz) + 1].sum())

    def peaks(self) -> list[tuple[float, float]]:
        """The frequency and power of each strong peak, lowest first."""
        level = np.log(self.power + LEAST_POWER * 1e-6)
        first = max(math.ceil(_LOWEST_HERTZ / self.bin_hertz), 1)
        middle, before, after = level[first:-1], level[first - 1 : -2], level[first + 1 :]
        is_strong = middle > middle.max() - _PEAK_RANGE_DB * math.log(10) / 10
        found = []
        for index in np.flatnonzero((middle > before) & (middle >= after) & is_strong):
            curve = before[index] - 2 * middle[index] + after[index]
            offset = 0.5 * (before[index] - after[index]) / curve
            found.append((float((first + index + offset) * self.bin_hertz), math.exp(middle[index])))
        return found

    def fundamental(self) -> float | None:
        """The highest frequency of which nearly all the strong peaks are harmonics; None for noise."""
        peaks = self.peaks()
        if not peaks:
            return None
        total = sum(strength for _, strength in peaks)
        loudest = max(peaks, key=lambda peak: peak[1])[0]
        for divisor in range(1, 9):
            base = loudest / divisor
            if base < max(_LOWEST_HERTZ, 3 * self.lobe_hertz):
                break
            fitting = [
                (hertz, strength, harmonic)
                for hertz, strength in peaks
                if (harmonic := round(hertz / base))
                and abs(hertz / base - harmonic) < min(0.04 * harmonic, 0.16)
            ]
            if sum(strength for _, strength, _ in fitting) >= 0.97 * total:
                # Upper partials of a string are sharp, so the lowest is the one to trust.
                lowest = fitting[0][2]
                hertz = max((peak for peak in fitting if peak[2] == lowest), key=lambda peak: peak[1])[0]
                return hertz / lowest
        return None

    def centroid(self) -> float:
        first = math.ceil(_LOWEST_HERTZ / self.bin_hertz)
        part = self.power[first:]
        # Only what stands well above the noise, whose share would vary with the level.
        part = np.where(part > part.max() * 1e-4, part, 0)
        return float(
            (part * np.arange(first, len(self.power))).sum() / max(part.sum(), 1e-30) * self.bin_hertz
        )

    def colour(self, base_hertz: float) -> Floats:
        """The level around each half harmonic of `base_hertz`, in decibels under the strongest."""
        step = base_hertz / 2
        levels = np.array([decibels(self.band(step * (n - 0.5), step * (n + 0.5))) for n in range(1, 29)])
        colour: Floats = np.maximum(levels - levels.max(), -_TIMBRE_RANGE_DB)
        return colour


def colour_distance(first: Floats, second: Floats) -> float:
    """The RMS difference in decibels, over the bands in which either sound has anything."""
    heard = (first > -_TIMBRE_RANGE_DB) | (second > -_TIMBRE_RANGE_DB)
    return float(np.sqrt(np.mean((first - second)[heard] ** 2)))


def vibrato_cents(samples: Samples, sample_rate: int, hertz: float) -> float:
    """The peak swing in pitch of the partial at `hertz`, taken as a sine."""
    side = samples[:, int(np.argmax(side_powers(samples)))].astype(np.float64)
    shifted = (side - side.mean()) * np.exp(-2j * math.pi * hertz * np.arange(len(side)) / sample_rate)
    # Four periods of a Hann window put a null on every neighbouring harmonic.
    size = round(4 * sample_rate / hertz)
    hop = max(size // 4, 1)
    frames = np.lib.stride_tricks.sliding_window_view(shifted, size)[::hop] @ _window(size)
    deviation = np.angle(frames[2:] * frames[:-2].conj()) * sample_rate / (2 * hop) / (2 * math.pi * hertz)
    smooth = _window(max(round(0.02 * sample_rate / hop), 1))
    track = np.convolve(deviation, smooth / smooth.sum(), mode="valid") * 1200 / math.log(2)
    return float(math.sqrt(2) * track.std())


def width(samples: Samples) -> float:
    """How much of the sound differs between left and right other than in level, as a share of all."""
    values = np.linalg.eigvalsh(np.cov(samples.T.astype(np.float64)))
    return float(max(values[0], 0) / max(values.sum(), LEAST_POWER))
