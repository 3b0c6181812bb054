"""Hearing which keys sound in a chord, each by a partial of its own.

The probe note's partials say where to listen. What seems wrong is then held against a control: the notes that
the model has, played plainly.
"""

from collections.abc import Callable, Sequence

import numpy as np

from midicert.bench.bench import Bench
from midicert.bench.exploring.model import NO, YES, Model, Note
from midicert.bench.exploring.repertoire import Repertoire
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.midi import messages as midi
from midicert.observe.signal import Floats, Spectrum, decibels, envelope, key_hertz
from midicert.record.transcript import Line

# Plays these notes plainly, from silence.
Control = Callable[[Model, Sequence[Note]], None]

_WINDOW_SECONDS = 0.14
_WIDTH = 0.025
_MOST_PITCHES, _MOST_RECENT = 4, 6
# Under what a note should give: where it seems to be gone, and where one seems to go on.
_GONE_DB, _LEFT_DB = 20, 12
# How far the control must come out the other way, and how far to be clear.
_APART_DB, _CLEARLY_APART_DB = 18, 40
# Overtones of other notes that are no further under a partial than this may together cancel it.
_CANCELLING_DB = 14
# Under the probe note, and above what earlier notes may leave.
_DEAD_DB = -36
_SERIES = np.array([0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8])


def _meets(places: Floats, taken: Floats) -> bool:
    return bool((np.abs(places - taken[:, None]) <= 2 * _WIDTH * places + 2 / _WINDOW_SECONDS).any())


