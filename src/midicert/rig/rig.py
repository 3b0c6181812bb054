"""An open rig: the link, the audio input and the panel that a rig file describes."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack

from midicert.device.schema import Device
from midicert.emulator.in_process import EmulatorTransport
from midicert.errors import UsageError
from midicert.outcomes import Unobserved
from midicert.rig.audio.jack_input import JackRecorder
from midicert.rig.audio.recorder import Recorder
from midicert.rig.audio.sound_card import SoundCardRecorder
from midicert.rig.clock import Clock, RealClock, VirtualClock
from midicert.rig.config import AudioConfig, MidiConfig, RigConfig
from midicert.rig.link import Link
from midicert.rig.panel import Panel
from midicert.rig.terminal import Terminal
from midicert.rig.transports.base import Transport
from midicert.rig.transports.loopback import LoopbackTransport
from midicert.rig.transports.rawmidi import open_rawmidi
from midicert.rig.transports.rtmidi_ports import RtMidiTransport
from midicert.rig.transports.serial_port import SerialTransport

# Capture and audio threads must not wait Python's default 5 ms for the GIL.
SWITCH_INTERVAL_SECONDS = 0.0005


class Rig:
    """Raises UsageError, with nothing sent, if a port is missing, busy or ambiguous."""

    def __init__(
        self, config: RigConfig, device: Device, terminal: Terminal | None = None, faults: Sequence[str] = ()
    ) -> None:
        self.config = config
        is_in_process = config.midi.transport in ("emulator", "loopback")
        self.terminal = terminal if config.panel.operator and not is_in_process else None
        self.clock: Clock = VirtualClock() if is_in_process else RealClock()
        self._emulator: EmulatorTransport | None = None
        self.recorder: Recorder | None = None
        self._ports = ExitStack()
        if config.midi.transport == "emulator":
            self._emulator = EmulatorTransport(device, config, self.clock, faults)
            self.recorder = self._emulator.recorder
        transport = self._emulator or (LoopbackTransport(self.clock) if is_in_process else self._open_ports())
        self.link = Link(transport, self.clock)
        self.panel = Panel(
            config, self.link, self.terminal, self._emulator.perform if self._emulator else None
        )

    def _open_ports(self) -> Transport:
        # MIDI opens first and closes last: RtMidi holds the GIL while JACK waits for our audio callback.
        with ExitStack() as ports:
            ports.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(SWITCH_INTERVAL_SECONDS)
            try:
                transport = open_transport(self.config.midi)
                ports.callback(transport.close)
                if self.config.audio:
                    self.recorder = open_recorder(self.config.audio)
                    ports.callback(self.recorder.close)
            except UsageError as error:
                raise UsageError(f"{self.config.path}: {error}") from None
            self._ports = ports.pop_all()
        return transport

    def power_cycle(self) -> None:
        if self._emulator:
            self._emulator.power_cycle()
        elif self.terminal:
            steps = ["Switch the instrument off and on again, and wait until it is ready to play."]
            self.terminal.instruct(steps, None, lambda: self.link.sleep(0.001))
        else:
            raise Unobserved(
                "This needs a power cycle. Give the rig a `power_cycle` hook, or run in a terminal."
            )

    def check(self) -> None:
        """Raise RigError if a port has gone."""
        self.link.transport.check()
        if self.recorder:
            self.recorder.check()

    def close(self) -> None:
        self._ports.close()


def open_transport(config: MidiConfig) -> Transport:
    """Open real ports."""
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
