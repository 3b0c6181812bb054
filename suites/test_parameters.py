"""Received: selecting registered and non-registered parameters, and Data Entry."""

from midicert.checks import (
    Bench,
    Claim,
    Gauge,
    Part,
    Plan,
    Sample,
    Unobserved,
    claim,
    midi,
    require,
)
from midicert.checks.sides import (
    is_standard,
    other_channel,
)

WITNESSES = ("coarse-tuning", "bend-range", "fine-tuning")


def witness(part: Part, plan: Plan) -> tuple[Gauge, list[bytes], list[bytes]]:
    """A registered parameter that shows: its gauge, its selection, and a Data Entry that moves it."""
    for name in plan.visible(WITNESSES)[:1]:
        gauge = part.gauge(name)
        messages = gauge.messages(gauge.contrast, part.channel)
        return gauge, messages[:2], messages[2:4]
    raise Unobserved(
        f"The device file lists no registered parameter to show this by. Add one of {', '.join(WITNESSES)}."
    )


@claim("rx.rpn")
def test_either_order(part: Part, plan: Plan) -> None:
    """The two halves of a parameter number may come in either order."""
    gauge, selection, entry = witness(part, plan)
    _, contrast = gauge.poles()
    part.send(*reversed(selection), *entry)
    gauge.expect_same(gauge.read(), contrast, f"{gauge.name} set with the LSB first")


@claim("rx.rpn")
def test_selection_stays(part: Part, plan: Plan) -> None:
    """A selection serves any number of Data Entry messages, whatever comes between them."""
    gauge, selection, entry = witness(part, plan)
    _, contrast = gauge.poles()
    part.send(
        *selection,
        *gauge.messages(gauge.neutral, part.channel)[2:4],
        midi.note_off(part.channel, part.key),
        *entry,
    )
    gauge.expect_same(gauge.read(), contrast, f"{gauge.name} set by the second Data Entry")


@claim("rx.rpn", each=lambda *_: [{"selection": name} for name in ("null", "nrpn", "other-msb", "other-lsb")])
def test_deselected(part: Part, plan: Plan, selection: str) -> None:
    """Once null or another parameter is selected, Data Entry leaves the earlier one alone."""
    gauge, own, entry = witness(part, plan)
    neutral, _ = gauge.poles()
    number = gauge.claim.type.number
    other = {
        "null": midi.NULL_PARAMETER,
        "nrpn": number,
        "other-msb": 0x20 << 7 | number,
        "other-lsb": 0x20 | number,
    }
    part.send(
        *own, *midi.select_parameter(part.channel, other[selection], registered=selection != "nrpn"), *entry
    )
    part.send(*midi.select_parameter(part.channel, midi.NULL_PARAMETER))
    gauge.expect_same(gauge.read(), neutral, f"{gauge.name} untouched")


@claim("rx.rpn", each=lambda plan, _: [{}] * plan.has_own_parts)
def test_selection_by_channel(bench: Bench, part: Part, plan: Plan) -> None:
    """Each channel has a selection of its own."""
    gauge, selection, entry = witness(part, plan)
    _, contrast = gauge.poles()
    neighbour = other_channel(plan, part.channel) or part.channel
    bench.send(*selection, *midi.select_parameter(neighbour, midi.NULL_PARAMETER), *entry)
    gauge.expect_same(gauge.read(), contrast, f"{gauge.name} set despite a null on channel {neighbour}")


@claim("rx.rpn", needs=["fine-tuning", "bend-range"])
def test_msb_clears_lsb(part: Part) -> None:
    """A Data Entry MSB alone does not inherit the LSB of an earlier entry."""
    gauge = part.gauge("bend-range")
    neutral, _ = gauge.poles()
    # 96 is a cent of fine tuning, and nearly a semitone if it leaks into the bend range.
    part.set("fine-tuning", 8192 + 96)
    part.send(*gauge.messages(gauge.neutral, part.channel)[:3])
    gauge.expect_same(gauge.read(), neutral, "a bend range of whole semitones")


@claim(
    "rx.reset-all-controllers",
    given="clears_selection",
    each=lambda plan, _: [{}] * bool(plan.visible(WITNESSES)),
)
def test_clears_selection(part: Part, plan: Plan) -> None:
    """Reset All Controllers deselects the parameter, and one selected straight after it is taken."""
    gauge, selection, entry = witness(part, plan)
    neutral, contrast = gauge.poles()
    part.send(*selection)
    part.reset_all_controllers()
    part.send(*entry)
    gauge.expect_same(gauge.read(), neutral, f"{gauge.name} untouched")
    part.reset_all_controllers()
    part.send(*selection, *entry)
    gauge.expect_same(gauge.read(), contrast, f"{gauge.name} set straight after the reset")


def way_to_step(gauge: Gauge, *, is_down: bool) -> tuple[int, int, Sample]:
    """Two values that can be told apart, and a look at the second."""
    looks = dict(zip((gauge.neutral, gauge.contrast), gauge.poles(), strict=True))
    start, end = sorted(looks, reverse=is_down)
    if end not in gauge.claim.limits or abs(end - start) < 2:
        return start, end, looks[end]
    # At the end of the range, a step too many would not show.
    middle = gauge.at(end := (start + end) // 2)
    is_apart = not any(gauge.is_same(middle, pole) for pole in looks.values())
    require(is_apart, f"{gauge.name} at {end} is like one end of its range, so steps cannot be counted.")
    return start, end, middle


@claim("rx.data-increment", "rx.data-decrement", when=is_standard)
def test_steps(bench: Bench, part: Part, plan: Plan, documented: Claim) -> None:
    """Each message moves the selected parameter by one, and once null is selected moves nothing."""
    # Makers differ over which byte of bend range and fine tuning it counts in.
    own = [each.name for each in bench.device.rx.values() if each.nrpn and each.bits == 7]
    if not (names := plan.visible(["coarse-tuning", *own])):
        raise Unobserved("The device file lists nothing to show this by. Add coarse-tuning, or an NRPN.")
    gauge = part.gauge(names[0])
    start, end, wanted = way_to_step(gauge, is_down=documented.name == "data-decrement")
    # Some take the data byte for a count, and the rest ignore it.
    steps = [midi.control(part.channel, documented.type.number, 1)] * abs(end - start)
    gauge.set(start)
    part.send(*gauge.messages(start, part.channel)[:2], *steps)
    part.send(*midi.select_parameter(part.channel, midi.NULL_PARAMETER), *steps)
    gauge.expect_same(gauge.read(), wanted, f"{gauge.name} moved from {start} to {end}")
