"""From what was learnt to a device file, and to where the instrument and its manual differ."""

import os
import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from midicert.device.claim import Claim
from midicert.device.loader import find_device, load_device, shipped_devices
from midicert.device.schema import Device
from midicert.device.settings import behaviour_of
from midicert.files.text import read_text
from midicert.midi.template import Template
from midicert.report.certification import OBSERVED
from midicert.report.text import spans
from midicert.tools.importers import meaning
from midicert.tools.importers.draft import Draft, Entry, plain
from midicert.tools.importers.importing import read_source, write_device
from midicert.tools.learn.knobs import Table, address_of, in_words
from midicert.tools.learn.lab import Lab, with_names
from midicert.tools.learn.learner import Lesson

_PREFACE = (
    f'Made by `midicert learn`. A claim whose source is "{OBSERVED}" records what one instrument did, and '
    "promises nothing. It catches a change in the next build, but no run certifies until each source cites "
    "a document."
)
_UNCLAIMED = "Heard, but no claim about it passed its checks"
_FILLED = ("effect", "backwards", "needs")
_COMPARED = ("threshold", "semitones", "velocity", "velocity_zero", "ends_notes", "restores_defaults")
_COMPARED += ("manufacturer", "family", "model")  # type: ignore[assignment]
# Beyond a piano's keys, a note that is received may well be inaudible.
_PIANO = range(21, 109)


@dataclass
class Manual:
    """What a document says of the instrument, and the draft to which the rest is added."""

    device: Device
    draft: Draft
    # The controllers that an import left out because they may write to memory.
    unsafe: set[str]
    files: list[Path]


def read_manual(name: str, output: Path) -> Manual:
    """From a device file, a shipped name, or anything that `midicert import` reads."""
    if Path(name).suffix.lower() in (".csv", ".midnam", ".xml"):
        draft = read_source(Path(name))
        with tempfile.TemporaryDirectory() as folder:
            write_device(draft, path := Path(folder, "import.toml"))
            return Manual(load_device(path), draft, _unsafe_in(draft.text()), [Path(name)])
    device, path = load_device(name), find_device(name)
    is_shipped = name in shipped_devices() and not os.path.exists(name)
    base = name if is_shipped else Path(os.path.relpath(path.resolve(), output.resolve().parent)).as_posix()
    draft = Draft(device.title, "", "", head={"extends": base, "complete": device.complete or None})
    return Manual(device, draft, _unsafe_in(read_text(path)), [path])


def _unsafe_in(text: str) -> set[str]:
    lists = re.findall(r"^# (\w.*):\r?\n((?:#   - .*\n)+)", text.partition("# Left out")[2], re.MULTILINE)
    risky = "".join(items for why, items in lists if meaning.may_store(why) or meaning.is_set_up(why, ""))
    return {
        f"cc-{number}" for pair in re.findall(r"\(CC (\d+)(?:/(\d+))?\)", risky) for number in pair if number
    }


def draft_of(lab: Lab, lesson: Lesson, manual: Manual | None, title: str) -> Draft:
    draft = manual.draft if manual else Draft(plain(title) or "learnt", "", "")
    listed = {address_of(claim): claim for claim in manual.device.claims} if manual else {}
    taken = {claim.id for claim in listed.values()}
    # Each is called what the manual calls it, or by a name that the manual leaves free.
    entries = {
        address: replace(entry, name=listed[address].name) if address in listed else entry
        for address, entry in lab.claims.items()
        if address in listed or f"{entry.direction}.{entry.name}" not in taken
    }
    names = {lab.claims[address].name: entry.name for address, entry in entries.items()}
    for address, entry in entries.items():
        if not entry.keys.get("needs", {}).keys() <= entries.keys():
            continue
        entry = with_names(entry, entries)
        if address in listed:
            _fill_in(draft, listed[address], _claim_of(lab, address), entry)
        else:
            draft.entries.append(replace(entry, keys={"source": OBSERVED} | _renamed(entry.keys, names)))
    draft.preface = _PREFACE
    draft.remarks += lesson.remarks
    if not manual or not manual.device.probe.model_fields_set - {"understands"}:
        has_programs = "program-change" in lab.understands
        draft.probe = {key: value for key, value in lab.probe.items() if key != "program" or has_programs}
    if not manual or "channels" not in manual.device.model_fields_set:
        draft.channels = sorted(lab.channels)
        draft.head |= {"shared_part": lab.is_shared or None}
    if not manual:
        draft.understands = [name for name in lab.understands if name not in lab.claims]
    for address, why in lesson.unclaimed.items():
        draft.leave_out(f"{in_words(address)}: {why}", _UNCLAIMED)
    for heading, items in differences(lab, lesson, manual.device).items() if manual else ():
        draft.remarks += [f"{heading}:", *(f"- {item}" for item in items)]
    return draft


def _claim_of(lab: Lab, address: str) -> Claim:
    entry = lab.claims[address]
    return (lab.device.rx if entry.direction == "rx" else lab.device.tx)[entry.name]


