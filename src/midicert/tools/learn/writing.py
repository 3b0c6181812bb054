"""From what was learnt, and any manual that it began with, to a device file."""

import os
import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from midicert.device.claim import Claim
from midicert.device.loader import find_device, load_device, shipped_devices
from midicert.device.merging import Merger
from midicert.device.schema import Device
from midicert.device.settings import behaviour_of
from midicert.errors import UsageError
from midicert.files.problems import Problems
from midicert.files.text import read_text
from midicert.report.certification import OBSERVED
from midicert.report.text import spans
from midicert.tools.importers import meaning
from midicert.tools.importers.draft import Draft, Entry, plain
from midicert.tools.importers.importing import read_source, write_device
from midicert.tools.importers.parameters import UNREADABLE
from midicert.tools.learn.differences import claim_at, differences
from midicert.tools.learn.knobs import SKIPPABLE, Table, address_of, in_words
from midicert.tools.learn.lab import Lab, with_names
from midicert.tools.learn.learner import Lesson

_PREFACE = (
    f'Made by `midicert learn`. A claim whose source ends in "{OBSERVED}" records what one instrument did, '
    "and promises nothing. It catches a change in the next build, but no run certifies until each source "
    "cites a document alone."
)
_UNCLAIMED = "Heard, but no claim about it passed its checks"
_NAME_TAKEN = "Heard, but the manual gives its name, or that of one that it needs, to another message"
_FILLED = ("effect", "backwards", "needs")


@dataclass
class Manual:
    """What a document says of the instrument, and the draft to which the rest is added."""

    device: Device
    draft: Draft
    # The controllers that an import left out because they may write to memory.
    unsafe: set[str]
    # With all that it extends.
    files: list[Path]


def read_manual(name: str, output: Path) -> Manual:
    """From a device file, a shipped name, or anything that `midicert import` reads."""
    if Path(name).suffix.lower() in (".csv", ".midnam", ".xml"):
        try:
            draft = read_source(Path(name))
        except UsageError as error:
            advice = "\nOnly `midicert import` has that option. Run it first, and start from its file."
            raise UsageError(f"{error}{advice * (' --' in str(error))}") from None
        with tempfile.TemporaryDirectory() as folder:
            write_device(draft, path := Path(folder, "import.toml"))
            return Manual(load_device(path), draft, _unsafe_in(draft.text()), [Path(name)])
    device, path = load_device(name), find_device(name)
    is_shipped = name in shipped_devices() and not os.path.exists(name)
    base = name if is_shipped else Path(os.path.relpath(path.resolve(), output.resolve().parent)).as_posix()
    draft = Draft(device.title, "", "", head={"extends": base, "complete": device.complete or None})
    files = sorted({path, *Merger(Problems()).merge(path).origins.values()})
    return Manual(device, draft, {each for file in files for each in _unsafe_in(read_text(file))}, files)


def _unsafe_in(text: str) -> set[str]:
    """An entry that could not be read counts too, as the list does not say whether it may store."""
    left_out = text.partition("# Left out")[2]
    lists = re.findall(r"^# (\w.*):\r?\n((?:#   - .*\n?)+)", left_out, re.MULTILINE)
    risky = "".join(
        items
        for why, items in lists
        if why == UNREADABLE or meaning.may_store(why) or meaning.is_set_up(why, "")
    )
    return {
        f"cc-{number}" for pair in re.findall(r"\(CC (\d+)(?:/(\d+))?\)", risky) for number in pair if number
    }


def draft_of(lab: Lab, lesson: Lesson, manual: Manual | None, title: str) -> Draft:
    draft = manual.draft if manual else Draft(plain(title) or "learnt", "", "")
    draft.preface = _PREFACE
    draft.remarks += lesson.remarks
    has_programs = "program-change" in lab.understands
    draft.probe = {key: value for key, value in lab.probe.items() if key != "program" or has_programs}
    _add_claims(draft, lab, manual.device if manual else None)
    if manual:
        _fit_to_manual(draft, lab, manual.device)
        for heading, items in differences(lab, lesson, manual.device).items():
            draft.remarks += [f"{heading}:", *(f"- {item}" for item in items)]
    else:
        draft.channels, draft.head["shared_part"] = sorted(lab.channels), lab.is_shared or None
        draft.understands = [name for name in lab.understands if name not in lab.claims]
    for address, why in lesson.unclaimed.items():
        draft.leave_out(f"{in_words(address)}: {why}", _UNCLAIMED)
    numbers = [number for number in range(128) if f"cc-{number}" in lab.skipped]
    for what in [
        *[f"CC {spans(numbers)}"] * bool(numbers),
        *(each for each in SKIPPABLE if each in lab.skipped),
    ]:
        draft.leave_out(what, "Not sent")
    return draft


