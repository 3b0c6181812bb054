import pytest

from midicert.device.loader import load_device
from midicert.midi.stream import StreamParser
from midicert.observe.traffic import Traffic
from midicert.paths import FIXTURES
from midicert.rig.link import Arrival


def inspect(device, text, *, is_echo=False):
    traffic = Traffic(load_device(device), expects_echo=False)
    arrivals = [
        Arrival(0, 0, data, problem, is_echo) for data, problem in StreamParser().feed(bytes.fromhex(text))
    ]
    return traffic.inspect(arrivals, "a.check"), list(traffic.undocumented)


def test_documented_messages_are_let_through():
    assert inspect("roland-xv-88", "B0 07 40 B0 65 00 64 00 06 18 C0 05") == (None, [])


@pytest.mark.parametrize(("text", "words"), [("B0 65 00 64 00 06 19", "from 0 to 24"), ("40", "well-formed")])
def test_a_value_out_of_range_or_a_stray_byte_fails(text, words):
    assert words in inspect("roland-xv-88", text)[0].expected


@pytest.mark.parametrize(("text", "is_echo"), [("F8", False), ("BE 0E 2A", True)])
def test_an_undocumented_message_or_echo_is_listed_and_fails_only_a_complete_file(text, is_echo):
    failure, listed = inspect("yamaha-p-60", text, is_echo=is_echo)
    assert (failure, len(listed)) == (None, 1)
    assert inspect(FIXTURES / "other-keys.toml", text, is_echo=is_echo)[0]
