"""Serving the emulator in real time."""

import os
import threading
import time
from collections.abc import Sequence
from typing import cast

from midicert.device.schema import Device
from midicert.emulator.build import build_emulator
from midicert.errors import RigError, UsageError
from midicert.midi.stream import StreamParser
from midicert.rig.config import PANEL_VERBS, Verb
from midicert.rig.jack_client import JackClient
from midicert.rig.panel import Action
from midicert.rig.transports.rawmidi import DescriptorTransport
from midicert.rig.transports.threaded import ThreadedTransport

# Another process works the panel with this, under the non-commercial SysEx id.
PANEL_SYSEX = "F0 7D 6D 63 {text} F7"
_PANEL_HEADER = bytes.fromhex("F0 7D 6D 63")
_IDLE_SECONDS = 0.05
_SILENT_SAMPLE_RATE = 16_000


class PseudoTerminal(DescriptorTransport):
    def __init__(self) -> None:
        if os.name != "posix":
            raise UsageError("--pty needs Linux or macOS. Serve the emulator on MIDI ports instead.")
        import tty

        # Holding the far end open keeps the terminal alive between clients.
        own_end, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(own_end, False)
        super().__init__(own_end, os.ttyname(self._far_end))

    def _write(self, data: bytes) -> None:
        import termios

        try:
            super()._write(data)
        except OSError:
            # Nobody is reading. A MIDI cable that is plugged into nothing holds nothing back.
            termios.tcflush(self._far_end, termios.TCIFLUSH)

    def _release(self) -> None:
        super()._release()
        os.close(self._far_end)


class EmulatorServer:
    def __init__(
        self,
        device: Device,
        port: ThreadedTransport,
        *,
        audio_name: str | None = None,
        voice: str = "plain",
        thru: bool = True,
        faults: Sequence[str] = (),
    ) -> None:
        self._port = port
        self._jack = JackClient(audio_name) if audio_name else None
        rate = self._jack.client.samplerate if self._jack else _SILENT_SAMPLE_RATE
        self._instrument, self._synth = build_emulator(
            device, time.perf_counter(), rate, voice=voice, thru=thru, faults=faults
        )
        self._lock = threading.Lock()
        self._input_parser = StreamParser()
        self._output_parser = StreamParser()
        self.audio_names: list[str] = []
        if self._jack:
            self._outputs = [self._jack.client.outports.register(side) for side in ("left", "right")]
            self.audio_names = [output.name for output in self._outputs]
            self._jack.client.set_process_callback(self._play)
            self._jack.client.activate()

    def _play(self, frames: int) -> None:
        with self._lock:
            block = self._synth.render(frames)
        for side, output in enumerate(self._outputs):
            output.get_array()[:] = block[:, side]

    def serve(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if self._jack and self._jack.is_gone:
                raise RigError("The JACK server stopped.")
            self._port.arrived.wait(
                min(max(self._instrument.next_event - time.perf_counter(), 0), _IDLE_SECONDS)
            )
            self._port.arrived.clear()
            now = time.perf_counter()
            with self._lock:
                for chunk in self._port.read():
                    self._receive(chunk.data, chunk.time)
                self._instrument.advance(now)
            for _, data in self._instrument.output:
                self._send(data)
            self._instrument.output.clear()

    def _receive(self, data: bytes, now: float) -> None:
        self._instrument.receive(data, now)
        for parsed in self._input_parser.feed(data):
            if parsed.problem is None and (action := _panel_action(parsed.data)):
                self._instrument.perform(action, now)

    def _send(self, data: bytes) -> None:
        if self._port.is_stream:
            self._port.write(data)
            return
        for parsed in self._output_parser.feed(data):
            if parsed.problem is None:
                self._port.write(parsed.data)

    def close(self) -> None:
        if self._jack:
            self._jack.close()


def _panel_action(message: bytes) -> Action | None:
    if not message.startswith(_PANEL_HEADER):
        return None
    try:
        verb, value, velocity, target = (
            message[len(_PANEL_HEADER) : -1].decode("unicode_escape").split(",", 3)
        )
        action = Action(cast(Verb, verb), target, int(value), int(velocity))
    except ValueError:
        return None
    is_wide = verb in ("move", "select")
    lowest, highest = (1, 16) if verb == "channel" else (0, 16383 if is_wide else 127)
    is_valid = verb in PANEL_VERBS and lowest <= action.value <= highest and 0 <= action.velocity <= 127
    return action if is_valid else None
