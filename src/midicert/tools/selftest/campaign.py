"""Many trials, and what they add up to."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatchcase

from midicert.device.loader import load_device
from midicert.emulator.faults import faults_of, nearest, shipped_faults
from midicert.emulator.faults.fault import Fault
from midicert.errors import UsageError
from midicert.run.verdicts.calling import shipped_checks
from midicert.tools.selftest.trial import Finding, Trial, cases_of, kind_of, run_trial

# It has cases only where a user has kept a recipe, and no shipped device has one.
_NEEDS_A_RECIPE = "random_playing.recipe"


def choose_faults(devices: Sequence[str], patterns: Sequence[str] = ()) -> list[tuple[str, Fault]]:
    """The faults of these devices, or of all shipped ones, whose names match. Each comes with its device."""
    own = [(name, fault) for name in devices for _, fault in sorted(faults_of(load_device(name)).items())]
    known = own if devices else shipped_faults()
    names = [fault.name for _, fault in known]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            advice = nearest(pattern, names)
            raise UsageError(f"--fault: no fault matches {pattern!r}. {advice} `midicert faults` lists them.")
    return [
        each for each in known if not patterns or any(fnmatchcase(each[1].name, glob) for glob in patterns)
    ]


def run_trials(trials: Sequence[Trial], jobs: int) -> Iterator[Finding]:
    if jobs == 1 or len(trials) < 2 * jobs:
        yield from map(run_trial, trials)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        yield from pool.map(run_trial, trials)
    finally:
        pool.shutdown(cancel_futures=True)


def never_failed(findings: Sequence[Finding], *, of_all_suites: bool) -> list[str]:
    """The kinds of check that no fault made fail: of all there are, or of those that these devices have."""
    trials = [finding.trial for finding in findings]
    ran = (each for trial in trials for each in cases_of(trial.device, trial.level, trial.rig)[1])
    kinds = {kind_of(function) for _, function in (shipped_checks() if of_all_suites else ran)}
    kinds -= {_NEEDS_A_RECIPE} if of_all_suites else set()
    return sorted(kinds - {kind for finding in findings for kind in finding.failures.values()})
