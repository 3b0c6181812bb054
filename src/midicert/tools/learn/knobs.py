"""The messages that may be tried on an unknown instrument, each named by its address, such as `cc-20`."""

import re
from collections.abc import Collection
from typing import Any

from midicert.device.catalog import CATALOG, Kind
from midicert.device.claim import Claim
from midicert.device.schema import Device
from midicert.device.settings import behaviour_of
from midicert.errors import UsageError
from midicert.midi import messages as midi

Table = dict[str, Any]

# What --skip takes besides numbers.
SKIPPABLE = ("program-change", "gm-on")
SELECTORS = tuple(f"cc-{number}" for number in range(midi.NRPN_LSB, midi.RPN_MSB + 1))
DATA_ENTRY = ("cc-6", "cc-38", "cc-96", "cc-97")
BANKS = ("cc-0", "cc-32")
# In the standard these act once, so that no value puts them back.
SPENT = (*DATA_ENTRY, "cc-84")
# Where General MIDI rests a controller, if not at 0. A parameter number rests at none.
_USUAL = {7: 100, 11: 127} | dict.fromkeys((8, 10, *range(70, 80)), 64) | dict.fromkeys(range(98, 102), 127)


def parse_skip(texts: Collection[str]) -> set[str]:
    """The addresses in texts such as `3,20-31,gm-on`."""
    skipped = set()
    for word in (word.strip().lower() for text in texts for word in text.split(",")):
        span = re.fullmatch(r"([0-9]{1,3})(?:\s*-\s*([0-9]{1,3}))?", word)
        if word in SKIPPABLE:
            skipped.add(word)
        elif span and int(span[1]) <= int(span[2] or span[1]) <= 127:
            skipped |= {f"cc-{number}" for number in range(int(span[1]), int(span[2] or span[1]) + 1)}
        else:
            raise UsageError(
                f"--skip: {word[:40]!r} is not a controller number from 0 to 127, a span such as 20-31, "
                f"{' or '.join(SKIPPABLE)}. Write it as in --skip 3,20-31."
            )
    return skipped


def address_of(claim: Claim) -> str:
    """The same for two claims about one message, whatever they call it."""
    if claim.direction == "rx" and claim.nrpn:
        return f"nrpn-{claim.nrpn[0]}-{claim.nrpn[1]}"
    if claim.direction == "rx" and (claim.kind is Kind.CONTROLLER or claim.id == "rx.legato"):
        return f"cc-{claim.type.number}"
    return claim.id if claim.direction != "rx" or not claim.is_standard else claim.name


def in_words(address: str) -> str:
    kind, _, number = address.partition("-")
    return f"{kind.upper()} {number.replace('-', '/')}" if kind in ("cc", "nrpn") else address


def numbers_of(knob: Claim) -> set[str]:
    """The addresses of the controllers that carry it."""
    if knob.kind in (Kind.RPN, Kind.NRPN):
        return {*SELECTORS, *DATA_ENTRY[:2]}
    numbers = (knob.type.number if knob.kind in (Kind.CONTROLLER, Kind.MODE) else None, knob.controller_lsb)
    return {f"cc-{number}" for number in numbers if number is not None}


def definition(knob: Claim) -> Table:
    """The keys that say how it is sent."""
    keys: Table = {"controller": knob.type.number} if knob.kind is Kind.CONTROLLER else {}
    return keys | knob.model_dump(
        mode="json", include={"controller_lsb", "nrpn", "bits", "range"}, exclude_defaults=True
    )


def standard_name(knob: Claim) -> str | None:
    """What the standard calls the controller of its number."""
    place = (Kind.CONTROLLER, knob.type.number, knob.type.maximum)
    names = (name for name, each in CATALOG.items() if (each.kind, each.number, each.maximum) == place)
    return next(names, None) if knob.kind is Kind.CONTROLLER else None


def usual_value(knob: Claim) -> int:
    """The likeliest value for it to have been at."""
    if knob.default is not None or knob.kind not in (Kind.CONTROLLER, Kind.NRPN):
        return behaviour_of(knob).neutral if knob.default is None else knob.default
    value = _USUAL.get(knob.type.number, 0) if knob.kind is Kind.CONTROLLER else 0
    return min(max(value << 7 * (knob.type.maximum > 127), knob.limits[0]), knob.limits[1])


def knobs_of(manual: Device | None, skipped: Collection[str]) -> dict[str, Claim]:
    """Every controller below the mode messages, the other standard settings, and the manual's own."""
    knobs = [Claim(id=f"rx.cc-{n}", source="tried", controller=n) for n in range(midi.ALL_SOUNDS_OFF)]
    knobs += [
        Claim(id=f"rx.{name}", source="tried") for name in ("channel-pressure", "pitch-bend", "bend-range")
    ]
    listed = (
        [each for each in manual.rx.values() if each.kind in (Kind.CONTROLLER, Kind.NRPN)] if manual else []
    )
    knobs += [
        Claim(id=f"rx.{address_of(each)}", source="listed", default=each.default, **definition(each))
        for each in listed
        if each.kind is Kind.NRPN or each.type.number < midi.ALL_SOUNDS_OFF
    ]
    halves = {f"cc-{each.controller_lsb}" for each in listed}
    return {
        knob.name: knob for knob in knobs if knob.name not in halves and numbers_of(knob).isdisjoint(skipped)
    }
