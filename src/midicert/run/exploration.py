"""`midicert explore`: a run whose checks are drawn from one exploration, and are on disk as it goes."""

import time
from collections.abc import Callable, Iterator

from midicert.bench.exploring.explorer import Explorer
from midicert.bench.exploring.findings import Finding
from midicert.bench.exploring.recipes import folder_of
from midicert.bench.exploring.symptoms import Aspect
from midicert.bench.exploring.tails import PLAINER
from midicert.bench.plan import Plan
from midicert.checks._spec import CheckSpec
from midicert.errors import RigError, UsageError
from midicert.outcomes import Unobserved
from midicert.paths import DEVICES
from midicert.record.model import Check, Explored, Measured, SetApart, Verdict
from midicert.report.facts import played
from midicert.report.text import counted
from midicert.run.interruptions.signals import Signals
from midicert.run.planning.cases import PLAYING, Case
from midicert.run.planning.options import RunOptions
from midicert.run.planning.selection import Selection
from midicert.run.session import Session
from midicert.run.verdicts.judgement import blank_check

# The record is brought up to date this often, and later after each fiftieth of the time so far.
_SAVING_SECONDS, _SAVING_SHARE = 5, 0.02
# With none in n, the rate is under 3 in n at 95% confidence.
_RULE_OF_THREE = 3


