"""The sides from which the shipped suites test a claim: its channels, values and device ids."""

from collections.abc import Iterator

from midicert.bench.plan import HIGHEST_DAMPED_KEY as HIGHEST_DAMPED_KEY
from midicert.bench.plan import Plan
from midicert.bench.plan import spread as spread
from midicert.checks._spec import Parameters as Parameters
from midicert.device.claim import Claim
from midicert.device.encoding import is_message as is_message
from midicert.device.settings import has_gauge as has_gauge
from midicert.device.settings import is_visible_setting as is_visible_setting
from midicert.midi import messages as midi
from midicert.outcomes import OutOfScope

_SOME_DEVICE_IDS = (0x00, 0x35, 0x7F)
_BOUNDARY_DEVICE_IDS = (0x00, 0x01, 0x0F, 0x10, 0x35, 0x7E, 0x7F)


def is_standard(claim: Claim) -> bool:
    """Whether its name has the usual meaning: a file may define a `mode` or a `clock` of its own."""
    return claim.is_standard


def is_command(claim: Claim) -> bool:
    """Whether it is a message that a button sends once."""
    return claim.is_command


def every_channel(plan: Plan, _: Claim) -> Iterator[Parameters]:
    """At `quick` only the last: most checks use the first anyway."""
    return ({"channel": channel} for channel in plan.pick(plan.channels[-1:], plan.channels))


def end_channels(plan: Plan) -> list[int]:
    """For a check too long to repeat on every channel below `full`."""
    return plan.pick(plan.channels[:1], sorted({plan.channel, plan.channels[-1]}), plan.channels)


def other_channels(plan: Plan, channel: int) -> list[int]:
    """For a check that a message stays on its own channel. None, where all share one part."""
    if others := [each for each in plan.channels if each != channel]:
        return others if plan.has_own_parts else []
    raise OutOfScope("Only one channel is in use, so nothing shows that a message stays on it.")


def each_switch(_: Plan, claim: Claim) -> Iterator[Parameters]:
    return ({"switch": switch} for switch in claim.switch)


def each_switch_initially_on(plan: Plan, claim: Claim) -> Iterator[Parameters]:
    return ({"switch": name} for name in claim.switch if plan.device.switch(name).initial)


def each_device_id(plan: Plan, claim: Claim) -> Iterator[Parameters]:
    ids = (
        plan.pick(_SOME_DEVICE_IDS, _BOUNDARY_DEVICE_IDS, tuple(range(128)))
        if claim.device_ids == "any"
        else claim.device_ids
    )
    return ({"device_id": device_id} for device_id in sorted({*ids, midi.ALL_DEVICES}))


def other_channel(plan: Plan, channel: int) -> int | None:
    """A neighbour, as a wrong shift or mask would most likely hit."""
    others = [each for each in plan.channels if each != channel]
    return min(others, key=lambda each: abs(each - channel - 0.5), default=None)


def boundaries(low: int, high: int) -> list[int]:
    """Both ends and their neighbours, the middle, and each single bit."""
    middle = (low + high + 1) // 2
    values = {low, low + 1, middle - 1, middle, middle + 1, high - 1, high, *(1 << bit for bit in range(14))}
    return sorted(value for value in values if low <= value <= high)


def values_to_send(plan: Plan, low: int, high: int) -> list[int]:
    """For an observer that tells every value apart. Past 7 bits, `full` takes each MSB and each LSB."""
    every = range(low, high + 1) if high - low < 128 else {*range(low, high + 1, 127), *boundaries(low, high)}
    return plan.pick(sorted({low, (low + high + 1) // 2, high}), boundaries(low, high), sorted(every))
