"""The operating system's MIDI ports, through python-rtmidi: ALSA, JACK, CoreMIDI or WinMM."""

import contextlib
import os
import time
from collections.abc import Iterator
from typing import Any

from midicert.errors import UsageError, suggest
from midicert.rig.jack_client import JackClient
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

    def __init__(self, api: str | None, client_name: str = "midicert") -> None:
        self._rtmidi = _import_rtmidi()
        apis = available_apis()
        if api is not None and api not in apis:
            raise UsageError(f"midi.api: {api!r} is not available on this system. {suggest(api, apis)}")
        self._watched: list[tuple[Any, str]] = []
        self._is_capturing = False
        problems = []
        for candidate in [api] if api else apis:
            try:
                self._create_clients(candidate, client_name)
                return
            except UsageError as error:
                problems.append(str(error))
        raise UsageError(f"midi.api: {' '.join(problems)}")

    def _create_clients(self, api: str, client_name: str) -> None:
        self.api = api
        # RtMidi says nothing when the server is missing or dies, so a client of our own watches it.
        self._jack = JackClient(f"{client_name}-watch") if api == "jack" else None
        constant = getattr(self._rtmidi, _API_CONSTANTS[api])
        try:
            with _quiet_libraries():
                self._output = self._rtmidi.MidiOut(constant, name=f"{client_name}-out")
                self._input = self._rtmidi.MidiIn(constant, f"{client_name}-in", _QUEUE_MESSAGES)
        except (self._rtmidi.RtMidiError, SystemError) as error:
            raise UsageError(f"The {api} MIDI system cannot be opened: {error}") from None
        self._input.ignore_types(sysex=False, timing=False, active_sense=False)
        if self._jack:
            self._jack.client.activate()
            self.jitter = self._jack.period

    def destinations(self) -> list[str]:
        return list(self._output.get_ports())

    def sources(self) -> list[str]:
        return list(self._input.get_ports())

    def connect(self, to_instrument: str | None, from_instrument: str | None) -> None:
        wanted = []
        if to_instrument is not None:
            wanted.append((self._output, to_instrument, "midi.to_instrument", f"{self.api} MIDI output"))
        if from_instrument is not None:
            wanted.append((self._input, from_instrument, "midi.from_instrument", f"{self.api} MIDI input"))
        for client, name, key, what in wanted:
            names = client.get_ports()
            index = match_name(name, names, key, what)
            try:
                with _quiet_libraries():
                    client.open_port(index, "midi")
            except (self._rtmidi.RtMidiError, SystemError):
                raise UsageError(
                    f"{key}: {names[index]!r} is busy. Close the program that has it open."
                ) from None
            self._watched.append((client, names[index]))
        self._begin(tuple(name for _, name in self._watched))

    def offer(self, name: str) -> None:
        """Create ports for others to connect to."""
        try:
            self._input.open_virtual_port("midi")
            self._output.open_virtual_port("midi")
        except (self._rtmidi.RtMidiError, NotImplementedError) as error:
            raise UsageError(f"The {self.api} MIDI system cannot create ports: {error}") from None
        self._begin((f"{name}-in", f"{name}-out"))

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
        data = bytearray()
        while received := self._input.get_message():
            data += bytes(received[0])
        return bytes(data)

    def _write(self, data: bytes) -> None:
        # With no server to empty JACK's ring, a send would spin forever.
        if self._jack and self._jack.is_gone:
            raise OSError("the JACK server stopped")
        try:
            self._output.send_message(data)
        except (self._rtmidi.RtMidiError, SystemError) as error:
            raise OSError(str(error)) from None

    def _check_ports(self) -> None:
        if self._jack and self._jack.is_gone:
            raise OSError("the JACK server stopped")
        for client, name in self._watched:
            # Listing races with other clients that come and go, so one miss proves nothing.
            if not any(name in self._names_now(client) for _ in range(3)):
                raise OSError(f"{name!r} is no longer there")

    def _names_now(self, client: Any) -> list[str]:
        if self._jack:
            return [port.name for port in self._jack.client.get_ports(is_midi=True)]
        try:
            return list(client.get_ports())
        except self._rtmidi.RtMidiError:
            return []

    def worst_stall(self, since: float) -> float:
        xruns = self._jack.xruns.copy() if self._jack else ()
        return max([super().worst_stall(since), *(late for when, late in xruns if when >= since)])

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
