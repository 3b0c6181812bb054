"""Playing at random, and deciding what each symptom comes to: a finding to steer round, or nothing."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import cycle

from midicert.bench.bench import Bench
from midicert.bench.exploring.findings import Finding, Tally
from midicert.bench.exploring.generator import Generator
from midicert.bench.exploring.model import Model
from midicert.bench.exploring.performer import Halt, Performer, Trial
from midicert.bench.exploring.reach import CHORD, RUN, Reach
from midicert.bench.exploring.recipes import Recipe
from midicert.bench.exploring.retrials import Retrials
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.bench.exploring.tails import PLAINER
from midicert.bench.profiling.profiler import MOST_AUDITIONS
from midicert.midi import messages as midi
from midicert.outcomes import Inconclusive, Unclear
from midicert.record.transcript import Line

_MOST_FINDINGS = 12
_SHRINKING_SECONDS = 60
# Floods get this share of the time until so many Note Offs have been checked, and then less.
_FLOOD_SHARES, _ENOUGH_NOTE_OFFS = (0.25, 0.03), 3600
# Phrases that stand still get this share, and wait for each of these times in turn.
_REST_SHARE, _RESTS_MS = 0.08, (2500, 1200, 5500, 600, 2500, 11000)
_MOST_UNSETTLED_IN_A_ROW = 8
_MOST_PLAYS_OF_A_RECIPE = 10
_MOST_FLOOD_NOTES = 600
# What a symptom may owe to the sequences before its own.
_REMEMBERED, _BETWEEN_MS = 2, 1000


class Explorer:
    def __init__(self, bench: Bench, seed: int = 0) -> None:
        self.bench, self._seed, self._clock = bench, seed, bench.link.clock
        self.tally = Tally()
        self.findings: list[Finding] = []
        # Why it ended before its time.
        self.halted: str | None = None
        self.reach: Reach | None = None
        self.generator: Generator | None = None
        self.performer: Performer | None = None
        # Called after each trial, and with each new finding.
        self.on_trial: Callable[[], None] = lambda: None
        self.on_finding: Callable[[Finding], None] = lambda _: None
        self._began, self._deadline = self._clock.now(), math.inf
        self._earlier: deque[list[Line]] = deque(maxlen=_REMEMBERED)
        # The channels that have passed a checkpoint; None stands for the instrument as a whole.
        self._proven: set[int | None] = set()
        # Those that playing cannot avoid, and that are only counted from now on.
        self._unavoidable: list[Finding] = []

    @property
    def seconds(self) -> float:
        return self._clock.now() - self._began

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.is_sure]

    @property
    def _performer(self) -> Performer:
        self.performer = self.performer or Performer(self.bench)
        return self.performer

    @property
    def _retrials(self) -> Retrials:
        return Retrials(self._performer, self.on_trial)

    @property
    def blindness(self) -> Exception | None:
        """Why a note that hangs would not be noticed."""
        if self.performer and self.performer.senses.blindness:
            return self.performer.senses.blindness
        return None if self.reach and self.reach.keys else Unclear(
            f"A note that was left on purpose could not be told from the tails of the others. {PLAINER}"
        )  # fmt: skip

    def explore(
        self,
        seconds: float,
        *,
        until_first: bool = False,
        sequences: float = math.inf,
        flood: int = _MOST_FLOOD_NOTES,
    ) -> None:
        """For so long on the rig's clock, or so many sequences. A full wire carries up to `flood` notes."""
        self._began = self._clock.now()
        self._deadline, performer, tally = self._began + seconds, self._performer, self.tally
        if performer.repertoire.voice and "program-change" in performer.repertoire.claims:
            performer.senses.audition(self.bench.plan.other_voices[:MOST_AUDITIONS], 1)
        self.generator = generator = Generator(performer.repertoire, self._seed)
        flooding, resting, unsettled, began = 0.0, 0.0, 0, self._clock.now()
        rests, sizes = deque(_RESTS_MS), cycle((RUN, CHORD, RUN, RUN, RUN))
        try:
            # A few sequences give no rate of loss, so one key will do.
            keys = [self.bench.plan.probe.key] * (sequences < math.inf)
            self.reach = Reach(performer, generator, flood, keys)
            while tally.sequences < sequences and not (until_first and self.failures):
                share = _FLOOD_SHARES[tally.note_offs >= _ENOUGH_NOTE_OFFS]
                now = self._clock.now()
                # However short the time, something is played.
                if now >= self._deadline and tally.sequences > 1:
                    return
                # By count where that is fixed, so that a seed plays the same on every bench.
                is_flood = tally.sequences == 1 or (
                    sequences == math.inf and flooding < share * (now - began - 3)
                )
                rest_ms, is_due = 0, resting + rests[0] / 2000 < _REST_SHARE * (now - began)
                if is_due and sequences == math.inf and not is_flood:
                    rests.append(rest_ms := rests.popleft())
                    resting += rest_ms / 1000
                if is_flood:
                    lines = generator.flood(self.reach.notes[size := next(sizes)], size)
                else:
                    lines = generator.phrase(rest_ms)
                trial = performer.perform(lines)
                generator.coverage.add(trial.model.order)
                flooding += (self._clock.now() - now) * is_flood
                tally.add(trial, self.seconds, self.reach.note_offs_in(trial.model, is_flood=is_flood))
                unsettled = unsettled + 1 if trial.problem else 0
                if unsettled == _MOST_UNSETTLED_IN_A_ROW:
                    raise Halt(str(trial.problem))
                if trial.symptom:
                    self._pursue(trial, trial.symptom, is_flood=is_flood)
                elif trial.problem:
                    self._performer.recover(trial)
                elif not is_flood:
                    self._proven.update([None, *trial.model.parts])
                self._earlier.append([] if is_flood or trial.symptom else trial.sent)
                self.on_trial()
        except Halt as reason:
            self.halted = str(reason)

    def _pursue(
        self, trial: Trial, symptom: Symptom, *, is_flood: bool = False, is_renamed: bool = False
    ) -> None:
        alike = [each for each in self.findings if symptom.is_like(each.symptom)]
        sporadic = next((each for each in alike if not each.repeats), None)
        known = next((each for each in alike if each in self._unavoidable), sporadic if is_flood else None)
        if len(self.findings) >= _MOST_FINDINGS and alike:
            known = known or alike[-1]
        try:
            self._performer.recover(trial)
            if not (known or is_renamed) and (alone := self._retrials.lasting(symptom)) and alone.symptom:
                # What silenced it must be traced to this sequence, and not to the next.
                is_late = alone.symptom.aspect is Aspect.LATENCY
                return self._pursue(alone if is_late else trial, alone.symptom, is_renamed=True)
            if not known and (detuned := self._retrials.detuned(trial, symptom)) and detuned.symptom:
                return self._pursue(detuned, detuned.symptom, is_renamed=True)
            lines, finding = trial.sent, None
            began = self._clock.now()
            # A rare loss often comes again by chance, among so many notes.
            if not known and not all(
                self._retrials.again(lines, symptom) for _ in range(3 if is_flood else 1)
            ):
                lines = _joined([*self._earlier, lines])
                is_worth_it = len(lines) > len(trial.sent) and not (is_flood or sporadic)
                is_repeated = is_worth_it and self._retrials.again(lines, symptom)
                lines = lines if is_repeated else []
            if not known and (lines or not trial.sent):
                reserve = min(4 + 2 * (self._clock.now() - began), 12)
                finding = self._shrunk(lines, symptom, reserve)
                if finding and symptom.aspect is not Aspect.LATENCY and self._needs_no_history(finding):
                    finding = self._traced(finding, trial, reserve)
                # It came twice, but not with patience. Once the waits are long, haste no longer explains it.
                is_by_ear = symptom.observer == "audio" and not self._is_beyond_waiting(symptom)
                if finding is None and is_by_ear and self._slow_down(symptom):
                    self.tally.dismiss(symptom)
                    return None
        except (Halt, KeyboardInterrupt):
            self._count(sporadic, trial, symptom, "Exploring ended before it could be confirmed and shrunk.")
            raise
        if symptom.aspect is Aspect.LATENCY and (last := known or finding) and last.is_lasting:
            self._performer.senses.allow_for_latency()
        if finding is None:
            return self._count(known or sporadic, trial, symptom)
        return self._keep(finding, alike)

    def _slow_down(self, symptom: Symptom) -> bool:
        """Whether any wait could be lengthened. A limiter holds the level down after a loud chord."""
        probes = self._performer.senses.probes
        is_unrested = symptom.detail == "level" and not probes.needs_rest
        probes.needs_rest |= is_unrested
        return self._performer.hands.slow_down() or is_unrested

    def _is_beyond_waiting(self, symptom: Symptom) -> bool:
        return symptom.aspect is Aspect.ENDS and not symptom.detail

    def _count(self, known: Finding | None, trial: Trial, symptom: Symptom, *notes: str) -> None:
        """A sighting that gave no new recipe."""
        if not known and not (
            symptom.is_clear and (not trial.is_disturbed or self._is_beyond_waiting(symptom))
        ):
            self.tally.dismiss(symptom)
            return
        is_clear = symptom.is_clear and not trial.is_disturbed
        self._note_loss(symptom)
        if known is None:
            self.findings.append(known := self._finding(trial, symptom, repeats=False))
        else:
            known.sightings += 1
        if is_clear and not known.clear_sightings and not known.repeats:
            better = self._finding(trial, symptom, repeats=False)
            known.symptom, known.trial, known.recipe, known.sequence = (
                symptom,
                trial,
                better.recipe,
                better.sequence,
            )
        known.clear_sightings += is_clear
        known.notes += [note for note in notes if note not in known.notes]
        if known.sightings == 1 or (is_clear and known.clear_sightings <= 2):
            self.on_finding(known)

    def _note_loss(self, symptom: Symptom) -> None:
        self.tally.losses.add(self.seconds, symptom.aspect in (Aspect.ENDS, Aspect.SOUNDS))

    def _finding(self, trial: Trial, symptom: Symptom, *, repeats: bool) -> Finding:
        sequence, repertoire = [line.data for line in trial.sent], self._performer.repertoire
        if symptom.channel and symptom.observer == "audio":
            sequence.append(midi.note_on(symptom.channel, self.bench.ear.profile.key, repertoire.velocity))
        return Finding(symptom, trial, Recipe.of(trial.sent, symptom), sequence, repeats, self.seconds)

    def _shrunk(self, lines: list[Line], symptom: Symptom, reserve: float) -> Finding | None:
        """None unless it fails twice more, with patience. `reserve` is the seconds that are left for that."""
        deadline = min(self._clock.now() + _SHRINKING_SECONDS, self._deadline - reserve)
        trial, is_cut_short = self._retrials.shortest(lines, symptom, deadline)
        if trial is None or trial.symptom is None:
            return None
        is_one_key = len(trial.sent) <= 2 and not trial.model.special_kinds
        if trial.symptom.is_fading and is_one_key and (tails := self._performer.senses.tails):
            tails.distrust_fading()
            # What the controls showed no longer holds.
            self.reach = self.reach and self.reach.again(Generator(self._performer.repertoire, self._seed))
            self.tally.note_offs = 0
            symptom.is_clear = False
            return None
        finding = self._finding(trial, trial.symptom, repeats=True)
        finding.notes += ["Shrinking was cut short, so a shorter sequence may fail too."] * is_cut_short
        finding.is_lasting = not trial.sent
        return finding

    def _needs_no_history(self, finding: Finding) -> bool:
        """A key that is silent needs its own Note On. Only a power cycle shows whether it always was."""
        is_dead_key = finding.symptom.aspect is Aspect.SOUNDS and finding.trial.model.kinds == {"note-on"}
        is_alone = is_dead_key and len(finding.trial.sent) == 1
        return finding.is_lasting or (is_alone and self.bench.rig.cycles_by_itself)

    def _traced(self, lasting: Finding, first: Trial, reserve: float) -> Finding:
        """It now fails with no sequence at all. If it did not at first, something has broken it."""
        performer, symptom = self._performer, lasting.symptom
        if self.bench.rig.cycles_by_itself:
            performer.restarts = True
            try:
                self._performer.recover(first)
                lines = (
                    first.sent
                    if self._retrials.again(first.sent, symptom)
                    else _joined([*self._earlier, first.sent])
                )
                if finding := self._shrunk(lines, symptom, reserve):
                    finding.notes += ["Only a power cycle undoes it."] * (not self._needs_no_history(finding))
                    return finding
            finally:
                performer.restarts = False
        elif symptom.channel not in self._proven:
            return lasting
        finding = self._finding(first, symptom, repeats=True)
        finding.notes.append(
            "It stayed so even after a reset, so this is the sequence after which it first showed."
        )
        finding.is_lasting = not self.bench.rig.cycles_by_itself
        return finding

    def _keep(self, finding: Finding, alike: list[Finding]) -> None:
        model, symptom = finding.trial.model, finding.symptom
        self._note_loss(symptom)
        same = next(
            (
                each
                for each in alike
                if each.repeats and each.trial.model.special_kinds == model.special_kinds
            ),
            None,
        )
        if same:
            same.sightings += 1
        else:
            self.findings.append(finding)
            self.on_finding(finding)
        generator = None if finding.is_lasting else self.generator
        if not (generator and generator.steer_round(model, has_recurred=bool(same))):
            self._unavoidable.append(same or finding)

    def examine(self, recipe: Recipe) -> None:
        """Play a kept recipe. What fails joins the findings. Raises Inconclusive if it means nothing here."""
        performer, lines = self._performer, recipe.lines
        repertoire, own = performer.repertoire, performer.repertoire.voice
        if not Model(repertoire, lines).is_defined:
            performer.senses.audition(
                [each for each in recipe.voices if own and each.program != own.program], MOST_AUDITIONS
            )
        for count in range(len(lines) + 1) if not Model(repertoire, lines).is_defined else ():
            if not Model(repertoire, lines[:count]).is_defined:
                raise Inconclusive(
                    f"The effect of step {count}, {recipe.steps[count - 1].send}, is not known on this "
                    "bench. Its message and channel must be in the device file and the rig, and its voice "
                    "must end promptly."
                )
        if recipe.channel and recipe.channel not in repertoire.channels:
            raise Inconclusive(
                f"Channel {recipe.channel} is not in use. Add it to the device file and the rig."
            )
        self._deadline = self._clock.now()
        try:
            model = Model(repertoire, lines)
            keys = sorted(note.key for note in model.notes.values() if note.is_exposed)
            self.reach = Reach(
                performer, Generator(repertoire, self._seed), 1, keys[-1:] or [self.bench.plan.probe.key]
            )
            performer.recover(Trial(model))
            for _ in range(_MOST_PLAYS_OF_A_RECIPE):
                trial = performer.perform(lines, channels=filter(None, [recipe.channel]))
                # A control may leave checkpoints out. What it has shown is known the next time.
                if trial.symptom or not performer.hands.control_at:
                    break
            self.tally.add(trial, self.seconds, 0)
            if symptom := trial.symptom:
                try:
                    self._performer.recover(trial)
                    again = self._retrials.twice(lines, symptom)
                except Halt:
                    again = None
                if again and again.symptom:
                    self.findings.append(self._finding(again, again.symptom, repeats=True))
                else:
                    self.findings.append(finding := self._finding(trial, symptom, repeats=False))
                    finding.clear_sightings += symptom.is_clear and not trial.is_disturbed
        except Halt as reason:
            raise Inconclusive(str(reason)) from None


def _joined(sequences: Sequence[list[Line]]) -> list[Line]:
    joined: list[Line] = []
    for lines in sequences:
        start = joined[-1].ms + _BETWEEN_MS if joined else 0
        joined += [line._replace(ms=start + line.ms) for line in lines]
    return joined
