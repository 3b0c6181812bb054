"""What a device file must satisfy beyond the types of its values."""

import re
from collections.abc import Iterator

from midicert.device.catalog import CATALOG, SETTING_KINDS, STREAM_RULES
from midicert.device.claim import DEFINING_KEYS, Claim
from midicert.device.schema import Device
from midicert.errors import suggest
from midicert.files.problems import MISSING, Place
from midicert.midi.stream import StreamParser
from midicert.midi.template import Template

Problem = tuple[Place, str]

STATE_READBACKS = ("note", "program", "bank-msb", "bank-lsb", "memory", "scale-tuning")
_CLAIM_NAME = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")
_REQUEST_FIELDS = {"note": {"channel", "key"}, "scale-tuning": {"channel", "note"}}
_RECEIVED = {name for name, type_ in CATALOG.items() if type_.rx}
_PEDALS = {"respects": {"hold", "sostenuto"}, "lifts": {"hold", "sostenuto", "soft"}}
_OTHER_NAMES = {"sustain": "hold", "damper": "hold", "aftertouch": "channel-pressure", "panpot": "pan"}
_OTHER_NAMES |= {"poly-pressure": "key-pressure", "timing-clock": "clock", "local": "local-control"}
_REQUIRED_KEYS = {"memory": ("channel", "programs"), "drums": ("channel",), "polyphony": ("notes",)}
_REQUIRED_OF_STANDARD = {"basic-channel": ("channel",), "mode": ("default",)}


def problems(device: Device) -> Iterator[Problem]:
    settings = {name for name, claim in device.understood.items() if claim.is_setting}
    for claim in device.claims:
        for key, text in _claim_problems(claim, device, settings):
            yield (claim.direction, claim.name, *key), text
    for name in device.probe.understands:
        if name not in CATALOG:
            yield ("probe", "understands"), f"unknown message {name!r}. {suggest(name, CATALOG)}"
    if device.probe.keys[0] > device.probe.keys[1]:
        yield ("probe", "keys"), "runs backwards. Put the lower key first."
    used = {name for claim in device.claims for name in claim.switch}
    used |= {claim.when_off.switch for claim in device.claims if claim.when_off}
    for name in sorted(device.switches.keys() - used):
        yield ("switches", name), f"no claim names this switch. {suggest(name, used)}"
    yield from _readback_problems(device)


def _claim_problems(claim: Claim, device: Device, settings: set[str]) -> Iterator[Problem]:
    if not _CLAIM_NAME.fullmatch(claim.name):
        yield (), "is part of check ids, so write it in lower-case letters, digits and hyphens."
        return
    allowed: str | None = ""
    if claim.direction == "stream":
        if claim.name not in STREAM_RULES and not claim.custom:
            yield (), f"unknown rule. {suggest(claim.name, STREAM_RULES)}"
    elif claim.name not in CATALOG and not any(claim.states(key) for key in DEFINING_KEYS - {"bits"}):
        own = "For a message of your own, give `controller`, `nrpn`, `send` or `custom = true`."
        yield (), f"unknown message. {suggest(_OTHER_NAMES.get(claim.name, claim.name[:80]), CATALOG)} {own}"
        return
    else:
        allowed = claim.type.rx if claim.direction == "rx" else claim.type.tx
    if allowed is None:
        yield (), f"cannot be claimed under [{claim.direction}]. Move it, or give it `custom = true`."
        return
    for key in claim.stated_keys:
        if key not in allowed.split():
            yield (key,), f"does not apply here. Keys that do: {', '.join(allowed.split()) or 'none'}."
    required = _REQUIRED_OF_STANDARD.get(claim.name, ()) if claim.is_standard else ()
    for key in _REQUIRED_KEYS.get(claim.name, ("expect",) if claim.send else required):
        if not claim.states(key):
            yield (key,), MISSING
    yield from _definition_problems(claim)
    yield from _value_problems(claim)
    yield from _mode_problems(claim, device)
    yield from _step_problems(claim)
    yield from _voice_problems(claim)
    yield from _reference_problems(claim, device, settings)


