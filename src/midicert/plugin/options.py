"""The pytest options, which mirror those of `midicert run`."""

import sys
from pathlib import Path

import pytest

from midicert.console import printable
from midicert.errors import UsageError
from midicert.plugin.runner import RUNNER, Runner
from midicert.run.planning.options import RunOptions

_REPEATED = {
    "--device": ("DEVICE", "a device file or shipped name"),
    "--rig": ("NAME|FILE", "a rig file or shipped name; several run at once"),
    "--only": ("GLOB", "run the checks whose ids match"),
    "--checks": ("PATH", "add your own checks"),
    "--fault": ("NAME", "seed a named fault in the emulator"),
    "--serial-number": ("TEXT", "the unit's serial number, once for each rig"),
}
_SINGLE = {
    "--firmware": ("FILE", "the image to flash, and to name in the report"),
    "--firmware-version": ("VERSION", "stop unless the Identity Reply gives this version"),
    "--tester": ("NAME", "who runs the test"),
    "--waivers": ("FILE", "known failures to accept"),
    "--baseline": ("REPORT.json", "an earlier report to compare with"),
    "--sign": ("KEY", "sign the reports with this OpenSSH key"),
}
_FLAGS = {
    "--allow-incomplete": "exit 0 when some claims were not observed",
    "--resume": "finish the run that was cut short in --out",
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("midicert", "MIDI conformance")
    for name, (metavar, text) in _REPEATED.items():
        group.addoption(name, action="append", default=[], metavar=metavar, help=f"{text}; may be repeated")
    for name, (metavar, text) in _SINGLE.items():
        group.addoption(name, metavar=metavar, help=text)
    for name, text in _FLAGS.items():
        group.addoption(name, action="store_true", help=text)
    group.addoption("--out", default="reports", metavar="DIR", help="the folder for reports")
    group.addoption("--level", default="standard", type=str.lower, choices=["quick", "standard", "full"])


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "midicert_claim(spec): a conformance check; set by midicert.checks.claim"
    )
    if config.pluginmanager.has_plugin(RUNNER) or config.option.help:
        return
    try:
        config.pluginmanager.register(_runner_for(config), RUNNER)
    except UsageError as error:
        pytest.exit(printable(str(error)), UsageError.EXIT_CODE)


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session: pytest.Session) -> None:
    config = session.config
    options = RunOptions(checks=tuple(map(Path, config.getoption("checks"))))
    roots = [Path(argument).resolve() for argument in config.args]
    outside = (path for path in options.checks if not any(map(path.resolve().is_relative_to, roots)))
    config.args = [*config.args, *(str(path) for path in outside if path.exists())]
    sys.path.extend(options.check_folders)


def _runner_for(config: pytest.Config) -> object:
    options = RunOptions.named(vars(config.option) | {"devices": config.option.device})
    is_wanted = any(config.getoption(name) for name in (*_REPEATED, *_SINGLE, *_FLAGS))
    if hasattr(config, "workerinput"):
        from midicert.plugin.worker import UnplannedWorkerRunner, WorkerRunner

        order = config.workerinput.get("midicert")
        return WorkerRunner(config, order) if order else UnplannedWorkerRunner(options)
    rigs, serial_numbers = config.getoption("rig") or [options.rig], config.getoption("serial_number")
    gateways = config.getoption("tx", None) or []
    if len(rigs) == 1 and len(serial_numbers) < 2 and not (is_wanted and gateways):
        return Runner(options, is_wanted=is_wanted)
    if config.option.collectonly:
        return Runner(options)
    if not hasattr(config.option, "tx"):
        raise UsageError("Several rigs need pytest-xdist, which is switched off here. Switch it on.")

    from midicert.plugin.controller import Controller
    from midicert.run.rigs.several_rigs import Fleet

    # There is one worker for each rig, whatever number -n gives.
    return Controller(Fleet(options, rigs, [] if config.option.numprocesses else gateways, serial_numbers))
