"""From a source's controllers and NRPNs to claims, less those that a run must not send."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from midicert.device.catalog import CATALOG, LINK_CLAIMS, Kind
from midicert.midi import messages as midi
from midicert.tools.importers import meaning
from midicert.tools.importers.draft import UNREADABLE as UNREADABLE
from midicert.tools.importers.draft import Draft, Entry
from midicert.tools.importers.numbers import whole_number

_STORES = "May write to stored memory, to judge by its wording or that of another entry on its number"

_PARAMETER_CONTROLLERS = {6, 38, 96, 97, 98, 99, 100, 101}
# Every run sends these, to silence the instrument.
_ALWAYS_SENT = {64, 66, 120, 121, 123}
# The names of messages, and of the link's own checks.
_KEPT_NAMES = {*CATALOG, *LINK_CLAIMS}
_SWITCH_USAGE = re.compile(r"0(?: ?- ?(\d{1,5}))? ?: ?off ?; ?(\d{1,5})(?: ?- ?(\d{1,5}))? ?: ?on ?;?", re.I)

Address = int | tuple[int, int]


class SourceError(Exception):
    """The source cannot be imported, whatever is left out. The message lacks the name of the file."""


@dataclass(frozen=True)
class Parameter:
    """One controller, pair of controllers or NRPN, as its source describes it."""

    section: str
    name: str
    controller: int | None = None
    controller_lsb: int | None = None
    nrpn: tuple[int, int] | None = None
    low: int | None = None
    high: int | None = None
    default: int | None = None
    notes: tuple[str, ...] = ()
    usage: str = ""
    # Why its values could not be read. Its number still counts, in case it stores something.
    problem: str = ""

    @property
    def addresses(self) -> set[Address]:
        return {each for each in (self.controller, self.controller_lsb, self.nrpn) if each is not None}

    @property
    def source(self) -> str:
        return ": ".join(filter(None, [self.section, self.name])) or self.number

    @property
    def number(self) -> str:
        if self.nrpn:
            return f"NRPN {self.nrpn[0]}/{self.nrpn[1]}"
        return f"CC {self.controller}" + ("" if self.controller_lsb is None else f"/{self.controller_lsb}")

    @property
    def standard(self) -> str | None:
        return meaning.standard_message(self.controller, self.name)

    @property
    def is_bank_select(self) -> bool:
        return meaning.is_bank_select(self.controller, self.name) and self.controller_lsb in (None, 32)

    def __str__(self) -> str:
        return f"{self.source} ({self.number})"


def with_values(parameter: Parameter, *values: tuple[str | None, str]) -> Parameter:
    """With its minimum, maximum and default, each given as the source's text and the source's name for it."""
    try:
        low, high, default = (whole_number(text, what) for text, what in values)
    except ValueError as error:
        return replace(parameter, problem=str(error))
    return replace(parameter, low=low, high=high, default=default)


def add_parameters(draft: Draft, parameters: Sequence[Parameter]) -> None:
    """Raises SourceError."""
    storing = [each for each in parameters if _may_store(each)]
    sent_anyway = _ALWAYS_SENT | (_PARAMETER_CONTROLLERS if any(each.nrpn for each in parameters) else set())
    sent_anyway |= {0, 32} if any(entry.name == "bank-select" for entry in draft.entries) else set()
    for parameter in storing:
        if parameter.addresses & sent_anyway:
            raise SourceError(
                f"{parameter} may write to stored memory, and a run sends that controller in any case. "
                "If it is harmless, remove it from the file and import again."
            )
    unsafe = {address for each in storing for address in each.addresses}
    is_wide = any(each.nrpn and (each.high or 0) > 127 for each in parameters)
    kept: list[tuple[Parameter, dict[str, Any]]] = []
    banks: list[Parameter] = []
    taken: set[Address] = set()
    for parameter in parameters:
        keys = _keys(parameter, has_wide_nrpns=is_wide)
        if parameter.problem:
            draft.leave_out(f"{parameter}: {parameter.problem}", UNREADABLE)
        elif why := _why_not(parameter, keys, unsafe, taken):
            draft.leave_out(str(parameter), why)
        elif parameter.is_bank_select:
            banks.append(parameter)
        else:
            kept.append((parameter, keys))
            taken |= parameter.addresses
    _add_bank_select(draft, banks, is_msb_safe=0 not in unsafe)
    names = _names([parameter for parameter, _ in kept])
    draft.entries += [Entry(name, keys, each.section) for name, (each, keys) in zip(names, kept, strict=True)]
    if any(each.nrpn and (each.high or 0) <= 127 for each, _ in kept):
        draft.remarks.append(
            "The source does not say which byte carries an NRPN of small range. "
            + (
                "As others here run past 127, all are taken as 14-bit values; remove `bits` to use the MSB."
                if is_wide
                else "As none here runs past 127, the MSB is taken; add `bits = 14` where it is the LSB."
            )
        )


def _may_store(parameter: Parameter) -> bool:
    if parameter.standard or parameter.is_bank_select:
        return False
    return meaning.may_store(parameter.section, parameter.name, parameter.usage, *parameter.notes)


def _why_not(
    parameter: Parameter, keys: dict[str, Any], unsafe: set[Address], taken: set[Address]
) -> str | None:
    controllers = {each for each in parameter.addresses if isinstance(each, int)}
    is_twice = parameter.controller_lsb is not None and parameter.controller_lsb == parameter.controller
    if is_twice or any(not 0 <= number <= 127 for number in (*controllers, *(parameter.nrpn or ()))):
        return "Its number is not one that MIDI has"
    if parameter.addresses & unsafe:
        return _STORES
    if meaning.is_reserved(parameter.section, parameter.name, *parameter.notes):
        return "Marked as reserved or unused"
    if parameter.is_bank_select:
        return None
    if controllers & {0, 32, *_PARAMETER_CONTROLLERS} or parameter.nrpn == (127, 127):
        return "On a number that MIDI keeps for banks or for addressing RPNs and NRPNs"
    if max(controllers, default=0) >= midi.ALL_SOUNDS_OFF and not _standard_name(parameter):
        return "On a channel mode number (120 to 127), where it could change how the instrument listens"
    if meaning.is_set_up(parameter.section, parameter.name) and not parameter.standard:
        return "A global setting, which the instrument may keep after power-off"
    if parameter.addresses & taken:
        return "Shares its number with an earlier entry"
    if parameter.controller_lsb is not None and "range" in keys and keys["range"][1] <= 127:
        return "A pair of controllers whose range may be that of the MSB or of both"
    maximum = 16383 if "bits" in keys or "controller_lsb" in keys else 127
    low, high = keys.get("range", (0, maximum))
    is_in_order = 0 <= low <= keys.get("default", low) <= high <= maximum
    return None if is_in_order else "Its range or default does not fit the message"


def _standard_name(parameter: Parameter) -> str | None:
    """The catalogue's controllers are 7-bit, so a pair is never one of them."""
    return parameter.standard if parameter.controller_lsb is None else None