def _definition_problems(claim: Claim) -> Iterator[Problem]:
    given = [key for key in ("controller", "nrpn", "send", "steps") if claim.states(key)]
    if len(given) > 1:
        yield (given[1],), f"cannot go with `{given[0]}`. Give each message a claim of its own."
    if claim.controller_lsb is not None and claim.controller in (None, claim.controller_lsb):
        yield (), "`controller_lsb` needs a `controller` of another number, for the MSB."
    if claim.bits == 14 and claim.controller is None and claim.nrpn is None:
        yield (), "`bits` goes only with `controller` or `nrpn`. Remove it."
    if claim.backwards and (claim.curve or claim.threshold):
        yield ("backwards",), "cannot go with `curve` or `threshold`, which count upwards. Remove one."


def _mode_problems(claim: Claim, device: Device) -> Iterator[Problem]:
    is_mode = claim.id == "rx.mode" and claim.is_standard
    if is_mode and claim.default not in (None, 1, 2, 3, 4):
        yield ("default",), "should be 1 (Omni On, Poly), 2 (Omni On, Mono), 3 (Omni Off, Poly) or 4."
    for key in ("priority", "legato"):
        if claim.states(key) and (claim.altered or (is_mode and device.mode % 2)):
            yield (key,), "is about playing in Mono. Move it to the claim that makes the instrument do so."
    if claim.id == "rx.basic-channel" and device.basic_channel not in (None, *device.channels):
        yield ("channel",), "is not one on which the instrument receives. Add it to `channels`."
    if claim.while_stopped and not (device.claimed("tx.start") and device.claimed("tx.stop")):
        yield ("while_stopped",), "needs a way to start and stop. Claim [tx.start] and [tx.stop]."
    if claim.under_load and not (claim.tempo or claim.jitter or claim.worst):
        yield ("under_load",), "needs a limit to hold. Give `tempo`, `jitter` or `worst`."
    if claim.id in ("tx.start", "tx.continue", "tx.stop") and claim.is_standard:
        for other in ("tx.start", "tx.stop"):
            if not device.claimed(other):
                yield (), f"can be tested only together with [{other}]. Claim that too."


def _step_problems(claim: Claim) -> Iterator[Problem]:
    known: set[str] = set()
    for index, step in enumerate(claim.steps):
        if not (step.send or (step.expect and index)):
            yield ("steps", index), "needs `send`, or after the first step `expect`."
        for key, text in (("send", step.send), ("expect", step.expect)):
            if text and not _is_whole(Template.parse(text)):
                yield ("steps", index, key), "is not one whole MIDI message. A SysEx runs from F0 to F7."
        for field in sorted(Template.parse(step.send).fields - known) if step.send else ():
            yield ("steps", index, "send"), f"has {{{field}}}, which no earlier reply gives. Write the byte."
        known |= Template.parse(step.expect).fields if step.expect else set()
    if claim.steps and not any(step.expect for step in claim.steps):
        yield ("steps",), "has no reply, so a dead instrument would pass. Give a step an `expect`."


def id_label(name: str) -> str:
    """A voice's name, or any other parameter, as a check id shows it."""
    return re.sub(r"[^\w.+#-]+", "-", name).lower()


def _voice_problems(claim: Claim) -> Iterator[Problem]:
    first_named: dict[str, int] = {}
    for index, voice in enumerate(claim.voices):
        if (first := first_named.setdefault(id_label(voice.name), index)) != index:
            text = f"would share a check id with voice {first + 1}. Give each a `name` of its own."
            yield ("voices", index), text


