"""Running the suites through pytest, untouched by the project or the environment that we are in."""

import contextlib
import io
import os
import sys
from collections.abc import Mapping

import pytest

from midicert import paths
from midicert.errors import RigError, UsageError
from midicert.plugin.controller import Controller
from midicert.plugin.in_process import InProcessRunner
from midicert.plugin.runner import RUNNER, Runner
from midicert.rig.config import load_rig
from midicert.run.planning.options import RunOptions
from midicert.run.rigs.several_rigs import Fleet
from midicert.run.session import Session


class _Launcher:
    def __init__(self, plugins: Mapping[str, object]) -> None:
        self._plugins = plugins
        self.problems: list[str] = []

    @pytest.hookimpl(tryfirst=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        for name, plugin in self._plugins.items():
            config.pluginmanager.register(plugin, name)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed and "midicert_claim" not in report.keywords:
            self.problems.append(f"{report.nodeid} is not a check, and failed:\n{report.longreprtext}")

    def pytest_internalerror(self, excrepr: object) -> bool:
        self.problems.append(str(excrepr))
        return True


def _run_pytest(options: RunOptions, plugins: Mapping[str, object], *more: str) -> list[str]:
    """Returns what went wrong that is no verdict."""
    arguments = [
        *more,
        f"--config-file={paths.SUITES / 'pytest-run.ini'}",
        f"--rootdir={paths.SUITES}",
        "--disable-plugin-autoload",
        *("-pno:terminal", "-pno:cacheprovider", "-pno:faulthandler", "-pno:logging"),
        # These would only feed the terminal's summary.
        *("-pno:unraisableexception", "-pno:threadexception"),
        *("-ppytest_timeout", "-pmidicert.plugin"),
        *map(str, [paths.SUITES, *(path.resolve() for path in options.checks)]),
    ]
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PYTEST_")]:
            patch.delenv(name)
        patch.setattr(sys, "path", [*sys.path, *options.check_folders])
        pytest.main(arguments, plugins=[launcher := _Launcher(plugins)])
    return launcher.problems


def launch(options: RunOptions, plugins: Mapping[str, object] | None = None) -> Session:
    """Run to the end and return the finished session. Raises UsageError if nothing could be run."""
    runner = (InProcessRunner if load_rig(options.rig).midi.is_in_process else Runner)(options)
    session = runner.session
    problems = _run_pytest(options, {RUNNER: runner, **(plugins or {})})
    problem = "\n".join([*runner.load_failures, *problems])
    if not runner.is_running:
        raise UsageError(problem or runner.usage_error or "The run was interrupted before it began.")
    if runner.late_error or problem:
        raise RigError(runner.late_error or problem)
    return session


def launch_fleet(fleet: Fleet) -> None:
    """Run on every rig at once, to the end. Raises UsageError if a bench cannot be reached."""
    controller = Controller(fleet)
    # pytest prints why it gave up, which is for the caller to say.
    with contextlib.redirect_stderr(io.StringIO()):
        problems = _run_pytest(
            fleet.options, {RUNNER: controller}, "-pxdist.plugin", "-pmidicert.plugin.arguments"
        )
    if controller.usage_error:
        raise UsageError(controller.usage_error)
    if controller.late_error or not fleet.is_finished:
        raise RigError(controller.late_error or "\n".join(problems) or "The run was interrupted.")
