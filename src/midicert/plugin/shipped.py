"""Bringing the shipped suites into a pytest run in a maker's own repository."""

import importlib.util
import sys
from collections.abc import Generator
from pathlib import Path
from types import ModuleType

import pytest

from midicert import paths


def suite_files() -> list[Path]:
    return sorted(paths.SUITES.glob("test_*.py"))


def import_suite(path: Path) -> ModuleType:
    """Under a name of our own, as a maker may have a `test_notes.py` too."""
    name = f"midicert_suite_{path.stem}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None or spec.loader is None:
            raise ImportError(f"{path} cannot be imported")
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


class ShippedSuite(pytest.Module):
    def _getobj(self) -> ModuleType:
        return import_suite(self.path)


def _wants_shipped_suites(config: pytest.Config) -> bool:
    """Naming a device asks for a whole run; naming a file or a test asks for that alone."""
    folders = [(config.invocation_params.dir / argument).resolve() for argument in config.args]
    # In a checkout, pytest finds the suites by itself.
    is_in_checkout = paths.SUITES.parent == config.rootpath.resolve()
    return (
        bool(config.getoption("device"))
        and all(folder.is_dir() for folder in folders)
        and paths.SUITES not in folders
        and not (is_in_checkout and paths.SUITES.parent in folders)
    )


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(
    collector: pytest.Collector,
) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    report = yield
    if isinstance(collector, pytest.Session) and report.passed and _wants_shipped_suites(collector.config):
        report.result[:0] = [
            ShippedSuite.from_parent(collector, path=path, nodeid=f"midicert/{path.name}")
            for path in suite_files()
        ]
    return report