def _value_problems(claim: Claim) -> Iterator[Problem]:
    for key in ("range", "banks", "programs"):
        if (span := getattr(claim, key)) and span[0] > span[1]:
            yield (key,), "runs backwards. Put the lower value first."
    for key in ("period", "settle", "latency"):
        if (timing := getattr(claim, key)) and timing.more_than:
            yield (key,), "give `ms` or `max`. Only a timeout may have `min` alone."
    low, high = claim.limits
    if high > claim.type.maximum:
        yield ("range",), f"ends at {high}, but this message carries 0 to {claim.type.maximum}."
    if claim.default is not None and low <= high and not low <= claim.default <= high:
        yield ("default",), f"is {claim.default}, outside the range {low} to {high}."
    for key in ("send", "expect", "manufacturer", "family", "model"):
        if (text := getattr(claim, key)) and (fields := Template.parse(text).fields):
            yield (key,), f"takes no {{{min(fields)}}}. Write the byte, or ?? for any."
        elif text and key in ("send", "expect") and not _is_whole(Template.parse(text)):
            yield (key,), "is not one whole MIDI message. A SysEx runs from F0 to F7, with bytes below 80."


def _reference_problems(claim: Claim, device: Device, settings: set[str]) -> Iterator[Problem]:
    for key in ("resets", "keeps", "respects", "lifts"):
        choices = _PEDALS.get(key, _RECEIVED | settings if claim.states(key) else set())
        for name in getattr(claim, key):
            if name not in choices:
                yield (key,), f"{name!r} cannot go here. {suggest(name, choices)}"
    shared = [claim.shares] if claim.shares else []
    for key, named in (("holds", claim.holds), ("shares", shared), ("needs", claim.needs)):
        for name in named:
            if name not in (choices := settings - {claim.name}):
                yield (key,), f"{name!r} is not another setting that it receives. {suggest(name, choices)}"
    for name, value in claim.resets.items():
        if name in settings and value > (maximum := device.understood[name].type.maximum):
            yield ("resets", name), f"is {value}, but this message carries 0 to {maximum}."
    for name, value in claim.needs.items():
        low, high = device.understood[name].limits if name in settings else (value, value)
        if not low <= value <= high:
            yield ("needs", name), f"is {value}, outside that setting's range of {low} to {high}."
    for key in ("unobservable", "unconfirmed"):
        names = getattr(claim, key)
        for name in names if isinstance(names, dict | tuple) else ():
            if name not in (choices := {*claim.stated_keys, "effect"}):
                yield (key,), f"{name!r} is not a key of this claim. {suggest(name, choices)}"


def _readback_problems(device: Device) -> Iterator[Problem]:
    settings = [name for name, type_ in CATALOG.items() if type_.kind in SETTING_KINDS]
    known = {*STATE_READBACKS, *settings, *(claim.name for claim in device.claims if claim.is_setting)}
    for name, readback in device.readback.items():
        if name not in known:
            yield ("readback", name), f"nothing of this name can be read back. {suggest(name, known)}"
            continue
        given = _REQUEST_FIELDS.get(name, {"channel"})
        request, reply = Template.parse(readback.request), Template.parse(readback.reply)
        for key, template, allowed in (
            ("request", request, given),
            ("reply", reply, given | {"value", "msb", "lsb"}),
        ):
            for field in sorted(template.fields - allowed):
                yield ("readback", name, key), f"has no {{{field}}}. {suggest(field, allowed)}"
            if not _is_whole(template):
                yield ("readback", name, key), "is not one whole MIDI message. A SysEx runs from F0 to F7."
        if reply.fields & {"value", "msb", "lsb"} not in ({"value"}, {"msb", "lsb"}):
            yield ("readback", name, "reply"), "needs {value}, or {msb} and {lsb}, where the answer is."


def _is_whole(template: Template) -> bool:
    data = template.fill(dict.fromkeys(template.fields, 0))
    return [tuple(parsed) for parsed in StreamParser().feed(data)] == [(data, None)]
