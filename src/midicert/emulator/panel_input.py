"""Panel actions that reach a served emulator from outside: as SysEx, or typed; and its display."""

import re
from typing import cast

from midicert.device.encoding import memories
from midicert.device.schema import Device
from midicert.emulator.instrument import Instrument
from midicert.emulator.receiver import memory_voice
from midicert.errors import UsageError, suggest
from midicert.rig.config import PANEL_VERBS, Verb
from midicert.rig.panel import Action

# Another process works the panel with this, under the non-commercial SysEx id.
PANEL_SYSEX = "F0 7D 6D 63 {text} F7"
_PANEL_HEADER = bytes.fromhex("F0 7D 6D 63")
_TYPED = re.compile(r"(\S+)\s*(.*?)\s*(?:(?<=\s)(\d{1,5})(?:\s+(\d{1,5}))?)?", re.ASCII)
_USUAL_VELOCITY = 100


def action_in(message: bytes) -> Action | None:
    """The action that a message spells, if it is panel SysEx."""
    if not message.startswith(_PANEL_HEADER):
        return None
    try:
        text = message[len(_PANEL_HEADER) : -1].decode("unicode_escape")
        verb, value, velocity, target = text.split(",", 3)
        action = Action(cast(Verb, verb), target, int(value), int(velocity))
    except ValueError:
        return None
    return action if verb in PANEL_VERBS and _is_in_range(action) else None


def typed_action(line: str, device: Device) -> Action:
    """Read `verb target value velocity`, as transcripts show it. Raises UsageError."""
    found = _TYPED.fullmatch(line.strip())
    word = found[1].casefold() if found else ""
    if found is None or word not in PANEL_VERBS:
        raise UsageError(f"{word!r} is no panel verb. {suggest(word, PANEL_VERBS)}")
    verb = cast(Verb, word)
    targets = {target.casefold(): target for target in _targets(verb, device)}
    # The whole rest is tried first, as a procedure's name may end in a number.
    if verb == "run" and (rest := line.strip()[len(word) :].strip().casefold()) in targets:
        return Action(verb, targets[rest])
    if (target := targets.get(found[2].casefold())) is None:
        raise UsageError(f"{verb} has no {found[2]!r}. {suggest(found[2], targets.values())}")
    velocity = int(found[4] or _USUAL_VELOCITY) if verb == "press" else int(found[4] or 0)
    action = Action(verb, target, int(found[3] or 0), velocity)
    if (found[3] is None and verb != "run") or not _is_in_range(action):
        raise UsageError(f"{verb} needs a value from {_values(verb)[0]} to {_values(verb)[-1]}.")
    return action


def _targets(verb: Verb, device: Device) -> list[str]:
    claims = device.claims
    return {
        "switch": [name for claim in claims for name in claim.switch]
        + [claim.when_off.switch for claim in claims if claim.when_off],
        "channel": [""],
        "press": ["key"],
        "release": ["key"],
        "move": [name for name, claim in device.tx.items() if claim.is_setting or name == "key-pressure"],
        "select": ["bank", "program", "voice", "memory", "basic-channel"],
        "run": [
            claim.sent_by or claim.name for claim in device.tx.values() if claim.sent_by or claim.is_command
        ],
    }[verb]


def _values(verb: Verb) -> range:
    return range(1, 17) if verb == "channel" else range(16384 if verb in ("move", "select") else 128)


def _is_in_range(action: Action) -> bool:
    return action.value in _values(action.verb) and 0 <= action.velocity <= 127


def displayed(instrument: Instrument, target: str, channel: int) -> str | None:
    """The name of the `voice` or `memory` that the instrument has on a channel."""
    state, claims = instrument.state, instrument.device.rx
    voice = state.channels[channel].voice
    if target == "memory":
        return memories(claims["memory"])[state.memory].name if voice == memory_voice(state.memory) else None
    listed = claims["program-change"].voices
    return next((each.name for each in listed if (each.msb or 0, each.lsb or 0, each.program) == voice), None)


def display_of(instrument: Instrument) -> str:
    device = instrument.device
    # Checks choose voices on the first channel that is not set aside.
    apart = (device.channel_of("drums"), device.channel_of("memory"))
    channel = next((each for each in device.channels if each not in apart), device.channels[0])
    for target, claim in (("memory", "memory"), ("voice", "program-change")):
        if claim in device.rx and (name := displayed(instrument, target, channel)):
            return f"{target} {name}"
    return "no voice or memory that the device file names"
