"""The read-back gauge of a pedal, on a stand-in that stores it in each usual way."""

from types import SimpleNamespace

import pytest

from midicert.bench.gauges.by_question import ReadbackGauge
from midicert.device.claim import Claim
from midicert.outcomes import Unobserved


def is_on_at(value, store):
    sent = []
    readback = SimpleNamespace(read=lambda *_: store(sent[-1][2]))
    part = SimpleNamespace(bench=SimpleNamespace(readback=readback), channel=1, send=sent.append)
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
