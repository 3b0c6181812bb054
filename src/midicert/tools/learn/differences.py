"""Where an instrument and its manual differ."""

from collections.abc import Iterator

from midicert.device.claim import Claim
from midicert.device.schema import Device
from midicert.device.settings import behaviour_of
from midicert.midi import messages as midi
from midicert.midi.template import Template
from midicert.report.text import spans
from midicert.tools.learn.knobs import address_of, in_words
from midicert.tools.learn.lab import Lab
from midicert.tools.learn.learner import Lesson

_VALUES = (
    "threshold", "semitones", "velocity", "velocity_zero", "middle_c", "ends_notes", "restores_defaults",
    "manufacturer", "family", "model", "channel",
)  # fmt: skip
_TIMES = ("period", "timeout")
_NOTES = ("note-on", "note-off")
# Beyond a piano's keys, a note that is received may well be inaudible.
_PIANO = range(21, 109)


def differences(lab: Lab, lesson: Lesson, manual: Device) -> dict[str, list[str]]:
    """Under each heading that has any."""
    listed = {address_of(claim): claim for claim in manual.claims}
    omitted, missing, untried = list[str](), list[str](), list[str]()
    for address in dict.fromkeys([*lab.claims, *lesson.unclaimed]):
        # A list of controllers takes notes for granted.
        if address not in listed and not (address in _NOTES and address in manual.understood):
            is_knob = address in lab.claims and address in lab.knobs
            effect = behaviour_of(claim_at(lab, address)).effect if is_knob else None
            omitted.append(in_words(address) + f": {effect}" * bool(effect))
    for address, claim in listed.items():
        called = claim.id + f" ({in_words(address)})" * (address not in (claim.name, claim.id))
        if address in lab.claims:
            learnt = claim_at(lab, address)
            missing += [f"{called}: {text}" for text in _unlike(claim, learnt, lab.device)]
            if keys := [
                key for key in claim.promises if not (_is_compared(claim, key) or learnt.states(key))
            ]:
                untried.append(f"{claim.id} ({', '.join(keys)})")
            top = max((voice.program for voice in learnt.voices), default=learnt.limits[1])
            if address == "program-change" and top > claim.limits[1]:
                omitted.append(f"programs go up to {top}")
        elif address in lesson.unclaimed:
            missing.append(f"{called}: heard, but {lesson.unclaimed[address]}")
        # Portamento Control names a key to glide from, which its two ends do not show.
        elif address not in lesson.tried or claim.id == "rx.portamento-control":
            untried.append(claim.id)
        elif not claim.optional:
            where = (
                ", in the few banks tried"
                if address == "bank-select"
                else ", on this sound" * claim.is_setting
            )
            missing.append(f"{called}: no sign of it{where}")
    tried = set(lab.rig.config.midi.channels or midi.CHANNELS) - {manual.channel_of("memory")}
    if not manual.is_omni and (extra := sorted({*lesson.channels} - {*manual.channels})):
        omitted.append(f"channel {spans(extra)} sounds")
    if lesson.channels and (silent := sorted(tried & {*manual.channels} - {*lesson.channels})):
        is_implied = "channels" not in manual.model_fields_set
        missing.append(
            f"channel {spans(silent)} is silent" + " (a file with no `channels` has all)" * is_implied
        )
    found = {
        "What the instrument does that the manual omits": omitted,
        "What the manual lists that the instrument was not heard to do": missing,
        "Listed, and not tried": [", ".join(untried)] if untried else [],
    }
    return {heading: items for heading, items in found.items() if items}


def claim_at(lab: Lab, address: str) -> Claim:
    entry = lab.claims[address]
    return (lab.device.rx if entry.direction == "rx" else lab.device.tx)[entry.name]


def _is_compared(listed: Claim, key: str) -> bool:
    return key in (*_VALUES, *_TIMES, "resets", "keeps", "respects") and listed.id != "rx.note-off"


def _unlike(listed: Claim, learnt: Claim, device: Device) -> Iterator[str]:
    for key in _VALUES:
        promised, found = getattr(listed, key), getattr(learnt, key)
        if listed.states(key) and _is_compared(listed, key) and not _agrees(promised, found):
            yield f"{key} is {found}, not {promised}" if learnt.states(key) else f"{key} was not shown"
    for key in _TIMES:
        promised, found = getattr(listed, key), getattr(learnt, key)
        if promised and found and not promised.lowest <= found.nominal <= promised.highest:
            yield f"{key} is {found.nominal:g} ms, not {promised.limits_in_words}"
    stated, heard = behaviour_of(listed).effect, behaviour_of(learnt).effect
    is_otherwise = (stated, listed.backwards) != (heard, learnt.backwards)
    if listed.is_setting and stated not in (None, "timbre") and is_otherwise:
        yield f"it changes {heard or 'the sound'}{' backwards' * learnt.backwards}, not {stated}"
    yield from (f"{name} is kept, not reset" for name in listed.resets if name in learnt.keeps)
    yield from (f"{name} is reset, not kept" for name in listed.keeps if name in learnt.resets)
    for name in listed.respects:
        if name in device.rx and name not in learnt.respects:
            yield f"it was not shown to respect {name}"
    if listed.id == "rx.note-on" and listed.range and (keys := _beyond(listed, learnt) & {*_PIANO}):
        yield f"key {spans(sorted(keys))} is silent"
    if listed.id == "rx.program-change":
        named = {each.program for each in listed.voices if not (each.msb or each.lsb)}
        if programs := {each for each in _beyond(listed, learnt) if listed.every_program or each in named}:
            yield f"program {spans(sorted(programs))} gave no new sound"


def _beyond(listed: Claim, learnt: Claim) -> set[int]:
    promised, found = ({*range(each.limits[0], each.limits[1] + 1)} for each in (listed, learnt))
    return promised - found


def _agrees(listed: object, learnt: object) -> bool:
    if isinstance(listed, str) and isinstance(learnt, str):
        return Template.parse(listed).match(bytes.fromhex(learnt)) is not None
    return listed == learnt
