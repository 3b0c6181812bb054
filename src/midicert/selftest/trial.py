"""One fault against the shipped checks, on the in-process emulator."""

import importlib.util
import inspect
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache, partial

from midicert import paths
from midicert.bench.bench import Bench
from midicert.bench.plan import Level, Plan
from midicert.device.loader import load_device
from midicert.emulator.faults import faults_of
from midicert.outcomes import OutOfScope
from midicert.report.record import Verdict
from midicert.rig.config import load_rig
from midicert.rig.rig import Rig
from midicert.run.cases import DIRECTIONS, Case, CheckSpec, cases_for, is_selected
from midicert.run.judge import Judge
from midicert.run.selection import is_runnable

CheckFunction = Callable[..., None]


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
    return f"{function.__module__.removeprefix('test_')}.{function.__name__.removeprefix('test_')}"


@cache
def shipped_checks() -> list[tuple[CheckSpec, CheckFunction]]:
    """Each kind of check, in the order of a run."""
    found = []
    for path in sorted(paths.SUITES.glob("test_*.py")):
        spec = importlib.util.spec_from_file_location(path.stem, path)
        assert spec
        assert spec.loader
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        for function in vars(module).values():
            marks = getattr(function, "pytestmark", ()) if inspect.isfunction(function) else ()
            found += [(mark.args[0], function) for mark in marks if mark.name == "midicert_claim"]
    return found


@cache
def cases_of(device: str, level: Level, rig: str) -> tuple[Plan, list[tuple[Case, CheckFunction]]]:
    plan = Plan(load_device(device), load_rig(rig), level)
    cases = [
        (case, function)
        for spec, function in shipped_checks()
        for case in cases_for(spec, plan)
        if is_runnable(case, ())
    ]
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
    with closing(Rig(plan.rig, plan.device, None, [trial.fault])) as rig:
        judge = Judge(Bench(plan, rig))
        for case, function in cases:
            if kind_of(function) in failures.values():
                continue
            with suppress(OutOfScope):
                if judge.run(case, partial(call, function, case, judge.bench)).check.verdict is Verdict.FAIL:
                    failures[case.id] = kind_of(function)
    return failures


def call(function: CheckFunction, case: Case, bench: Bench) -> None:
    """Call a check with what pytest's fixtures would give it: collecting afresh for each fault is slow."""
    given = {"bench": bench, "plan": case.plan, "documented": case.claim, **case.parameters}
    names = inspect.signature(function).parameters
    if "part" in names:
        given["part"] = bench.part(case.parameters.get("channel"))
    function(**{name: given[name] for name in names})
