"""The emulator as a transport and an audio input, on the rig's clock."""

from collections import deque
from collections.abc import Sequence

from midicert.device.schema import Device
from midicert.emulator.build import build_emulator
from midicert.midi.messages import BYTE_SECONDS
from midicert.rig.audio.recorder import Recorder
from midicert.rig.clock import Clock
from midicert.rig.config import RigConfig
from midicert.rig.panel import Action
from midicert.rig.transports.base import Chunk, Transport

SAMPLE_RATE = 16_000
_LONGEST_BLOCK = SAMPLE_RATE // 4


class EmulatorTransport(Transport):
    names = ("in-process emulator",)
    jitter = BYTE_SECONDS

    def __init__(self, device: Device, config: RigConfig, clock: Clock, faults: Sequence[str] = ()) -> None:
        self._clock = clock
        self.instrument, self._synth = build_emulator(
            device,
            clock.now(),
            SAMPLE_RATE,
            voice=config.midi.voice,
            thru=config.has_echo,
            channel=config.panel.channel,
            faults=faults,
        )
        self.recorder = _EmulatorRecorder(self)
        self._rendered = 0
        self._on_the_wire: deque[Chunk] = deque()
        self._wire_free_at = 0.0

    def write(self, data: bytes) -> None:
        arrival = self._clock.now() + len(data) * BYTE_SECONDS
        self.run_until(arrival)
        self.instrument.receive(data, arrival)

    def read(self) -> list[Chunk]:
        now = self._clock.now()
        if self.instrument.next_event <= now:
            self.run_until(now)
        for due, data in self.instrument.output:
            self._wire_free_at = max(self._wire_free_at, due) + len(data) * BYTE_SECONDS
            self._on_the_wire.append(Chunk(self._wire_free_at, self._wire_free_at, data))
        self.instrument.output.clear()
        chunks = []
        while self._on_the_wire and self._on_the_wire[0].time <= now:
            chunks.append(self._on_the_wire.popleft())
        return chunks

    def send_break(self) -> None:
        self.run_until(self._clock.now())
        self.instrument.receiver.line_error()

    def perform(self, action: Action) -> None:
        self.run_until(self._clock.now())
        self.instrument.perform(action, self._clock.now())

    def power_cycle(self) -> None:
        self.run_until(self._clock.now())
        self.instrument.power_on(self._clock.now())

    def frames_so_far(self) -> int:
        self.run_until(self._clock.now())
        return self._rendered

    def run_until(self, time: float) -> None:
        """Sound is rendered up to each event before the event changes it."""
        while (event := self.instrument.next_event) <= time:
            self._render_until(event)
            self.instrument.advance(event)
        self._render_until(time)

    def _render_until(self, time: float) -> None:
        # Whole milliseconds: a render for every byte of a burst would cost far more than it shows.
        target = int(time * 1000) * (SAMPLE_RATE // 1000)
        while self._rendered < target:
            frames = min(target - self._rendered, _LONGEST_BLOCK)
            self.recorder.append(self._synth.render(frames))
            self._rendered += frames


class _EmulatorRecorder(Recorder):
    names = ("emulator:left", "emulator:right")

    def __init__(self, transport: EmulatorTransport) -> None:
        super().__init__(SAMPLE_RATE, 2)
        self._transport = transport

    def position(self) -> int:
        return self._transport.frames_so_far()
