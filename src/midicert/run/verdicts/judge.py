"""Running one case to a verdict."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime

from midicert.bench.bench import Bench
from midicert.bench.optional import why_not_implemented
from midicert.bench.state.sharing import Turn
from midicert.errors import RigError
from midicert.observe.take import DISTURBING_STALL_SECONDS
from midicert.outcomes import Failure, OutOfScope, Repeat, Unclear, Unsteady
from midicert.record.clip import Clip
from midicert.record.model import Check, Verdict
from midicert.record.transcript import Line
from midicert.report.facts import SLIP, contrast, headline
from midicert.rig.starvation import watch
from midicert.run.planning.cases import Case
from midicert.run.planning.order import may_ask, shows_message, turns_after
from midicert.run.verdicts.judgement import Judgement, blank_check, record_of
from midicert.run.verdicts.retakes import Retakes

_MOST_CONTROL_ROUNDS = 12
_CLIP_SECONDS = 4
_DRIER = " If reverb, delay or chorus is on, turn it off."
_PASSING_TRANSCRIPT_LINES = 120


class Judge:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._why_not_implemented: dict[str, str | None] = {}
        # None once the present check has had its first take.
        self._upcoming: list[Turn] | None = None
        # Whether the operator has yet to be offered a repeat of it.
        self._may_have_slipped = True
        # Its failure on work shared with other checks, unless the host or a slip explains that.
        self._shared_failure: Judgement | None = None
        # What its takes that do not count came to.
        self._set_aside: list[str] = []

    def run(self, case: Case, body: Callable[[], object], later: Sequence[Case] = ()) -> Judgement:
        """Raises OutOfScope if the case turns out not to apply. It may share prompts with `later` ones."""
        started, began = datetime.now(UTC), time.perf_counter()
        repeats = 0
        self._upcoming = turns_after(case, later)
        self._shared_failure, self._set_aside = None, []
        self.bench.begin()
        while True:
            self._may_have_slipped = True
            try:
                judgement = Retakes(self.bench, lambda: self._take(case, body)).settle()
                break
            except Repeat:
                repeats += 1
            except RigError as error:
                check = blank_check(case, Verdict.ERROR, str(error))
                judgement = Judgement(check, self.bench.link.transcript, is_fatal=True)
                break
        if self._shared_failure and judgement.check.verdict in (Verdict.PASS, Verdict.UNOBSERVED):
            # The sharing may have caused it, so it is no `fail`; but neither is it undone.
            judgement = self._shared_failure.leave_open(
                "That was on work shared with other checks, and alone it came to "
                f"`{judgement.check.verdict}`. Look for a fault that comes and goes, "
                "or that needs those steps together."
            )
        check = judgement.check
        check.notes += self._set_aside
        if repeats:
            check.notes.append(f"The operator repeated this check {repeats} time(s).")
        if check.verdict is Verdict.PASS and shows_message(case):
            self.bench.panel.sharing.shown.add(case.claim.id)
        switch = case.parameters.get("switch")
        if check.verdict is Verdict.FAIL and case.spec.aspect == "switch-initial" and switch:
            self.bench.panel.found_off_at_power_on(switch)
        check.started, check.seconds = started, round(time.perf_counter() - began, 3)
        return judgement

    def _take(self, case: Case, body: Callable[[], object]) -> Judgement:
        panel, rounds = self.bench.panel, 0
        while True:
            upcoming, self._upcoming = self._upcoming, None
            if upcoming is None:
                panel.go_alone()
            else:
                panel.begin_check(case.spec.aspect, case.parameters.get("switch", ""), upcoming)
            steps = self.bench.rig.panel.steps_by_hand
            with self._unhurried(case):
                judgement, observers = self._attempt(case, body), self.bench.take.observers
            lacked_control = self.bench.hear_wanted_controls()
            if (
                lacked_control
                and rounds < _MOST_CONTROL_ROUNDS
                and judgement.check.verdict is not Verdict.FAIL
            ):
                rounds += 1
                continue
            self.bench.put_back_own_settings()
            verdict = judgement.check.verdict
            self.bench.controls.end_take(is_trusted=verdict is Verdict.PASS and not judgement.is_disturbed)
            is_shared = panel.sharing.is_leaned_on
            goes_alone = (
                is_shared and verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE) and not judgement.is_breach
            )
            # An operator may have slipped; but after a question, the offer would give the answer away.
            is_by_hand = is_shared or self.bench.rig.panel.steps_by_hand > steps
            is_the_hosts = goes_alone and judgement.is_disturbed
            if verdict is Verdict.FAIL and is_by_hand and "operator" not in observers and not is_the_hosts:
                self._offer_repeat(judgement.check)
            if not goes_alone:
                return judgement
            self._set_aside.append(
                f"It was taken again alone. On shared work it was {headline(judgement.check)}"
            )
            if verdict is Verdict.FAIL and not is_the_hosts:
                self._shared_failure = judgement

    def _offer_repeat(self, failed: Check) -> None:
        if self._may_have_slipped:
            self._may_have_slipped = False
            try:
                self.bench.rig.panel.offer_repeat(failed.expected, failed.observed)
            except Repeat:
                self._set_aside.append(f"{SLIP}: {contrast(failed)}")
                raise

    @contextlib.contextmanager
    def _unhurried(self, case: Case) -> Iterator[None]:
        """A retake costs an operator more than generous waits do, so their checks have those at once."""
        bench, waits = self.bench, self.bench.waits
        was_generous = waits.is_generous
        is_attended = bench.operator is not None and bench.operator.terminal.is_attended
        waits.is_generous |= is_attended and bench.is_profiled and may_ask(case)
        try:
            yield
        finally:
            waits.is_generous = was_generous

    def _attempt(self, case: Case, body: Callable[[], object]) -> Judgement:
        bench, recorder = self.bench, self.bench.rig.recorder
        breach = None
        if case.claim.direction in ("rx", "stream"):
            # What came between takes, as controls were heard, is inspected too.
            bench.warm_up(case.claim)
            breach = bench.traffic.inspect(bench.link.arrivals, case.id)
        self._require_implemented(case)
        bench.begin()
        began, starvation = bench.link.clock.now(), watch(bench.rig.programs)
        xruns, first_frame = (recorder.xruns, recorder.position()) if recorder else (0, 0)
        problem: Exception | None = None
        try:
            body()
        except (RigError, Repeat, OutOfScope):
            raise
        except Exception as error:  # A check that crashes gets the verdict `error`, and the run goes on.
            problem = error
        finally:
            transcript, last_frame = list(bench.link.transcript), recorder.position() if recorder else 0
            starved = starvation()
            # Before any verdict: a port that has gone is not the instrument's fault.
            bench.rig.check()
            bench.tidy()
        is_open = case.claim.direction != "echo" and not isinstance(problem, AssertionError)
        if is_open and (breach := breach or bench.traffic.inspect(bench.link.arrivals, case.id)):
            bench.take.saw("wire", breach.observed)
            problem = breach
        bench.link.arrivals.clear()
        if bench.take.depends_on_voice and (moved := sorted(bench.unrestored - {case.claim.name})):
            bench.take.excuse = bench.take.excuse or (
                f"the sound has not been as it was found since {' and '.join(moved)} moved, which may hide "
                "an effect. Load the sound again, and run this check by itself"
            )
        judgement = Judgement(record_of(case, bench.take, problem), transcript, starvation=starved)
        judgement.is_breach = breach is not None and problem is breach
        if judgement.check.verdict is Verdict.PASS and len(transcript) > _PASSING_TRANSCRIPT_LINES:
            left_out = (
                f"{len(transcript) - _PASSING_TRANSCRIPT_LINES} more lines of a passing check are left out"
            )
            judgement.transcript = [
                *transcript[:_PASSING_TRANSCRIPT_LINES],
                Line(transcript[-1].ms, "note", b"", left_out),
            ]
        # A take that a stall ended early may have heard nothing yet.
        is_by_ear = "audio" in bench.take.observers or (
            not bench.take.observers and case.claim.direction == "rx"
        )
        if recorder and is_by_ear:
            take, stall = bench.take, bench.link.transport.worst_stall(began)
            # A stall moves or drops about as much sound as it lasts, and an xrun a moment of it.
            judgement.is_disturbed = stall > max(DISTURBING_STALL_SECONDS, 0.7 * take.lasted) or (
                recorder.xruns > xruns and not take.lasted
            )
            take.may_be_chance |= take.shows_difference and judgement.is_disturbed and not may_ask(case)
            if bench.is_profiled and not judgement.is_breach:
                judgement.take, judgement.problem = take, problem
                # One input cannot show whether the sound is spread.
                if type(problem) in (Unclear, Unsteady) and (
                    bench.ear.profile.is_diffuse or recorder.channels < 2
                ):
                    judgement.check.observed += _DRIER * ("reverb" not in str(problem).lower())
            if judgement.check.verdict is Verdict.FAIL:
                start = max(first_frame, last_frame - _CLIP_SECONDS * recorder.sample_rate)
                judgement.clip = Clip(recorder.read(start, last_frame), recorder.sample_rate)
        return judgement

    def _require_implemented(self, case: Case) -> None:
        names = (*case.spec.needs, *(value for value in case.parameters.values() if isinstance(value, str)))
        involved = [case.claim, *(case.plan.device.rx[name] for name in names if name in case.plan.device.rx)]
        for claim in (claim for claim in involved if claim.optional):
            if claim.id not in self._why_not_implemented:
                self.bench.begin()
                try:
                    self._why_not_implemented[claim.id] = why_not_implemented(self.bench, claim)
                except Failure:
                    self._why_not_implemented[claim.id] = None
                finally:
                    self.bench.tidy()
            if reason := self._why_not_implemented[claim.id]:
                raise OutOfScope(reason)
