"""For checks of what a setting does, and of what it must leave alone."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import cast

from midicert.bench.bench import Bench
from midicert.bench.channel import Channel
from midicert.bench.gauges import Gauge, Sample
from midicert.bench.gauges.by_ear import UNSTEADY, AudioGauge, tolerance_for
from midicert.bench.gauges.fingerprints import keep_curve, keep_response
from midicert.bench.gauges.resting import raised
from midicert.bench.gauges.snapshot import Snapshot
from midicert.bench.gauges.unnamed import ChangeGauge
from midicert.bench.part import Part
from midicert.bench.plan import spread
from midicert.bench.stage import Hearing
from midicert.checks.sides import end_channels, values_to_send
from midicert.device.catalog import Kind
from midicert.device.claim import Claim
from midicert.device.settings import BYSTANDERS, LOOSE_EFFECTS, behaviour_of, is_makers_own
from midicert.observe.reading import Order, Reading
from midicert.outcomes import Failure, NoEffect, Unclear, expect, require

# This far down, what is left of a smoothed change of level can outweigh the level itself.
_AS_GOOD_AS_SILENT_DB = 50
# Such an effect hides what a setting does to others, until the setting is back.
_HIDING = ("level", "pitch", "attack", "reverb", "width", "timbre")
# What a rotary speaker's controller may be claimed to do.
_MAY_TURN = (None, "timbre", "vibrato", "tremolo", "width")
# Room for a voice that is itself placed by key, in percent of the way to one side.
_CENTRE_PERCENT, _SIDE_PERCENT = 30, 50


def expect_read_back(part: Part, claim: Claim) -> None:
    """Each value that is sent reads back, if the rig can ask."""
    if claim.threshold or not part.bench.trusts_readback(claim.name):
        return
    for value in values_to_send(part.bench.plan, *claim.limits):
        part.set(claim.name, value)
        part.bench.wait_until_ready()
        stored = part.bench.readback.read(claim.name, part.channel)
        expect(stored == value, f"{claim.name} to read back as {value}", str(stored))
    part.set(claim.name, behaviour_of(claim).neutral)


def expect_rising(gauge: Gauge) -> None:
    """The top of the range has more of the effect than the bottom; where it has a size, so has each step."""
    if isinstance(gauge, ChangeGauge):
        keep_response(gauge)
        gauge.expect_change()
        return
    plan, low, high = gauge.bench.plan, gauge.steps[0], gauge.steps[-1]
    is_continuous = gauge.is_measuring and len(gauge.steps) > 2 and gauge.effect not in LOOSE_EFFECTS
    every = range(low, high + 1) if low <= high else range(low, high - 1, -1)
    between = plan.pick([], [*every[1:2], *every[-2:-1]], spread(every, 128)) if is_continuous else []
    # Pitch and position have checks of their size, which `quick` leaves the middle values to.
    is_brief = not gauge.is_measuring or (plan.level == "quick" and gauge.effect != "level")
    steps = (low, high) if is_brief else gauge.steps
    samples = _hear_plainly(gauge, sorted({*steps, *between}, reverse=low > high))
    if gauge.effect == "timbre" and gauge.is_measuring and gauge.is_surely_same(samples[low], samples[high]):
        # The two ends may be alike, as those of a phase or of a three-way switch are.
        middle = gauge.steps[len(gauge.steps) // 2]
        samples[middle] = gauge.at(middle)
        high = high if gauge.is_surely_same(samples[low], samples[middle]) else middle
    if gauge.is_measuring:
        gauge.plot(samples)
        keep_curve(gauge, samples)
        gauge.rule_out_the_rig(samples[low], samples[high])
    has_size = gauge.effect not in ("timbre", None)
    # No document sizes the steps of a maker's own setting: a drawbar may do little over half its travel.
    has_steps = is_continuous and bool(gauge.claim.curve or not is_makers_own(gauge.claim))
    for lower, higher in [(low, high), *(pairwise(steps) if has_steps else ())]:
        expect(
            ((lower, higher) != (low, high) and gauge.has_risen(samples[higher], samples[lower]))
            or gauge.order(samples[higher], samples[lower]) is Order.MORE,
            f"more {gauge.effect} from {higher} than from {lower}"
            if has_size
            else f"{higher} to differ from {lower}",
            f"{samples[higher]} against {samples[lower]}",
        )
    for lower, higher in pairwise(samples) if gauge.is_measuring and has_size else ():
        reading, top = samples[lower].reading, samples[high].reading
        if gauge.effect == "level" and reading and top and reading.value < top.value - _AS_GOOD_AS_SILENT_DB:
            continue
        expect(
            not gauge.is_surely_below(samples[higher], samples[lower]),
            f"no less {gauge.effect} from {higher} than from {lower}",
            f"{samples[higher]} against {samples[lower]}",
        )


def _hear_plainly(gauge: Gauge, values: Sequence[int]) -> dict[int, Sample]:
    """A look at each value. A softer or an older note is tried if the probe note hides the effect."""
    samples, bench = {value: gauge.at(value) for value in values}, gauge.bench
    if not isinstance(gauge, AudioGauge) or gauge.hearing != Hearing():
        return samples
    top, next_to_top = values[-1], gauge.steps[-2]
    if (
        gauge.effect == "level"
        and len(values) > 2
        and gauge.is_surely_same(samples[top], samples[next_to_top])
    ):
        gauge.hearing = Hearing(velocity := max(gauge.part.velocity // 6, 1))
        samples = {value: gauge.at(value) for value in values}
        bench.take.remark(f"The top values were alike, as under a limiter, so velocity {velocity} was used.")
        if gauge.is_surely_other(samples[top], samples[next_to_top]):
            bench.shown_by[gauge.name, bench.voice] = gauge.hearing
    elif not gauge.is_surely_other(samples[top], samples[values[0]]) and gauge.listen_later(values[0], top):
        samples = {value: gauge.at(value) for value in values}
    return samples


def _sizes(gauge: Gauge, values: Sequence[int], law: Callable[[int], float]) -> dict[int, Sample]:
    """A look at each value in range, over a window that is long enough to measure by."""
    gauge.require_measuring()
    if isinstance(gauge, AudioGauge) and gauge.quality == "pitch":
        gauge.quality = "tuning"
    low, high = gauge.claim.limits
    samples = {value: gauge.at(value) for value in dict.fromkeys(values) if low <= value <= high}
    gauge.plot(samples, {value: law(value) for value in samples})
    keep_curve(gauge, samples)
    return samples


def expect_law(
    gauge: Gauge, values: Sequence[int], law: Callable[[int], float], *, share: float = 0, slack: float = 0
) -> None:
    """Hold each value against the first, by the law, within the tolerance, `slack` and a `share` of the
    shift.
    """
    (first, reference), *others = _sizes(gauge, values, law).items()
    for value, sample in others:
        amount, what = law(value) - law(first), f"{gauge.name} {value} against {first}"
        if gauge.name.endswith("fine-tuning") and sample.reading and reference.reading:
            expect_detuned(gauge.part, gauge.part.key, reference.reading, sample.reading, amount, what)
        else:
            gauge.expect_shift(sample, reference, amount, what, slack + share * abs(amount))


def expect_places(gauge: Gauge, left: int, centre: int, right: int) -> None:
    """The sound is at the left, the centre and the right for these values."""
    if isinstance(gauge, AudioGauge):
        gauge.quality = "side"
    samples = [gauge.at(value) for value in (left, centre, right)]
    if gauge.is_measuring and gauge.is_same(samples[0], samples[2]):
        raise Unclear(
            "Pan does not move the sound at all; see rx.pan.effect. If the input is mono, connect both sides."
        )
    for first, second in pairwise(samples):
        expect(
            gauge.order(second, first) is Order.MORE,
            "the sound to move from left to right",
            f"{first}, then {second}; if the sides are exchanged, check the audio cables",
        )
    limits = ((-math.inf, -_SIDE_PERCENT), (-_CENTRE_PERCENT, _CENTRE_PERCENT), (_SIDE_PERCENT, math.inf))
    for name, sample, (low, high) in zip(("left", "centre", "right"), samples, limits, strict=True):
        if (
            gauge.is_measuring
            and sample.reading
            and sample.reading.against(low, high, UNSTEADY) is not Order.SAME
        ):
            if gauge.bench.ear.profile.is_diffuse:
                raise Unclear(
                    f"Meant for the {name}, it was {sample}, but the voice is wide. "
                    f"Turn reverb and chorus off."
                )
            gauge.bench.take.depends_on_voice = True
            raise Failure(f"the sound at the {name}", str(sample))


def expect_at_once(gauge: Gauge) -> None:
    """A change during a note leaves it as it would be, at that age, had the change come first."""
    gauge.require_measuring()
    if isinstance(gauge, ChangeGauge):
        gauge.expect_at_once()
        return
    with raised(gauge.part, gauge.claim.needs):
        _expect_at_once(gauge)


def _expect_at_once(gauge: Gauge) -> None:
    unchanged, wanted = (gauge.during(value, value) for value in (gauge.neutral, gauge.contrast))
    if gauge.is_same(unchanged, wanted):
        raise NoEffect(f"Changing {gauge.name} made no difference, so nothing more can be shown about it.")
    changed, what = gauge.during(gauge.neutral, gauge.contrast), "the change in a sounding note"
    if not (wanted.reading and unchanged.reading):
        # A drawbar or a filter takes another path to the same value, so only its direction is held to.
        gauge.expect_different(changed, unchanged, what)
        return
    amount = (wanted.reading - unchanged.reading).value
    is_rough = gauge.bench.ear.profile.is_diffuse or gauge.effect in LOOSE_EFFECTS
    gauge.bench.take.depends_on_voice |= is_rough
    gauge.expect_shift(changed, unchanged, amount, what, abs(amount) * (0.5 if is_rough else 0.125))


def set_aside(part: Part, *, but: str = "") -> list[str]:
    """Move the usual settings away from neutral, so that their being reset would show."""
    plan = part.bench.plan
    names = [name for name in plan.visible(BYSTANDERS) if name not in plan.device.sharing(but)]
    for name in names:
        behaviour = behaviour_of(plan.device.understood[name])
        half_way = (behaviour.neutral + behaviour.contrast) // 2
        part.set(name, behaviour.contrast if behaviour.effect == "position" else half_way)
    return names


def expect_kept(part: Part, message: Callable[[], object]) -> None:
    """The message leaves the standard settings as it finds them. An operator hears only the usual ones."""
    bench, plan = part.bench, part.bench.plan
    usual, before = set_aside(part), part.snapshot()
    set_aside(part)
    message()
    part.snapshot().expect_like(before, "every setting as before")
    # A snapshot shows only level, pitch and position, so the rest have a look each.
    for name in plan.visible(each.name for each in plan.standard_settings if each.name not in usual):
        effect = behaviour_of(plan.device.understood[name]).effect
        if effect not in (None, "sustain") and (bench.has_audio or bench.readback.offers(name)):
            part.prepare()
            gauge = part.gauge(name)
            try:
                gauge.expect_after(gauge.contrast, message, gauge.contrast, f"{name} as before")
            except NoEffect:
                # It may be the very setting that the probe failed on.
                if bench.has_stand_in:
                    raise
                bench.remark(f"{name} makes no difference to this voice, so it was left out.")


def expect_only_effect(part: Part, gauge: Gauge) -> None:
    """Moving it changes no other quality, and once it is back, all is as before."""

    def reference() -> Snapshot:
        set_aside(part, but=gauge.name)
        return Snapshot.of(part, safe)

    gauge.poles()
    safe = cast(Bench, part.bench).crosstalk.safe_from(gauge.name, part)
    before = reference()
    try:
        part.set(gauge.name, gauge.contrast)
        what = f"nothing but {gauge.name} to change"
        # A note that is slow to begin is not there to be measured when the usual one is.
        is_unknown = isinstance(gauge, ChangeGauge)
        if is_unknown:
            part.bench.remark(
                "Nothing says what it may change, so only the sound once it is back was compared."
            )
        elif gauge.effect != "attack" or not before.sound:
            but = part.bench.device.sharing(gauge.name)
            Snapshot.of(part, safe).expect_like(before, what, but=but, effect=gauge.effect or "timbre")
        part.set(gauge.name, gauge.neutral)
        if is_unknown or part.bench.plan.level != "quick" or gauge.effect in _HIDING:
            after = Snapshot.of(part, safe)
            if not _shares_a_gain(part, gauge, before, after):
                after.expect_like(before, f"all as before once {gauge.name} is back")
    except Failure:
        if before.sound:
            part.prepare()
            part.set(gauge.name, gauge.neutral)
            (again := reference()).require_level_of(before)
            require(
                gauge.effect not in _MAY_TURN or again.is_like(before, "position"),
                f"With every setting sent again, the sound is not where it was before {gauge.name} moved, "
                "as when a rotary speaker stops at another angle.",
            )
        raise


def _shares_a_gain(part: Part, gauge: Gauge, before: Snapshot, after: Snapshot) -> bool:
    """Whether two controllers set one gain, each undoing the other. Only a stated curve forbids that."""
    may_be_gain = gauge.effect == "level" or isinstance(gauge, ChangeGauge)
    is_free = may_be_gain and not gauge.claim.curve and gauge.claim.kind is not Kind.MASTER
    if not is_free or not before.sound or after.is_like(before):
        return False
    part.set(gauge.name, gauge.contrast)
    set_aside(part, but=gauge.name)
    if not part.snapshot().is_like(before, "level"):
        return False
    part.set(gauge.name, gauge.neutral)
    for name in set_aside(part, but=gauge.name):
        if behaviour_of(part.bench.device.understood[name]).effect == "level":
            part.bench.take.remark(f"{gauge.name} and {name} set the same gain, which the document allows.")
    # The other qualities are still held to.
    after.expect_like(before, f"all but the level as before once {gauge.name} is back", effect="level")
    return True


def expect_initial(part: Part, claim: Claim, restore: Callable[[], object]) -> None:
    """Move the setting on each channel, call `restore`, and expect its default.

    An operator hears only two.
    """
    bench, plan, default = part.bench, part.bench.plan, claim.default or 0
    is_tireless = bench.has_audio or bench.readback.offers(claim.name)
    channels = plan.pick(plan.channels[:1], plan.channels) if is_tireless else end_channels(plan)
    gauges = [Part(bench, each).gauge(claim.name) for each in channels]
    for gauge in gauges:
        gauge.is_strict = True
        part.send(*gauge.messages(gauge.contrast, gauge.part.channel))
    part.cut()
    restore()
    poles = gauges[0].recall_poles(channels[0]) if default == gauges[0].neutral else None
    for gauge in gauges[:1] if claim.kind is Kind.MASTER else gauges:
        gauge.part.select_probe_voice()
        found = gauge.read()
        # Channels mostly sound alike, and then one pair of references serves for all.
        if poles and gauge.is_measuring and gauge.is_surely_same(found, poles[0]):
            continue
        poles = gauge.at(default), gauge.at(gauge.contrast if gauge.contrast != default else gauge.neutral)
        require(
            not gauge.is_same(*poles),
            f"Changing {gauge.name} made no difference, so its initial value cannot be seen.",
        )
        gauge.expect_same(found, poles[0], f"{gauge.name} {default} on channel {gauge.part.channel}")


def tuning_of(part: Channel, key: int) -> Reading:
    """A key's cents from equal temperament: heard, or else read back from the scale tuning."""
    bench = part.bench
    if not bench.has_audio and bench.readback.offers("scale-tuning"):
        return Reading.around(
            bench.readback.read("scale-tuning", part.channel, note=key % 12) - 64, 0, "cents"
        )
    pitch = part.listen(key, qualities=["tuning"]).read("tuning")
    bench.take.saw("audio", f"key {key} on channel {part.channel} was {pitch} from equal temperament")
    return pitch


