"""Read-back, on stand-ins that lose requests or store a pedal in each usual way."""

from types import SimpleNamespace

import pytest

from midicert import paths
from midicert.bench.gauges.by_question import ReadbackGauge
from midicert.device.claim import Claim
from midicert.device.loader import load_device
from midicert.observe.readback import Readback
from midicert.observe.take import Take
from midicert.outcomes import Failure, Inconclusive, Unobserved

REPLY = bytes.fromhex("F0 7D 52 02 03 00 00 00 64 F7")


@pytest.mark.parametrize(
    ("late", "outcome", "words"),
    [
        ([], Failure, "in 3 tries"),
        ([b"\x90\x3c\x40"], Failure, "in 3 tries"),
        ([REPLY], Inconclusive, "late"),
    ],
)
def test_a_lost_request_is_sent_again_and_only_lasting_silence_fails(late, outcome, words):
    answers, take = iter([REPLY, None, REPLY, None, None, None]), Take()
    link = SimpleNamespace(sleep=lambda _: None)
    wire = SimpleNamespace(
        is_connected=True,
        link=link,
        exchange=lambda *_: next(answers),
        mark=lambda: 0,
        collect=lambda *_: late,
    )
    readback = Readback(load_device(paths.FIXTURES / "firmware/reference.toml"), wire, lambda: take)
    assert [readback.read("volume", 1), readback.read("volume", 1)] == [100, 100]
    assert "sent again" in take.notes[0]
    with pytest.raises(outcome, match=words):
        readback.read("volume", 1)


def is_on_at(value, store):
    sent = []
    readback = SimpleNamespace(read=lambda *_: store(sent[-1][2]))
    bench = SimpleNamespace(
        readback=readback,
        take=Take(),
        wait_until_ready=lambda: None,
        shown_by={},
        voice=None,
        is_profiled=False,
    )
    part = SimpleNamespace(bench=bench, channel=1, send=sent.append)
    gauge = ReadbackGauge(part, Claim(id="rx.soft", source="Soft", threshold=64))
    return gauge.is_same(gauge.at(127), gauge.at(value))


@pytest.mark.parametrize("on", [1, 127])
def test_a_flag_shows_the_threshold(on):
    assert [is_on_at(value, lambda raw: on * (raw >= 64)) for value in (1, 63, 64)] == [False, False, True]
    assert is_on_at(1, lambda raw: on * (raw > 0))


@pytest.mark.parametrize("value", [1, 63, 64, 126])
def test_a_raw_value_shows_nothing(value):
    with pytest.raises(Unobserved):
        is_on_at(value, lambda raw: raw)
