"""Plain `pytest` in a checkout runs the conformance suites; `pytest tests` tests midicert itself."""

import pytest


def pytest_addoption(pluginmanager):
    pluginmanager.import_plugin("midicert.plugin")


def pytest_configure(config):
    # Given `--rig /elsewhere/bench.toml`, pytest looks for its settings there, and so misses `testpaths`.
    if config.args_source is pytest.Config.ArgsSource.INVOCATION_DIR and config.inipath is None:
        config.args = ["suites"]
