"""The only part that pytest loads in every project. It adds no option, fixture or marker."""

from itertools import pairwise

import pytest

_PATH_OPTIONS = ("--device", "--rig", "--out", "--firmware", "--baseline", "--waivers")


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config, args: list[str]) -> None:
    """Let `pytest --rig /elsewhere/bench.toml` find the `conftest.py` that defines `--rig`.

    Until an option is defined, pytest takes its value for a test path, and looks for `conftest.py` there.
    """
    values = {value for option, value in pairwise(args) if option in _PATH_OPTIONS}
    conftest = early_config.invocation_params.dir / "conftest.py"
    if values and conftest.is_file() and b"midicert.plugin" in conftest.read_bytes():
        namespace = early_config.known_args_namespace
        paths = [path for path in namespace.file_or_dir if path not in values]
        namespace.file_or_dir = [str(conftest.parent), *paths]