class Exploration:
    """Raises UsageError, with nothing sent, on a bad option or file."""

    def __init__(self, options: RunOptions, seconds: float, seed: int, *, keeps: bool = False) -> None:
        self.session = session = Session(options)
        [plan] = session.plans
        if not plan.receives("note-on", "note-off") and plan.rig.subject != "loopback":
            raise UsageError(
                f"{plan.device.name} does not claim to receive notes, so there is nothing to play. "
                'Add [rx.note-on] and [rx.note-off] to its device file, or `extends = "midi1"`.'
            )
        self._seconds, self._seed = seconds, seed
        self._recipes = folder_of(plan.device) if keeps else None
        if self._recipes and self._recipes.resolve().is_relative_to(DEVICES.resolve()):
            raise UsageError(
                f"--keep: {plan.device.name} is a shipped device. Give a file of your own that extends it."
            )
        self._cases = {aspect: _case(plan, aspect) for aspect in Aspect}
        reasons = {aspect: _why_apart(plan, aspect) for aspect in Aspect}
        apart = [
            SetApart(id=each.check_id, reason=why, source=PLAYING.source)
            for each, why in reasons.items()
            if why
        ]
        self._aspects = [aspect for aspect, why in reasons.items() if not why]
        self._run = session.adopt(Selection(out_of_scope=apart, narrowed_by=["random playing"]))
        report = self._run.report
        command = options.command_for(report.given_as, "explore")
        report.command = [*command, "--seconds", f"{seconds:g}", "--seed", str(seed)]
        report.explored = Explored(seed=seed)
        # Only the checks of `run` show a claim.
        report.claims = []
        self._has_warned = False
        self._checks: dict[Finding, Check] = {}
        self._tell: Callable[[str], None] = lambda _: None
        self._began = self._saved_at = time.monotonic()

    def conduct(self, tell: Callable[[str], None]) -> None:
        """To the end, or to an interruption. `tell` is given a line of progress now and then."""
        session, run, signals, explorer = self.session, self._run, Signals(), None
        self._tell = tell
        signals.catch()
        try:
            session.start()
            if not session.error:
                explorer = Explorer(run.bench, self._seed)
                explorer.on_trial = lambda: self._save(explorer, is_due=False)
                explorer.on_finding = lambda finding: self._enter(explorer, finding)
                explorer.explore(self._seconds)
        except KeyboardInterrupt:
            run.report.error = signals.reason or "The run was interrupted."
        except RigError as error:
            run.report.error = str(error)
        except UsageError:
            raise
        except Exception as error:  # As for a check that crashes: the instrument is still left as found.
            run.report.error = f"Exploring itself broke: {type(error).__name__}: {error}"
        finally:
            signals.is_cleaning_up = True
            try:
                if explorer:
                    run.report.out_of_scope += self._unseen(explorer)
                    self._revise(explorer)
                session.finish(run.report.error)
            finally:
                signals.restore()

    def _save(self, explorer: Explorer, *, is_due: bool) -> None:
        now = time.monotonic()
        if not is_due and now - self._saved_at < max(_SAVING_SECONDS, _SAVING_SHARE * (now - self._began)):
            return
        self._saved_at, tally = now, explorer.tally
        self._revise(explorer)
        if self._run.report.error:
            raise RigError(self._run.report.error)
        if explorer.blindness and tally.sequences and not self._has_warned:
            self._has_warned = True
            self._tell(f"A note that hangs will not be noticed. {explorer.blindness}")
        self._tell(
            f"{explorer.seconds:.0f} of {self._seconds:g} s: {counted(tally.sequences, 'sequence')}, "
            f"{tally.note_offs:,} Note Offs checked, {counted(len(explorer.failures), 'fault')} found"
        )

    def _enter(self, explorer: Explorer, finding: Finding) -> None:
        case, taken = self._cases[finding.symptom.aspect], {each.id for each in self._checks.values()}
        kinds = sorted(finding.trial.model.special_kinds)
        label = "+".join(kinds[:4]) or "notes" if finding.repeats else "chance"
        names = (f"{case.id}[after={label}{f',finding={n}' * (n > 1)}]" for n in range(1, len(taken) + 2))
        check = self._checks.setdefault(finding, blank_check(case, Verdict.FAIL))
        check.id = next(name for name in names if name not in taken) if check.id == case.id else check.id
        self._run.keep_finding(check, finding)
        if self._recipes and finding.repeats:
            self._keep(check, finding, label)
        self._save(explorer, is_due=True)

    def _keep(self, check: Check, finding: Finding, label: str) -> None:
        assert self._recipes
        stem, text = f"{finding.symptom.aspect.check_id.rpartition('.')[2]}-{label}", finding.recipe.to_toml()
        path, number = self._recipes / f"{stem}.toml", 1
        try:
            self._recipes.mkdir(exist_ok=True)
            while path.exists() and path.read_bytes() != text.encode():
                path = self._recipes / f"{stem}-{(number := number + 1)}.toml"
            path.write_bytes(text.encode())
            self.session.warnings.append(f"The recipe of {check.id} is kept as {path}.")
        except OSError as error:
            self.session.warnings.append(
                f"{path} cannot be written: {error.strerror}. Copy it from the report."
            )

    def _unseen(self, explorer: Explorer) -> list[SetApart]:
        """An instrument need not have anything to say, or any setting that this rig can see."""
        found, reasons = {each.symptom.aspect for each in explorer.findings}, {
            Aspect.ANSWERS: "The instrument answers no question that the device file lists.",
            Aspect.MIDI_OUT: "The instrument sent nothing of its own.",
            **({} if explorer.bench.has_audio else {Aspect.SETTINGS: "No setting can be read back."}),
        }  # fmt: skip
        unseen = [
            each for each in self._aspects if each in reasons.keys() - found - explorer.tally.passes.keys()
        ]
        self._aspects = [each for each in self._aspects if each not in unseen]
        return [SetApart(id=each.check_id, reason=reasons[each], source=PLAYING.source) for each in unseen]

    def _revise(self, explorer: Explorer) -> None:
        tally, coverage = explorer.tally, explorer.generator and explorer.generator.coverage
        self._run.report.explored = explored = Explored(
            seed=self._seed,
            sequences=tally.sequences,
            messages=tally.messages,
            kinds=sorted(coverage.kinds) if coverage else [],
            pairs=coverage.share(2) if coverage else 0,
            triples=coverage.share(3) if coverage else 0,
            dismissed=tally.dismissed.total(),
            unsettled=tally.unsettled,
            problem=tally.problem,
        )
        self._run.revise(list(self._verdicts(explorer, [played(explored), *filter(None, [explorer.halted])])))

    def _verdicts(self, explorer: Explorer, notes: list[str]) -> Iterator[Check]:
        tally = explorer.tally
        for aspect in self._aspects:
            checks = [
                _as_found(check, finding, explorer)
                for finding, check in self._checks.items()
                if finding.symptom.aspect is aspect
            ]
            for check in checks or [_without_finding(self._cases[aspect], aspect, explorer)]:
                check.notes += notes
                plots = {Aspect.ENDS: [tally.losses], Aspect.LATENCY: [tally.latency]}.get(aspect, [])
                check.series = [series for each in plots if (series := each.series).points]
                yield check


