"""Plain `pytest` in a checkout runs the conformance suites; `pytest tests` tests midicert itself."""

from pathlib import Path

import pytest

_CHECKOUT = Path(__file__).parent


def pytest_addoption(pluginmanager):
    pluginmanager.import_plugin("midicert.plugin")


def pytest_configure(config):
    # Given `--rig /elsewhere/bench.toml`, pytest looks for its settings there, and so misses `testpaths`.
    is_elsewhere = config.inipath is None or config.rootpath != _CHECKOUT
    if config.args_source is pytest.Config.ArgsSource.INVOCATION_DIR and is_elsewhere:
        config.args = [str(_CHECKOUT / "suites")]
