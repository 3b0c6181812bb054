"""The MIDI link: paces what is sent to wire speed, and keeps a timed record of both directions."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import NamedTuple

from midicert.errors import RigError
from midicert.midi import messages as midi
from midicert.midi.stream import Parsed, StreamParser
from midicert.record.transcript import Direction, Line
from midicert.rig.clock import Clock
from midicert.rig.transports.base import Transport

MOST_ARRIVALS = 300_000
# An hour and a half of a full MIDI cable.
MOST_CAPTURED_BYTES = 16 << 20
ECHO_SECONDS = 0.5
_MOST_TRANSCRIPT_LINES = 20_000
_PIECE_BYTES = 16
# Every sleep overshoots a little; making that up keeps the average at wire speed.
_CATCH_UP_SECONDS = 0.002
_KEEP_ALIVE_SECONDS = 0.1


class Arrival(NamedTuple):
    time: float
    earliest: float
    data: bytes
    problem: str | None
    # It repeats something that we have just sent, so it says nothing about the instrument.
    is_echo: bool


class Sent(NamedTuple):
    """When the write began, and when its last byte left a MIDI cable."""

    start: float
    end: float


class Link:
    def __init__(self, transport: Transport, clock: Clock) -> None:
        self.transport = transport
        self.clock = clock
        self.arrivals: list[Arrival] = []
        self.transcript: list[Line] = []
        self.bytes_sent = 0
        self._bytes_captured = 0
        self.last_sent = Sent(clock.now(), clock.now())
        self.last_sensing_sent: float | None = None
        # While set, waits keep an armed Active Sensing receiver fed.
        self.keeps_alive = False
        self.on_sent: Callable[[Parsed], None] = lambda _: None
        self._origin = clock.now()
        self._input_parser = StreamParser()
        self._output_parser = StreamParser()
        self._awaiting_echo: dict[bytes, deque[float]] = defaultdict(deque)

    def begin(self) -> None:
        """Start a new record, for a new check."""
        self.poll()
        self.arrivals, self.transcript, self._bytes_captured = [], [], 0
        self._origin = now = self.clock.now()
        for key in [key for key, times in self._awaiting_echo.items() if not times or times[-1] <= now]:
            del self._awaiting_echo[key]

    def send(self, data: bytes) -> Sent:
        if len(data) <= _PIECE_BYTES or not self.transport.is_stream:
            sent = self._write(data)
        else:
            pieces = [self._write(data[at : at + _PIECE_BYTES]) for at in range(0, len(data), _PIECE_BYTES)]
            sent = self.last_sent = Sent(pieces[0].start, pieces[-1].end)
        self._log(sent.start, "sent", data)
        for parsed in self._output_parser.feed(data):
            self._awaiting_echo[midi.canonical(parsed.data)].append(sent.end + ECHO_SECONDS)
            if parsed.data == midi.ACTIVE_SENSING:
                self.last_sensing_sent = sent.end
            self.on_sent(parsed)
        return sent

    def _write(self, piece: bytes) -> Sent:
        clock, free_at = self.clock, self.last_sent.end
        clock.sleep(free_at - clock.now())
        now = clock.now()
        self.transport.write(piece)
        self.bytes_sent += len(piece)
        begins = free_at if clock.is_real and now - free_at < _CATCH_UP_SECONDS else now
        self.last_sent = Sent(now, begins + len(piece) * midi.BYTE_SECONDS)
        return self.last_sent

    def poll(self) -> None:
        for chunk in self.transport.read():
            self._bytes_captured += len(chunk.data)
            if self._bytes_captured > MOST_CAPTURED_BYTES:
                self._give_up(f"{MOST_CAPTURED_BYTES >> 20} MiB")
            for data, problem in self._input_parser.feed(chunk.data):
                is_echo = self._is_echo(data, chunk.earliest)
                self.arrivals.append(Arrival(chunk.time, chunk.earliest, data, problem, is_echo))
                self._log(chunk.time, "received", data, problem or "")
            if len(self.arrivals) > MOST_ARRIVALS:
                self._give_up(f"{MOST_ARRIVALS} messages")

    def _give_up(self, limit: str) -> None:
        self.arrivals.clear()
        self._bytes_captured = 0
        raise RigError(f"MIDI IN is flooded: over {limit} in one check. Look for a loop.")

    def _is_echo(self, data: bytes, earliest: float) -> bool:
        expiries = self._awaiting_echo.get(midi.canonical(data))
        while expiries:
            # Each send explains one arrival at most, however late, so that no echo counts as evidence.
            if expiries.popleft() >= earliest or not expiries:
                return True
        return False

    def forget_sent(self, *, with_sysex: bool = False) -> None:
        """Wait until no echo can still be on its way, so that all that follows is the instrument's own.

        A SysEx of ours is never mistaken for what a panel sends, so it need not be waited for.
        """

        def awaited() -> list[bytes]:
            due = (key for key, times in self._awaiting_echo.items() if times)
            return [key for key in due if with_sysex or key[0] != 0xF0]

        self.wait_for(lambda: not awaited(), self.last_sent.end + ECHO_SECONDS - self.clock.now())
        for key in awaited():
            del self._awaiting_echo[key]

    def sleep(self, seconds: float) -> None:
        self.sleep_until(self.clock.now() + seconds)

    def sleep_until(self, deadline: float) -> None:
        while (left := deadline - self.clock.now()) > 0:
            if self.keeps_alive and self.clock.now() - self.last_sent.end >= _KEEP_ALIVE_SECONDS:
                self.send(midi.ACTIVE_SENSING)
            self.clock.sleep(min(left, _KEEP_ALIVE_SECONDS / 2))
            self.poll()

    def wait_for(self, condition: Callable[[], object], seconds: float) -> bool:
        """Wait until the condition holds. Time that the host loses to a stall is given back."""
        start = self.clock.now()
        step = 0.001 if self.clock.is_real else 0.005
        self.poll()
        while not condition():
            if (overdue := self.clock.now() - start - seconds) >= 0 and (
                overdue >= min(2 * self.transport.worst_stall(start), 2.0)
            ):
                return False
            self.sleep(step)
        return True

    def note(self, text: str) -> None:
        self._log(self.clock.now(), "note", b"", text)

    def _log(self, time: float, direction: Direction, data: bytes, text: str = "") -> None:
        if len(self.transcript) < _MOST_TRANSCRIPT_LINES:
            self.transcript.append(Line((time - self._origin) * 1000, direction, data, text))
        elif len(self.transcript) == _MOST_TRANSCRIPT_LINES:
            self.transcript.append(Line(self.elapsed_ms(time), "note", b"", "the rest is left out"))

    def elapsed_ms(self, time: float) -> float:
        """A moment on the transcript's scale."""
        return (time - self._origin) * 1000
