"""Received: the basic channel, Omni, Mono and Poly, legato, portamento control and Local Control."""

from midicert.checks import Bench, Claim, OutOfScope, Part, Plan, claim, midi, require
from midicert.checks.modes import (
    attacks_again,
    basic_part,
    enter,
    expect_in,
    is_in,
    leave,
    on_basic_channel,
    own_key_sounds,
    plays_on,
    strangers,
)
from midicert.checks.notes import any_stuck, glides
from midicert.checks.sides import is_standard, spread

MESSAGES = ("rx.omni-off", "rx.omni-on", "rx.mono", "rx.poly")
ONE_VOICE = ("rx.mono", "rx.mode", "rx.legato")


def is_mono(each: Claim) -> bool:
    return is_standard(each) and not each.altered and (each.name != "mode" or each.default in (2, 4))


def leave_omni(part: Part) -> None:
    if part.bench.device.is_omni and not leave(part, "omni-on"):
        raise OutOfScope("It has no Omni Off, and in Omni On nothing shows which channel is the basic one.")


@claim("rx.mode", when=is_standard, given="default")
def test_default(bench: Bench, plan: Plan, documented: Claim) -> None:
    """It starts in the documented mode. A rig that cannot cycle the power takes it as it is found."""
    part = basic_part(bench)
    if plan.rig.can_power_cycle:
        part.restart()
        part.select_probe_voice()
    expect_in(part, "mono" if is_mono(documented) else "poly")
    if strangers(bench):
        expect_in(part, "omni-on" if plan.device.is_omni else "omni-off")


@claim("rx.basic-channel", when=is_standard, aspect="default")
def test_basic_channel(bench: Bench, plan: Plan) -> None:
    """It plays on its basic channel and, in Omni Off, on no channel that it has no part for."""
    part = basic_part(bench)
    assert part.strike().starts()
    part.cut()
    leave_omni(part)
    others = strangers(bench)
    for channel in plan.pick(spread(others, 2), others):
        assert not plays_on(bench, channel)


@claim("rx.basic-channel", when=is_standard, given="changes")
def test_changes(bench: Bench, plan: Plan) -> None:
    """It plays on the channel that is set at the panel, and no longer on the old one."""
    part = basic_part(bench)
    part.play()
    part.cut()
    leave_omni(part)
    require(others := strangers(bench), "Every channel in use plays already, so none can show a change.")
    for channel in plan.pick(others[-1:], spread(others, 2), others):
        with on_basic_channel(bench, channel):
            assert plays_on(bench, channel)
            assert not plays_on(bench, part.channel)


@claim(*MESSAGES, when=is_standard)
def test_ends_notes(bench: Bench, documented: Claim) -> None:
    """A mode message ends the notes that are sounding, and the instrument plays on."""
    part = basic_part(bench)
    # A receiver might pass over a message that changes nothing.
    leave(part, documented.name)
    note = part.play()
    enter(part, documented.name)
    assert note.has_ended()
    part.cut()
    assert part.strike().starts()


@claim(*MESSAGES, "rx.legato", when=lambda each: is_standard(each) and not each.altered)
def test_effect(bench: Bench, documented: Claim) -> None:
    """Omni On plays every channel and Omni Off its own; Mono and legato play one note, and Poly more."""
    part, name = basic_part(bench), documented.name
    has_left, was_so = leave(part, name), is_in(part, name)
    enter(part, name)
    expect_in(part, name)
    if was_so and not has_left:
        raise OutOfScope(f"It plays so before {name} too, and has no message that makes it play otherwise.")
    if name != "legato":
        require(not was_so, f"It played so before {name} too, which shows nothing.")
    elif was_so:
        raise OutOfScope("The instrument plays one note at a time with the pedal up too.")
    else:
        leave(part, name)
        expect_in(part, "poly")


@claim(*ONE_VOICE, when=is_mono)
def test_overlap(bench: Bench, plan: Plan, documented: Claim) -> None:
    """Keys that overlap leave no note on, in whichever order they are let go, and with portamento too."""
    part = basic_part(bench)
    enter(part, documented.name)
    require(is_in(part, "mono"), "Two notes sound at once, so none takes over from another.")
    notes = [(part.channel, part.key), (part.channel, part.other_key)]
    strokes = [midi.note_on(*note, part.velocity) for note in notes]
    for glide in (0, 127) if plan.receives("portamento") else (None,):
        for order in (notes, notes[::-1]):
            if glide is not None:
                part.set("portamento", glide)
            bench.before_strike()
            for each in [*strokes, *(midi.note_off(*note) for note in order)]:
                part.send(each)
                bench.wait(0.08)
            assert not any_stuck(part, notes)
            part.cut()


@claim("rx.mono", "rx.mode", when=is_mono, given="priority")
def test_priority(bench: Bench, documented: Claim) -> None:
    """Of two keys that are down, the documented one sounds: the last, the lowest or the highest."""
    part = basic_part(bench)
    enter(part, documented.name)
    for keys in ([part.key, part.other_key], [part.other_key, part.key]):
        wanted = {"last": keys[1], "low": min(keys), "high": max(keys)}[documented.priority or "last"]
        first, second = part.play(keys[0]), part.strike(keys[1])
        if wanted == second.key:
            assert second.starts()
            assert first.has_ended()
        else:
            assert not second.starts()
            assert first.is_sounding()
        part.cut()


@claim(
    *ONE_VOICE, when=lambda each: is_mono(each) and (each.legato or each.name == "legato"), covers=["legato"]
)
def test_no_attack(bench: Bench, documented: Claim) -> None:
    """A key that is played while another is down changes the pitch, with no new attack."""
    part = basic_part(bench)
    enter(part, documented.name)
    require(is_in(part, "mono"), "Two notes sound at once, so none is tied to another.")
    # MIDI 1.0 allows that under the pedal, unless the instrument's own document promises more.
    assert not attacks_again(part, may_replay_sample=not documented.legato)


@claim(
    "rx.portamento-control", when=lambda each: is_standard(each) and each.effect == "glide", aspect="effect"
)
def test_portamento_control(part: Part, plan: Plan) -> None:
    """The next note glides from the key that it names, though portamento is off; the one after does not."""
    if plan.receives("portamento-time"):
        part.set("portamento-time", 64)
    require(not glides(part), "A note glides with no Portamento Control, so that cannot be shown.")
    assert glides(part, by="portamento-control")
    assert not glides(part)


@claim("rx.local-control", when=is_standard, aspect="effect")
def test_local_control(bench: Bench) -> None:
    """Local Off parts the keys from the sound, but neither from MIDI. Local On joins them again."""
    part = basic_part(bench)
    part.set("local-control", 127)
    was_heard = own_key_sounds(bench)
    part.set("local-control", 0)
    assert not own_key_sounds(bench)
    assert part.strike().starts()
    part.cut()
    part.set("local-control", 127)
    require(was_heard, "Its own keys make no sound even after Local On, so nothing can be shown.")
    assert own_key_sounds(bench)
