"""The operating system's MIDI ports, through python-rtmidi: ALSA, JACK, CoreMIDI or WinMM."""

import contextlib
import os
import time
from collections.abc import Iterator
from typing import Any

from midicert.errors import UsageError, suggest
from midicert.midi.stream import StreamParser
from midicert.rig.jack_client import HUNG_SECONDS, JackClient, own_client_name
from midicert.rig.names import match_name
from midicert.rig.transports.threaded import POLL_SECONDS, ThreadedTransport

_API_CONSTANTS = {
    "alsa": "API_LINUX_ALSA",
    "coremidi": "API_MACOSX_CORE",
    "winmm": "API_WINDOWS_MM",
    "jack": "API_UNIX_JACK",
}
# The default of 1,023 overflows with only a line on stderr.
_QUEUE_MESSAGES = 65536
# RtMidi's 16 KiB ring to JACK fills in a second at the soonest, and then a send spins holding the GIL.
_LONGEST_HALT_TO_SEND_SECONDS = 0.25


def _import_rtmidi() -> Any:
    try:
        import rtmidi
    except ImportError as error:
        raise UsageError(
            f"python-rtmidi cannot be loaded ({error}). On Debian or Ubuntu: apt install libasound2"
        ) from None
    return rtmidi


def available_apis() -> list[str]:
    rtmidi = _import_rtmidi()
    return [name for name, key in _API_CONSTANTS.items() if getattr(rtmidi, key) in rtmidi.get_compiled_api()]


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
        self._rtmidi = _import_rtmidi()
        apis = available_apis()
        if api is not None and api not in apis:
            raise UsageError(f"midi.api: {api!r} is not available on this system. {suggest(api, apis)}")
        self._client_name = client_name or own_client_name()
        self._watched: list[tuple[Any, str]] = []
        self._is_capturing = False
        self._halted = 0.0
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
        constant = getattr(self._rtmidi, _API_CONSTANTS[api])
        try:
            with _quiet_libraries():
                self._output = self._rtmidi.MidiOut(constant, name=f"{name}-out")
                self._input = self._rtmidi.MidiIn(constant, f"{name}-in", _QUEUE_MESSAGES)
        except (self._rtmidi.RtMidiError, SystemError) as error:
            if self._jack:
                self._jack.close()
            if api == "alsa" and not os.access("/dev/snd/seq", os.R_OK | os.W_OK):
                raise UsageError(
                    "The ALSA sequencer, /dev/snd/seq, is missing or closed to this user. "
                    "Load the snd-seq module, or join the `audio` group."
                ) from None
            raise UsageError(f"The {api} MIDI system cannot be opened: {error}") from None
        self._input.ignore_types(sysex=False, timing=False, active_sense=False)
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
                index = match_name(wanted, names, key, f"{self.api} MIDI {direction}")
                chosen.append((client, names[index], key))
        for client, name, key in chosen:
            self._open(client, name, key)
            self._watched.append((client, name))
        self._begin(tuple(name for _, name in self._watched))

    def _open(self, client: Any, name: str, key: str) -> None:
        # A port is opened by its place in a list, which shifts as other programs come and go.
        for _ in range(3):
            names = client.get_ports()
            if name not in names:
                continue
            try:
                with _quiet_libraries():
                    client.open_port(names.index(name), "midi")
            except (self._rtmidi.RtMidiError, SystemError):
                raise UsageError(f"{key}: {name!r} is busy. Close the program that has it open.") from None
            if self._is_joined_to(name) or client.get_port_name(names.index(name)) == name:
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
                client.open_virtual_port(port if is_alone else "midi")
        except (self._rtmidi.RtMidiError, NotImplementedError) as error:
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
        # Polled, because closing a port with a live callback can deadlock on the GIL.
        time.sleep(POLL_SECONDS / 2)
        if self._jack and not self._jack.is_gone:
            self._halted = self._jack.seconds_halted()
        data = bytearray()
        while received := self._input.get_message():
            data += bytes(received[0])
        return bytes(data)

    def _write(self, data: bytes) -> None:
        self._wait_for_server()
        # RtMidi takes one message a call.
        messages = [parsed.data for parsed in StreamParser().feed(data)] if len(data) > 3 else [data]
        try:
            for message in messages:
                self._output.send_message(message)
        except (self._rtmidi.RtMidiError, SystemError) as error:
            raise OSError(str(error)) from None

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
        for client, name in self._watched:
            # Listing races with other clients that come and go, so one miss proves nothing.
            if not any(self._is_there(client, name) for _ in range(3)):
                raise OSError(f"{name!r} is no longer connected")

    def _is_there(self, client: Any, name: str) -> bool:
        if self._jack:
            return self._is_joined_to(name)
        try:
            return name in client.get_ports()
        except self._rtmidi.RtMidiError:
            return False

    def _is_joined_to(self, name: str) -> bool:
        """Under JACK, the name is not enough: a program that restarts comes back unconnected."""
        if self._jack is None:
            return False
        try:
            others = self._jack.client.get_all_connections(self._jack.client.get_port_by_name(name))
            return any(other.name.startswith(f"{self._client_name}-") for other in others)
        except self._jack.jack.JackError:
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
                client.close_port()
                client.delete()
            if self._jack:
                self._jack.close()


def _ports_of(client: Any) -> list[str]:
    # A port that goes while it is being listed has no name.
    return [name for name in client.get_ports() if name]
