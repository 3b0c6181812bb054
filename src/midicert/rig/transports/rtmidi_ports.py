"""The operating system's MIDI ports, through RtMidi: ALSA, JACK, CoreMIDI or WinMM."""

import contextlib
import os
import time
from collections.abc import Iterator

from midicert.errors import UsageError, suggest
from midicert.midi.messages import BYTE_SECONDS
from midicert.midi.stream import StreamParser
from midicert.rig.jack_client import HUNG_SECONDS, JackClient, own_client_name
from midicert.rig.names import match_name, without_numbers
from midicert.rig.transports import alsa
from midicert.rig.transports.rtmidi_binding import Binding, Client
from midicert.rig.transports.stopwatch import USB_ERROR_SECONDS, JackStopwatch, Stopwatch
from midicert.rig.transports.threaded import OVERFLOWED, POLL_SECONDS, STALL_SECONDS, ThreadedTransport

# RtMidi's 16 KiB ring to JACK fills in a second at the soonest, and then a send spins holding the GIL.
_LONGEST_HALT_TO_SEND_SECONDS = 0.25
# ALSA holds 4,096 bytes for a port, and drops what does not fit with an error that RtMidi ignores.
_ALSA_WHOLE_BYTES = 3072
_ALSA_LEAD_BYTES = 3584


@contextlib.contextmanager
def _quiet_libraries() -> Iterator[None]:
    """ALSA and JACK print to stderr what our own message says better."""
    saved = os.dup(2)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


