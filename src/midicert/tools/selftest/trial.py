"""One fault against the shipped checks, on the in-process emulator."""

from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache, partial

from midicert.bench.bench import Bench
from midicert.bench.plan import Level, Plan
from midicert.device.loader import load_device
from midicert.emulator.faults import faults_of
from midicert.emulator.in_process import emulation
from midicert.outcomes import OutOfScope
from midicert.record.model import Verdict
from midicert.rig.config import load_rig
from midicert.rig.rig import Rig
from midicert.run.planning.cases import DIRECTIONS, Case, is_selected
from midicert.run.planning.selection import is_runnable
from midicert.run.verdicts.calling import CheckFunction, call, shipped_cases
from midicert.run.verdicts.judge import Judge


@dataclass(frozen=True)
class Trial:
    device: str
    fault: str
    level: Level = "standard"
    rig: str = "emulator"


@dataclass(frozen=True)
class Finding:
    trial: Trial
    # The ids of the checks that failed, each with its kind.
    failures: dict[str, str]
    # Whether a check of the claim that the fault breaks is among them.
    is_on_target: bool


def kind_of(function: CheckFunction) -> str:
    return f"{function.__module__.partition('test_')[2]}.{function.__name__.removeprefix('test_')}"


@cache
def cases_of(device: str, level: Level, rig: str) -> tuple[Plan, list[tuple[Case, CheckFunction]]]:
    plan = Plan(load_device(device), load_rig(rig), level)
    cases = [(case, function) for case, function in shipped_cases(plan).items() if is_runnable(case, ())]
    return plan, sorted(cases, key=lambda each: DIRECTIONS.index(each[0].claim.direction))


def run_trial(trial: Trial) -> Finding:
    """The checks that the fault is aimed at run first, and the rest only if none of those fails."""
    plan, cases = cases_of(trial.device, trial.level, trial.rig)
    aimed_at = [faults_of(plan.device)[trial.fault].aimed_at]
    if failures := _failures(trial, plan, [each for each in cases if is_selected(each[0].id, aimed_at)]):
        return Finding(trial, failures, is_on_target=True)
    return Finding(trial, _failures(trial, plan, cases), is_on_target=False)


def _failures(trial: Trial, plan: Plan, cases: list[tuple[Case, CheckFunction]]) -> dict[str, str]:
    failures: dict[str, str] = {}
    with closing(Rig(plan.rig, emulation(plan.device, plan.rig, [trial.fault]))) as rig:
        judge = Judge(Bench(plan, rig))
        for case, function in cases:
            if kind_of(function) in failures.values():
                continue
            if _fails(judge, case, function) and not _fails_unseeded(_unseeded_judge(plan), case, function):
                failures[case.id] = kind_of(function)
    return failures


def _fails(judge: Judge, case: Case, function: CheckFunction) -> bool:
    with suppress(OutOfScope):
        return judge.run(case, partial(call, function, case, judge.bench)).check.verdict is Verdict.FAIL
    return False


@cache
def _unseeded_judge(plan: Plan) -> Judge:
    return Judge(Bench(plan, Rig(plan.rig, emulation(plan.device, plan.rig))))


# The control: a check that fails with no fault seeded has caught nothing.
_fails_unseeded = cache(_fails)
