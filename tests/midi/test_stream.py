"""The stream parser against MIDI 1.0's rules, by example and by property."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from midicert.midi.stream import LONGEST_SYSEX, StreamParser

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)

DATA_BYTES = {0x80: 2, 0x90: 2, 0xA0: 2, 0xB0: 2, 0xC0: 1, 0xD0: 1, 0xE0: 2}
COMMON_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1, 0xF6: 0}
REAL_TIME = [0xF8, 0xFA, 0xFB, 0xFC, 0xFE, 0xFF]


def data_bytes(least, most):
    return st.lists(st.integers(0, 127), min_size=least, max_size=most).map(bytes)


def with_status(status):
    count = DATA_BYTES[status & 0xF0] if status < 0xF0 else COMMON_DATA_BYTES[status]
    return data_bytes(count, count).map(lambda data: bytes([status]) + data)


# Two statuses are favoured, so that running status has runs to shorten.
channel_messages = (st.sampled_from([0x90, 0xC5]) | st.integers(0x80, 0xEF)).flatmap(with_status)
common_messages = st.sampled_from(sorted(COMMON_DATA_BYTES)).flatmap(with_status)
sysexes = data_bytes(0, 20).map(lambda data: b"\xf0" + data + b"\xf7")
messages = st.one_of(channel_messages, channel_messages, common_messages, sysexes)
message_lists = st.lists(messages, max_size=12)


def parse(data):
    return [tuple(parsed) for parsed in StreamParser().feed(data)]


def whole(data):
    return [message for message, problem in parse(data) if problem is None]


def with_running_status(sent):
    stream, status = b"", None
    for message in sent:
        stream += message[1:] if message[0] == status else message
        status = message[0] if message[0] < 0xF0 else None
    return stream


@seeded
@given(message_lists)
def test_messages_come_back_with_or_without_running_status(sent):
    expected = [(message, None) for message in sent]
    assert parse(b"".join(sent)) == parse(with_running_status(sent)) == expected


@seeded
@given(message_lists, st.lists(st.tuples(st.integers(0, 99), st.integers(0xF8, 0xFF)), max_size=10))
def test_a_real_time_byte_anywhere_disturbs_nothing(sent, insertions):
    stream = bytearray(with_running_status(sent))
    for place, byte in insertions:
        stream.insert(place % (len(stream) + 1), byte)
    found = parse(bytes(stream))
    assert [each for each in found if each[0][0] < 0xF8] == [(message, None) for message in sent]
    assert [(data[0], problem is None) for data, problem in found if data[0] >= 0xF8] == [
        (byte, byte in REAL_TIME) for byte in stream if byte >= 0xF8
    ]


@seeded
@given(channel_messages, common_messages | sysexes | st.sampled_from([b"\xf4", b"\xf5", b"\xf7"]))
def test_system_common_and_sysex_clear_running_status(message, between):
    found = parse(message + between + message[1:])
    assert found[2:] == [(bytes([byte]), "data with no status") for byte in message[1:]]


@seeded
@given(messages.filter(lambda message: len(message) > 1), st.integers(0, 99), messages)
def test_a_status_abandons_what_is_unfinished_and_says_so(first, place, second):
    begun = first[: 1 + place % (len(first) - 1)]
    problem = "SysEx cut off before F7" if first[0] == 0xF0 else "message cut off"
    assert parse(begun + second) == [(begun, problem), (second, None)]


@seeded
@given(st.lists(st.binary(max_size=8), max_size=12))
def test_how_the_bytes_are_split_makes_no_difference(pieces):
    parser = StreamParser()
    assert [tuple(parsed) for piece in pieces for parsed in parser.feed(piece)] == parse(b"".join(pieces))


@seeded
@given(st.binary(max_size=80))
def test_any_bytes_give_only_well_formed_messages_and_none_vanishes(stream):
    found = parse(stream + b"\xf6")
    assert [byte for data, _ in found for byte in data if byte < 0x80] == [b for b in stream if b < 0x80]
    assert {byte for data, _ in found for byte in data} == {*stream, 0xF6}
    for status, *rest in whole(stream):
        if status == 0xF0:
            assert rest.pop() == 0xF7
        else:
            assert len(rest) == DATA_BYTES.get(status & 0xF0, COMMON_DATA_BYTES.get(status, 0))
        assert status >= 0x80 > max(rest, default=0)


@seeded
@given(st.binary(max_size=40), message_lists.filter(bool))
def test_it_recovers_from_any_rubbish_at_the_next_status(rubbish, sent):
    assert whole(rubbish + with_running_status(sent))[-len(sent) :] == sent


@pytest.mark.parametrize(
    ("stream", "expected"),
    [
        ("90 3C F8 40 3E 40", ["F8", "90 3C 40", "90 3E 40"]),
        ("F0 7E FE 7F F7", ["FE", "F0 7E 7F F7"]),
        ("B0 07 10 F9 07 20 FD 07 30", ["B0 07 10", "B0 07 20", "B0 07 30"]),
        ("B0 07 10 F4 07 20", ["B0 07 10"]),
        ("3C 40 C0 01 02", ["C0 01", "C0 02"]),
    ],
)
def test_examples(stream, expected):
    assert whole(bytes.fromhex(stream)) == [bytes.fromhex(message) for message in expected]


def test_an_endless_sysex_is_reported_once_and_not_kept():
    parser = StreamParser()
    [(_, problem)] = parser.feed(b"\xf0" + bytes(LONGEST_SYSEX + 100))
    assert "longer than" in problem
    assert not parser.pending
    assert [tuple(parsed) for parsed in parser.feed(b"\xf7\xc0\x01")] == [(b"\xc0\x01", None)]
