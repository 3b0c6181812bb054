"""Measurements on a stretch of sound. Samples have one column for each input."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from midicert.rig.audio.recorder import Samples

Floats = NDArray[np.float64]

# Power below this counts as this, so that digital silence has a level.
LEAST_POWER = 1e-14
LOWEST_HERTZ = 58
_HIGHEST_LOOK_HERTZ = 7000
_TIMBRE_RANGE_DB = 36


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, LEAST_POWER))


def in_decibels(powers: Floats) -> Floats:
    levels: Floats = 10 * np.log10(np.maximum(powers, LEAST_POWER))
    return levels


def key_hertz(key: float) -> float:
    return 440 * math.pow(2, (key - 69) / 12)


def cents_of(hertz: float) -> float:
    """Cents above MIDI key 0."""
    return 6900 + 1200 * math.log2(hertz / 440)


def side_powers(samples: Samples) -> Floats:
    """The power of each input, through a window so that it does not depend on where the wave is cut."""
    weights = _weights(len(samples))
    # Down each column: along rows of two, numpy spends its time on starting them.
    centred = np.subtract(samples, weights @ samples, out=np.empty_like(samples), order="F")
    powers: Floats = (weights @ (centred * centred)).astype(np.float64)
    return powers


def power(samples: Samples) -> float:
    return float(side_powers(samples).sum())


def envelope(samples: Samples, block: int, memory: int = 12) -> Floats:
    """The power of each whole block, less any offset.

    That is taken from the last `memory` blocks, as a note may bring one.
    """
    blocks = samples[: len(samples) // block * block].reshape(-1, block, samples.shape[1])
    if not len(blocks):
        return np.zeros(0)
    means = np.full(block, 1 / block, np.float32) @ blocks
    totals = means.cumsum(axis=0, dtype=np.float64)
    totals[memory:] -= totals[:-memory].copy()
    offsets = totals / np.minimum(np.arange(1, len(blocks) + 1), memory)[:, None]
    centred = (blocks - offsets[:, None].astype(np.float32).repeat(block, axis=1)).reshape(len(blocks), -1)
    powers: Floats = np.einsum("ij,ij->i", centred, centred).astype(np.float64) / block
    return powers


@lru_cache(maxsize=32)
def _window(size: int) -> Floats:
    return np.hanning(size + 2)[1:-1]


@lru_cache(maxsize=32)
def _single_window(size: int) -> Samples:
    return _window(size).astype(np.float32)


@lru_cache(maxsize=32)
def _weights(size: int) -> Samples:
    weights = _window(size) ** 0.5
    return np.asarray(weights / weights.sum(), np.float32)


def spectra(samples: Samples, sample_rate: int, step: int) -> Floats:
    """The power in each bin, for windows of two steps that begin one step apart."""
    size, bins = 2 * step, min(round(_HIGHEST_LOOK_HERTZ / sample_rate * 2 * step), step)
    window = _single_window(size)
    halves = samples[: len(samples) // step * step].T.reshape(samples.shape[1], -1, step)
    transform = np.fft.rfft(np.concatenate([halves[:, :-1], halves[:, 1:]], axis=2) * window)[..., :bins]
    powers: Floats = (
        (transform.real**2 + transform.imag**2).sum(axis=0, dtype=np.float64) * 16 / (3 * size**2)
    )
    # An offset, and what the window smears it into.
    powers[:, :2] = 0
    return powers


class Spectrum:
    def __init__(self, samples: Samples, sample_rate: int, padding: int = 1) -> None:
        window = _window(len(samples))
        size = 1 << math.ceil(math.log2(len(samples) * padding))
        sides = samples.T.copy()
        transform = np.fft.rfft(
            (sides - sides.mean(axis=1, keepdims=True)) * _single_window(len(samples)), size
        )
        self.power: Floats = (
            (transform.real**2 + transform.imag**2).sum(axis=0, dtype=np.float64)
            * 2
            / (size * (window @ window))
        )
        self.bin_hertz = sample_rate / size
        # Half the width of the peak that a pure tone makes.
        self.lobe_hertz = 2 * sample_rate / len(samples)

    def band(self, low: float, high: float) -> float:
        return float(self.power[max(round(low / self.bin_hertz), 0) : round(high / self.bin_hertz) + 1].sum())

    def colour(self, base_hertz: float, noise: float) -> Floats:
        """The level around each half harmonic of `base_hertz`, in decibels under the strongest."""
        step = base_hertz / 2
        edges = np.minimum(
            np.round(step * (np.arange(1, 30) - 0.5) / self.bin_hertz).astype(int), len(self.power) - 1
        )
        levels = in_decibels(np.diff(self.power.cumsum()[edges]) - 2 * noise)
        colour: Floats = np.maximum(levels - levels.max(), -_TIMBRE_RANGE_DB)
        return colour


def colour_distance(first: Floats, second: Floats) -> float:
    """The RMS difference in decibels, over the bands in which either sound has anything."""
    heard = (first > -_TIMBRE_RANGE_DB) | (second > -_TIMBRE_RANGE_DB)
    gaps = (first - second)[heard]
    return math.sqrt(gaps @ gaps / len(gaps))


def vibrato_cents(samples: Samples, sample_rate: int, hertz: float, spacing: float) -> float:
    """The peak swing in pitch of the partial at `hertz`, taken as a sine. Others lie `spacing` apart."""
    side = samples[:, int(np.argmax(side_powers(samples)))].astype(np.float64)
    shifted = (side - side.mean()) * np.exp(-2j * math.pi * hertz * np.arange(len(side)) / sample_rate)
    # Four periods of a Hann window put a null on every neighbouring partial, half-way ones too.
    size = round(4 * sample_rate / min(spacing, hertz))
    hop = max(size // 4, 1)
    frames = np.lib.stride_tricks.sliding_window_view(shifted, size)[::hop] @ _window(size)
    turns = frames[2:] * frames[:-2].conj()
    smooth = _window(max(round(0.02 * sample_rate / hop), 1))
    # By power, as the phase runs wild where two oscillators cancel.
    weights = np.convolve(np.abs(turns), smooth, mode="valid") + 1e-30
    angles = np.convolve(np.abs(turns) * np.angle(turns), smooth, mode="valid") / weights
    cents = angles * sample_rate / (2 * hop) / (2 * math.pi * hertz) * 1200 / math.log(2)
    return math.sqrt(2 * np.average((cents - np.average(cents, weights=weights)) ** 2, weights=weights))


def position_by_partials(
    samples: Samples, sample_rate: int, floor: Floats, *, is_direct: bool = False
) -> float:
    """In percent to the right; with `is_direct`, of only what the two sides have in common.

    Chorus throws each partial about by itself, so the weak ones count too. The high ones count most, as it
    throws them fastest, and they even out within one note. Only those over `floor`, a spectrum, count.
    """
    step = min(128 * max(round(sample_rate / 4000), 1), len(samples) // 2)
    left, right = (spectra(samples[:, side : side + 1], sample_rate, step) for side in (0, 1))
    both = left + right + LEAST_POWER
    crests = both.max(axis=1, keepdims=True)
    floor = np.interp(np.linspace(0, 1, both.shape[1]), np.linspace(0, 1, len(floor)), floor)
    is_clear = both >= np.minimum(np.maximum(crests / 10_000, floor), crests)
    weights = is_clear * both**0.25 * np.arange(1, both.shape[1] + 1)
    if is_direct:
        common = spectra(samples.sum(axis=1, keepdims=True), sample_rate, step) - both
        lean, shared = (float((weights * each / both).sum()) for each in (right - left, common))
        return 200 / math.pi * math.atan2(lean, abs(shared))
    return float(400 / math.pi * np.average(np.arctan2(right**0.5, left**0.5), weights=weights) - 100)


def width(samples: Samples) -> float:
    """How much of the sound differs between left and right other than in level, as a share of all."""
    values = np.linalg.eigvalsh(np.cov(samples.T.astype(np.float64)))
    return float(max(values[0], 0) / max(values.sum(), LEAST_POWER))
