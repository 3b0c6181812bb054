"""Ending every note, when it is not known which are sounding."""

from collections.abc import Iterable

from midicert.midi import messages as midi

_PEDALS_AND_MODES = (64, 66, midi.ALL_NOTES_OFF, midi.ALL_SOUNDS_OFF)


def panic(channels: Iterable[int]) -> list[bytes]:
    return [midi.control(channel, number, 0) for channel in channels for number in _PEDALS_AND_MODES]
