"""The run of one device: its bench, its verdicts, and its report."""

import contextlib
import time
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from midicert.bench.bench import Bench
from midicert.bench.plan import Plan
from midicert.errors import RigError
from midicert.outcomes import OutOfScope
from midicert.report.evidence import save_evidence
from midicert.report.record import Check, Report, Result, SetApart, is_certifiable, result_of
from midicert.report.store import write_report
from midicert.rig.rig import Rig
from midicert.rig.terminal import Terminal
from midicert.run.cases import Case, claims_of
from midicert.run.describe import describe_rig, summarise_claim
from midicert.run.folders import fresh_folder
from midicert.run.judge import Judge
from midicert.run.options import RunOptions
from midicert.run.selection import Selection


class DeviceRun:
    def __init__(self, plan: Plan, selection: Selection, options: RunOptions, argument: str) -> None:
        self.plan = plan
        self.cases = selection.cases
        self.folder: Path | None = None
        self._options = options
        self._judge: Judge | None = None
        self._began = time.perf_counter()
        self._pending = {case.id for case in selection.cases}
        device = plan.device
        self.report = Report(
            device=device.name,
            title=device.title,
            document=device.document,
            credit=device.credit,
            subject=plan.rig.subject,
            result=Result.ERROR,
            certified=False,
            level=plan.level,
            selection=selection.narrowed_by,
            tool_version=version("midicert"),
            command=options.command_for(argument),
            faults=list(options.faults),
            device_hashes=device.hashes,
            claims=[summarise_claim(claim) for claim in claims_of(plan)],
            checks=list(selection.unchecked),
            out_of_scope=list(selection.out_of_scope),
            unobservable=list(selection.unobservable),
        )

    @property
    def bench(self) -> Bench:
        if self._judge is None:
            raise RigError(self.report.error or "The rig is not open.")
        return self._judge.bench

    def open(self, terminal: Terminal | None) -> None:
        """Raises UsageError, with nothing sent, if the rig cannot be opened."""
        rig = Rig(self.plan.rig, self.plan.device, terminal, self._options.faults)
        try:
            self._start_report()
        except BaseException:
            rig.close()
            raise
        self._judge = Judge(Bench(self.plan, rig))

    def _start_report(self) -> Path:
        if self.folder is None:
            self.folder = fresh_folder(self._options.out, self.plan.device.name)
            self.report.started, self._began = datetime.now(UTC), time.perf_counter()
        return self.folder

    def run(self, case: Case, body: Callable[[], object]) -> Check | SetApart:
        if self._judge is None:
            raise RigError(self.report.error or "The rig is not open.")
        try:
            judgement = self._judge.run(case, body)
        except OutOfScope as reason:
            self._pending.discard(case.id)
            self.report.out_of_scope.append(SetApart(id=case.id, reason=str(reason), source=case.source))
            return self.report.out_of_scope[-1]
        check = judgement.check
        self.report.evidence |= save_evidence(
            self._start_report(), check, judgement.transcript, judgement.clip
        )
        if judgement.is_fatal:
            self.report.error = check.observed
        self.add(check)
        return check

    def is_pending(self, case: Case) -> bool:
        return case.id in self._pending

    def add(self, check: Check) -> None:
        self._pending.discard(check.id)
        self.report.checks.append(check)

    def finish(self, interruption: str | None = None) -> None:
        """Leave the instrument as found, and write the report, whatever has gone before."""
        report = self.report
        try:
            self._close_bench()
        finally:
            if self._pending and report.error is None:
                report.error = interruption or "The run was cut short."
            if self._pending:
                report.error = f"{report.error} {len(self._pending)} of {len(self.cases)} checks did not run."
            folder = self._start_report()
            report.seconds = round(time.perf_counter() - self._began, 2)
            report.result = result_of(report.checks, cut_short=report.error is not None)
            report.certified = is_certifiable(report)
            write_report(report, folder)

    def _close_bench(self) -> None:
        if self._judge is None:
            return
        bench, self._judge = self._judge.bench, None
        self.report.rig = describe_rig(bench)
        self.report.undocumented = list(bench.traffic.undocumented.values())
        with contextlib.closing(bench.rig):
            try:
                bench.leave()
            except RigError as error:
                self.report.error = self.report.error or str(error)
