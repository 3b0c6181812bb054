"""The hooks that turn marked tests into checks, and verdicts back into pytest outcomes."""

import contextlib
from collections.abc import Generator, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import pytest

from midicert import paths
from midicert.console import printable
from midicert.errors import RigError, UsageError
from midicert.midi import messages as midi
from midicert.outcomes import Unobserved
from midicert.plugin.pausing import attach_terminal, timeout_paused
from midicert.plugin.time_limit import TimeLimit
from midicert.record.model import Check, SetApart, Verdict
from midicert.run.device_run import DeviceRun
from midicert.run.interruptions.signals import Signals
from midicert.run.output.summary import summary_lines
from midicert.run.planning.cases import Case
from midicert.run.planning.options import RunOptions
from midicert.run.planning.selection import is_runnable
from midicert.run.session import Session
from midicert.run.verdicts.calling import FIXTURES, call
from midicert.run.verdicts.judgement import blank_check

RUNNER = "midicert-runner"
MARKER = "midicert_claim"
_TIMEOUT_SECONDS = {"quick": 120, "standard": 180, "full": 1800}


def case_of(item: pytest.Item) -> Case | None:
    callspec = getattr(item, "callspec", None)
    case = callspec.params.get("midicert_case") if callspec else None
    return case if isinstance(case, Case) else None


class Runner:
    """Does nothing until a check is collected."""

    def __init__(self, options: RunOptions, *, is_wanted: bool = True) -> None:
        """With `is_wanted`, an option has asked for a run, so collecting no check is a mistake."""
        self.options = options
        self._is_wanted = is_wanted
        self.usage_error: str | None = None
        # Why the reports could not be written.
        self.late_error: str | None = None
        self.is_running = False
        self.items: dict[Case, pytest.Item] = {}
        # The first case of a function whose cases share one item, and all of them.
        self.stand_ins: dict[Case, list[Case]] = {}
        self._collected: set[Path] = set()
        self.load_failures: list[str] = []
        self._interruption: str | None = None
        self._signals = Signals()

    @cached_property
    def session(self) -> Session:
        return Session(self.options)

    def _refuse(self, error: UsageError) -> None:
        self.usage_error = str(error)
        pytest.exit(printable(str(error)), UsageError.EXIT_CODE)

    def _stop(self, session: pytest.Session, reason: str) -> None:
        session.shouldstop = reason.partition("\n")[0]

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.load_failures.append(f"{report.fspath}: cannot be loaded as checks:\n{report.longreprtext}")

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        marker = metafunc.definition.get_closest_marker(MARKER)
        if marker is None or self.usage_error:
            return
        self._collected.add(path := metafunc.definition.path.resolve())
        try:
            cases = self.session.generate(marker.args[0])
        except UsageError as error:
            self.usage_error = str(error)
            return
        if path.parent != paths.SUITES.resolve():
            self.session.check_files.add(path)
            if not cases and self.session.rig.subject != "loopback":
                name = f"{path.name}::{metafunc.definition.name}"
                self.session.warnings.append(f"{name} fits no claim of the device file, and did not run.")
        if cases := [case for case in cases if is_runnable(case, self.options.only)]:
            if not self._needs_items(metafunc, cases[0]):
                self.stand_ins[cases[0]], cases = cases, cases[:1]
            names = [name for name in cases[0].parameters if name in metafunc.fixturenames]
            metafunc.parametrize(
                ["midicert_case", *names],
                [(case, *(case.parameters[name] for name in names)) for case in cases],
                ids=[f"{case.plan.device.name}:{case.id}" for case in cases],
            )

    def _needs_items(self, metafunc: pytest.Metafunc, case: Case) -> bool:
        return True

    @pytest.hookimpl(wrapper=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None, None, None]:
        items[:] = [item for item in items if case_of(item) or not item.get_closest_marker(MARKER)]
        yield
        try:
            self._choose(items)
        except UsageError as error:
            items.clear()
            self._refuse(error)

    def _choose(self, items: list[pytest.Item]) -> None:
        if self.usage_error:
            raise UsageError(self.usage_error)
        if self.load_failures:
            return
        for path in self.options.checks:
            if not any(file.is_relative_to(path.resolve()) for file in self._collected):
                raise UsageError(
                    f"--checks: {path} holds no check. Name files test_*.py, and mark each check with @claim."
                )
        if not self._collected:
            if self._is_wanted:
                raise UsageError(
                    "Nothing is selected: pytest collected no check. Give --device, and no path."
                )
            return
        self.items = by_case = {
            each: item
            for item in items
            if (case := case_of(item))
            for each in self.stand_ins.get(case, [case])
        }
        has_all_suites = {path.resolve() for path in paths.SUITES.glob("test_*.py")} <= self._collected
        ordered = [by_case[case] for case in self.session.choose(by_case, has_all_suites=has_all_suites)]
        items[:] = [*(item for item in items if not case_of(item)), *ordered]
        for item in ordered:
            if not item.get_closest_marker("timeout") and item.config.getoption("timeout", None) is None:
                item.add_marker(pytest.mark.timeout(_TIMEOUT_SECONDS[self.options.level]))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        if self._collected and not session.config.option.collectonly and not self.usage_error:
            if self.load_failures:
                self._refuse(UsageError("A test file cannot be loaded, and may hold checks. Mend it first."))
            else:
                self._start(session)
        return (yield)

    def _start(self, session: pytest.Session) -> None:
        self.session.terminal = terminal = attach_terminal(session.config)
        if terminal:
            self._signals.on_impatience = terminal.hang_up
        self._signals.catch()
        try:
            self.session.start()
        except UsageError as error:
            self._refuse(error)
        finally:
            self.is_running = self.session.has_started

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> bool | None:
        return True if (case := case_of(item)) and not self.is_ready_for(case, item.session) else None

    def is_ready_for(self, case: Case, session: pytest.Session) -> bool:
        """Once the rig has broken, the checks that are left get no verdict."""
        if self._signals.reason:
            # The interruption was swallowed on its way up, as by an error while tidying.
            raise KeyboardInterrupt
        if not self.is_running:
            return False
        if not self.session.error:
            self.session.run_for(case)
        if error := self.session.error:
            self._stop(session, error)
        return not error

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> bool | None:
        if (case := case_of(pyfuncitem)) is None:
            return None
        _raise_outcome(self.run_case(case, pyfuncitem))
        return True

    def run_case(self, case: Case, item: pytest.Function) -> Check | SetApart:
        run, limit = self.session.run_for(case), self._limit_for(item)
        return run.run(case, lambda: _call(item, case, run, limit))

    def _limit_for(self, item: pytest.Item) -> TimeLimit:
        limit = TimeLimit(item)
        if self.session.terminal:
            self.session.terminal.paused = lambda: timeout_paused(item, limit)
        return limit

    @pytest.hookimpl(tryfirst=True, optionalhook=True)
    def pytest_timeout_set_timer(self, item: pytest.Item) -> bool | None:
        """A check's time is kept by a TimeLimit."""
        return True if case_of(item) else None

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, None, None]:
        """A maker's fixture, too, may never return."""
        has_own = (case := case_of(item)) and has_own_fixtures(getattr(item, "fixturenames", ()), case)
        with self._limit_for(item).kept() if has_own else contextlib.nullcontext():
            return (yield)

    pytest_runtest_teardown = pytest_runtest_setup

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        """A check that a skip mark or a broken fixture kept from running still needs a verdict."""
        report = yield
        if (case := case_of(item)) and call.excinfo and (run := self.session.run_for(case)).is_pending(case):
            verdict = Verdict.UNOBSERVED if report.skipped else Verdict.ERROR
            run.add(blank_check(case, verdict, str(call.excinfo.value)))
        return report

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if excinfo.type is KeyboardInterrupt:
            self._interruption = self._signals.reason or "The run was interrupted."

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._signals.is_cleaning_up = True
        try:
            if not self.is_running:
                return
            self.session.finish(self._interruption or self._signals.reason)
        except (RigError, UsageError) as error:
            self.late_error, session.exitstatus = str(error), RigError.EXIT_CODE
            return
        finally:
            self._signals.restore()
        checks_failed = sum(
            check.verdict in (Verdict.FAIL, Verdict.ERROR)
            for report, _ in self.session.reports
            for check in report.checks
        )
        session.exitstatus = self.session.exit_code or int(session.testsfailed > checks_failed)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.late_error:
            terminalreporter.line(printable(self.late_error))
        elif self.is_running:
            terminalreporter.section("midicert")
            for line in [*self.session.warnings, *(line for line, _ in summary_lines(self.session.reports))]:
                terminalreporter.line(printable(line))


