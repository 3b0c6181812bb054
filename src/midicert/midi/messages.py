"""Builders for MIDI messages. Channels count from 1, as in manuals; a message is its bytes."""

from collections.abc import Iterable, Sequence

BYTE_SECONDS = 320e-6
CHANNELS = tuple(range(1, 17))
ALL_DEVICES = 0x7F
CENTRE_14_BIT = 8192

NOTE_OFF, NOTE_ON, POLY_PRESSURE, CONTROL, PROGRAM, CHANNEL_PRESSURE, BEND = range(0x80, 0xF0, 0x10)
BANK_MSB, DATA_MSB, BANK_LSB, DATA_LSB = 0, 6, 32, 38
SELECTORS = NRPN_LSB, NRPN_MSB, RPN_LSB, RPN_MSB = 98, 99, 100, 101
ALL_SOUNDS_OFF, RESET_ALL_CONTROLLERS, ALL_NOTES_OFF = 120, 121, 123
# Hold and sostenuto; and with them, the controllers that end every note.
PEDALS = (64, 66)
TIDYING = (*PEDALS, ALL_NOTES_OFF, ALL_SOUNDS_OFF)
NULL_PARAMETER = 0x3FFF
NON_COMMERCIAL, NON_REAL_TIME, REAL_TIME = 0x7D, 0x7E, 0x7F

SONG_POSITION, SONG_SELECT = 0xF2, 0xF3
CLOCKS_A_BEAT, CLOCKS_A_POSITION = 24, 6

CLOCK, START, CONTINUE, STOP = b"\xf8", b"\xfa", b"\xfb", b"\xfc"
ACTIVE_SENSING = b"\xfe"


def _channel_message(kind: int, channel: int, *data: int) -> bytes:
    if channel not in CHANNELS or not (0 <= data[0] <= 0x7F and 0 <= data[-1] <= 0x7F):
        raise ValueError(f"no MIDI message has channel {channel} and data {data}")
    return bytes((kind | channel - 1, *data))


def note_on(channel: int, key: int, velocity: int) -> bytes:
    return _channel_message(NOTE_ON, channel, key, velocity)


def note_off(channel: int, key: int, velocity: int = 64) -> bytes:
    return _channel_message(NOTE_OFF, channel, key, velocity)


def control(channel: int, number: int, value: int) -> bytes:
    return _channel_message(CONTROL, channel, number, value)


def program(channel: int, number: int) -> bytes:
    return _channel_message(PROGRAM, channel, number)


def channel_pressure(channel: int, value: int) -> bytes:
    return _channel_message(CHANNEL_PRESSURE, channel, value)


def key_pressure(channel: int, key: int, value: int) -> bytes:
    return _channel_message(POLY_PRESSURE, channel, key, value)


def song_position(sixteenths: int) -> bytes:
    return bytes([SONG_POSITION, sixteenths & 0x7F, sixteenths >> 7])


def song_select(number: int) -> bytes:
    return bytes([SONG_SELECT, number])


def bend(channel: int, value: int) -> bytes:
    return _channel_message(BEND, channel, value & 0x7F, value >> 7)


def panic(channels: Iterable[int]) -> list[bytes]:
    """Ends every note, when it is not known which are sounding."""
    return [control(channel, number, 0) for channel in channels for number in TIDYING]


def select_parameter(channel: int, number: int, *, registered: bool = True) -> list[bytes]:
    msb, lsb = (RPN_MSB, RPN_LSB) if registered else (NRPN_MSB, NRPN_LSB)
    return [control(channel, msb, number >> 7), control(channel, lsb, number & 0x7F)]


def data_entry(channel: int, value_14_bit: int) -> list[bytes]:
    return [control(channel, DATA_MSB, value_14_bit >> 7), control(channel, DATA_LSB, value_14_bit & 0x7F)]


def sysex(*payload: int) -> bytes:
    return bytes([0xF0, *payload, 0xF7])


def general_midi(mode: int, device_id: int = ALL_DEVICES) -> bytes:
    return sysex(NON_REAL_TIME, device_id, 0x09, mode)


def identity_request(device_id: int = ALL_DEVICES) -> bytes:
    return sysex(NON_REAL_TIME, device_id, 0x06, 0x01)


def device_control(number: int, value_14_bit: int, device_id: int = ALL_DEVICES) -> bytes:
    return sysex(REAL_TIME, device_id, 0x04, number, value_14_bit & 0x7F, value_14_bit >> 7)


def scale_tuning(channels: Iterable[int], cents: Sequence[int], device_id: int = ALL_DEVICES) -> bytes:
    """Scale/octave tuning, one-byte form: twelve offsets from C to B."""
    mask = sum(1 << channel - 1 for channel in set(channels))
    offsets = (offset + 64 for offset in cents)
    return sysex(NON_REAL_TIME, device_id, 0x08, 0x08, mask >> 14, mask >> 7 & 0x7F, mask & 0x7F, *offsets)


def kind_of(message: bytes) -> int:
    """The status byte, less its channel."""
    return message[0] & 0xF0 if message[0] < 0xF0 else message[0]


def channel_of(message: bytes) -> int | None:
    return (message[0] & 0x0F) + 1 if 0x80 <= message[0] < 0xF0 else None


def on_channel(channel: int, message: bytes) -> bytes:
    return bytes([message[0] & 0xF0 | channel - 1]) + message[1:]


def is_control(message: bytes, *numbers: int) -> bool:
    return message[0] & 0xF0 == CONTROL and message[1] in numbers


def is_note_start(message: bytes) -> bool:
    return message[0] & 0xF0 == NOTE_ON and message[2] > 0


def is_note_end(message: bytes) -> bool:
    return message[0] & 0xF0 == NOTE_OFF or (message[0] & 0xF0 == NOTE_ON and message[2] == 0)


def canonical(message: bytes) -> bytes:
    """One spelling for the legal encodings of a release that carries no velocity."""
    if len(message) == 3 and message[2] in (0, 64) and is_note_end(message):
        return bytes([NOTE_OFF | message[0] & 0x0F, message[1], 64])
    return message