class RtMidiTransport(ThreadedTransport):
    """One client for each direction. Construct, then `connect` or `offer`; or only list ports."""

    is_stream = False

    def __init__(self, api: str | None, client_name: str | None = None) -> None:
        self._binding = Binding()
        self.library, apis = self._binding.library, self._binding.apis()
        if api is not None and api not in apis:
            raise UsageError(f"midi.api: {api!r} is not available on this system. {suggest(api, apis)}")
        self._client_name = client_name or own_client_name()
        # Each open port's client, its name, and how many ports were called that, numbers aside.
        self._watched: list[tuple[Client, str, int]] = []
        self._is_capturing = False
        self._halted = 0.0
        self._stopwatch: Stopwatch | None = None
        problems = []
        for candidate in [api] if api else apis:
            try:
                self._create_clients(candidate)
                return
            except UsageError as error:
                problems.append(str(error))
        raise UsageError(f"midi.api: {' '.join(problems)}")

    def _create_clients(self, api: str) -> None:
        self.api, name = api, self._client_name
        # RtMidi says nothing when the server is missing or dies, so a client of our own watches it.
        self._jack = JackClient(f"{own_client_name()}-watch") if api == "jack" else None
        try:
            with _quiet_libraries():
                self._output = self._binding.output(api, f"{name}-out")
                self._input = self._binding.input(api, f"{name}-in")
                # RtMidi owns up to a JACK server that it could not join only when it is next used.
                self._input.ports()
        except OSError as error:
            if self._jack:
                self._jack.close()
            if api == "alsa" and not os.access("/dev/snd/seq", os.R_OK | os.W_OK):
                raise UsageError(
                    "The ALSA sequencer, /dev/snd/seq, is missing or closed to this user. "
                    "Load the snd-seq module, or join the `audio` group."
                ) from None
            raise UsageError(f"The {api} MIDI system cannot be opened: {error}") from None
        if self._jack:
            self._jack.client.activate()
            self.jitter = self._jack.period

    def destinations(self) -> list[str]:
        return _ports_of(self._output)

    def sources(self) -> list[str]:
        return _ports_of(self._input)

    def connect(self, to_instrument: str | None, from_instrument: str | None) -> None:
        sides = [
            (self._output, to_instrument, "midi.to_instrument", "output"),
            (self._input, from_instrument, "midi.from_instrument", "input"),
        ]
        # Both are matched before either is opened, or our own first port would be among the choices.
        chosen = []
        for client, wanted, key, direction in sides:
            if wanted is not None:
                names = _ports_of(client)
                index = match_name(wanted, names, key, f"{self.api} MIDI {direction}", self.api)
                chosen.append((client, names[index], key))
        for client, name, key in chosen:
            self._open(client, name, key)
            self._watched.append((client, name, self._count_namesakes(client, name)))
        self._begin(tuple(name for _, name, _ in self._watched))

    def _open(self, client: Client, name: str, key: str) -> None:
        # A port is opened by its place in a list, which shifts as other programs come and go.
        for _ in range(3):
            names = client.ports()
            if name not in names:
                continue
            try:
                with _quiet_libraries():
                    client.open(names.index(name), "midi")
            except OSError:
                raise UsageError(f"{key}: {name!r} is busy. Close the program that has it open.") from None
            if self._is_joined_to(name) or client.port_name(names.index(name)) == name:
                return
            client.close_port()
        raise UsageError(f"{key}: {name!r} went away while it was being opened. Connect it again.")

    def offer(self, name: str) -> None:
        """Create ports for others to connect to."""
        # CoreMIDI shows a port's name alone; ALSA and JACK put the client's before it.
        is_alone = self.api == "coremidi"
        names = tuple(f"{name}-{side}" if is_alone else f"{name}-{side}:midi" for side in ("in", "out"))
        if any(port.startswith(names) for port in (*self.destinations(), *self.sources())):
            raise UsageError(f"--name: ports called {name!r} exist already. Choose another name.")
        try:
            for client, port in zip((self._input, self._output), names, strict=True):
                client.offer(port if is_alone else "midi")
        except OSError as error:
            raise UsageError(f"The {self.api} MIDI system cannot create ports: {error}") from None
        self._begin(names)

    def _begin(self, names: tuple[str, ...]) -> None:
        self.names = names
        if self._jack:
            # A new connection reaches the process graph only at a later cycle.
            time.sleep(4 * self._jack.period + 0.05)
        self._is_capturing = True
        self._start()

    def _poll(self) -> bytes:
        time.sleep(POLL_SECONDS / 2)
        if self._jack and not self._jack.is_gone:
            self._halted = self._jack.seconds_halted()
        messages = self._input.receive()
        if stopwatch := self._stopwatch:
            # What stalled us may have held up the driver too.
            is_stalled = time.perf_counter() - self._polled_at > STALL_SECONDS
            stopwatch.messages += [(0, b"")] if is_stalled else messages
        return b"".join(data for _, data in messages)

    def stopwatch(self, *, of_output: bool = False) -> Stopwatch | None:
        if self._jack:
            port = self.names[0 if of_output else -1]
            return JackStopwatch(f"{self._client_name}-out:midi" if of_output else port, port)
        if of_output:
            return None
        # WinMM rounds to whole milliseconds as well.
        error = USB_ERROR_SECONDS * (2 if self.api == "winmm" else 1)
        self._stopwatch = Stopwatch(error, lambda: setattr(self, "_stopwatch", None))
        return self._stopwatch

    def _write(self, data: bytes) -> None:
        self._wait_for_server()
        # RtMidi takes one message a call.
        messages = [parsed.data for parsed in StreamParser().feed(data)] if len(data) > 3 else [data]
        for message in messages:
            if self.api == "alsa" and len(message) > _ALSA_WHOLE_BYTES:
                self._trickle(message)
            else:
                self._output.send(message)

    def _trickle(self, sysex: bytes) -> None:
        """A byte a call, which RtMidi passes on in pieces, and never further ahead of the wire than fits."""
        sent_by = time.perf_counter()
        for at in range(len(sysex)):
            # Time that the host loses is not made up: the wire has stood idle.
            now = time.perf_counter()
            sent_by = max(sent_by, now) + BYTE_SECONDS
            if (early := sent_by - now - _ALSA_LEAD_BYTES * BYTE_SECONDS) > 0:
                time.sleep(early)
            self._output.send(sysex[at : at + 1])

    def _wait_for_server(self) -> None:
        self._check_server()
        while self._halted > _LONGEST_HALT_TO_SEND_SECONDS and self._thread.is_alive():
            time.sleep(POLL_SECONDS)
            self._check_server()

    def _check_server(self) -> None:
        if self._jack and self._jack.is_gone:
            raise OSError("the JACK server stopped")
        if self._halted > HUNG_SECONDS:
            raise OSError(f"the JACK server has run no cycle for {HUNG_SECONDS} s")

    def check(self) -> None:
        # Silence from a halted server is not the instrument's, so no verdict is given until it is back.
        with contextlib.suppress(OSError):
            self._wait_for_server()
        super().check()

    def _check_ports(self) -> None:
        self._check_server()
        for client, name, namesakes in self._watched:
            # Listing races with other clients that come and go, so one miss proves nothing.
            if not any(self._is_there(client, name, namesakes) for _ in range(3)):
                raise OSError(f"{name!r} is no longer connected")

    def _is_there(self, client: Client, name: str, namesakes: int) -> bool:
        if self._jack:
            return self._is_joined_to(name)
        if self.api == "winmm":
            # The number in its name is its place in the list, which shifts when any other device goes.
            return self._count_namesakes(client, name) >= namesakes
        own_name = f"{self._client_name}-{'in' if client is self._input else 'out'}"
        if self.api == "alsa" and (own := alsa.sequencer_client(own_name)):
            if own.lost_events:
                raise OSError(OVERFLOWED)
            # A device that restarts may be back under the same name, but unconnected. And a bridge or
            # monitor may have connected itself to us.
            return name.rpartition(" ")[2] in own.peers
        return name in client.ports()

    def _count_namesakes(self, client: Client, name: str) -> int:
        lasting = without_numbers(name, self.api)
        return sum(without_numbers(each, self.api) == lasting for each in client.ports())

    def _is_joined_to(self, name: str) -> bool:
        """Under JACK, the name is not enough: a program that restarts comes back unconnected."""
        if self._jack is None:
            return False
        try:
            others = self._jack.client.get_all_connections(self._jack.client.get_port_by_name(name))
            return any(other.name.startswith(f"{self._client_name}-") for other in others)
        except self._jack.Error:
            return False

    def worst_stall(self, since: float) -> float:
        xruns = self._jack.xruns.copy() if self._jack else ()
        lateness = (late for when, late in xruns if when >= since)
        return max([super().worst_stall(since), self._halted - 2 * self.jitter, *lateness])

    def close(self) -> None:
        if self._is_capturing:
            super().close()
        else:
            self._release()

    def _release(self) -> None:
        if self._jack and self._is_capturing:
            time.sleep(4 * self._jack.period)
        with _quiet_libraries():
            for client in (self._input, self._output):
                client.delete()
            if self._jack:
                self._jack.close()


def _ports_of(client: Client) -> list[str]:
    # A port that goes while it is being listed has no name.
    return [name for name in client.ports() if name]
