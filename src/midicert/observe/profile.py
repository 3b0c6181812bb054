"""What one voice of the instrument was heard to do on this bench. Every window and band follows from it."""

from dataclasses import dataclass, field

import numpy as np

from midicert.device.claim import Voice
from midicert.observe import signal
from midicert.observe.pitch import Partials
from midicert.observe.portrait import Portrait
from midicert.observe.signal import Floats

LONGEST_LATENCY_SECONDS = 2.0
SHORTEST_ATTACK_SECONDS = 0.02
# Two cycles of a vibrato or a chorus.
CYCLES_SECONDS = 0.36
# A window holds this many periods of the note, so that its pitch still shows an octave down.
_WINDOW_PERIODS = 26
_SHORTEST_WINDOW_SECONDS = 0.06
_STEADY_DB = 0.15


def shortest_window(key: int) -> float:
    return min(max(_WINDOW_PERIODS / signal.key_hertz(key), _SHORTEST_WINDOW_SECONDS), CYCLES_SECONDS)


@dataclass
class Profile:
    """Powers are mean squares; times are seconds."""

    voice: Voice | None = None
    channel: int = 1
    key: int = 69
    # A key that can be heard apart from `key` while both sound.
    other_key: int = 75
    noise: float = signal.LEAST_POWER
    noise_spectrum: Floats = field(default_factory=lambda: np.zeros(1))
    # From sending a Note On to its sound: the usual, and the bounds.
    latency: float = 0.0
    earliest: float = 0.0
    latest: float = 0.25
    # From the onset until the note is nearly at its loudest, where every window begins.
    attack: float = SHORTEST_ATTACK_SECONDS
    # The probe note's power, colour and partials, and its cents from equal temperament.
    reference: float = signal.LEAST_POWER
    colour: Floats | None = None
    partials: Partials | None = None
    tuning: float = 0.0
    # For each quality, the window that shows it best, and how far it then strays between plays.
    windows: dict[str, float] = field(default_factory=dict)
    spreads: dict[str, float] = field(default_factory=dict)
    # How many decibels the level of a short window strays between plays.
    swing: float = 0.0
    # Whether reverb, chorus or a stereo sample spreads the sound, so that one quality leaks into another.
    is_diffuse: bool = False
    # By channel and key; None for a key that is silent.
    portraits: dict[tuple[int, int], Portrait | None] = field(default_factory=dict)

    def window(self, quality: str, key: int) -> float:
        return max(self.windows.get(quality, 0), shortest_window(key))

    @property
    def is_steady(self) -> bool:
        return self.spreads.get("level", 0) < _STEADY_DB

    @property
    def portrait(self) -> Portrait:
        """That of the probe note."""
        found = self.portraits[self.channel, self.key]
        assert found
        return found

    def in_words(self) -> dict[str, str]:
        portrait, voice = self.portrait, self.voice
        numbers = (
            []
            if voice is None
            else zip(("bank MSB", "LSB", "program"), (voice.msb, voice.lsb, voice.program), strict=True)
        )
        named = ", ".join(f"{name} {number}" for name, number in numbers if number is not None)
        ratios = (
            np.zeros(0) if self.partials is None else self.partials.hertz[:8] / signal.key_hertz(self.key)
        )
        release = portrait.release_seconds
        spreads = {"level": "dB", "position": "%", "tuning": "cents"}
        return {
            "probe": f"{named or 'the sound that was selected'}; keys {self.key} and {self.other_key}",
            "latency": f"{self.latency * 1000:.0f} ms, and up to {self.latest * 1000:.0f} ms",
            "attack": f"{self.attack * 1000:.0f} ms",
            "partials": f"{', '.join(f'{ratio:.2f}' for ratio in ratios)} times the key's pitch",
            "held note": "holds its level"
            if portrait.is_sustained
            else f"fades {portrait.decay:.0f} dB a second",
            "tail": f"{release:.2f} s{', with reverb, delay or chorus' * self.is_diffuse}"
            if release
            else "a released note sounds like a held one",
            "variation": ", ".join(
                f"{name} ±{self.spreads[name]:.1f} {unit}"
                for name, unit in spreads.items()
                if name in self.spreads
            ),
        }
