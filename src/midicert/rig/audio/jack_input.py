"""Recording from JACK ports."""

from collections import deque
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from midicert.errors import RigError, UsageError
from midicert.rig.audio.recorder import Recorder
from midicert.rig.jack_client import JackClient, own_client_name
from midicert.rig.names import match_name


def jack_sources() -> list[str]:
    with closing(JackClient(f"{own_client_name()}-list")) as jack:
        return _sources(jack)


def _sources(jack: JackClient) -> list[str]:
    return [port.name for port in jack.client.get_ports(is_audio=True, is_output=True)]


class JackRecorder(Recorder):
    def __init__(self, inputs: Sequence[str]) -> None:
        self._jack = JackClient(f"{own_client_name()}-audio")
        client = self._jack.client
        try:
            sources = _sources(self._jack)
            found = (match_name(name, sources, "audio.inputs", "JACK audio port") for name in inputs)
            self.names = tuple(dict.fromkeys(sources[index] for index in found))
        except UsageError:
            self._jack.close()
            raise
        super().__init__(client.samplerate, len(self.names))
        self.is_direct = not any(client.get_port_by_name(name).is_physical for name in self.names)
        # Each of JACK's frame numbers from which on it has stood in a new way to ours, and ours then.
        self._anchors: deque[tuple[int, int]] = deque([(0, 0)], maxlen=256)
        self._ports = [client.inports.register(f"in-{number + 1}") for number in range(self.channels)]
        client.set_process_callback(self._process)
        client.set_xrun_callback(self._on_xrun)
        client.activate()
        for name, port in zip(self.names, self._ports, strict=True):
            try:
                client.connect(name, port)
            except self._jack.Error:
                self._jack.close()
                raise UsageError(f"audio.inputs: {name!r} went away while it was being connected.") from None

    def _process(self, _frames: int) -> None:
        first, (theirs, ours) = self._jack.client.last_frame_time, self._anchors[-1]
        if first - theirs != self._written - ours:
            self._anchors.append((first, self._written))
        self.append(np.stack([port.get_array() for port in self._ports], axis=1))

    def frame_at(self, time: float) -> int | None:
        frame, anchors = round(time * self.sample_rate), self._anchors.copy()
        theirs, ours = next((each for each in reversed(anchors) if each[0] <= frame), anchors[0])
        return ours + frame - theirs

    def _on_xrun(self, _microseconds: float) -> None:
        self.xruns += 1

    def check(self) -> None:
        if self._jack.is_gone:
            raise RigError("The audio input was lost: the JACK server stopped.")
        for name, port in zip(self.names, self._ports, strict=True):
            if not port.number_of_connections:
                raise RigError(f"The audio input {name!r} was lost.")

    def close(self) -> None:
        self._jack.close()
