"""The progress display of `midicert run`."""

import os
import sys
import time

import pytest

from midicert.bench.plan import Plan
from midicert.console import printable, say
from midicert.plugin.runner import case_of
from midicert.run.planning.cases import Case

_REDRAW_SECONDS = 0.05


def progress_display() -> "DeviceLines":
    is_live = sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return LiveBar() if is_live else DeviceLines()


class DeviceLines:
    """One line for each device, for a log."""

    def __init__(self) -> None:
        self._announced: set[str] = set()

    def announce(self, plan: Plan) -> None:
        if plan.device.name not in self._announced:
            say(f"Testing {plan.device.name} on {plan.rig.name} at {plan.level}", stderr=True)
        self._announced.add(plan.device.name)

    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if case := case_of(item):
            self.begin(case)

    def begin(self, case: Case) -> None:
        self.announce(case.plan)

    def count(self, *, done: int, failed: int) -> None: ...

    def give_way(self) -> None: ...


class LiveBar(DeviceLines):
    """For a terminal. It redraws only between checks."""

    def __init__(self) -> None:
        # These take longer to import than fifty checks take on the emulator.
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
        from rich.table import Column

        self._progress = Progress(
            BarColumn(bar_width=10),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.fields[failed]}", style="red"),
            TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
            expand=True,
            console=Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._progress.add_task("", failed="")
        self._failures = 0
        self._drawn_at = 0.0

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._progress.update(self._task, total=len(session.items))

    def announce(self, plan: Plan) -> None: ...

    def begin(self, case: Case) -> None:
        # Without its parameters, which would tell an operator the answer.
        name = case.id.partition("[")[0]
        self._progress.update(self._task, description=printable(f"{case.plan.device.name} {name}"))
        self._progress.start()
        # Only on the virtual clock do checks go by faster than they are worth drawing.
        self._draw(at_once=not case.plan.rig.midi.is_in_process)

    def _draw(self, *, at_once: bool = False) -> None:
        if at_once or time.monotonic() - self._drawn_at > _REDRAW_SECONDS:
            self._drawn_at = time.monotonic()
            self._progress.refresh()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self.count(done=report.when == "teardown", failed=report.failed)

    def count(self, *, done: int, failed: int) -> None:
        self._failures += failed
        failures = f"{self._failures} failed" if self._failures else ""
        self._progress.update(self._task, advance=done, failed=failures)
        self._draw()

    def give_way(self) -> None:
        if self._progress.live.is_started:
            self._progress.stop()

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        self.give_way()