class Chords:
    def __init__(self, bench: Bench, repertoire: Repertoire, control: Control) -> None:
        self._ear, self._repertoire, self._control = bench.ear, repertoire, control
        profile = bench.ear.profile
        assert profile.partials
        order = np.argsort(-profile.partials.shares)
        self._ratios = profile.partials.hertz[order] / key_hertz(profile.key)
        self._shares = profile.partials.shares[order] / profile.partials.shares.sum()
        # By key and partial, those that a control has shown to be too weak to go by.
        self._weak: set[tuple[int, int]] = set()
        # A key, and then those of a chord whose overtones may cancel it.
        self._cancelled: set[tuple[int, ...]] = set()
        # The key, partial and pitches of the last control, and its decibels over what is usual.
        self._last_control: tuple[tuple[int, ...], float] = (), 0

    def _hear(self, seconds: float) -> Spectrum:
        ear = self._ear
        return Spectrum(ear.record(ear.now() + ear.frames(seconds), _WINDOW_SECONDS), ear.rate)

    def _level(self, spectrum: Spectrum, places: Floats) -> float:
        reach = np.maximum(_WIDTH * places, 0.6 * spectrum.lobe_hertz)
        return decibels(max(map(spectrum.band, places - reach, places + reach)))

    def _roots(self, model: Model, note: Note) -> Floats:
        return np.array([key_hertz(note.key + cents / 100) for cents in sorted(model.pitches(note))])

    def _own_partial(self, model: Model, note: Note, others: list[Floats]) -> int | None:
        """The strongest that no other note comes near."""
        roots, taken = self._roots(model, note), np.concatenate([np.zeros(1), *others])
        for partial in range(min(len(self._ratios), 4) if len(roots) <= _MOST_PITCHES else 0):
            is_clear = not _meets(roots * self._ratios[partial], taken)
            if is_clear and self._shares[partial] > 0.03 and (note.key, partial) not in self._weak:
                return partial
        return None

    def are_apart(self, *keys: int) -> bool:
        """Whether each of these has a partial of its own, when they sound together."""
        strikes = (Line(0, "sent", midi.note_on(1, key, 100)) for key in keys)
        model = Model(self._repertoire, strikes)
        notes = list(model.notes.values())
        return all(
            self._own_partial(model, note, [self._spread(model, each) for each in notes if each is not note])
            is not None
            for note in notes
        )

    def _has_unison(self, model: Model, note: Note, possible: list[Note]) -> bool:
        """Two voices at one pitch may cancel each other."""
        roots = self._roots(model, note)[:, None]
        others = (self._roots(model, each) for each in possible if each is not note)
        return any((np.abs(each / roots - 1) < _WIDTH).any() for each in others)

    def _spread(self, model: Model, note: Note) -> Floats:
        """Wherever it may put a partial."""
        return np.outer(self._roots(model, note), np.concatenate([_SERIES, self._ratios])).ravel()

    def expect(
        self, model: Model, ms: float, tail: float, like: Symptom | None, *, is_hasty: bool
    ) -> list[Aspect]:
        """Returns an aspect for each note that is as it should be. `ms` is now, on the model's scale.

        A control ends the chord, which has then shown nothing.
        Haste is for shrinking, whose result is confirmed: a control that is known is not played again.
        """
        only = like and like.aspect
        profile, repertoire = self._ear.profile, model.repertoire
        possible = [note for note in model.notes.values() if note.sounding]
        spread = {note: self._spread(model, note) for note in possible}
        # Another voice could put a partial anywhere.
        wanted = {YES} if only is not Aspect.ENDS else set()
        wanted |= {NO} if only is not Aspect.SOUNDS and all(note.is_plain for note in possible) else set()
        listened: dict[Note, int] = {}
        masked = set()
        # An older note that hangs is left to the silence at the end.
        recent = dict.fromkeys([*possible, *list(model.notes.values())[-_MOST_RECENT:]])
        for note in (note for note in recent if note.sounding in wanted and note.is_plain):
            partial = self._own_partial(model, note, [spread[each] for each in possible if each is not note])
            if partial is None and note.sounding and not self._has_unison(model, note, possible):
                # Among others, it can still be found missing; but it cannot be found to be there.
                partial = self._own_partial(model, note, [])
                masked.add(note)
            listened |= {} if partial is None else {note: partial}
        if not listened:
            return []
        wait = profile.latest + max(profile.attack, tail / 2)
        spectrum, heard = self._hear(wait), []
        # The first that seems wrong ends the chord, so begin with those that others can least disturb.
        for note in sorted(listened, key=lambda note: (note in masked) * note.key):
            partial = listened[note]
            places, age = self._roots(model, note) * self._ratios[partial], (ms - note.ms) / 1000
            level = self._level(spectrum, places)
            gain = repertoire.decibels({name: min(values) for name, values in note.lived.items()})
            gain += 2 * decibels(note.velocity / repertoire.velocity)
            usual = decibels(profile.reference * self._shares[partial]) + gain
            usual -= profile.portrait.decay * (age + wait)
            among = note.key, *sorted(each.key for each in possible)
            if usual < decibels(30 * profile.noise) or among in self._cancelled:
                continue
            if note.sounding == YES and level < usual - _GONE_DB:
                name = note.key, partial, *sorted(model.pitches(note))
                if is_hasty and self._last_control[0] == name:
                    self._judge(note, usual + self._last_control[1] - level)
                    continue
                self._control(model, [note])
                began, plain = self._ear.now(), self._level(self._hear(age + wait), places)
                if note in masked and plain - level > _APART_DB:
                    near = (each for each in possible if each is not note and _meets(places, spread[each]))
                    for other in near:
                        self._control(model, [other])
                        if self._level(self._hear(wait), places) > plain - _CANCELLING_DB:
                            self._cancelled.add(among)
                            return []
                self._last_control = name, plain - usual
                self._judge(note, plain - level)
                self._expect_any_sound(note, began, gain, is_shifted=model.pitches(note) != {0})
                self._weak.add((note.key, partial))
                return []
            if note.sounding == NO and level > max(usual - _LEFT_DB, decibels(spectrum.power.sum()) - 25):
                later = self._level(self._hear(1.5 * tail), places)
                if later > level - 6 - profile.portrait.decay * 1.5 * tail:
                    self._control(model, [*possible, note])
                    self._judge(note, later - self._level(self._hear(wait + 1.5 * tail), places))
                    self._weak.add((note.key, partial))
                    return []
                break
            heard += [Aspect.SOUNDS if note.sounding else Aspect.ENDS] * (note not in masked)
        return heard

    def _expect_any_sound(self, note: Note, began: int, gain: float, *, is_shifted: bool) -> None:
        """The control lacked the partial too. The key may be voiced otherwise, but it may not be dead."""
        ear = self._ear
        loudest = envelope(ear.recorder.read(began, ear.now()), ear.step).max()
        # A transposed key may lie outside the instrument's range.
        if not is_shifted and loudest < max(
            ear.faintest(), ear.profile.reference * 10 ** ((_DEAD_DB + min(gain, 0)) / 10)
        ):
            observed = "silence, even when it is played by itself"
            raise Symptom(Aspect.SOUNDS, "audio", f"{note} to sound", observed, "held", is_reading=True)

    def _judge(self, note: Note, apart: float) -> None:
        if apart > _APART_DB + self._ear.profile.swing:
            raise Symptom(
                Aspect.SOUNDS if note.sounding else Aspect.ENDS,
                "audio",
                f"{note} to sound, as its key or a pedal holds it"
                if note.sounding
                else f"{note} to end, as no key or pedal holds it",
                f"at its pitch there was {min(apart, 99):.0f} dB {'less' if note.sounding else 'more'} "
                "than when the same notes are played plainly",
                "held",
                is_clear=apart > _CLEARLY_APART_DB,
                is_reading=True,
                note=(note.channel, note.key),
            )
