"""Running the suites through pytest, untouched by the project or the environment that we are in."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from unittest import mock

import pytest

from midicert import paths
from midicert.errors import RigError, UsageError
from midicert.plugin.runner import RUNNER, Runner
from midicert.run.options import RunOptions
from midicert.run.session import Session


class _Launcher:
    def __init__(self, plugins: Mapping[str, object]) -> None:
        self._plugins = plugins
        self.problems: list[str] = []

    @pytest.hookimpl(tryfirst=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        for name, plugin in self._plugins.items():
            config.pluginmanager.register(plugin, name)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.problems.append(f"{report.fspath}: cannot be loaded as checks:\n{report.longreprtext}")

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed and "midicert_claim" not in report.keywords:
            self.problems.append(f"{report.nodeid} is not a check, and failed:\n{report.longreprtext}")

    def pytest_internalerror(self, excrepr: object) -> bool:
        self.problems.append(str(excrepr))
        return True


@contextlib.contextmanager
def _own_environment() -> Iterator[None]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    with mock.patch.dict(os.environ, kept, clear=True):
        yield


def launch(options: RunOptions, plugins: Mapping[str, object] | None = None) -> Session:
    """Run to the end and return the finished session. Raises UsageError if nothing could be run."""
    for path in options.checks:
        if not path.exists():
            raise UsageError(f"--checks: there is no file or folder {str(path)!r}.")
    runner = Runner(options)
    session = runner.session
    launcher = _Launcher({RUNNER: runner, **(plugins or {})})
    arguments = [
        *(
            "-c",
            str(paths.SUITES / "pytest-run.ini"),
            "--rootdir",
            str(paths.SUITES),
            "--disable-plugin-autoload",
        ),
        *("-p", "no:terminal", "-p", "no:cacheprovider", "-p", "no:faulthandler", "-p", "no:logging"),
        *("-p", "pytest_timeout", "-p", "midicert.plugin"),
        *map(str, [paths.SUITES, *(path.resolve() for path in options.checks)]),
    ]
    with _own_environment():
        pytest.main(arguments, plugins=[launcher])
    if not runner.is_running:
        raise UsageError(
            runner.usage_error or "\n".join(launcher.problems) or "The run was interrupted before it began."
        )
    if launcher.problems:
        raise RigError("\n".join(launcher.problems))
    return session
