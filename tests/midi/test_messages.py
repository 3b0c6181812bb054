import pytest

from midicert.midi import messages as midi
from midicert.midi.describe import describe, quote


@pytest.mark.parametrize(
    ("built", "expected"),
    [
        (midi.note_on(16, 60, 100), "9F 3C 64"),
        (midi.bend(1, 8193), "E0 01 40"),
        (b"".join(midi.select_parameter(1, 5)), "B0 65 00 B0 64 05"),
        (b"".join(midi.select_parameter(1, 0x85, registered=False)), "B0 63 01 B0 62 05"),
        (midi.general_midi(3, 0x10), "F0 7E 10 09 03 F7"),
        (midi.device_control(1, 100 << 7 | 5), "F0 7F 7F 04 01 05 64 F7"),
        (
            midi.scale_tuning([1, 8, 16], [-64, 63] + [0] * 10),
            f"F0 7E 7F 08 08 02 01 01 00 7F {'40' * 10} F7",
        ),
    ],
)
def test_bytes_are_as_the_standard_gives_them(built, expected):
    assert built == bytes.fromhex(expected)


@pytest.mark.parametrize("arguments", [(0, 7, 0), (17, 7, 0), (1, 128, 0), (1, 7, -1)])
def test_no_builder_makes_a_malformed_message(arguments):
    with pytest.raises(ValueError, match="no MIDI message"):
        midi.control(*arguments)


def test_only_releases_with_no_velocity_are_the_same_message():
    spellings = {midi.canonical(bytes.fromhex(text)) for text in ("90 3C 00", "80 3C 40", "80 3C 00")}
    assert len(spellings) == 1
    for other in ("80 3C 01", "81 3C 40", "80 3D 40", "90 3C 40"):
        assert midi.canonical(bytes.fromhex(other)) not in spellings


def test_messages_are_named_with_channels_from_one():
    assert quote(b"\xb0\x07\x64") == "B0 07 64 (Control Change, channel 1, control 7, value 100)"
    assert describe(midi.general_midi(1)) == "GM On, device 7F"


@pytest.mark.parametrize("text", ["", "3C", "90 3C", "F0 01", "F0 90 F7", "F4", "90 3C 40 3E 40"])
def test_what_is_not_one_message_is_called_raw(text):
    assert describe(bytes.fromhex(text)) == "raw bytes"
