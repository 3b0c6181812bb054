"""How long the operator is needed, found by rehearsing their part of the run on the virtual clock."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from midicert.bench.bench import Bench
from midicert.bench.plan import Plan
from midicert.outcomes import OutOfScope
from midicert.run.planning.cases import Case
from midicert.run.planning.order import controls_among, may_ask
from midicert.run.planning.stand_in import StandInRig
from midicert.run.planning.stand_in_operator import StandInOperator
from midicert.run.verdicts.calling import call, shipped_cases
from midicert.run.verdicts.judge import Judge


@dataclass(frozen=True)
class Attendance:
    # For an instrument that is as documented, and an operator who makes no slip.
    prompts: int
    # The check after which nothing is asked.
    last: Case | None


def attendance_for(plan: Plan, cases: Sequence[Case]) -> Attendance:
    """A maker's own checks are not rehearsed, so any of them may ask."""
    shipped = {case.id: function for case, function in shipped_cases(plan).items()}
    controls, last = controls_among(cases), None
    operator = StandInOperator(plan.channel)
    with contextlib.closing(StandInRig(plan.rig, plan.device, operator)) as rig:
        judge = Judge(bench := Bench(plan, rig))
        for index, case in enumerate(cases):
            before = operator.prompts
            if case.id not in shipped:
                last = case
            elif may_ask(case) or case in controls:
                with contextlib.suppress(OutOfScope):
                    judge.run(case, partial(call, shipped[case.id], case, bench), cases[index + 1 :])
                # One that leant on another's prompt here may need its own on a bench.
                if operator.prompts > before or bench.panel.sharing.is_leaned_on:
                    last = case
        bench.panel.restore()
    return Attendance(operator.prompts, last)
