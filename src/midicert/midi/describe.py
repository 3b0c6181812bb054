"""Messages in words."""

from functools import lru_cache

import mido

from midicert.midi import messages as midi

_SHOWN_BYTES = 24
_UNIVERSAL = {
    (midi.NON_REAL_TIME, 0x06, 0x01): "Identity Request",
    (midi.NON_REAL_TIME, 0x06, 0x02): "Identity Reply",
    (midi.NON_REAL_TIME, 0x08, 0x08): "Scale/Octave Tuning",
    (midi.NON_REAL_TIME, 0x09, 0x01): "GM On",
    (midi.NON_REAL_TIME, 0x09, 0x02): "GM Off",
    (midi.NON_REAL_TIME, 0x09, 0x03): "GM2 On",
    (midi.REAL_TIME, 0x04, 0x01): "Master Volume",
    (midi.REAL_TIME, 0x04, 0x03): "Master Fine Tuning",
    (midi.REAL_TIME, 0x04, 0x04): "Master Coarse Tuning",
}


def hex_bytes(data: bytes) -> str:
    return data.hex(" ").upper()


def short_hex(data: bytes) -> str:
    if len(data) <= _SHOWN_BYTES:
        return hex_bytes(data)
    return f"{hex_bytes(data[: _SHOWN_BYTES - 4])} ... {hex_bytes(data[-2:])}"


def describe(data: bytes) -> str:
    """Name one message; bytes that are not exactly one message are called raw."""
    if len(data) > 1 and data[0] == 0xF0 and data[-1] == 0xF7 and max(data[1:-1], default=0) < 0x80:
        name = _UNIVERSAL.get((data[1], data[3], data[4])) if len(data) >= 6 else None
        return f"{name}, device {data[2]:02X}" if name else f"SysEx, {len(data)} bytes"
    return _describe_short(data) if len(data) <= 3 else "raw bytes"


@lru_cache(maxsize=8192)
def _describe_short(data: bytes) -> str:
    try:
        fields = mido.Message.from_bytes(data).dict()
    except (ValueError, IndexError, KeyError):
        return "raw bytes"
    name = fields.pop("type").replace("_", " ").replace("pitchwheel", "pitch bend").title()
    del fields["time"]
    channel = [f"channel {fields.pop('channel') + 1}"] if "channel" in fields else []
    return ", ".join([name, *channel, *(f"{key} {value}" for key, value in fields.items())])


def quote(data: bytes) -> str:
    """The bytes and their meaning, for a sentence in a report."""
    return f"{short_hex(data)} ({describe(data)})"
