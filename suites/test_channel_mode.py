"""Received: All Sounds Off, Reset All Controllers and All Notes Off."""

from collections.abc import Iterator

from midicert.checks import (
    Bench,
    Claim,
    OutOfScope,
    Part,
    Plan,
    claim,
    expect,
    midi,
    require,
)
from midicert.checks.notes import (
    is_cut,
)
from midicert.checks.settings import (
    expect_kept,
)
from midicert.checks.sides import (
    Parameters,
    end_channels,
    every_channel,
    other_channels,
)


@claim("rx.all-notes-off", "rx.all-sounds-off")
def test_ends(part: Part, documented: Claim) -> None:
    """It ends every note of the channel, and the channel plays on."""
    notes = [part.play(), part.play(part.other_key)]
    part.set(documented.name, 0)
    assert all(note.has_ended() for note in notes)
    part.cut()
    note = part.strike()
    assert note.starts()
    part.set(documented.name, 0)
    assert note.has_ended()


@claim("rx.all-notes-off", "rx.all-sounds-off", each=every_channel)
def test_channel(bench: Bench, part: Part, plan: Plan, documented: Claim) -> None:
    """It acts on its own channel, and on no other."""
    others = other_channels(plan, part.channel)
    note = part.play()
    bench.send(*(midi.control(channel, documented.type.number, 0) for channel in others))
    assert note.is_sounding()
    part.set(documented.name, 0)
    assert note.has_ended()


@claim("rx.all-notes-off", "rx.all-sounds-off")
def test_keeps_settings(part: Part, documented: Claim) -> None:
    """It changes no standard setting."""
    note = part.play()
    part.set(documented.name, 0)
    require(note.has_ended(), f"{documented.name} is not acted on, so nothing more can be shown about it.")
    part.cut()
    expect_kept(part, lambda: part.set(documented.name, 0))
    # All Notes Off has a check of its own for this.
    if documented.name == "all-sounds-off" and part.bench.plan.visible(["hold"]):
        part.prepare()
        hold = part.gauge("hold")
        hold.expect_after(hold.contrast, part.all_sounds_off, hold.contrast, "the hold pedal still down")


@claim("rx.all-notes-off", each=lambda plan, _: [{}] * plan.has_audio)
def test_release(part: Part) -> None:
    """All Notes Off lets notes die away as Note Off does; it does not cut them."""
    note = part.play()
    part.all_notes_off()
    require(note.has_ended(), "The note did not die away; see rx.all-notes-off.ends.")
    part.cut()
    if (was_cut := is_cut(part, part.all_notes_off)) is None:
        raise OutOfScope("The probe voice has no release, or All Sounds Off no cut, to tell the two by.")
    assert not was_cut


@claim("rx.all-sounds-off", each=lambda plan, _: [{}] * plan.has_audio)
def test_cuts(part: Part) -> None:
    """All Sounds Off silences notes as fast as it can; it does not merely release them."""
    note = part.play()
    part.all_sounds_off()
    require(note.has_ended(), "The note did not end; see rx.all-sounds-off.ends.")
    part.cut()
    if (was_cut := is_cut(part, part.all_sounds_off)) is None:
        raise OutOfScope("On the probe voice, or under its reverb, a release cannot be told from a cut.")
    assert was_cut


@claim(
    "rx.all-notes-off",
    given="respects",
    each=lambda plan, each: [{"pedal": name} for name in plan.visible(each.respects)],
)
def test_respects(part: Part, pedal: str) -> None:
    """All Notes Off leaves held notes sounding until the pedal lifts."""
    part.gauge(pedal).poles()
    note = part.play()
    part.set(pedal, 127)
    part.all_notes_off()
    assert note.is_sounding()
    part.set(pedal, 0)
    assert note.has_ended()


@claim(
    "rx.all-sounds-off",
    each=lambda plan, _: [{"pedal": name} for name in plan.visible(["hold", "sostenuto"])],
)
def test_overrides(part: Part, pedal: str) -> None:
    """All Sounds Off ends a note that a pedal holds."""
    note = part.play()
    part.set(pedal, 127)
    note.release()
    require(note.is_sounding(), f"The {pedal} pedal holds nothing, so nothing more can be shown.")
    part.all_sounds_off()
    assert note.has_ended()


def each_reset(plan: Plan, documented: Claim) -> Iterator[Parameters]:
    return ({"setting": name} for name in plan.visible(list(documented.resets)))


@claim("rx.reset-all-controllers", given="resets", each=each_reset)
def test_resets(bench: Bench, plan: Plan, documented: Claim, setting: str) -> None:
    """Reset All Controllers sets each listed controller to its listed value."""
    for channel in end_channels(plan):
        part, value = bench.part(channel), documented.resets[setting]
        gauge = part.gauge(setting)
        before = gauge.neutral if value == gauge.contrast else gauge.contrast
        gauge.expect_after(
            before, part.reset_all_controllers, value, f"{setting} {value} on channel {channel}"
        )


@claim(
    "rx.reset-all-controllers",
    given="resets",
    each=lambda plan, each: [
        {"pedal": name} for name in plan.visible(["hold", "sostenuto"]) if name in each.resets
    ],
)
def test_lets_go(part: Part, pedal: str) -> None:
    """Notes that a pedal held end with the reset, and a key that is down goes on."""
    held = part.play()
    part.set(pedal, 127)
    held.release()
    require(held.is_sounding(), f"The {pedal} pedal holds nothing, so nothing more can be shown.")
    part.reset_all_controllers()
    assert held.has_ended()
    part.cut()
    kept = part.play()
    part.set(pedal, 127)
    part.reset_all_controllers()
    assert kept.is_sounding()


@claim(
    "rx.reset-all-controllers",
    "rx.program-change",
    given="keeps",
    each=lambda plan, each: [{"setting": name} for name in plan.visible(each.keeps)],
)
def test_keeps(part: Part, documented: Claim, setting: str) -> None:
    """It leaves each listed setting as it was."""
    gauge, message = part.gauge(setting), part.reset_all_controllers
    if documented.name == "program-change":
        other = part.gauge("program-change").other_voice()

        def message() -> None:
            part.select(other)
            part.select_probe_voice()

    gauge.expect_after(gauge.contrast, message, gauge.contrast, f"{setting} still at its value")


@claim("rx.reset-all-controllers", given="resets", aspect="channel", each=every_channel)
def test_reset_channel(bench: Bench, part: Part, plan: Plan, documented: Claim) -> None:
    """It acts on its own channel, and on no other."""
    names = plan.visible(
        [name for name in ("expression", "pitch-bend", *documented.resets) if name in documented.resets]
    )
    require(names, "None of the controllers that it resets is in the device file. Add one.")
    gauge = part.gauge(names[0])
    gauge.set(gauge.contrast)
    others = other_channels(plan, part.channel)
    bench.send(*(midi.control(channel, documented.type.number, 0) for channel in others))
    untouched = gauge.read()
    gauge.set(gauge.contrast)
    part.reset_all_controllers()
    if gauge.is_same(gauge.read(), untouched):
        _, contrast = gauge.poles()
        gauge.expect_same(untouched, contrast, f"{gauge.name} unmoved by resets on other channels")
        expect(False, f"{gauge.name} to be reset on channel {part.channel}", "it kept its value")
