"""The rows of the conventional MIDI Implementation Chart, with each claim in its place."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from midicert.record.model import ClaimSummary
from midicert.report.coverage import ClaimResult


class _Function(NamedTuple):
    """`fixed` rows always stand, claimed or not; claims of these `kinds` get rows of their own."""

    name: str
    fixed: dict[str, str]
    kinds: tuple[str, ...] = ()


_FUNCTIONS = (
    _Function("Basic Channel", {"basic-channel": "Default, changed"}),
    _Function(
        "Mode",
        {"mode": "Default", "omni-off": "Omni Off", "omni-on": "Omni On", "mono": "Mono", "poly": "Poly"},
    ),
    _Function("Note Number", {"note-on": "Note On", "note-off": "Note Off"}),
    _Function("Velocity", {"note-on velocity": "Note On", "note-off velocity": "Note Off"}),
    _Function("After Touch", {"key-pressure": "Key's", "channel-pressure": "Channel's"}, ("pressure",)),
    _Function("Pitch Bend", {"pitch-bend": ""}, ("bend",)),
    _Function("Control Change", {}, ("bank", "controller", "command")),
    _Function("Parameters", {}, ("rpn", "nrpn")),
    _Function("Program Change", {"program-change": "True number"}, ("program", "memory")),
    _Function("System Exclusive", {}, ("reset", "master", "scale-tuning", "identity", "exchange")),
    _Function(
        "System Common",
        {"song-position": "Song Position", "song-select": "Song Select", "tune-request": "Tune Request"},
    ),
    _Function(
        "System Real Time", {"clock": "Clock", "start": "Start", "continue": "Continue", "stop": "Stop"}
    ),
    _Function(
        "Aux Messages",
        {
            "local-control": "122 Local control",
            "active-sensing": "Active Sensing",
            "system-reset": "System Reset",
        },
        ("mode", "sensing"),
    ),
)
_OWN_KINDS = ("controller", "nrpn", "exchange")
_SPELLINGS = {
    "gm-on": "GM On",
    "gm-off": "GM Off",
    "gm2-on": "GM2 On",
    "rpn": "RPN selection",
    "sysex": "SysEx",
}


@dataclass(frozen=True)
class Row:
    label: str
    transmitted: ClaimResult | None = None
    recognised: ClaimResult | None = None

    @property
    def claim(self) -> ClaimSummary:
        side = self.recognised or self.transmitted
        return side.claim if side else ClaimSummary(id="", source="", kind="")

    @property
    def remarks(self) -> list[str]:
        sides = [side for side in (self.transmitted, self.recognised) if side]
        texts = [
            *(side.claim.note for side in sides if side.claim.note),
            *(f"Erratum: {side.claim.erratum}" for side in sides if side.claim.erratum),
            *(f"Set apart: {item.reason}" for side in sides for item in side.set_apart),
        ]
        return list(dict.fromkeys(texts))


def chart_of(results: dict[str, ClaimResult]) -> dict[str, list[Row]]:
    rows = dict(_rows(results))
    # A maker's own controller may have the name of a fixed row.
    standing = {
        name: rows.pop(name)
        for function in _FUNCTIONS
        for name in function.fixed
        if name in rows and _kind(name, rows[name]) not in _OWN_KINDS
    }
    chart = {}
    for function in _FUNCTIONS:
        fixed = [replace(standing.get(name, Row("")), label=label) for name, label in function.fixed.items()]
        names = [name for name, row in rows.items() if _kind(name, row) in function.kinds]
        own = sorted((rows.pop(name) for name in names), key=lambda row: row.claim.controller or 0)
        chart[function.name] = [*own, *fixed] if function.name == "Aux Messages" else [*fixed, *own]
    if rows:
        chart["Other"] = list(rows.values())
    return {name: found or [Row("")] for name, found in chart.items()}


def _rows(results: dict[str, ClaimResult]) -> Iterator[tuple[str, Row]]:
    for claim_id, result in results.items():
        direction, _, name = claim_id.partition(".")
        label = _SPELLINGS.get(name, name.replace("-", " ").capitalize())
        if direction == "stream":
            yield claim_id, Row(f"Stream: {label}", None, result)
        elif direction != "echo":
            number = 0 if result.claim.kind == "bank" else result.claim.controller
            label = label if number is None else f"{number} {label}"
            yield name, Row(label, results.get(f"tx.{name}"), results.get(f"rx.{name}"))
    for name in ("note-on", "note-off"):
        sides = (_velocity(results.get(f"{side}.{name}")) for side in ("tx", "rx"))
        yield f"{name} velocity", Row("", *sides)


def _velocity(notes: ClaimResult | None) -> ClaimResult | None:
    """A device file states velocity as part of Note On and Note Off; the chart has a row for it."""
    if notes is None or "velocity" not in notes.claim.documented.split("; "):
        return None
    name = f"{notes.claim.id}.velocity"
    return ClaimResult(
        notes.claim.model_copy(update={"id": name, "documented": "", "note": "", "erratum": ""}),
        [check for check in notes.checks if check.id.partition("[")[0] == name],
        [item for item in notes.set_apart if item.id.partition("[")[0] == name],
    )


def _kind(name: str, row: Row) -> str:
    return "rpn" if name == "rpn" else row.claim.kind
