"""What one take of a check came to."""

from dataclasses import dataclass, field
from typing import Self

from midicert.observe.take import Take
from midicert.outcomes import Failure, Inconclusive, Unobserved
from midicert.record.clip import Clip
from midicert.record.model import Check, Verdict
from midicert.record.transcript import Line
from midicert.rig.starvation import Starvation
from midicert.run.planning.cases import Case


@dataclass
class Judgement:
    check: Check
    transcript: list[Line]
    clip: Clip | None = None
    # The rig is broken, and the run cannot go on.
    is_fatal: bool = False
    # It failed on something that the instrument may never send, whatever was done to it.
    is_breach: bool = False
    starvation: Starvation = field(default_factory=Starvation)
    # The rest is set only for a take by ear.
    take: Take | None = None
    problem: Exception | None = None
    # Whether an xrun or a host stall fell within it, of a kind that could have caused what was seen.
    is_disturbed: bool = False
    # Whether other takes came out otherwise, for no reason that was found.
    is_intermittent: bool = False

    def leave_open(self, why: str) -> Self:
        """What was seen stays in the record, and settles nothing."""
        self.check.verdict = Verdict.INCONCLUSIVE
        self.check.observed = f"{self.check.observed.rstrip('.')}. {why}"
        return self


def blank_check(case: Case, verdict: Verdict, observed: str = "") -> Check:
    return Check(
        id=case.id,
        verdict=verdict,
        source=case.source,
        expected=case.spec.requirement,
        observed=observed,
        claim=case.claim.id,
        section=case.claim.source,
        requirement=case.spec.requirement,
    )


def record_of(case: Case, take: Take, problem: Exception | None) -> Check:
    check = blank_check(case, Verdict.PASS, take.observed)
    check.relies_on = sorted(take.relies_on - {case.claim.id})
    check.fingerprints = take.fingerprints
    check.expected = take.expected or check.expected
    check.observer = take.observers[0] if take.observers else None
    check.steps, check.notes = take.steps, take.notes
    check.series, check.measured = take.series, take.measured
    if isinstance(problem, AssertionError):
        check.verdict = Verdict.FAIL
        if isinstance(problem, Failure):
            check.expected, check.observed = problem.expected, problem.observed
        elif not take.observed:
            check.observed = str(problem).partition("\n")[0]
        is_unconfirmed = case.claim.is_unconfirmed(case.key)
        if excuse := ("the device file marks this claim unconfirmed" if is_unconfirmed else take.excuse):
            check.verdict = Verdict.INCONCLUSIVE
            check.observed += f". That cannot fail the instrument, because {excuse}."
    elif isinstance(problem, Unobserved | Inconclusive):
        check.verdict = Verdict.UNOBSERVED if isinstance(problem, Unobserved) else Verdict.INCONCLUSIVE
        check.observed = str(problem)
    elif problem is not None:
        check.verdict = Verdict.ERROR
        check.observed = f"The check itself broke: {type(problem).__name__}: {problem}"
    elif not take.observers:
        check.verdict = Verdict.UNOBSERVED
        check.observed = "The check consulted no observer, so it shows nothing."
    if check.verdict is Verdict.UNOBSERVED:
        check.observer = None
    return check
