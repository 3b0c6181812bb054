"""libfluidsynth with its own MIDI logic behind a filter, as a rig's transport on the virtual clock."""

import ctypes

from midicert.midi.stream import StreamParser
from tests.support.zoo.player import Player
from tests.support.zoo.transport import ZooTransport, _ZooRecorder
from tests.support.zoo.troubles import Troubles

# As the program is under JACK: its period, its latency, and its default gain.
TROUBLES, _GAIN = Troubles(block=256, latency_ms=11), 0.2
_CALLS = {0x9: "noteon", 0xA: "key_pressure", 0xB: "cc", 0xC: "program_change", 0xD: "channel_pressure"}


class WholeFluid(Player):
    """It takes messages, where the zoo's player takes notes and gains."""

    def __init__(self):
        super().__init__(TROUBLES)
        self._call("system_reset")
        self._call("set_gain", ctypes.c_float(_GAIN))

    def take(self, message):
        self._order(self._act, message)

    def _call(self, name, *arguments):
        getattr(self._fluid._library, f"fluid_synth_{name}")(ctypes.c_void_p(self._fluid._synth), *arguments)

    def _act(self, message):
        kind, channel = divmod(message[0], 16)
        if kind in _CALLS:
            self._call(_CALLS[kind], channel, *message[1:])
        elif kind == 0x8:
            self._call("noteoff", channel, message[1])
        elif kind == 0xE:
            self._call("pitch_bend", channel, message[2] << 7 | message[1])
        elif message[0] == 0xF0:
            self._call("sysex", message[1:-1], len(message) - 2, None, None, None, 0)
        elif message[0] == 0xFF:
            self._call("system_reset")


class _Filtered:
    def __init__(self, player, firmware):
        self.player, self._firmware, self._parser = player, firmware, StreamParser()

    def advance(self, time):
        self.player.now = max(self.player.now, time)

    def feed(self, byte, time):
        self.advance(time)
        for parsed in self._parser.feed(bytes([byte])):
            for message in () if parsed.problem else self._firmware(parsed.data, self.player.now):
                self.player.take(message)


class FilteredFluid(ZooTransport):
    def __init__(self, firmware, clock):
        self._clock, self.player = clock, WholeFluid()
        self.receiver = _Filtered(self.player, firmware)
        self.recorder = _ZooRecorder(self.receiver, clock, TROUBLES.sample_rate)
