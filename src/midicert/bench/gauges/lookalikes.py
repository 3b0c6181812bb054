"""Other effects that move the same figure as the one that a device file names."""

import contextlib

from midicert.bench.gauges.base import Gauge, Sample
from midicert.observe.reading import Order
from midicert.outcomes import Inconclusive, Unclear

# At one of these, a vibrato or a tremolo has swung the other way.
_LATER_SECONDS = (0.05, 0.1, 0.15)
# A partial that moves this far may cross into another band.
_MOVED_CENTS = 15
_RENAME = "Give the claim the right `effect`."


def rule_out_lookalikes(gauge: Gauge, low: Sample, high: Sample) -> None:
    """Raises Unclear if the two ends, which surely differ, may do so for another reason."""
    if not (low.sound and high.sound and low.sound.is_heard and high.sound.is_heard):
        return
    if gauge.effect in ("level", "pitch", "position"):
        gauge.bench.take.may_be_chance = True
        if _swings(gauge, gauge.order(high, low)):
            raise Unclear(f"{gauge.name} makes the {gauge.effect} swing both ways within a note. {_RENAME}")
    elif gauge.effect in ("brightness", "softness", "resonance"):
        cents = 0.0
        with contextlib.suppress(Inconclusive):
            shift = high.sound.read("pitch") - low.sound.read("pitch")
            # A filter may leave only an overtone, or a sub-octave, to go by.
            cents = abs((shift.value + 600) % 1200 - 600) - shift.uncertainty
        if cents > _MOVED_CENTS:
            raise Unclear(f"{gauge.name} moves the pitch, which would pass for {gauge.effect}. {_RENAME}")


def _swings(gauge: Gauge, order: Order) -> bool:
    usual = gauge.hearing
    try:
        for seconds in _LATER_SECONDS:
            gauge.hearing = usual._replace(age=usual.age + seconds)
            with contextlib.suppress(Unclear):
                low, high = map(gauge.at, (gauge.steps[0], gauge.steps[-1]))
                if gauge.order(low, high) is order:
                    return True
        return False
    finally:
        gauge.hearing = usual
