"""Serving the emulator in real time."""

import contextlib
import os
import re
import select
import sys
import threading
import time
from typing import Any

from midicert.console import say
from midicert.device.schema import Device
from midicert.emulator.build import build_emulator
from midicert.emulator.panel_input import action_in, display_of, typed_action
from midicert.emulator.roll_call import ROLL_CALL_ANSWER, RollCallListener
from midicert.errors import RigError, UsageError
from midicert.midi.stream import StreamParser
from midicert.rig.jack_client import JackClient
from midicert.rig.transports.rawmidi import DescriptorTransport
from midicert.rig.transports.threaded import ThreadedTransport

_AFTER_SYSEX = re.compile(rb"(?<=\xf7)")
_UNREAD_SECONDS = 0.5
_IDLE_SECONDS = 0.05
_SILENT_SAMPLE_RATE = 16_000


class PseudoTerminal(DescriptorTransport):
    _far_end: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise UsageError("--pty needs Linux or macOS. Serve the emulator on MIDI ports instead.")
        import tty

        # Holding the far end open keeps the terminal alive between clients.
        own_end, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(own_end, False)
        super().__init__(own_end, os.ttyname(self._far_end))

    def _write(self, data: bytes) -> None:
        if sys.platform == "win32":
            raise NotImplementedError
        import termios

        if not select.select([], [self._descriptor], [], _UNREAD_SECONDS)[1]:
            # Nobody is reading. A MIDI cable that is plugged into nothing holds nothing back.
            termios.tcflush(self._far_end, termios.TCIFLUSH)
        try:
            super()._write(data)
        except OSError:
            termios.tcflush(self._far_end, termios.TCIFLUSH)

    def _release(self) -> None:
        super()._release()
        os.close(self._far_end)


class EmulatorServer:
    def __init__(self, device: Device, port: ThreadedTransport, audio_name: str | None, **how: Any) -> None:
        """`how` is passed on to `build_emulator`."""
        self._port = port
        self._jack = JackClient(audio_name) if audio_name else None
        rate = self._jack.client.samplerate if self._jack else _SILENT_SAMPLE_RATE
        self.instrument, self._synth = build_emulator(device, time.perf_counter(), rate, **how)
        self._lock = threading.Lock()
        self._roll_call = RollCallListener()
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
                min(max(self.instrument.next_event - time.perf_counter(), 0), _IDLE_SECONDS)
            )
            self._port.arrived.clear()
            now = time.perf_counter()
            with self._lock:
                for chunk in self._port.read():
                    self._receive(chunk.data, chunk.time)
                self.instrument.advance(now)
                output = self.instrument.output.copy()
                self.instrument.output.clear()
            for _, data in output:
                self._send(data)

    def follow_typing(self) -> None:
        """Work the panel as the lines of standard input say. For a thread of its own."""
        # Not sys.stdin, whose lock a waiting thread would hold while Python exits.
        with contextlib.suppress(OSError), os.fdopen(0, "rb", buffering=0, closefd=False) as lines:
            for line in filter(None, (line.decode(errors="replace").strip() for line in lines)):
                try:
                    self._obey(line)
                except (UsageError, ValueError) as error:
                    say(str(error), "red", stderr=True)

    def _obey(self, line: str) -> None:
        if line.casefold() == "display":
            say(display_of(self.instrument))
            return
        with self._lock:
            if line.casefold() == "power":
                self.instrument.power_on(time.perf_counter())
            else:
                self.instrument.perform(typed_action(line, self.instrument.device), time.perf_counter())
        self._port.arrived.set()

    def _receive(self, data: bytes, now: float) -> None:
        # A SysEx at a time, so that an answer to one never lands inside the echo of the next.
        for piece in filter(None, _AFTER_SYSEX.split(data)):
            self.instrument.receive(piece, now)
            for parsed in self._input_parser.feed(piece):
                if self._roll_call.hears(parsed.data):
                    # Past the instrument, so that no seeded fault can keep it back.
                    self.instrument.output.append((now, ROLL_CALL_ANSWER))
                elif parsed.problem is None and (action := action_in(parsed.data)):
                    with contextlib.suppress(ValueError):  # A value that this control cannot send.
                        self.instrument.perform(action, now)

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
