"""Gauges: one setting of one channel, seen through the best observer that the rig has."""

from __future__ import annotations

from typing import TYPE_CHECKING

from midicert.bench.gauges.base import Gauge, Sample, behaviour_for
from midicert.bench.gauges.by_ear import AudioGauge, PedalGauge, TimbreGauge
from midicert.bench.gauges.by_question import OperatorGauge, ReadbackGauge, readback_name
from midicert.device.claim import Claim
from midicert.outcomes import Unobserved

if TYPE_CHECKING:
    from midicert.bench.part import Part

__all__ = ["Gauge", "Sample", "choose_gauge"]


def choose_gauge(part: Part, claim: Claim) -> Gauge:
    """Behaviour before stored state, and either before a person."""
    bench, effect = part.bench, behaviour_for(claim).effect
    has_readback = bench.readback.offers(readback_name(claim))
    if effect == "sustain" and (bench.has_audio or bench.readback.offers("note") or not has_readback):
        return PedalGauge(part, claim)
    if effect and bench.has_audio:
        return TimbreGauge(part, claim) if effect == "timbre" else AudioGauge(part, claim)
    if has_readback:
        return ReadbackGauge(part, claim)
    if bench.operator:
        return OperatorGauge(part, claim, bench.operator)
    if effect:
        raise Unobserved(
            "This must be heard. Connect the instrument's audio output, and add [audio] to the rig file. "
            "An operator at a terminal can answer instead."
        )
    raise Unobserved(
        f"The device file does not say how {claim.name} shows. Give it an `effect` or a [readback], "
        "or run in a terminal as the operator."
    )
