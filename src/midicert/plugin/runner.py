"""The hooks that turn marked tests into checks, and verdicts back into pytest outcomes."""

import inspect
from collections.abc import Callable, Generator
from functools import cached_property
from pathlib import Path
from typing import Any

import pytest

from midicert import paths
from midicert.cli.console import printable
from midicert.errors import RigError, UsageError
from midicert.outcomes import Unobserved
from midicert.plugin import allure_labels
from midicert.plugin.pausing import attach_terminal, timeout_paused
from midicert.report.record import Check, SetApart, Verdict
from midicert.run.cases import Case
from midicert.run.judge import blank_check
from midicert.run.options import RunOptions
from midicert.run.selection import is_runnable
from midicert.run.session import Session
from midicert.run.summary import summary_lines

RUNNER = "midicert-runner"
_MARKER = "midicert_claim"
_TIMEOUT_SECONDS = {"quick": 120, "standard": 180, "full": 1800}
_USAGE_EXIT_CODE = 2


def case_of(item: pytest.Item) -> Case | None:
    callspec = getattr(item, "callspec", None)
    case = callspec.params.get("midicert_case") if callspec else None
    return case if isinstance(case, Case) else None


class Runner:
    """Does nothing until a check is collected."""

    def __init__(self, options: RunOptions) -> None:
        self.options = options
        self.usage_error: str | None = None
        self.is_running = False
        self._collected: set[Path] = set()
        self._interruption: str | None = None

    @cached_property
    def session(self) -> Session:
        return Session(self.options)

    def _refuse(self, error: UsageError) -> None:
        self.usage_error = str(error)
        pytest.exit(printable(str(error)), _USAGE_EXIT_CODE)

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        marker = metafunc.definition.get_closest_marker(_MARKER)
        if marker is None or self.usage_error:
            return
        self._collected.add(metafunc.definition.path.resolve())
        try:
            cases = self.session.generate(marker.args[0])
        except UsageError as error:
            self.usage_error = str(error)
            return
        if cases := [case for case in cases if is_runnable(case, self.options.only)]:
            names = [name for name in cases[0].parameters if name in metafunc.fixturenames]
            metafunc.parametrize(
                ["midicert_case", *names],
                [(case, *(case.parameters[name] for name in names)) for case in cases],
                ids=[f"{case.plan.device.name}:{case.id}" for case in cases],
            )

    @pytest.hookimpl(wrapper=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None, None, None]:
        items[:] = [item for item in items if case_of(item) or not item.get_closest_marker(_MARKER)]
        yield
        if self.usage_error:
            self._refuse(UsageError(self.usage_error))
        if not self._collected:
            return
        by_case = {case: item for item in items if (case := case_of(item))}
        has_all_suites = {path.resolve() for path in paths.SUITES.glob("test_*.py")} <= self._collected
        try:
            ordered = [by_case[case] for case in self.session.choose(by_case, has_all_suites=has_all_suites)]
        except UsageError as error:
            self._refuse(error)
        items[:] = [*(item for item in items if not case_of(item)), *ordered]
        for item in ordered:
            if not item.get_closest_marker("timeout") and item.config.getoption("timeout", None) is None:
                item.add_marker(pytest.mark.timeout(_TIMEOUT_SECONDS[self.options.level]))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        if self._collected and not session.config.option.collectonly and not session.testsfailed:
            self.session.terminal = attach_terminal(session.config)
            try:
                self.session.start()
            except UsageError as error:
                self._refuse(error)
            self.is_running = True
        return (yield)

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> bool | None:
        if (case := case_of(pyfuncitem)) is None:
            return None
        run = self.session.run_for(case)
        if self.session.terminal:
            self.session.terminal.paused = lambda: timeout_paused(pyfuncitem)
        outcome = run.run(case, _body(pyfuncitem))
        if run.report.error:
            pyfuncitem.session.shouldstop = run.report.error
        if isinstance(outcome, Check) and run.folder:
            allure_labels.describe(pyfuncitem.config, case, outcome, run.folder)
        _raise_outcome(outcome)
        return True

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        """A check that a skip mark or a broken fixture kept from running still needs a verdict."""
        report = yield
        if (case := case_of(item)) and call.excinfo and (run := self.session.run_for(case)).is_pending(case):
            verdict = Verdict.UNOBSERVED if report.skipped else Verdict.ERROR
            run.add(blank_check(case, verdict, str(call.excinfo.value)))
            if run.report.error:
                item.session.shouldstop = run.report.error
        return report

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if excinfo.type is KeyboardInterrupt:
            self._interruption = "The run was interrupted."

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if not self.is_running:
            return
        self.session.finish(self._interruption)
        checks_failed = sum(
            check.verdict in (Verdict.FAIL, Verdict.ERROR)
            for report, _ in self.session.reports
            for check in report.checks
        )
        session.exitstatus = self.session.exit_code or int(session.testsfailed > checks_failed)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.is_running:
            terminalreporter.section("midicert")
            for line in [*self.session.warnings, *(line for line, _ in summary_lines(self.session.reports))]:
                terminalreporter.line(printable(line))


def _body(item: pytest.Function) -> Callable[[], None]:
    arguments: dict[str, Any] = {
        name: item.funcargs[name] for name in inspect.signature(item.obj).parameters if name in item.funcargs
    }

    def call() -> None:
        if "part" in arguments:
            arguments["part"] = arguments["part"].bench.part(arguments["part"].channel)
        try:
            item.obj(**arguments)
        except pytest.skip.Exception as skipped:
            raise Unobserved(str(skipped)) from None
        except pytest.fail.Exception as failed:
            if str(failed).startswith("Timeout"):
                raise RigError(f"The check did not finish. {failed}") from None
            raise AssertionError(str(failed)) from None

    return call


def _raise_outcome(outcome: Check | SetApart) -> None:
    if isinstance(outcome, SetApart):
        pytest.skip(f"out of scope: {outcome.reason}")
    if outcome.verdict is Verdict.FAIL:
        lines = [
            outcome.id,
            f"expected: {outcome.expected}",
            f"observed: {outcome.observed}",
            f"source: {outcome.source}",
        ]
        pytest.fail(printable("\n".join(lines)), pytrace=False)
    if outcome.verdict is Verdict.ERROR:
        pytest.fail(printable(f"error: {outcome.observed}"), pytrace=False)
    if outcome.verdict is Verdict.WAIVED:
        pytest.xfail(f"waived: {outcome.waiver}")
    if outcome.verdict is not Verdict.PASS:
        pytest.skip(f"{outcome.verdict}: {outcome.observed}")
