"""For checks of the basic channel, the channel modes, legato and Local Control."""

import contextlib
from collections.abc import Iterator

from midicert.bench.bench import Bench
from midicert.bench.part import Part
from midicert.bench.stage import Stage
from midicert.checks.midi_out import Player
from midicert.device.catalog import OPPOSITE_MODES
from midicert.midi import messages as midi
from midicert.observe.signal import decibels, power
from midicert.outcomes import OutOfScope, Unclear, expect, require
from midicert.rig.panel import Action

_LONGEST_HELD_SECONDS, _ATTACK_SECONDS = 2.5, 0.08
_CLEAR_DB = 6
_WAYS = {"omni-on": "on every channel", "omni-off": "on its own channels only", "poly": "two notes at once"}
_WAYS |= dict.fromkeys(("mono", "legato"), "one note at a time")


def basic_part(bench: Bench) -> Part:
    """The channel that takes mode messages."""
    return bench.part(bench.device.basic_channel)


def enter(part: Part, name: str) -> None:
    """Send a mode message, or put the legato pedal down. `mode` stands for the instrument's own."""
    if name != "mode":
        part.set(name, part.bench.device.mode_value(name))


def leave(part: Part, name: str) -> bool:
    """Undo that, if the instrument has a message that does."""
    other = OPPOSITE_MODES.get(name, name)
    claim = part.bench.device.claimed(f"rx.{other}")
    if has_message := bool(claim and not claim.altered):
        part.set(other, 0 if other == name else part.bench.device.mode_value(other))
    return has_message


def is_in(part: Part, name: str) -> bool:
    """Whether it plays as it would after `omni-on`, `omni-off`, `mono`, `poly` or `legato`."""
    if name.startswith("omni"):
        if not (channels := strangers(part.bench)):
            raise OutOfScope("Every channel in use has a part of its own, so none can show Omni.")
        part.play()
        part.cut()
        return plays_on(part.bench, channels[-1]) == (name == "omni-on")
    first, second = part.play(), part.strike(part.other_key)
    if second.starts():
        has_both = first.is_sounding() if name == "poly" else not first.has_ended()
        require(has_both or second.is_sounding(), "Neither of two keys that are down goes on sounding.")
    else:
        require(first.is_sounding(), "Neither of two keys that are down goes on sounding.")
        has_both = False
    part.cut()
    return has_both == (name == "poly")


def expect_in(part: Part, name: str) -> None:
    expect(
        is_in(part, name), f"it to play {_WAYS[name]}", f"it plays {_WAYS[OPPOSITE_MODES.get(name, 'poly')]}"
    )


def strangers(bench: Stage) -> list[int]:
    """The channels that may be used, and on which it has no part in Omni Off."""
    device, own = bench.device, list(bench.device.channels)
    if device.is_omni and len(own) == len(midi.CHANNELS):
        own = [device.basic_channel or bench.plan.channel]
    own += filter(None, map(device.channel_of, ("drums", "memory")))
    return [each for each in bench.plan.rig.midi.channels or midi.CHANNELS if each not in own]


def plays_on(bench: Stage, channel: int) -> bool:
    """Whether a note on this channel sounds. Nothing else is sent on it."""
    part = Part(bench, channel)
    has_started = part.strike().starts()
    bench.silence(channel, gently=True)
    return has_started


@contextlib.contextmanager
def on_basic_channel(bench: Bench, channel: int) -> Iterator[None]:
    """With the basic channel changed at the panel."""

    def change(to: int) -> Action:
        return Action("select", "basic-channel", to, words=f"Set the receive channel to {to}.")

    bench.panel.perform(change(channel))
    try:
        yield
    finally:
        bench.rig.panel.put_back(change(bench.device.basic_channel or bench.plan.channel))


def own_key_sounds(bench: Bench) -> bool:
    """Whether a key of the instrument's own plays its sound. It fails if the key sends no note."""
    ear, player = bench.ear, Player(bench)
    bench.before_strike()
    sent = player.press([60], "Hold down middle C.")
    ear.wait_until(ear.now() + ear.frames(ear.profile.latest + ear.profile.attack))
    level = decibels(power(ear.record(ear.now(), _ATTACK_SECONDS)) / ear.profile.reference)
    player.release(60, "Let it go.")
    sent.expect(sent.started, "the key to send its Note On")
    bench.saw("audio", f"with the key down, the level was {max(level, -99):.0f} dB against the probe note")
    return level > max(-40, decibels(8 * ear.profile.noise / ear.profile.reference))


def attacks_again(part: Part, *, may_replay_sample: bool = False) -> bool:
    """Whether a key that is played while another is down begins as a fresh note does, or as that one was."""
    bench, ear, profile = part.bench, part.bench.ear, part.bench.ear.profile

    def level_after(key: int) -> float:
        start = ear.now() + ear.frames(profile.latest + 0.02)
        part.send(midi.note_on(part.channel, key, part.velocity))
        return decibels(power(ear.record(start, _ATTACK_SECONDS)))

    if bench.plan.receives("attack-time") and profile.portrait.is_sustained:
        part.set("attack-time", 127)
    # A whole tone, so that the two keys are as loud; and towards the one that has priority.
    priority = next((each.priority for each in bench.device.rx.values() if each.priority), None)
    second = part.key + (-2 if priority == "low" else 2)
    # Long enough for a fading voice to show it.
    seconds = min(2 * _CLEAR_DB / max(profile.portrait.decay, 1), _LONGEST_HELD_SECONDS)
    bench.before_strike()
    fresh = level_after(second)
    part.cut()
    bench.before_strike()
    part.send_note_on()
    ear.wait_until(ear.now() + ear.frames(profile.latest + seconds))
    held = decibels(power(ear.record(ear.now(), _ATTACK_SECONDS)))
    tied = level_after(second)
    bench.saw(
        "audio", f"a fresh note began at {fresh:.0f} dBFS, and a tied one at {tied:.0f} from {held:.0f}"
    )
    bench.take.depends_on_voice = True
    if abs(fresh - held) < _CLEAR_DB + 2 * profile.swing or held < decibels(100 * ear.faintest()):
        raise Unclear("The voice shows no attack. Name one under [probe] that fades slowly, or swells.")
    is_fresh = abs(tied - fresh) < abs(tied - held)
    if is_fresh and may_replay_sample and fresh > held:
        raise Unclear(
            "The tied note began loud again, as a sample may that is replayed. "
            "To hear its envelope, claim `attack-time`, or name a [probe] voice that swells."
        )
    return is_fresh
