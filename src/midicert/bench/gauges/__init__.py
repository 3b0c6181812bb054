"""Gauges: one setting of one channel, seen through the best observer that the rig has."""

from midicert.bench.channel import Channel
from midicert.bench.gauges.base import Gauge, Sample, behaviour_for
from midicert.bench.gauges.by_ear import AudioGauge, TimbreGauge
from midicert.bench.gauges.by_question import OperatorGauge, ReadbackGauge, readback_name
from midicert.bench.gauges.over_time import ShapeGauge
from midicert.bench.gauges.pedal import PedalGauge
from midicert.bench.gauges.study import study
from midicert.bench.gauges.unnamed import ChangeGauge
from midicert.bench.stage import NEEDS_AUDIO_OR_OPERATOR
from midicert.device.claim import Claim
from midicert.device.settings import SHAPE_EFFECTS, is_heard_as_any_change
from midicert.outcomes import Unobserved

__all__ = ["Gauge", "Sample", "choose_gauge"]


def choose_gauge(part: Channel, claim: Claim) -> Gauge:
    """Behaviour before stored state, and either before a person."""
    bench, effect = part.bench, behaviour_for(claim).effect
    has_readback = bench.readback.offers(readback_name(claim))
    if bench.has_audio and is_heard_as_any_change(claim) and (effect or not has_readback):
        # A person may hear what the phrase does not show.
        if bench.operator and isinstance(study(part, claim), str):
            return OperatorGauge(part, claim, bench.operator)
        return ChangeGauge(part, claim)
    if effect == "sustain" and (bench.has_audio or bench.readback.offers("note") or not has_readback):
        return PedalGauge(part, claim)
    if effect in SHAPE_EFFECTS and bench.has_audio:
        return ShapeGauge(part, claim)
    if effect and bench.has_audio:
        return TimbreGauge(part, claim) if effect == "timbre" else AudioGauge(part, claim)
    if has_readback:
        return ReadbackGauge(part, claim)
    if bench.operator:
        return OperatorGauge(part, claim, bench.operator)
    raise Unobserved(
        NEEDS_AUDIO_OR_OPERATOR
        if effect or is_heard_as_any_change(claim)
        else f"The device file does not say how {claim.name} shows. Give it an `effect` or a [readback], "
        "or run in a terminal as the operator."
    )
