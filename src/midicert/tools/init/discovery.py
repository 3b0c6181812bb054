"""The MIDI ports and audio inputs of this computer. A system that is absent simply offers none."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from midicert.errors import UsageError
from midicert.rig.audio.jack_input import jack_sources
from midicert.rig.audio.sound_card import sound_cards
from midicert.rig.transports.rawmidi import rawmidi_ports
from midicert.rig.transports.rtmidi_binding import Binding
from midicert.rig.transports.rtmidi_ports import RtMidiTransport
from midicert.rig.transports.serial_port import serial_ports


@dataclass
class Found:
    # By MIDI system.
    destinations: dict[str, list[str]] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)
    # By transport.
    stream_ports: dict[str, list[str]] = field(default_factory=dict)
    # By audio back end, as `audio.inputs` names them.
    audio: dict[str, list[str]] = field(default_factory=dict)


def discover() -> Found:
    found = Found(stream_ports={"rawmidi": rawmidi_ports(), "serial": serial_ports()})
    with contextlib.suppress(UsageError):
        for api in Binding().apis():
            with contextlib.suppress(UsageError), contextlib.closing(RtMidiTransport(api)) as ports:
                found.destinations[api] = _foreign(ports.destinations())
                found.sources[api] = _foreign(ports.sources())
    with contextlib.suppress(UsageError):
        found.audio["jack"] = jack_sources()
    with contextlib.suppress(UsageError):
        # PortAudio lists JACK's clients again, as cards.
        cards = {name: count for name, count in sound_cards().items() if "[JACK " not in name}
        found.audio["portaudio"] = [
            f"{name}:{number}" for name, count in cards.items() for number in range(1, min(count, 8) + 1)
        ]
    return found


def _foreign(names: Sequence[str]) -> list[str]:
    return [name for name in names if not re.match(r"midicert-\d+-(in|out)", name)]
