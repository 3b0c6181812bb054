"""The control for silence: which lost Note Offs would be noticed, as shown by losing some on purpose."""

from collections.abc import Sequence
from itertools import pairwise

from midicert.bench.exploring.generator import Generator
from midicert.bench.exploring.model import Model
from midicert.bench.exploring.performer import Performer
from midicert.bench.exploring.symptoms import Aspect
from midicert.bench.plan import spread
from midicert.midi import messages as midi

# A flood holds so many keys down at once. Chords leave more tails, and a voice that hangs is stolen sooner.
RUN, CHORD = 2, 6
_MOST_NOTES_IN_CHORDS, _MOST_NOTES_READ_BACK = 64, 100
# Each range of keys may have a sample of its own, which fades at its own rate.
_KEYS_OF_A_FADING_VOICE = 6


class Reach:
    def __init__(
        self, performer: Performer, generator: Generator, most: int, keys: Sequence[int] = ()
    ) -> None:
        """Plays the instrument, with floods of up to `most` notes. `keys` are those to try, if not all."""
        self._performer, self._generator, self._limits = performer, generator, (most, keys)
        repertoire, senses = performer.repertoire, performer.senses
        self._fades = bool(senses.tails) and not performer.bench.ear.profile.portrait.is_sustained
        keys = keys or spread(repertoire.keys, _KEYS_OF_A_FADING_VOICE if self._fades else 2)
        heard = [] if senses.blindness else [key for key in keys if self._is_heard(1, RUN, key)]
        spans = (range(low, high) for low, high in pairwise(keys) if low in heard and high in heard)
        # Those on which a note is heard to hang, and those between two such.
        self.keys = set(heard).union(*spans)
        count = min(most, len(repertoire.keys) * len(repertoire.channels))
        count = count if senses.tails else min(count, _MOST_NOTES_READ_BACK)
        in_chords = min(count, _MOST_NOTES_IN_CHORDS)
        if heard:
            in_chords = self._longest_heard(in_chords, CHORD, 1)
            count = self._longest_heard(count, RUN, in_chords)
        elif not senses.blindness:
            count = in_chords = min(in_chords, len(repertoire.keys))
        # By how many keys it holds at once, the notes of a flood. In more, one may fade or be stolen.
        self.notes = {CHORD: in_chords, RUN: count}

    def again(self, generator: Generator) -> "Reach":
        return Reach(self._performer, generator, *self._limits)

    def _is_heard(self, count: int, size: int, key: int) -> bool:
        """Whether the first note of a flood is heard to hang, if its Note Off is withheld."""
        lines = self._generator.flood(count, size, key)
        lost = next(line for line in lines if midi.is_note_end(line.data))
        self._performer.recover(trial := self._performer.perform(lines, lost=lost))
        return bool(trial.symptom and trial.symptom.aspect is Aspect.ENDS)

    def _longest_heard(self, count: int, size: int, known: int) -> int:
        while count > known and not self._is_heard(count, size, max(self.keys)):
            count = count // 3 or count // 2
        return max(count, known)

    def note_offs_in(self, model: Model, *, is_flood: bool) -> int:
        """Those whose loss would be noticed. A phrase has softer and older notes than the controls."""
        notes = list(model.notes.values())
        notes = notes if is_flood else [] if self._fades else notes[-self.notes[CHORD] :]
        return sum(note.is_exposed and note.key in self.keys for note in notes)
