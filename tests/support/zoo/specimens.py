"""Each General MIDI program, dry and with effects, on a bench drawn by seed.

The seed, the halves and the rule for pitched sounds were fixed before any result was seen.
Tune midicert on `tune` alone. `held-out` is for published figures.
"""

from dataclasses import dataclass
from random import Random

from tests.support.zoo.faults import FAULTS
from tests.support.zoo.troubles import Troubles

SEED = 1983
FAMILY_SIZE = 8
# General MIDI's last two families are Percussive and Sound Effects.
PITCHED = range(14 * FAMILY_SIZE)
_OTHER_PROGRAMS = 3
_FAULTS_EACH = 3


def _random(*purpose):
    return Random(" ".join(map(str, (SEED, *purpose))))


# Each family gives half of its programs to each half.
_TUNE = sorted(
    program
    for first in range(0, 128, FAMILY_SIZE)
    for program in _random("half", first).sample(range(first, first + FAMILY_SIZE), FAMILY_SIZE // 2)
)
HALVES = {"tune": _TUNE, "held-out": [program for program in range(128) if program not in _TUNE]}
# Held out, until a wrong verdict on each was studied. No published figure counts them.
STUDIED = (19, 27, 38, 55, 67, 98, 99, 123)


@dataclass(frozen=True)
class Specimen:
    """`programs` are all that the instrument offers, its own first. `room` is the reverb's size, or None."""

    programs: tuple[int, ...]
    room: float | None
    troubles: Troubles
    faults: tuple[str, ...]

    @property
    def program(self):
        return self.programs[0]

    @property
    def is_pitched(self):
        return self.program in PITCHED

    def __str__(self):
        return f"program {self.program} {'dry' if self.room is None else f'wet room={self.room}'}"


def specimen(program, *, wet=False):
    """Programs count from 0."""
    half = next(programs for programs in HALVES.values() if program in programs)
    # One from each of several families, so that they are sure to sound unlike each other.
    random = _random("programs", program)
    families = sorted({each // FAMILY_SIZE for each in PITCHED} - {program // FAMILY_SIZE})
    others = [
        random.choice([each for each in half if each // FAMILY_SIZE == family])
        for family in random.sample(families, _OTHER_PROGRAMS)
    ]
    # Dealt in turn, so that each fault is tried as often as any other.
    deck = _random("faults").sample(sorted(FAULTS), len(FAULTS))
    first = (2 * half.index(program) + wet) * _FAULTS_EACH
    return Specimen(
        programs=(program, *others),
        room=_random("room", program).randint(2, 7) / 10 if wet else None,
        troubles=Troubles.drawn(_random("troubles", program, wet)),
        faults=tuple(deck[(first + turn) % len(deck)] for turn in range(_FAULTS_EACH)),
    )
