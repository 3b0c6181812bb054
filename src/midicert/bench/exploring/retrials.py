"""Playing a sequence again: to confirm a symptom, to name it more plainly, or to shrink its cause."""

from collections.abc import Callable, Sequence

from midicert.bench.exploring.model import YES, Model
from midicert.bench.exploring.performer import Performer, Trial
from midicert.bench.exploring.repertoire import PITCHES
from midicert.bench.exploring.shrinking import shrink
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.midi import messages as midi
from midicert.record.transcript import Line

_MOST_UNSEEN_TRIALS = 4
_REST_SECONDS = 1.0


class Retrials:
    def __init__(self, performer: Performer, on_trial: Callable[[], None]) -> None:
        self._performer, self._bench, self._on_trial = performer, performer.bench, on_trial

    def again(self, lines: Sequence[Line], symptom: Symptom, *, is_patient: bool = False) -> Trial | None:
        """The trial, if it shows the same symptom."""
        trial = self._trial(lines, symptom, is_patient=is_patient)
        return trial if symptom.is_like(trial.symptom) else None

    def _trial(self, lines: Sequence[Line], symptom: Symptom, *, is_patient: bool = False) -> Trial:
        for _ in range(_MOST_UNSEEN_TRIALS):
            trial = self._performer.perform(lines, symptom, is_patient=is_patient)
            self._performer.recover(trial)
            self._on_trial()
            # A late note is not timed during a stall.
            if trial.symptom or symptom.aspect is not Aspect.LATENCY or trial.latency is not None:
                break
        return trial

    def twice(self, lines: Sequence[Line], symptom: Symptom) -> Trial | None:
        """With patience; and a third time if the host disturbed both, as no stall does the same thrice."""
        trials: list[Trial] = []
        while len(trials) < 2 + all(each.is_disturbed for each in trials):
            if not (trial := self.again(lines, symptom, is_patient=True)):
                return None
            trials.append(trial)
        return min(trials, key=lambda each: each.is_disturbed)

    def lasting(self, symptom: Symptom) -> Trial | None:
        """The probe note alone, if it is late or silent. Either looks like any other fault."""
        if symptom.observer != "audio" or symptom.aspect is Aspect.LATENCY:
            return None
        self._bench.wait(_REST_SECONDS)
        late = Symptom(Aspect.LATENCY, "audio", "", "", channel=self._bench.ear.profile.channel)
        found = (trial := self._trial([], late)).symptom
        is_plain = found and found.is_clear and (late.is_like(found) or found.detail == "probe")
        return trial if is_plain and not symptom.is_like(found) else None

    def detuned(self, trial: Trial, symptom: Symptom) -> Trial | None:
        """A note at the wrong pitch seems to be missing. The probe note says so more plainly, and sooner."""
        channel = symptom.note[0] if symptom.note and symptom.observer == "audio" else None
        if not channel or not trial.model.part(channel).moved & set(PITCHES):
            return None
        own = [line for line in trial.sent if midi.channel_of(line.data) in (None, channel)]
        pitch = Symptom(Aspect.SETTINGS, "audio", "", "", "pitch", channel=channel)
        return self.again([line._replace(ms=0) for line in own], pitch)

    def shortest(self, lines: list[Line], symptom: Symptom, deadline: float) -> tuple[Trial | None, bool]:
        """The shortest part that fails twice more, with patience; and whether shrinking was cut short."""
        repertoire, clock, is_cut_short = self._performer.repertoire, self._bench.link.clock, False
        tried: dict[tuple[tuple[bytes, ...], float], bool] = {}
        failing: list[list[Line]] = []

        def fails(candidate: list[Line]) -> bool:
            nonlocal is_cut_short
            model = Model(repertoire, candidate)
            if not model.is_defined or (
                symptom.channel is None and symptom.observer == "audio" and not model.notes
            ):
                return False
            if symptom.note and candidate and not _can_show(model, symptom):
                return False
            # What the checkpoint would send anyway makes no new trial.
            whole = [line.data for line in candidate]
            whole += model.releasing() if symptom.detail != "held" and not any(model.settling()) else ()
            key = tuple(whole), round(candidate[-1].ms - candidate[0].ms, -1) if candidate else 0
            is_cut_short |= key not in tried and clock.now() >= deadline
            if key not in tried and not is_cut_short:
                tried[key] = self.again(candidate, symptom) is not None
                failing.extend([candidate] * (tried[key] and len(candidate) < len(lines)))
            return tried.get(key, False)

        shortest = shrink(lines, fails, *(symptom.note or [symptom.channel]))
        # What the checkpoint adds to put a setting right may itself be the cause.
        model, end = Model(repertoire, shortest), shortest[-1].ms if shortest else 0
        settled = [*shortest, *(Line(end, "sent", each) for each in model.settling())]
        if len(settled) > len(shortest) and fails(settled):
            shortest = shrink(
                settled, lambda each: not any(Model(repertoire, each).settling()) and fails(each)
            )
        trial = self.twice(shortest, symptom)
        # It does not fail every time, so the last trials have misled.
        longer = [each for each in failing if len(each) > 1.5 * len(shortest)]
        for each in [*longer[-1:], lines] if len(shortest) < len(lines) else ():
            if trial is None:
                trial, is_cut_short = self.twice(each, symptom), True
        return trial, is_cut_short


def _can_show(model: Model, symptom: Symptom) -> bool:
    """Whether the note that was wrong is still there to be wrong. It need not have been let go yet."""
    note = model.notes.get(symptom.note) if symptom.note else None
    return note is not None and (symptom.aspect is Aspect.ENDS or note.sounding == YES)
