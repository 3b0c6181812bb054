"""From MIDNAM's banks and patches to a list of voices."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from midicert.device.rules import id_label
from midicert.tools.importers.draft import Draft, Entry, LeftOut
from midicert.tools.importers.midnam_lists import Lists, name_of
from midicert.tools.importers.numbers import whole_number

_USER_BANK = re.compile(r"\buser", re.IGNORECASE)
_BANK_KEYS: dict[int | None, str] = {0: "msb", 32: "lsb"}
_OTHER_COMMANDS = (
    "Selected by more than Bank Select and one Program Change, which is all that is safe to send"
)


class _Patch(NamedTuple):
    bank: str
    name: str
    msb: int | None
    lsb: int | None
    program: int


def add_patches(draft: Draft, name_set: Element | None, lists: Lists) -> None:
    banks = name_set.findall("patchbank") if name_set is not None else []
    patches = [patch for bank in banks for patch in _patches_in(bank, lists, draft)]
    patches = list(_unambiguous(patches, draft))
    in_banks = {lists.used_by(bank, "patchnamelist") for bank in lists.all("patchbank")}
    loose = [each for each in lists.all("patchnamelist") if each not in in_banks and len(each)]
    for name_list in loose:
        why = "Patch names that no bank here uses; add the file that has the bank with --with"
        draft.leave_out(name_of(name_list) or "unnamed", why)
    source = f"Name set {name_of(name_set)}".strip() if name_set is not None else "Patch name lists"
    if len(patches) > 1:
        _add_voices(draft, patches, source)
    elif patches:
        draft.leave_out(patches[0].name, "The only patch, so no change of program could be shown")
    elif programs := set(_loose_programs(draft, banks, loose, lists)):
        # Which sound each selects is not known, but that the instrument takes these programs is.
        span = [min(programs), max(programs)]
        if len(programs) == span[1] - span[0] + 1 > 1:
            draft.entries.append(Entry("program-change", {"source": source, "range": span}))


def _loose_programs(draft: Draft, banks: list[Element], loose: list[Element], lists: Lists) -> Iterator[int]:
    for name_list in [*(lists.used_by(bank, "patchnamelist") for bank in banks if _is_users(bank)), *loose]:
        for patch in lists.items(name_list, "patch"):
            with draft.trying(name_of(patch)):
                yield _address(patch, {})["program"]


def _is_users(bank: Element) -> bool:
    return bool(_USER_BANK.search(name_of(bank)))


def _patches_in(bank: Element, lists: Lists, draft: Draft) -> Iterator[_Patch]:
    bank_name = name_of(bank) or "unnamed bank"
    patches = lists.items(lists.used_by(bank, "patchnamelist", draft), "patch")
    with draft.trying(bank_name):
        if patches and _is_users(bank):
            raise LeftOut("A user bank, which holds whatever its owner stored")
        if "program" in (selection := _commands(bank.find("midicommands"))):
            raise LeftOut(_OTHER_COMMANDS)
        for patch in patches:
            name = name_of(patch) or "unnamed"
            with draft.trying(f"{bank_name}: {name}"):
                address = _address(patch, selection)
                yield _Patch(bank_name, name, address.get("msb"), address.get("lsb"), address["program"])


def _address(patch: Element, bank: dict[str, int]) -> dict[str, int]:
    """A patch's Number is only a label. Raises ValueError."""
    address = bank | _commands(patch.find("patchmidicommands"))
    if "programchange" in patch.attrib:
        program = _data_byte(patch, "ProgramChange")
        if address.setdefault("program", program) != program:
            raise ValueError("its ProgramChange and its PatchMIDICommands disagree")
    if "program" not in address:
        raise ValueError("it has no ProgramChange")
    return address


def _commands(commands: Element | None) -> dict[str, int]:
    """Raises ValueError."""
    found: dict[str, int] = {}
    for command in commands if commands is not None else ():
        if command.tag == "mididelay":
            continue
        is_program = command.tag == "programchange"
        control = whole_number(command.get("control"), "Control") if command.tag == "controlchange" else None
        key = "program" if is_program else _BANK_KEYS.get(control)
        if key is None or key in found:
            raise LeftOut(_OTHER_COMMANDS)
        found[key] = _data_byte(command, "Number" if is_program else "Value")
    return found


def _data_byte(element: Element, attribute: str) -> int:
    number = whole_number(element.get(attribute.lower()), attribute)
    if number is None or not 0 <= number <= 127:
        raise ValueError(f"{attribute} is {'blank' if number is None else number}; write 0 to 127")
    return number


def _unambiguous(patches: list[_Patch], draft: Draft) -> Iterator[_Patch]:
    has_banks = any((patch.msb, patch.lsb) != (None, None) for patch in patches)
    seen = set()
    for patch in patches:
        if has_banks and (patch.msb, patch.lsb) == (None, None):
            draft.leave_out(patch.bank, "Gives no Bank Select, where other banks do")
        elif patch[2:] in seen:
            draft.leave_out(f"{patch.bank}: {patch.name}", "Has the bank and program of an earlier patch")
        else:
            seen.add(patch[2:])
            yield patch


def _add_voices(draft: Draft, patches: list[_Patch], source: str) -> None:
    voices: list[Any] = []
    bank = None
    for patch, name in zip(patches, _distinct_names(patches), strict=True):
        if patch.bank != bank:
            voices.append(bank := patch.bank)
        voices.append({"name": name, "msb": patch.msb, "lsb": patch.lsb, "program": patch.program})
    if any((patch.msb, patch.lsb) != (None, None) for patch in patches):
        has_lsb = any(patch.lsb is not None for patch in patches)
        draft.entries.append(Entry("bank-select", {"source": source, "lsb": has_lsb or None}))
    draft.entries.append(Entry("program-change", {"source": source, "voices": voices}))


def _distinct_names(patches: list[_Patch]) -> list[str]:
    """A voice's name is part of a check id. Those that repeat take their bank, and then their numbers."""
    names = [patch.name for patch in patches]
    for suffix in (
        lambda patch: patch.bank,
        lambda patch: "/".join(map(str, patch[2:])).replace("None", "x"),
    ):
        counts = Counter(map(id_label, names))
        names = [
            f"{patch.name} ({suffix(patch)})" if counts[id_label(name)] > 1 else name
            for patch, name in zip(patches, names, strict=True)
        ]
    return names
