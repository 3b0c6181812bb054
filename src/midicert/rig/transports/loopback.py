"""An in-process cable from OUT to IN."""

from collections import deque

from midicert.midi.messages import BYTE_SECONDS
from midicert.rig.clock import Clock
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