def _renamed(keys: Table, names: dict[str, str]) -> Table:
    lists = {
        key: [names[each] for each in keys[key] if each in names]
        for key in ("keeps", "respects")
        if key in keys
    }
    resets = {names[name]: value for name, value in keys.get("resets", {}).items() if name in names}
    return keys | lists | ({"resets": resets} if "resets" in keys else {})


def _fill_in(draft: Draft, listed: Claim, learnt: Claim, entry: Entry) -> None:
    """Say how a listed setting is heard, unless the manual does. Its promises stay the manual's."""
    is_guess = not isinstance(listed.unconfirmed, bool) and "effect" in listed.unconfirmed
    if not listed.is_setting or (behaviour_of(listed).effect and not is_guess):
        return
    keys = {key: entry.keys.get(key) for key in _FILLED} | {"effect": behaviour_of(learnt).effect}
    if keys["backwards"] and (listed.is_standard or listed.threshold or listed.curve):
        keys |= {"effect": None, "backwards": None}
    if keys["effect"] and is_guess:
        keys |= {"unconfirmed": [key for key in listed.unconfirmed if key != "effect"] or False}  # type: ignore[union-attr]
        keys["backwards"] = keys["backwards"] or (False if listed.backwards else None)
    if listed.default is None and learnt.default is not None and isinstance(listed.unobservable, dict):
        keys |= {key: entry.keys[key] for key in ("default", "unobservable")}
    keys = {key: value for key, value in keys.items() if value is not None}
    if own := next((each for each in draft.entries if each.name == listed.name), None):
        own.keys |= keys
    elif keys:
        draft.entries.append(Entry(listed.name, keys, f"Filled in by ear. {entry.section}"))


def differences(lab: Lab, lesson: Lesson, manual: Device) -> dict[str, list[str]]:
    """Under each heading that has any."""
    listed = {address_of(claim): claim for claim in manual.claims if claim.direction != "stream"}
    omitted, missing, untried = list[str](), list[str](), list[str]()
    for address in dict.fromkeys([*lab.claims, *lesson.unclaimed]):
        if address not in listed and address not in manual.understood:
            effect = (
                behaviour_of(_claim_of(lab, address)).effect
                if address in lab.claims.keys() & lab.knobs
                else None
            )
            omitted.append(in_words(address) + f": {effect}" * bool(effect))
    for address, claim in listed.items():
        called = claim.id + f" ({in_words(address)})" * (address not in (claim.name, claim.id))
        if address in lab.claims:
            missing += [f"{called}: {text}" for text in _unlike(claim, _claim_of(lab, address))]
        elif address in lesson.unclaimed:
            missing.append(f"{called}: heard, but {lesson.unclaimed[address]}")
        elif address not in lesson.tried:
            untried.append(claim.id)
        elif not claim.optional:
            missing.append(f"{called}: no sign of it" + ", on this sound" * claim.is_setting)
    tried = set(lab.rig.config.midi.channels or range(1, 17)) - {manual.channel_of("memory")}
    if extra := sorted({*lesson.channels} - {*manual.channels}):
        omitted.append(f"channel {spans(extra)} sounds")
    if "channels" in manual.model_fields_set and (
        silent := sorted(tried & {*manual.channels} - {*lesson.channels})
    ):
        missing.append(f"channel {spans(silent)} is silent")
    found = {
        "What the instrument does that the manual omits": omitted,
        "What the manual lists that the instrument was not heard to do": missing,
        "Listed, and not tried": [", ".join(untried)] if untried else [],
    }
    return {heading: items for heading, items in found.items() if items}


def _unlike(listed: Claim, learnt: Claim) -> list[str]:
    found = [
        f"{key} is {getattr(learnt, key)}, not {getattr(listed, key)}"
        if learnt.states(key)
        else f"{key} was not shown"
        for key in _COMPARED
        if listed.states(key) and not _agrees(getattr(listed, key), getattr(learnt, key))
    ]
    stated, heard = behaviour_of(listed).effect, behaviour_of(learnt).effect
    if (
        listed.is_setting
        and stated not in (None, "timbre")
        and (stated, listed.backwards) != (heard, learnt.backwards)
    ):
        found.append(f"it changes {heard or 'the sound'}{' backwards' * learnt.backwards}, not {stated}")
    found += [f"{name} is kept, not reset" for name in listed.resets if name in learnt.keeps]
    found += [f"{name} is reset, not kept" for name in listed.keeps if name in learnt.resets]
    for key in ("period", "timeout"):
        promised, timed = getattr(listed, key), getattr(learnt, key)
        if promised and timed and not promised.lowest <= timed.nominal <= promised.highest:
            found.append(f"{key} is {timed.nominal:g} ms, not {promised.limits_in_words}")
    if listed.name == "note-on" and listed.range:
        keys = ({*range(each.limits[0], each.limits[1] + 1)} & {*_PIANO} for each in (listed, learnt))
        found += [f"key {spans(sorted(silent))} is silent" for silent in [next(keys) - next(keys)] if silent]
    return found


def _agrees(listed: object, learnt: object) -> bool:
    if isinstance(listed, str) and isinstance(learnt, str):
        return Template.parse(listed).match(bytes.fromhex(learnt)) is not None
    return listed == learnt
