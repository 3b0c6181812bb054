"""Running a command in this process, which is many times quicker than starting one."""

import contextlib
import io

import pytest

from midicert.cli.main import main


def command(*arguments):
    """Its exit code, and all that it said."""
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said), pytest.raises(SystemExit) as end:
        main([str(each) for each in arguments])
    return end.value.code, said.getvalue()
