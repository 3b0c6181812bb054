"""Transmitted: notes, controllers and registered parameters."""

from midicert.checks import Bench, Claim, Plan, claim, expect, midi
from midicert.checks.midi_out import Player, is_playable
from midicert.checks.sides import each_switch, is_standard, spread, values_to_send


@claim("tx.note-on")
def test_key(bench: Bench, plan: Plan, documented: Claim) -> None:
    """A key sends Note On with its own number."""
    player, (low, high) = Player(bench), documented.limits
    keys = range(max(plan.probe.keys[0], low), min(plan.probe.keys[1], high) + 1)
    for key in plan.pick(spread(keys, 2), spread(keys, 8), list(keys)) if player.is_exact("key") else [60]:
        sent = player.strike(key)
        sent.expect(sent.started == [key], f"one Note On for key {key} on channel {sent.channel}")
        if "note-off" in bench.device.tx:
            sent.expect(sent.ended == [key], f"one Note Off for key {key}")
        sent.expect_only(documented)


@claim("tx.note-on", given="velocity")
def test_velocity(bench: Bench, plan: Plan) -> None:
    """Note On carries how hard the key was struck."""
    player = Player(bench)
    if player.is_exact("key"):
        for velocity in values_to_send(plan, 1, 127):
            sent = player.strike(60, velocity)
            sent.expect(sent.velocities[:1] == [velocity], f"velocity {velocity}")
    else:
        sent = player.strike_softly_then_hard()
        sent.expect(sent.velocities[-1:] > sent.velocities[:1], "a higher velocity for the harder stroke")


@claim("tx.note-off")
def test_release(bench: Bench, plan: Plan, documented: Claim) -> None:
    """Letting a key go ends that key's note and no other, even seconds later, when its voice has faded."""
    player, seconds = Player(bench), plan.pick(4, 5, 20)
    words = f"Hold down middle C and the G above it. The next step comes after {seconds} seconds."
    held = player.press([60, 67], words, seconds)
    releases = {60: player.release(60, "Let go of the C."), 67: player.release(67, "Let go of the G.")}
    held.expect(not held.carries(documented), "no Note Off while the keys are down")
    for key, sent in releases.items():
        sent.expect(sent.ended == [key], f"one Note Off for key {key} on channel {sent.channel}")


@claim("tx.note-off", given="velocity", aspect="velocity")
def test_release_velocity(bench: Bench) -> None:
    """Note Off carries how fast the key was let go."""
    player, found = Player(bench), []
    for velocity, how in ((20, "very slowly"), (120, "as fast as you can")):
        player.press([60], "Hold down middle C.")
        sent = player.release(60, f"Let it go {how}.", velocity)
        found += [each[2] for each in sent.own.messages if midi.is_note_end(each)][:1]
    is_rising = found == [20, 120] if player.is_exact("key") else found[1:] > found[:1]
    expect(is_rising, "a higher velocity for the faster release", f"velocities {found}")


@claim("tx.key-pressure", when=is_standard, aspect="values")
def test_key_pressure(bench: Bench) -> None:
    """Pressure on one of two keys that are down is sent under that key's number alone."""
    player = Player(bench)
    player.press([67, 60], "Hold down middle C and the G above it, both lightly.")
    sent = player.lean(100, "Press the C harder.")
    for key in (60, 67):
        player.release(key, f"Let go of the {'C' if key == 60 else 'G'}.")
    found = [(each[1], each[2]) for each in sent.own.messages if each[0] >> 4 == 0xA]
    key, value = max(found, key=lambda each: each[1], default=(0, 0))
    sent.expect(key == 60 and value, f"the most pressure on key 60, on channel {sent.channel}")
    if player.is_exact("key"):
        sent.expect(found[-1] == (60, 100) and {key for key, _ in found} == {60}, "pressure 100 on it alone")


@claim("tx.*", when=lambda each: each.is_setting, covers=["threshold"])
def test_values(bench: Bench, plan: Plan, documented: Claim) -> None:
    """The control sends its own message and no other, across the documented range."""
    Player(bench).expect_values(documented, values_to_send(plan, *documented.limits))


@claim("tx.*", given="when_off")
def test_two_values(bench: Bench, plan: Plan, documented: Claim) -> None:
    """With the switch off, only the two documented values are sent."""
    assert documented.when_off
    off, on = documented.when_off.values
    path = [*values_to_send(plan, *documented.limits), 0]
    sent = Player(bench).sweep(documented, path, until=lambda values: on in values and values[-1] == off)
    values = set(sent.values(documented))
    expect(values == {off, on}, f"{off} and {on}, and no other value", f"values {sorted(values)}")


@claim("tx.rpn")
def test_selection(bench: Bench, documented: Claim) -> None:
    """Each parameter is sent, and its Data Entry follows both halves of its number, in either order."""
    sent = Player(bench).transfer(documented)
    sent.expect(None not in sent.entries()[0], "a parameter to be selected before Data Entry")
    listed = [each for each in bench.device.tx.values() if each.kind == "rpn"]
    missing = [each.name for each in listed if not sent.carries(each)]
    expect(
        not missing,
        f"Data Entry for {', '.join(each.name for each in listed)}",
        f"none for {', '.join(missing)}",
    )


@claim("tx.rpn")
def test_null(bench: Bench, documented: Claim) -> None:
    """RPN null is sent, so that no parameter is left selected."""
    sent = Player(bench).transfer(documented)
    entered, is_left_selected = sent.entries()
    sent.since(-4).expect(entered and not is_left_selected, "RPN null after the last Data Entry")


@claim("tx.*", when=is_playable, given="switch", each=each_switch)
def test_switch(bench: Bench, documented: Claim, switch: str) -> None:
    """It is not sent while its switch is off, and is again once the switch is on."""
    player, name = Player(bench), documented.name
    sent = player.cause_with_switch_off(documented, switch)
    sent.expect(not sent.carries(documented), f"no {name} with {switch} off")
    others = [each for each in bench.device.tx.values() if is_playable(each) and switch not in each.switch]
    unsent = [
        each for each in filter(player.can_cause_unaided, others) if not player.cause(each).carries(each)
    ]
    sent = player.cause_with_switch_on_again(documented, switch)
    sent.expect(sent.carries(documented), f"{name} again with {switch} on")
    for other in unsent:
        is_sent_now = player.cause(other, 1).carries(other)
        expect(not is_sent_now, f"{other.name} to be sent with {switch} off", "it was held back too")
