"""Judging a change of tuning."""

import math

from midicert.bench.gauges.by_ear import UNSTEADY, tolerance_for
from midicert.bench.part import Part
from midicert.observe.reading import Order, Reading
from midicert.outcomes import expect


def expect_detuned(part: Part, key: int, untuned: Reading, tuned: Reading, cents: float, what: str) -> None:
    """Expect a key's pitch to have moved by `cents`. This may leave the part as newly prepared."""
    allowed = tolerance_for(part.bench, "pitch") if part.bench.has_audio else 0
    shift = tuned - untuned
    if part.bench.has_audio and abs(cents) >= 50 and abs(shift.value - cents) + shift.uncertainty > allowed:
        # A sampler may play a note that is tuned this far from the next key's sample, which has a pitch
        # of its own. Then that key is the reference.
        part.prepare(with_master=True)
        neighbour = key + int(math.copysign(math.floor(abs(cents) / 100 + 0.5), cents))
        other = tuned - part.listen(neighbour).read("pitch")
        if abs(other.value - cents) < abs(shift.value - cents):
            shift = other
            part.bench.take.remark(f"Key {key}, tuned {cents:+.0f} cents, was held against key {neighbour}.")
    part.bench.take.measure(shift.value, "cents", shift.uncertainty)
    is_right = shift.against(cents - allowed, cents + allowed, UNSTEADY) is Order.SAME
    expect(is_right, f"{what}: {cents:+.0f} cents, within {allowed:g}", f"{shift.value:+.1f} cents")
