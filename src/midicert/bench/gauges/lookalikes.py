"""Other effects that move the same figure as the one that a device file names."""

import contextlib

from midicert.bench.gauges.base import Gauge, Sample
from midicert.bench.gauges.strokes import release_levels
from midicert.observe.reading import Order
from midicert.observe.shape import fall_seconds
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive, Unclear, Unobserved

# At one of these, a vibrato or a tremolo has swung the other way.
_LATER_SECONDS = (0.05, 0.1, 0.15)
# A partial that moves this far may cross into another band.
_MOVED_CENTS = 15
# By this age, a slow attack has made up so much ground, and a reverb has built up.
_OLDER_SECONDS, _SWELL_DB = 0.6, 6
# A reverb that leaves such a tail is as loud as the note, so it widens a held one or changes its level.
_STRONG_TAIL_DB, _WIDER_DB, _LOUDER_DB = -15, 3, 0.3
# One that hides the end of the direct sound makes a held note so many times as strong.
_BUILT_UP = 2
# Of the time that a release adds to a fall of 20 dB, the first 6 dB take 0.3 or more. A reverb adds its
# time once the direct sound has gone.
_EARLY_DB, _EARLY_SHARE, _LEAST_DELAY_SECONDS = 6, 0.15, 0.02
_RENAME = "Give the claim the right `effect`."


def rule_out_lookalikes(gauge: Gauge, low: Sample, high: Sample) -> None:
    """Raises Unclear if the two ends, which surely differ, may do so for another reason."""
    if gauge.order(high, low) is Order.MORE and (other := _envelope_or_reverb(gauge, low, high)):
        raise Unclear(f"{gauge.name} acts like {other}, which would pass for {gauge.effect}. {_RENAME}")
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


def _envelope_or_reverb(gauge: Gauge, low: Sample, high: Sample) -> str | None:
    """What it is more like, by a later part of a held note."""
    if not (low.reading and high.reading):
        return None
    if gauge.effect == "level":
        quiet, loud = (each.read("level") for each in _older(gauge, "level"))
        swell = (quiet - low.reading).low - max((loud - high.reading).high, 0)
        return "an attack time" if swell > _SWELL_DB else None
    if gauge.effect == "release":
        dry, wet = _older(gauge, "level", "width")
        # A time that is shared with the decay keeps a held note up, but not above its start.
        is_louder = wet.power > _BUILT_UP * max(dry.power, dry.profile.reference)
        is_reverb = _is_wider(dry, wet) or (is_louder and dry.profile.portrait.is_sustained)
        return "a reverb" if is_reverb or not any(_slows_the_start(gauge) for _ in range(2)) else None
    if gauge.effect == "reverb" and (
        high.reading.value > _STRONG_TAIL_DB or all(_slows_the_start(gauge) for _ in range(2))
    ):
        dry, wet = _older(gauge, "level", "width")
        change = wet.read("level") - dry.read("level")
        is_changed = _is_wider(dry, wet) or change.low > _LOUDER_DB or change.high < -_LOUDER_DB
        return None if is_changed else "a release time"
    return None


def _older(gauge: Gauge, *qualities: str) -> list[Sound]:
    """A note at each end of the range."""
    sounds, (velocity, age, _) = [], gauge.hearing
    for value in (gauge.steps[0], gauge.steps[-1]):
        gauge.set(value)
        with gauge.carried():
            sounds.append(gauge.part.listen(None, velocity, qualities=qualities, age=age + _OLDER_SECONDS))
    return sounds


def _slows_the_start(gauge: Gauge) -> bool:
    """Whether the top of the range draws out a note's fall from its very start."""
    falls = []
    for value in (gauge.steps[0], gauge.steps[-1]):
        gauge.set(value)
        with gauge.carried():
            falls.append(release_levels(gauge.part))
            gauge.part.cut()
    early, whole = (
        fall_seconds(falls[1], under) - fall_seconds(falls[0], under) for under in (_EARLY_DB, 20)
    )
    return early > _EARLY_SHARE * whole and whole > _LEAST_DELAY_SECONDS


def _is_wider(dry: Sound, wet: Sound) -> bool:
    # A mono input has no width, and a note that has faded has none to measure.
    with contextlib.suppress(Inconclusive, Unobserved):
        return (wet.read("width") - dry.read("width")).low > _WIDER_DB
    return False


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
