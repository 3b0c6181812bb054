"""What lives in this process, on the rig's virtual clock: a cable from OUT to IN, or an instrument."""

from collections import deque
from collections.abc import Callable

from midicert.midi.messages import BYTE_SECONDS
from midicert.rig.audio.recorder import Recorder
from midicert.rig.clock import Clock
from midicert.rig.panel import Action
from midicert.rig.transports.base import Chunk, Transport


class LoopbackTransport(Transport):
    names = ("in-process cable",)

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._on_the_wire: deque[Chunk] = deque()

    def write(self, data: bytes) -> None:
        arrival = self._clock.now() + len(data) * BYTE_SECONDS
        self._on_the_wire.append(Chunk(arrival, arrival, data))

    def read(self) -> list[Chunk]:
        chunks = []
        while self._on_the_wire and self._on_the_wire[0].time <= self._clock.now():
            chunks.append(self._on_the_wire.popleft())
        return chunks


class Simulated(Transport):
    """An instrument. It is its own audio input, panel and power switch."""

    recorder: Recorder

    def perform(self, action: Action) -> None:
        raise NotImplementedError

    def power_cycle(self) -> None:
        raise NotImplementedError


Simulation = Callable[[Clock], Simulated]
