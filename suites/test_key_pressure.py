"""Received: Polyphonic Key Pressure."""

from midicert.checks import Claim, Part, Plan, claim, midi
from midicert.checks.settings import expect_rising
from midicert.checks.sides import is_standard, other_channel


@claim("rx.key-pressure", when=is_standard)
def test_effect(part: Part) -> None:
    """More pressure on a sounding key has more of the documented effect."""
    expect_rising(part.gauge("key-pressure"))


@claim("rx.key-pressure", when=lambda each: is_standard(each) and each.effect)
def test_own_key(part: Part, plan: Plan, documented: Claim) -> None:
    """Pressure on another key, or on the same key of another part, leaves a note as it is."""
    gauge = part.gauge(documented.name)
    neutral, _ = gauge.poles()
    places = [(part.channel, key) for key in (part.key - 1, part.key + 12, part.key ^ 64)]
    if plan.has_own_parts and (neighbour := other_channel(plan, part.channel)):
        places.append((neighbour, part.key))
    # Its own key is pressed as in the control, as a note may begin with no pressure whatever came before.
    own = gauge.messages(gauge.neutral, part.channel)
    found = gauge.during(gauge.neutral, own + [midi.key_pressure(*place, gauge.contrast) for place in places])
    part.send(*(midi.key_pressure(*place, gauge.neutral) for place in places))
    gauge.expect_same(found, neutral, "no change")


@claim("rx.key-pressure", when=is_standard)
def test_accepted(part: Part) -> None:
    """Pressure that comes and goes upsets neither its note nor the next one."""
    before, note = part.snapshot(), part.play()
    part.send(*(midi.key_pressure(part.channel, note.key, value) for value in (127, 0)))
    note.release()
    assert note.has_ended()
    part.cut()
    part.snapshot().expect_like(before, "no change")
