"""The emulator as a transport and an audio input, on the rig's clock."""

from collections import deque
from collections.abc import Sequence

from midicert.device.schema import Device
from midicert.emulator.build import build_emulator
from midicert.midi.messages import BYTE_SECONDS
from midicert.rig.audio.recorder import KEPT_SECONDS, Recorder, Samples
from midicert.rig.clock import Clock
from midicert.rig.config import RigConfig
from midicert.rig.panel import Action
from midicert.rig.transports.base import Chunk
from midicert.rig.transports.simulated import Simulated, Simulation

SAMPLE_RATE = 16_000
# A gap this short is cheaper to render than to lose what is kept before it.
_BRIDGED_FRAMES = SAMPLE_RATE // 2


def emulation(device: Device, config: RigConfig, faults: Sequence[str] = ()) -> Simulation:
    return lambda clock: EmulatorTransport(device, config, clock, faults)


class EmulatorTransport(Simulated):
    names = ("in-process emulator",)
    jitter = BYTE_SECONDS

    def __init__(self, device: Device, config: RigConfig, clock: Clock, faults: Sequence[str] = ()) -> None:
        self._clock = clock
        self.instrument, self.synth = build_emulator(
            device,
            clock.now(),
            SAMPLE_RATE,
            voice=config.midi.voice,
            thru=config.has_echo,
            channel=config.panel.channel,
            faults=faults,
        )
        self.recorder = _EmulatorRecorder(self)
        self._frame = 0
        self._has_changed = False
        self._reached = 0.0
        self._on_the_wire: deque[Chunk] = deque()
        self._wire_free_at = 0.0

    def write(self, data: bytes) -> None:
        now = self._clock.now()
        self.instrument.hear_line(now, arrival := now + len(data) * BYTE_SECONDS)
        self.run_until(arrival)
        self.instrument.receive(data, arrival)
        self._has_changed = True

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
        self._has_changed = True

    def perform(self, action: Action) -> None:
        self.run_until(self._clock.now())
        self.instrument.perform(action, self._clock.now())
        self._has_changed = True

    def power_cycle(self) -> None:
        self.run_until(self._clock.now())
        self.instrument.power_on(self._clock.now())
        self._has_changed = True

    def frames_so_far(self) -> int:
        # An ear asks several times for each moment.
        if (now := self._clock.now()) > self._reached or self._has_changed:
            self.run_until(now)
        return self._frame

    def run_until(self, time: float) -> None:
        """The sound is brought up to each event before the event changes it."""
        while (event := self.instrument.next_event) <= time:
            self._play_until(event)
            self.instrument.advance(event)
            self._has_changed = True
        self._play_until(time)
        self._reached = time

    def _play_until(self, time: float) -> None:
        # Whole milliseconds: following every byte of a burst would cost far more than it shows.
        target = int(time * 1000) * (SAMPLE_RATE // 1000)
        if target > self._frame:
            if self._has_changed:
                self.synth.follow(self._frame)
            self._frame, self._has_changed = target, False


class _EmulatorRecorder(Recorder):
    """Renders only what is read, and only once: a note is read several times over."""

    names = ("emulator:left", "emulator:right")

    def __init__(self, transport: EmulatorTransport) -> None:
        super().__init__(SAMPLE_RATE, 2)
        self._transport = transport
        # The ring holds true sound from this frame to the last one written.
        self._kept_from = 0

    def position(self) -> int:
        return self._transport.frames_so_far()

    def read(self, start: int, end: int) -> Samples:
        now = self.position()
        end = min(end, now)
        start = min(max(start, now - KEPT_SECONDS * SAMPLE_RATE, 0), end)
        kept_to, sound = self._written, self._transport.synth.sound
        if start > kept_to + _BRIDGED_FRAMES or end < self._kept_from - _BRIDGED_FRAMES:
            self._kept_from = self._written = start
        elif start < self._kept_from:
            self._written = start
            self.append(sound(start, self._kept_from))
            self._kept_from, self._written = start, kept_to
        if end > self._written:
            self.append(sound(self._written, end))
        return super().read(start, end)
