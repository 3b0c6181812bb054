"""A JACK client that notices xruns, and a server that hangs or ends."""

import contextlib
import os
import time
from collections import deque
from typing import Any

from midicert.errors import UsageError

# A server in synchronous mode waits 5 s for a stuck client, and then goes on.
HUNG_SECONDS = 6
_LONGEST_STEP_SECONDS = 0.05


def own_client_name() -> str:
    """One for each process: jack2 clients of one name that open at once collide, even across servers."""
    return f"midicert-{os.getpid()}"


class JackClient:
    def __init__(self, name: str) -> None:
        try:
            import jack
        except OSError:
            raise UsageError("JACK is not installed. On Debian or Ubuntu: apt install jackd2") from None
        jack.set_error_function(lambda _: None)
        jack.set_info_function(lambda _: None)
        self.Error = jack.JackError
        try:
            self.client: Any = jack.Client(name, no_start_server=True)
        except self.Error:
            raise UsageError(
                "No JACK server is running. Start jackd, or set JACK_DEFAULT_SERVER to its name."
            ) from None
        self.is_gone = False
        # When each xrun was reported, and by how many seconds the cycle was late.
        self.xruns: deque[tuple[float, float]] = deque(maxlen=4096)
        self.period: float = self.client.blocksize / self.client.samplerate
        self._cycle = -1
        self._asked_at = time.perf_counter()
        self._halted = 0.0
        self.client.set_shutdown_callback(self._on_shutdown)
        self.client.set_xrun_callback(self._on_xrun)

    def _on_shutdown(self, _status: object, _reason: str) -> None:
        self.is_gone = True

    def _on_xrun(self, microseconds: float) -> None:
        self.xruns.append((time.perf_counter(), max(microseconds / 1e6, self.period)))

    def seconds_halted(self) -> float:
        """How long the server has run no cycle. Ask often: time in which we did not run is left out."""
        now, cycle = time.perf_counter(), self.client.last_frame_time
        if cycle == self._cycle:
            self._halted += min(now - self._asked_at, _LONGEST_STEP_SECONDS)
        else:
            if self._halted > 2 * self.period:
                self.xruns.append((now, self._halted - self.period))
            self._cycle, self._halted = cycle, 0.0
        self._asked_at = now
        return self._halted

    def close(self) -> None:
        with contextlib.suppress(self.Error):
            if not self.is_gone:
                self.client.deactivate()
            self.client.close()
