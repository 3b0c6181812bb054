"""One invocation: some devices, one after another, on one rig."""

import sys
from collections.abc import Collection
from pathlib import Path

from midicert.bench.plan import Plan
from midicert.device.loader import INSTRUMENTS, load_device
from midicert.emulator.build import check_faults
from midicert.errors import RigError, UsageError, suggest
from midicert.report.record import Report, exit_code
from midicert.report.store import write_overview
from midicert.rig.config import load_rig
from midicert.rig.terminal import Terminal
from midicert.run.cases import Case, CheckSpec, cases_for, is_selected
from midicert.run.device_run import DeviceRun
from midicert.run.options import RunOptions
from midicert.run.selection import select


class Session:
    """Raises UsageError on a bad option or file."""

    def __init__(self, options: RunOptions) -> None:
        if sys.flags.optimize:
            raise UsageError(
                "Python's -O option removes assertions, so checks could not fail. Run without it."
            )
        self.options = options
        self.rig = load_rig(options.rig)
        self._arguments = list(options.devices or INSTRUMENTS)
        self.plans = [Plan(load_device(name), self.rig, options.level) for name in self._arguments]
        names = [plan.device.name for plan in self.plans]
        for name in names:
            if names.count(name) > 1:
                raise UsageError(
                    f"Two of the devices are named {name!r}, and would share a report. Give each once."
                )
        if options.faults and self.rig.midi.transport != "emulator":
            raise UsageError(
                "--fault applies only to the in-process emulator. Give it to `midicert emulate` instead."
            )
        for plan in self.plans:
            check_faults(options.faults, plan.device)
        self.terminal: Terminal | None = None
        self.runs: list[DeviceRun] = []
        self.warnings: list[str] = []
        self._cases: list[Case] = []
        self._current: DeviceRun | None = None

    def generate(self, spec: CheckSpec) -> list[Case]:
        cases = [case for plan in self.plans for case in cases_for(spec, plan)]
        self._cases += cases
        return cases

    def choose(self, kept: Collection[Case], *, has_all_suites: bool) -> list[Case]:
        """Settle what will run, and return it in order."""
        only = self.options.only
        for plan, argument in zip(self.plans, self._arguments, strict=True):
            cases = [case for case in self._cases if case.plan is plan]
            _refuse_repeated_ids(cases)
            selection = select(plan, cases, only, kept, has_all_suites=has_all_suites)
            if selection.cases or selection.unchecked:
                self.runs.append(DeviceRun(plan, selection, self.options, argument))
        ids = [case.id for case in self._cases] + [
            check.id for run in self.runs for check in run.report.checks
        ]
        families = {".".join(check_id.split(".")[:2]) + ".*" for check_id in ids}
        unmatched = [
            pattern for pattern in only if not any(is_selected(check_id, [pattern]) for check_id in ids)
        ]
        self.warnings = [
            f"--only {pattern!r} matches no check. {suggest(pattern, families)}" for pattern in unmatched
        ]
        if not self.runs:
            apart = {case.why_out_of_scope for case in self._cases if is_selected(case.id, only)} - {None}
            raise UsageError(" ".join(["Nothing is selected.", *self.warnings, *map(str, apart)]))
        return [case for run in self.runs for case in run.cases]

    def start(self) -> None:
        """Open the rig for the first device, so that a bad port is found before anything is sent."""
        self.runs[0].open(self.terminal)
        self._current = self.runs[0]

    def run_for(self, case: Case) -> DeviceRun:
        """The open run that this case belongs to; the one before it is finished first."""
        wanted = next(run for run in self.runs if run.plan is case.plan)
        if wanted is not self._current:
            previous, self._current = self._current, wanted
            if previous:
                previous.finish()
            try:
                wanted.open(self.terminal)
            except (UsageError, RigError) as error:
                wanted.report.error = str(error)
        return wanted

    def finish(self, interruption: str | None = None) -> None:
        if self._current is None:
            return
        current, self._current = self._current, None
        current.finish(interruption)
        for run in self.runs:
            if run.folder is None:
                run.finish(interruption)
        write_overview(self.options.out, [folder for _, folder in self.reports])

    @property
    def reports(self) -> list[tuple[Report, Path]]:
        return [(run.report, run.folder) for run in self.runs if run.folder]

    @property
    def exit_code(self) -> int:
        return exit_code(
            [run.report.result for run in self.runs], allow_incomplete=self.options.allow_incomplete
        )


def _refuse_repeated_ids(cases: list[Case]) -> None:
    seen: set[str] = set()
    for case in cases:
        if case.id in seen:
            raise UsageError(f"Two checks have the id {case.id!r}. Rename one, or give it another `aspect`.")
        seen.add(case.id)
