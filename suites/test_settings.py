"""Received: what holds for every controller, bend, registered parameter and master setting."""

from collections.abc import Iterator
from itertools import chain

from midicert.checks import (
    Bench,
    Claim,
    Part,
    Plan,
    claim,
)
from midicert.checks.pedals import expect_own_pedal
from midicert.checks.settings import (
    expect_at_once,
    expect_initial,
    expect_only_effect,
    expect_read_back,
    expect_rising,
)
from midicert.checks.sides import (
    Parameters,
    each_device_id,
    each_switch,
    each_switch_initially_on,
    every_channel,
    has_gauge,
    is_visible_setting,
    other_channels,
)
from midicert.checks.switches import expect_gated


@claim("rx.*", when=is_visible_setting)
def test_effect(part: Part, documented: Claim) -> None:
    """A higher value has more of the documented effect, across the range."""
    expect_read_back(part, documented)
    expect_rising(part.gauge(documented.name))


@claim("rx.*", when=lambda each: has_gauge(each) and each.kind != "master", each=every_channel)
def test_channel(bench: Bench, part: Part, plan: Plan, documented: Claim) -> None:
    """It acts on its own channel, and on no other. A pedal lets its notes go again."""
    gauge = part.gauge(documented.name)
    if gauge.effect == "sustain" and bench.can_follow_notes:
        expect_own_pedal(part, gauge.name, other_channels(plan, part.channel))
        return
    others = [gauge.messages(gauge.contrast, each) for each in other_channels(plan, part.channel)]
    gauge.set(gauge.neutral)
    bench.send(*chain.from_iterable(others))
    untouched, contrast = gauge.read(), gauge.at(gauge.contrast)
    # Channels mostly sound alike, and then the first one's neutral note serves for all.
    usual = gauge.recall_poles(plan.channel)
    is_usual = usual and gauge.is_surely_same(untouched, usual[0])
    neutral = untouched if is_usual else gauge.at(gauge.neutral)
    gauge.expect_different(contrast, neutral, f"{gauge.name} to act on channel {part.channel}")
    if not is_usual:
        what = f"channel {part.channel}, as a part of its own, unmoved by {gauge.name} on the others"
        gauge.expect_same(untouched, neutral, what)
    if not is_usual and part.channel == plan.channel:
        gauge.keep_poles(neutral, contrast)


@claim("rx.*", when=lambda each: is_visible_setting(each) and each.kind == "master", each=every_channel)
def test_all_channels(part: Part, documented: Claim) -> None:
    """It acts on every channel."""
    gauge = part.gauge(documented.name)
    gauge.expect_different(
        gauge.at(gauge.contrast), gauge.at(gauge.neutral), f"an effect on channel {part.channel}"
    )


@claim("rx.*", when=is_visible_setting)
def test_leaves_alone(bench: Bench, part: Part, plan: Plan, documented: Claim) -> None:
    """It changes nothing else: no other quality of the sound, no other setting, and no note's end."""
    gauge = part.gauge(documented.name)
    expect_only_effect(part, gauge)
    is_thorough = plan.level != "quick" or gauge.effect in ("softness", "vibrato")
    if is_thorough and gauge.effect not in ("sustain", "reverb") and bench.can_follow_notes:
        note = part.play()
        part.set(gauge.name, gauge.contrast if gauge.effect in ("softness", "vibrato") else gauge.neutral)
        assert note.is_sounding()
        note.release()
        assert note.has_ended()


@claim("rx.*", when=is_visible_setting, given="while_sounding")
def test_while_sounding(part: Part, documented: Claim) -> None:
    """It acts on a note that is already sounding, as much as on a new one."""
    expect_at_once(part.gauge(documented.name))


@claim("rx.*", when=is_visible_setting, given="shares")
def test_shares(part: Part, documented: Claim) -> None:
    """It sets the same parameter as the other message, so whichever comes last counts."""
    names = [documented.name, documented.shares or ""]
    for first, second in (map(part.gauge, order) for order in (names, names[::-1])):
        neutral, _ = first.poles()
        second.set(second.contrast)
        first.expect_different(first.read(), neutral, f"{second.name} to move {first.name}")
        first.expect_same(first.at(first.neutral), neutral, f"{first.name} to undo {second.name}")


def switch_values(plan: Plan, documented: Claim) -> Iterator[Parameters]:
    edge = documented.threshold or 64
    values = plan.pick({edge - 1, edge}, {1, edge - 1, edge, 126}, set(range(128)))
    return ({"value": value} for value in sorted(values))


@claim("rx.*", when=is_visible_setting, given="threshold", each=switch_values)
def test_threshold(part: Part, documented: Claim, value: int) -> None:
    """Values under the threshold are off, and the rest are on."""
    gauge = part.gauge(documented.name)
    off, on = gauge.poles()
    is_on = value >= (documented.threshold or 0)
    if not is_on and gauge.name != "sostenuto":
        gauge.set(gauge.contrast)
    gauge.expect_same(gauge.at(value), on if is_on else off, f"{value} to be {'on' if is_on else 'off'}")


@claim("rx.*", when=is_visible_setting, given="default")
def test_default(part: Part, plan: Plan, documented: Claim) -> None:
    """It has its initial value after the documented reset or, if there is none, at power-on."""
    reset = plan.reset
    expect_initial(part, documented, (lambda: part.reset(reset)) if reset else part.restart)


@claim(
    "rx.*",
    when=is_visible_setting,
    given="default",
    each=lambda plan, _: [{}] * bool(plan.reset and plan.rig.can_power_cycle),
)
def test_power_on(part: Part, documented: Claim) -> None:
    """It has its initial value at power-on."""
    expect_initial(part, documented, part.restart)


@claim("rx.*", when=has_gauge, given="switch", each=each_switch)
def test_switch(part: Part, documented: Claim, switch: str) -> None:
    """It is not received while its switch is off, and is again once the switch is on."""
    expect_gated(part, part.gauge(documented.name), switch)


@claim("rx.*", when=has_gauge, each=each_switch_initially_on)
def test_switch_initial(part: Part, documented: Claim, switch: str) -> None:
    """Its switch is on at power-on."""
    gauge = part.gauge(documented.name)
    part.restart_for(switch, control=gauge.poles)
    gauge.expect_different(
        gauge.at(gauge.contrast), gauge.at(gauge.neutral), f"{switch} to be on at power-on"
    )


@claim("rx.*", when=is_visible_setting, given="device_ids", each=each_device_id)
def test_device_id(part: Part, documented: Claim, device_id: int) -> None:
    """It is taken under each documented device id."""
    gauge = part.gauge(documented.name)
    _, contrast = gauge.poles()
    part.send(*gauge.messages(gauge.contrast, part.channel, device_id))
    gauge.expect_same(gauge.read(), contrast, f"its effect under device id {device_id:02X}H")


@claim("rx.*", when=lambda each: is_visible_setting(each) and each.device_ids != "any", given="device_ids")
def test_other_device_id(part: Part, documented: Claim) -> None:
    """It is ignored when addressed to another device."""
    gauge = part.gauge(documented.name)
    neutral, _ = gauge.poles()
    stranger = next(each for each in range(0x23, 0x7F) if each not in documented.device_ids)
    part.send(*gauge.messages(gauge.contrast, part.channel, stranger))
    gauge.expect_same(gauge.read(), neutral, f"no effect under device id {stranger:02X}H")