def _keys(parameter: Parameter, *, has_wide_nrpns: bool) -> dict[str, Any]:
    keys: dict[str, Any] = {"source": parameter.source}
    standard = CATALOG.get(_standard_name(parameter) or "")
    is_pair, is_wide = parameter.controller_lsb is not None, bool(parameter.nrpn and has_wide_nrpns)
    if parameter.nrpn:
        keys |= {"nrpn": list(parameter.nrpn), "bits": 14 if is_wide else None}
    elif standard is None:
        keys |= {"controller": parameter.controller, "controller_lsb": parameter.controller_lsb}
    maximum = 16383 if is_pair or is_wide else 127
    span = [parameter.low or 0, maximum if parameter.high is None else parameter.high]
    # For a pair, 0 to 127 is the whole range told by its MSB.
    is_by_msb = is_pair and span == [0, 127]
    threshold = _threshold(parameter.usage, span) if not is_pair else None
    if standard is None or standard.kind is not Kind.MODE:
        keys["range"] = None if is_by_msb or span == [0, maximum] else span
        if parameter.default is not None:
            keys["default"] = parameter.default << 7 if is_by_msb else parameter.default
            # A list's default may be that of a blank patch, and not the value at power-on.
            keys["unconfirmed"] = ["default"]
        if standard is None or "threshold" in (standard.rx or "").split():
            keys["threshold"] = threshold
    if standard is None and (effect := meaning.suggested_effect(parameter.section, parameter.name)):
        keys |= {"effect": effect, "unconfirmed": [*keys.pop("unconfirmed", []), "effect"]}
    usage = parameter.usage if not keys.get("threshold") else ""
    keys["note"] = " ".join(f"{text.rstrip('.')}." for text in (*parameter.notes, usage) if text)
    return {key: value for key, value in keys.items() if value is not None}


def _threshold(usage: str, span: list[int]) -> int | None:
    """Where off ends and on begins, if the two cover the range and there is more than one of either."""
    found = _SWITCH_USAGE.fullmatch(usage)
    if not found or span != [0, 127]:
        return None
    last_off, first_on, last_on = int(found[1] or 0), int(found[2]), int(found[3] or found[2])
    return first_on if first_on == last_off + 1 and first_on <= last_on == 127 else None


def _add_bank_select(draft: Draft, banks: list[Parameter], *, is_msb_safe: bool) -> None:
    names = {entry.name for entry in draft.entries}
    if not banks or "bank-select" in names:
        return
    if not is_msb_safe:
        for bank in banks:
            draft.leave_out(str(bank), _STORES)
        return
    keys = {
        "source": "; ".join(dict.fromkeys(bank.source for bank in banks)),
        "lsb": any(32 in bank.addresses for bank in banks) or None,
        "note": " ".join(
            f"{text.rstrip('.')}." for bank in banks for text in (*bank.notes, bank.usage) if text
        ),
    }
    draft.entries.append(Entry("bank-select", keys))
    if "program-change" not in names:
        draft.understands.append("program-change")


def slug(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("+", " plus ")).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", letters.lower()))[:60].rstrip("-")


def _names(parameters: Sequence[Parameter]) -> list[str]:
    """Each as short as tells it from the others and from the catalogue's."""

    def own(parameter: Parameter) -> str:
        return slug(parameter.name) or slug(parameter.number)

    # The controller and the NRPN of one row are one parameter.
    sections = Counter(name for name, _ in {(own(each), each.section) for each in parameters})
    are_short = sum(count for count in sections.values() if count > 1) > len(parameters) / 10
    names: dict[str, None] = {}
    for parameter in parameters:
        name, section = own(parameter), slug(parameter.section)
        if (are_short or sections[name] > 1 or name in _KEPT_NAMES) and section and section not in name:
            name = f"{section}-{name}"
        choices = [name, *[f"{name}-nrpn"] * bool(parameter.nrpn), f"{name}-{slug(parameter.number)}"]
        free = (each for each in choices if each not in names and each not in _KEPT_NAMES)
        names[_standard_name(parameter) or next(free, f"{choices[-1]}-{len(names)}")] = None
    return list(names)
