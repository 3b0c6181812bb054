"""A JACK client that notices xruns and the server's end."""

import contextlib
import time
from collections import deque
from types import ModuleType
from typing import Any

from midicert.errors import UsageError


def import_jack() -> ModuleType:
    try:
        import jack
    except OSError:
        raise UsageError("JACK is not installed. On Debian or Ubuntu: apt install jackd2") from None
    jack.set_error_function(lambda _: None)
    jack.set_info_function(lambda _: None)
    module: ModuleType = jack
    return module


class JackClient:
    def __init__(self, name: str) -> None:
        self.jack = import_jack()
        try:
            self.client: Any = self.jack.Client(name, no_start_server=True)
        except self.jack.JackError:
            raise UsageError(
                "No JACK server is running. Start jackd, or set JACK_DEFAULT_SERVER to its name."
            ) from None
        self.is_gone = False
        # When each xrun was reported, and by how many seconds the cycle was late.
        self.xruns: deque[tuple[float, float]] = deque(maxlen=4096)
        self.period: float = self.client.blocksize / self.client.samplerate
        self.client.set_shutdown_callback(self._on_shutdown)
        self.client.set_xrun_callback(self._on_xrun)

    def _on_shutdown(self, _status: object, _reason: str) -> None:
        self.is_gone = True

    def _on_xrun(self, microseconds: float) -> None:
        self.xruns.append((time.perf_counter(), max(microseconds / 1e6, self.period)))

    def close(self) -> None:
        with contextlib.suppress(self.jack.JackError):
            if not self.is_gone:
                self.client.deactivate()
            self.client.close()