def _add_claims(draft: Draft, lab: Lab, manual: Device | None) -> None:
    listed = {address_of(claim): claim for claim in manual.claims} if manual else {}
    taken = {claim.id for claim in listed.values()}
    # Each is called what the manual calls it, or by a name that the manual leaves free.
    entries = {
        address: replace(entry, name=listed[address].name) if address in listed else entry
        for address, entry in lab.claims.items()
        if address in listed or f"{entry.direction}.{entry.name}" not in taken
    }
    while lost := [
        each for each in entries if not entries[each].keys.get("needs", {}).keys() <= entries.keys()
    ]:
        del entries[lost[0]]
    names = {lab.claims[address].name: entry.name for address, entry in entries.items()}
    for address in lab.claims:
        if address not in entries:
            draft.leave_out(in_words(address), _NAME_TAKEN)
        elif manual and address in listed:
            _fill_in(
                draft, manual, listed[address], claim_at(lab, address), with_names(entries[address], entries)
            )
        else:
            entry = with_names(entries[address], entries)
            draft.entries.append(replace(entry, keys={"source": OBSERVED} | _renamed(entry.keys, names)))
    # `extends` drops an optional claim that is not listed again.
    for address, claim in listed.items():
        if claim.optional and address in lab.claims:
            _amend(draft, claim, {}, "Optional in the manual, and heard.")
        elif claim.optional:
            _amend(draft, claim, {"optional": True}, "Optional in the manual, and not heard.")


def _fit_to_manual(draft: Draft, lab: Lab, manual: Device) -> None:
    """What the manual leaves open is taken by ear. If that eases a check, the file must not certify."""
    draft.probe = {
        key: value for key, value in draft.probe.items() if key not in manual.probe.model_fields_set
    }
    eased = {"the probe's `keys`": tuple(draft.probe.get("keys", manual.probe.keys)) != manual.probe.keys}
    if "channels" not in manual.model_fields_set:
        named = (manual.channel_of("drums"), manual.channel_of("memory"), manual.basic_channel)
        if (channels := {*lab.channels, *filter(None, named)}) != {*manual.channels}:
            draft.channels, eased["`channels`"] = sorted(channels), True
        if lab.is_shared and not (manual.shared_part or manual.is_omni):
            eased["`shared_part`"] = draft.head["shared_part"] = True
    if (what := [name for name in eased if eased[name]]) and manual.claims:
        claim = manual.claimed("rx.note-on") if "note-on" in manual.rx else None
        if claim or not any(each.keys.get("source") == OBSERVED for each in draft.entries):
            claim = claim or manual.claims[0]
            words = f"Taken by ear, at the top of this file: {', '.join(what)}."
            _amend(draft, claim, _observed(claim, manual), words)


def _observed(claim: Claim, manual: Device) -> Table:
    """A source that keeps the manual's section, and bars a certificate until the user has taken it back."""
    section = claim.citation().removeprefix("" if manual.standard else f"{manual.document}, ")
    return {"source": f"{section.removesuffix(f', {OBSERVED}')}, {OBSERVED}"} if section != OBSERVED else {}


def _amend(draft: Draft, claim: Claim, keys: Table, comment: str) -> None:
    place = (claim.direction, claim.name)
    if own := next((each for each in draft.entries if (each.direction, each.name) == place), None):
        own.keys |= keys
    else:
        draft.entries.append(Entry(claim.name, keys, comment, claim.direction))


def _renamed(keys: Table, names: dict[str, str]) -> Table:
    renamed = {
        "keeps": [names[each] for each in keys.get("keeps", ()) if each in names],
        # Only a pedal with the standard's name can be respected.
        "respects": [each for each in keys.get("respects", ()) if names.get(each) == each],
        "resets": {names[name]: value for name, value in keys.get("resets", {}).items() if name in names},
    }
    return keys | {key: value or None for key, value in renamed.items() if key in keys}


def _fill_in(draft: Draft, manual: Device, listed: Claim, learnt: Claim, entry: Entry) -> None:
    """Say how a listed setting is heard, unless the manual does. Its promises stay the manual's."""
    guessed = () if isinstance(listed.unconfirmed, bool) else listed.unconfirmed
    if not listed.is_setting or (behaviour_of(listed).effect and "effect" not in guessed):
        return
    keys = {key: entry.keys.get(key) for key in _FILLED} | {"effect": behaviour_of(learnt).effect}
    if keys["backwards"] and (listed.is_standard or listed.threshold or listed.curve):
        keys |= {"effect": None, "backwards": None}
    if keys["effect"] and (keys["effect"], bool(keys["backwards"])) != (listed.effect, listed.backwards):
        keys = _observed(listed, manual) | keys
    if keys["effect"] and "effect" in guessed:
        keys |= {"unconfirmed": [key for key in guessed if key != "effect"] or False}
        keys["backwards"] = keys["backwards"] or (False if listed.backwards else None)
    if listed.default is None and learnt.default is not None and isinstance(listed.unobservable, dict):
        keys |= {key: entry.keys[key] for key in ("default", "unobservable")}
    if keys := {key: value for key, value in keys.items() if value is not None}:
        _amend(draft, listed, keys, f"Filled in by ear. {entry.section}")