def _case(plan: Plan, aspect: Aspect) -> Case:
    claim, _, name = aspect.check_id.rpartition(".")
    spec = CheckSpec((claim,), name, aspect.requirement)
    return Case(aspect.check_id, plan, PLAYING.model_copy(update={"id": claim}), spec)


def _why_apart(plan: Plan, aspect: Aspect) -> str | None:
    if aspect is Aspect.ECHO:
        return None if plan.rig.has_echo else "This rig has no echo path."
    if plan.rig.subject == "loopback":
        return "A loop cable is no instrument."
    if aspect is Aspect.LATENCY and not plan.has_audio:
        return "This rig has no audio input."
    is_by_wire = aspect in (Aspect.ANSWERS, Aspect.MIDI_OUT)
    return (
        "This rig does not have the instrument's MIDI OUT."
        if is_by_wire and not plan.rig.can_receive
        else None
    )


def _as_found(check: Check, finding: Finding, explorer: Explorer) -> Check:
    tally, symptom = explorer.tally, finding.symptom
    check.verdict = Verdict.FAIL if finding.is_sure else Verdict.INCONCLUSIVE
    check.observer, check.expected = symptom.observer, symptom.expected
    check.observed, check.notes = finding.observed if finding.is_sure else finding.doubt, list(finding.notes)
    if not finding.repeats:
        check.measured = Measured(
            value=round(100 * finding.sightings / tally.sequences, 2), unit="% of sequences"
        )
        check.observed = (
            f"{check.observed.rstrip('.')}. It came in {finding.sightings} of {tally.sequences:,} sequences"
        )
        if symptom.aspect is Aspect.ENDS and tally.note_offs > finding.sightings:
            check.observed += f", which is about 1 Note Off in {tally.note_offs // finding.sightings:,}"
    return check


def _without_finding(case: Case, aspect: Aspect, explorer: Explorer) -> Check:
    tally, count = explorer.tally, explorer.tally.passes[aspect]
    blindness = explorer.performer and explorer.performer.senses.blindness
    blindness = explorer.blindness if aspect is Aspect.ENDS and tally.sequences else blindness
    if blindness and (aspect is Aspect.ENDS or not count):
        verdict = Verdict.UNOBSERVED if isinstance(blindness, Unobserved) else Verdict.INCONCLUSIVE
        return blank_check(case, verdict, str(blindness))
    if not count or explorer.halted or tally.doubt(aspect):
        why = explorer.halted or tally.doubt(aspect) or tally.problem
        why = why or "No sequence came to this checkpoint. Explore for longer."
        return blank_check(case, Verdict.INCONCLUSIVE, why)
    check = blank_check(case, Verdict.PASS, f"as it should be after {count:,} sequences")
    check.observer = tally.observer_of(aspect)
    rare, unit = (tally.note_offs, "Note Off") if aspect is Aspect.ENDS else (count, "sequence")
    # What was dismissed or settled nothing may have been real, and each raises the bound by under 2.
    if (one_in := rare // (_RULE_OF_THREE + 2 * (tally.dismissed[aspect] + tally.unsettled))) > 1:
        outcome = "is lost" if aspect is Aspect.ENDS else "fails this checkpoint"
        check.observed += f": fewer than 1 {unit} in {one_in:,} {outcome}, at 95% confidence"
    details = sorted(detail for each, detail in tally.seen if each is aspect)
    if aspect is Aspect.SOUNDS and explorer.performer:
        check.notes.append(
            f"Notes were required to sound up to {explorer.performer.repertoire.voices} at a time."
            if "held" in details
            else "No held note could be followed, so this is only of a new note after each sequence."
        )
    elif aspect is Aspect.ENDS and explorer.performer and explorer.reach:
        heard, struck = len(explorer.reach.keys), len(explorer.performer.repertoire.keys)
        check.notes += [
            f"A note that hangs is known to be noticed on only {heard} of the {struck} keys. {PLAINER}"
        ] * (heard < struck)
    elif aspect is Aspect.SETTINGS:
        check.notes.append(f"These were checked: {', '.join(details)}.")
    check.measured = Measured(value=rare, unit=f"{unit}s")
    return check
