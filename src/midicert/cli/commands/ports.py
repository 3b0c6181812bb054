import contextlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from midicert.console import say
from midicert.errors import UsageError


def ports() -> None:
    """List MIDI ports and audio inputs, under the rig file keys that name them."""
    from midicert.rig.audio.jack_input import jack_sources
    from midicert.rig.audio.sound_card import sound_cards
    from midicert.rig.transports.rawmidi import rawmidi_ports
    from midicert.rig.transports.rtmidi_binding import Binding
    from midicert.rig.transports.rtmidi_ports import RtMidiTransport
    from midicert.rig.transports.serial_port import serial_ports

    def system_ports(api: str) -> Iterator[str]:
        with contextlib.closing(RtMidiTransport(api)) as transport:
            yield from (f"to_instrument    {name}" for name in transport.destinations())
            yield from (f"from_instrument  {name}" for name in transport.sources())

    try:
        for api in Binding().apis():
            _show(f'transport = "rtmidi", api = "{api}"', partial(system_ports, api))
    except UsageError as error:
        say(f'transport = "rtmidi"\n  {error}')
    _show('transport = "serial"', serial_ports)
    _show('transport = "rawmidi"', rawmidi_ports)
    _show('audio backend = "jack"', jack_sources)
    _show(
        'audio backend = "portaudio"',
        lambda: [f"{name}, {count} channels" for name, count in sound_cards().items()],
    )


def _show(heading: str, find: Callable[[], Iterable[str]]) -> None:
    say(heading, "bold")
    try:
        lines = list(find()) or ["none"]
    except UsageError as error:
        lines = [str(error).removeprefix("midi.api: ")]
    for line in lines:
        say(f"  {line}")