def has_own_fixtures(names: Iterable[str], case: Case) -> bool:
    """Whether any of these is a maker's."""
    return bool(set(names) - {*FIXTURES, *case.parameters, "midicert_case", "request"})


def _call(item: pytest.Function, case: Case, run: DeviceRun, limit: TimeLimit) -> None:
    try:
        with limit.kept(run.bench.slowness):
            call(item.obj, case, run.bench, item.funcargs)
    except TimeoutError:
        # It may have been stopped between sending a note and noting it.
        if case.plan.rig.subject != "loopback":
            run.bench.send(*midi.panic(case.plan.all_channels))
        raise
    except pytest.skip.Exception as skipped:
        raise Unobserved(str(skipped)) from None
    except pytest.fail.Exception as failed:
        raise AssertionError(str(failed)) from None


def _raise_outcome(outcome: Check | SetApart) -> None:
    if isinstance(outcome, SetApart):
        pytest.skip(f"out of scope: {outcome.reason}")
    if outcome.verdict is Verdict.FAIL:
        details = f"expected: {outcome.expected}\nobserved: {outcome.observed}\nsource: {outcome.source}"
        pytest.fail(printable(f"{outcome.id}\n{details}"), pytrace=False)
    if outcome.verdict is Verdict.ERROR:
        pytest.fail(printable(f"error: {outcome.observed}"), pytrace=False)
    if outcome.verdict is Verdict.WAIVED:
        pytest.xfail(printable(f"waived: {outcome.waiver}"))
    if outcome.verdict is not Verdict.PASS:
        pytest.skip(f"{outcome.verdict}: {outcome.observed}")
