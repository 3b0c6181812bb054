"""The run's end of the guard: a second process, which clears up if the run is killed or stuck for good.

No thread or signal handler of ours can do it, as a native call may hold the GIL and never return.
"""

import contextlib
import ctypes
import json
import os
import subprocess
import sys
import threading
from typing import Any

from midicert.errors import RigError
from midicert.rig.ports import PortCalls
from midicert.rig.processes import in_own_group

BEAT_SECONDS = 0.25
# The exit code for a broken rig, and so the signal with which the guard ends a stuck run.
ERROR_EXIT = RigError.EXIT_CODE


class Guard:
    def __init__(self, calls: PortCalls, **facts: Any) -> None:
        self._calls = calls
        self._writing = threading.Lock()
        self._is_dismissed = threading.Event()
        # As a signal handler, C's `_exit` needs no GIL, and exits with the signal's number.
        self._previous_handler = _set_handler(None if sys.platform == "win32" else ctypes.CDLL(None)._exit)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "midicert.run.interruptions.guard_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            # Out of reach of whatever is sent to our process group.
            **in_own_group(),
        )
        self.tell(pid=os.getpid(), **facts)
        threading.Thread(target=self._beat, name="midicert-beat", daemon=True).start()

    def tell(self, **facts: Any) -> None:
        assert self._process.stdin
        with self._writing, contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps(facts).encode() + b"\n")
            self._process.stdin.flush()

    def _beat(self) -> None:
        begun = -1
        while not self._is_dismissed.wait(BEAT_SECONDS):
            if not self._calls.open or self._calls.begun != begun:
                self.tell()
            begun = self._calls.begun

    def dismiss(self) -> None:
        self._is_dismissed.set()
        self._process.kill()
        self._process.wait()
        with self._writing, contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()
        _set_handler(self._previous_handler)


def _set_handler(address: object) -> int | None:
    # On Windows, `os.kill` already ends a process with the number as its exit code.
    if sys.platform == "win32":
        return None
    install = ctypes.CDLL(None).signal
    install.argtypes, install.restype = (ctypes.c_int, ctypes.c_void_p), ctypes.c_void_p
    previous: int | None = install(ERROR_EXIT, address)
    return previous
