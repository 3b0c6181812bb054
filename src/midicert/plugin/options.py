"""The pytest options, which mirror those of `midicert run`."""

from pathlib import Path

import pytest

from midicert.plugin.runner import RUNNER, Runner
from midicert.run.options import RunOptions


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("midicert", "MIDI conformance")
    group.addoption(
        "--device", action="append", default=[], help="a device file or shipped name; may be repeated"
    )
    group.addoption("--rig", default="emulator", help="a rig file or shipped name")
    group.addoption("--out", default="reports", help="the folder for reports")
    group.addoption("--level", default="standard", choices=["quick", "standard", "full"])
    group.addoption(
        "--only", action="append", default=[], metavar="GLOB", help="run the checks whose ids match"
    )
    group.addoption(
        "--allow-incomplete", action="store_true", help="exit 0 when some claims were not observed"
    )
    group.addoption("--fault", action="append", default=[], help="seed a named fault in the emulator")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "midicert_claim(spec): a conformance check; set by midicert.checks.claim"
    )
    if not config.pluginmanager.has_plugin(RUNNER):
        config.pluginmanager.register(Runner(_options_from(config)), RUNNER)


def _options_from(config: pytest.Config) -> RunOptions:
    return RunOptions(
        devices=tuple(config.getoption("device")),
        rig=config.getoption("rig"),
        out=Path(config.getoption("out")),
        level=config.getoption("level"),
        only=tuple(config.getoption("only")),
        allow_incomplete=config.getoption("allow_incomplete"),
        faults=tuple(config.getoption("fault")),
    )
