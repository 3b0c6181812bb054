"""Ending a hook together with whatever it has started."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable

_GRACE_SECONDS = 3


def group_exists(leader: int) -> bool:
    if sys.platform == "win32":
        return False
    try:
        os.killpg(leader, 0)
    except OSError:
        return False
    return True


def end_group(leader: int, reap: Callable[[], object] = lambda: None) -> None:
    """Ask a process group to end, then make it. A dead child counts as present until `reap` collects it."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(leader)], capture_output=True, check=False)
        return
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGTERM)
        deadline = time.monotonic() + _GRACE_SECONDS
        while group_exists(leader) and time.monotonic() < deadline:
            time.sleep(0.01)
            reap()
        os.killpg(leader, signal.SIGKILL)
