"""An open rig: the link, the audio input and the panel that a rig file describes."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress

from midicert.errors import RigError, UsageError
from midicert.outcomes import Unobserved
from midicert.rig.audio.jack_input import JackRecorder
from midicert.rig.audio.recorder import Recorder
from midicert.rig.audio.sound_card import SoundCardRecorder
from midicert.rig.clock import Clock, RealClock, VirtualClock
from midicert.rig.config import AudioConfig, MidiConfig, RigConfig
from midicert.rig.hooks import Hooks
from midicert.rig.link import Link
from midicert.rig.panel import Panel
from midicert.rig.ports import AudioPorts, MidiPorts, PortCalls
from midicert.rig.terminal import Terminal
from midicert.rig.transports.base import Transport
from midicert.rig.transports.rawmidi import open_rawmidi
from midicert.rig.transports.rtmidi_ports import RtMidiTransport
from midicert.rig.transports.serial_port import SerialTransport
from midicert.rig.transports.simulated import LoopbackTransport, Simulation

# Capture and audio threads must not wait Python's default 5 ms for the GIL.
SWITCH_INTERVAL_SECONDS = 0.0005
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 1.0


class Rig:
    """Raises UsageError, with nothing sent, if a port is missing, busy or ambiguous.

    Once `hooks` have booted the instrument, its ports are waited for, and a missing one is a RigError.
    `simulation` makes the instrument if the transport is `emulator`.
    """

    def __init__(
        self,
        config: RigConfig,
        simulation: Simulation,
        terminal: Terminal | None = None,
        *,
        hooks: Hooks | None = None,
        calls: PortCalls | None = None,
    ) -> None:
        self.config = config
        is_in_process = config.midi.is_in_process
        self.terminal = terminal if config.panel.operator and not is_in_process else None
        self.clock: Clock = VirtualClock() if is_in_process else RealClock()
        # Returns when the instrument is ready, after a power cycle.
        self.await_boot: Callable[[], None] = lambda: None
        self._hooks = hooks
        self._emulator = simulation(self.clock) if config.midi.transport == "emulator" else None
        self._ports = ExitStack()
        calls = calls or PortCalls()
        self._midi = MidiPorts(calls)
        self._audio = AudioPorts(calls) if config.audio else None
        self.recorder: Recorder | None = self._audio
        if self._emulator:
            self.recorder = self._emulator.recorder
        elif hooks and hooks.has_booted and not is_in_process:
            self.clock.sleep(config.hooks.boot_time or 0)
            self.reopen()
        elif not is_in_process:
            self._open_ports()
        transport = self._emulator or (LoopbackTransport(self.clock) if is_in_process else self._midi)
        self.link = Link(transport, self.clock)
        self.panel = Panel(
            config, self.link, self.terminal, self._emulator.perform if self._emulator else None
        )

    def _open_ports(self) -> None:
        midi, audio = self.config.midi.at(self._hooks.port if self._hooks else None), self.config.audio
        # MIDI opens first and closes last: RtMidi holds the GIL while JACK waits for our audio callback.
        with ExitStack() as ports:
            ports.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(SWITCH_INTERVAL_SECONDS)
            try:
                ports.callback(self._midi.close)
                self._midi.open(lambda: open_transport(midi))
                if audio and self._audio:
                    self._audio.open(lambda: open_recorder(audio))
                    ports.callback(self._audio.close)
            except UsageError as error:
                raise UsageError(f"{self.config.path}: {error}") from None
            self._ports = ports.pop_all()

    def reopen(self) -> None:
        """Open the ports afresh, by name, waiting while USB enumerates them again."""
        self.close()
        seconds = self.config.hooks.boot_timeout
        deadline, pause = self.clock.now() + seconds, _FIRST_PAUSE_SECONDS
        while True:
            if self._hooks:
                self._hooks.check()
            try:
                return self._open_ports()
            except UsageError as error:
                if self.clock.now() > deadline:
                    raise RigError(f"The ports did not come back in {seconds:g} s. {error}") from None
            self.clock.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def programs(self) -> list[int]:
        """The ids of those that hooks have left running, as an emulated instrument is."""
        return self._hooks.groups if self._hooks else []

    @property
    def cycles_by_itself(self) -> bool:
        return self._emulator is not None or (self._hooks is not None and self.config.hooks.can_power_cycle)

    def power_cycle(self) -> None:
        if not (self.cycles_by_itself or self.terminal):
            raise Unobserved(
                "This needs a power cycle. Give the rig a `power_cycle` hook, or run in a terminal."
            )
        if not self.cycles_by_itself and self.terminal:
            self._ask_for_power_cycle(self.terminal)
        elif self._hooks:
            # A USB port goes with the power, and may come back under another number.
            self.close()
            self._hooks.power_cycle()
        if self._emulator:
            self._emulator.power_cycle()
        elif not self.config.midi.is_in_process and self.cycles_by_itself:
            self.clock.sleep(self.config.hooks.boot_time or 0)
            self.reopen()
            self.await_boot()

    def _ask_for_power_cycle(self, terminal: Terminal) -> None:
        self.close()
        try:
            steps = ["Switch the instrument off and on again, and wait until it is ready to play."]
            terminal.instruct(steps, None, lambda: self.clock.sleep(0.001))
        finally:
            self.reopen()

    def check(self) -> None:
        """Raise RigError if a port has gone."""
        if self._hooks:
            self._hooks.check()
        self.link.transport.check()
        if self.recorder:
            self.recorder.check()

    def close(self) -> None:
        # A port that has gone may fail to close.
        with suppress(OSError):
            self._ports.close()


def open_transport(config: MidiConfig) -> Transport:
    """Open real ports."""
    if config.awaits_port:
        raise UsageError("midi.port: comes from the start hook, which only `midicert run` and `doctor` run.")
    if config.transport == "serial":
        return SerialTransport(config.port or "", config.baud)
    if config.transport == "rawmidi":
        return open_rawmidi(config.port or "")
    transport = RtMidiTransport(config.api)
    try:
        transport.connect(config.to_instrument or "", config.from_instrument)
    except UsageError:
        transport.close()
        raise
    return transport


def open_recorder(config: AudioConfig) -> Recorder:
    return JackRecorder(config.inputs) if config.backend == "jack" else SoundCardRecorder(config.inputs)
