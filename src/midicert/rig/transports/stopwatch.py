"""Messages with the driver's own times, which are finer than those of our polling."""

import math
import time
from collections.abc import Callable

from midicert.errors import RigError
from midicert.rig.jack_client import JackClient, own_client_name

# USB carries MIDI in frames of a millisecond.
USB_ERROR_SECONDS = 0.0005


class Stopwatch:
    """Times are seconds on a scale of its own, and are right to within `error`."""

    def __init__(self, error: float, close: Callable[[], object] = lambda: None) -> None:
        self.error = error
        self.close = close
        # Whether the other end is a program, with no interface between.
        self.is_direct = False
        # An empty message marks a place at which the scale may have lost time.
        self.messages: list[tuple[float, bytes]] = []


class JackStopwatch(Stopwatch):
    """Reads a JACK port by frame. RtMidi gives only the time of the cycle.

    It is opened only while it is needed, as every cycle then waits for this process.
    """

    def __init__(self, port: str, instruments_port: str) -> None:
        jack = JackClient(f"{own_client_name()}-stopwatch")
        client, self._period = jack.client, jack.period
        super().__init__(1 / client.samplerate, jack.close)
        self._client, self._input = client, client.midi_inports.register("in")
        self._next_frame, self._ran_at = -1, -math.inf
        client.set_process_callback(self._process)
        client.activate()
        try:
            self.is_direct = not client.get_port_by_name(instruments_port).is_physical
            self.error = self.error if self.is_direct else USB_ERROR_SECONDS
            client.connect(port, self._input)
        except jack.Error:
            jack.close()
            raise RigError(f"The MIDI port {port!r} was lost.") from None
        # A new connection reaches the process graph only at a later cycle.
        time.sleep(4 * jack.period + 0.05)

    def _process(self, frames: int) -> None:
        first, rate, now = self._client.last_frame_time, self._client.samplerate, time.perf_counter()
        # Frames stand still in a late cycle, and a sender that keeps its own time does not.
        if first != self._next_frame or now - self._ran_at > 2 * self._period:
            self.messages.append((first / rate, b""))
        self._next_frame, self._ran_at = first + frames, now
        self.messages += [
            ((first + offset) / rate, bytes(data)) for offset, data in self._input.incoming_midi_events()
        ]