def expect_detuned(
    part: Channel, key: int, untuned: Reading, tuned: Reading, cents: float, what: str
) -> None:
    """Expect a key's pitch to have moved by `cents`. This may leave the part as newly prepared."""
    allowed = tolerance_for(part.bench, "pitch") if part.bench.has_audio else 0
    shift = tuned - untuned
    if part.bench.has_audio and abs(cents) >= 50 and abs(shift.value - cents) + shift.uncertainty > allowed:
        # A sampler may play a note that is tuned this far from the next key's sample, which has a pitch
        # of its own. Then that key is the reference.
        part.prepare()
        neighbour = key + int(math.copysign(math.floor(abs(cents) / 100 + 0.5), cents))
        other = tuned - tuning_of(part, neighbour)
        if abs(other.value - cents) < abs(shift.value - cents):
            shift = other
            part.bench.take.remark(f"Key {key}, tuned {cents:+.0f} cents, was held against key {neighbour}.")
    part.bench.take.depends_on_voice |= shift.spread > 1.5
    part.bench.take.measure(shift.value, "cents", shift.uncertainty)
    is_right = shift.against(cents - allowed, cents + allowed, UNSTEADY) is Order.SAME
    expect(is_right, f"{what}: {cents:+.0f} cents, within {allowed:g}", f"{shift.value:+.1f} cents")
