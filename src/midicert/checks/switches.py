"""For checks of the panel switches that shut a received message out."""

from midicert.bench.gauges import Gauge
from midicert.bench.part import Part
from midicert.bench.state.sharing import Turn
from midicert.device.catalog import Kind
from midicert.device.settings import BYSTANDERS, has_gauge
from midicert.outcomes import Failure


def expect_gated(part: Part, gauge: Gauge, switch: str) -> None:
    """It has no effect with the switch off, while another message has; and has again with the switch on.

    An operator turns the next check's switch off as they turn this one on. Only one is ever off.
    """
    bench, panel = part.bench, part.bench.panel
    if not _needs_no_control_first(part, Turn(gauge.claim, switch)):
        return _expect_gated_alone(part, gauge, switch)
    if panel.take_over(switch):
        bench.take.remark(f"The operator turned {switch} off at the end of the check before.")
    else:
        panel.perform(panel.switch(switch, on=False))
    shut = gauge.at(gauge.contrast)
    _expect_bystander(part, switch)
    following = next(iter(panel.sharing.upcoming), None)
    if following and following.switch != switch and _needs_no_control_first(part, following):
        panel.perform(panel.switch(switch, on=True), panel.switch(following.switch, on=False))
        panel.hand_over(following.switch)
    else:
        panel.perform(panel.switch(switch, on=True))
    # The neutral note first, so that no reverb of the other's rings into it.
    neutral, contrast = gauge.at(gauge.neutral), gauge.at(gauge.contrast)
    # Another check has heard the effect, so trying other voices would only cost more prompts.
    bench.take.depends_on_voice = False
    gauge.expect_different(contrast, neutral, f"its effect again with {switch} on")
    gauge.expect_same(shut, neutral, f"no effect with {switch} off")


def _needs_no_control_first(part: Part, turn: Turn) -> bool:
    """Whether the message has been heard to work in this run, and its switch is worked by hand."""
    bench, claim = part.bench, turn.claim
    is_heard = bench.has_audio and claim.id in bench.panel.sharing.shown
    is_by_hand = not bench.panel.is_automatic(bench.panel.switch(turn.switch, on=False))
    return is_heard and is_by_hand and has_gauge(claim) and claim.kind is not Kind.BANK


def _expect_gated_alone(part: Part, gauge: Gauge, switch: str) -> None:
    panel = part.bench.panel
    neutral, contrast = gauge.poles()
    # Another bank may have to be searched for, which needs the switch on.
    gauge.messages(gauge.contrast, part.channel)
    panel.perform(panel.switch(switch, on=False))
    gauge.expect_same(gauge.at(gauge.contrast), neutral, f"no effect with {switch} off")
    if gauge.claim.kind is not Kind.BANK:
        _expect_bystander(part, switch)
    panel.perform(panel.switch(switch, on=True))
    # With a shared switch, a Program Change is shut out too, and would hide a Bank Select that got in.
    if gauge.claim.kind is Kind.BANK:
        part.send(gauge.messages(gauge.neutral, part.channel)[-1])
        gauge.expect_same(gauge.read(), neutral, f"no bank kept from while {switch} was off")
    gauge.expect_same(gauge.at(gauge.contrast), contrast, f"its effect again with {switch} on")


def _expect_bystander(part: Part, switch: str) -> None:
    plan = part.bench.plan
    for name in plan.visible(BYSTANDERS):
        if switch not in plan.device.understood[name].switch:
            other = part.gauge(name)
            if other.is_same(other.at(other.contrast), other.at(other.neutral)):
                # The control: it is this switch that shuts it out.
                part.bench.panel.perform(part.bench.panel.switch(switch, on=True))
                other.poles()
                raise Failure(f"{name} to work with {switch} off", "it worked only with the switch on")
            return
