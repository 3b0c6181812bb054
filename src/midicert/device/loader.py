"""Finding a device file and merging in what it extends."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from midicert import paths
from midicert.device import rules
from midicert.device.schema import FORMAT, Device
from midicert.errors import UsageError, suggest
from midicert.files.toml import Place, problem_line, read_toml, validate

INSTRUMENTS = ("dexibell-vivo-p7", "dexibell-vivo-h10", "roland-xv-88", "yamaha-cvp-709", "yamaha-p-60")
ALIASES = {"dexibell-vivo-p3": "dexibell-vivo-p7"}
DEEPEST_EXTENDS = 16
_CLAIM_TABLES = ("rx", "tx", "stream")
_NOT_INHERITED = ("name", "title", "extends", "omit", "standard", "complete")


def shipped_devices() -> list[str]:
    return sorted(path.stem for path in paths.DEVICES.glob("*.toml"))


def find_device(name: str, beside: Path = Path()) -> Path:
    """A shipped name, or a path relative to `beside`."""
    folded = name.strip().casefold()
    shipped = ALIASES.get(folded, folded)
    if shipped in shipped_devices():
        return paths.DEVICES / f"{shipped}.toml"
    if (beside / name).is_file():
        return beside / name
    raise UsageError(
        f"There is no device file or shipped device {name!r}. {suggest(name, shipped_devices())}"
    )


def load_device(name: str | Path) -> Device:
    """Load a device by shipped name or path. Raises UsageError with every problem found."""
    path = find_device(str(name))
    merged = _merge_file(path, (), {})
    data = merged.data
    data.setdefault("name", re.sub(r"[^\w.+-]+", "-", path.stem).strip(".+-") or "device")
    data.setdefault("title", data["name"])
    data["hashes"] = merged.hashes
    for direction, claim_name, claim in _claims_in(data):
        claim["id"] = f"{direction}.{claim_name}"
        if claim.get("voices") == "rx":
            claim["voices"] = data.get("rx", {}).get(claim_name, {}).get("voices", "rx")
        claim["citations"] = {
            key: ", ".join(filter(None, [document or str(data.get("document", "")), section]))
            for key, (document, section) in merged.cited.get(claim["id"], {}).items()
        }

    def file_of(place: Place) -> Path:
        prefixes = (tuple(place[:length]) for length in range(len(place), 0, -1))
        return next((merged.origins[prefix] for prefix in prefixes if prefix in merged.origins), path)

    device = validate(Device, data, file_of)
    if problems := [problem_line(file_of(place), place, text) for place, text in rules.problems(device)]:
        raise UsageError("\n".join(problems))
    return device


@dataclass
class _Merged:
    data: dict[str, Any] = field(default_factory=dict)
    origins: dict[tuple[str | int, ...], Path] = field(default_factory=dict)
    # For each claim and key, the document and section that stated it.
    cited: dict[str, dict[str, tuple[str, str]]] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)


def _merge_file(path: Path, chain: tuple[Path, ...], done: dict[Path, _Merged]) -> _Merged:
    resolved = path.resolve()
    if resolved in chain:
        cycle = " -> ".join(step.name for step in (*chain, resolved))
        raise UsageError(f"{chain[-1]}: extends: goes round in a circle ({cycle}). Remove one of them.")
    if len(chain) > DEEPEST_EXTENDS:
        raise UsageError(
            f"{chain[0]}: extends: is more than {DEEPEST_EXTENDS} files deep. Merge some of them."
        )
    if resolved in done:
        return done[resolved]
    own = read_toml(path, FORMAT)
    merged = _Merged()
    for name in _names(own, "extends", path):
        try:
            base_path = find_device(name, path.parent)
        except UsageError as error:
            raise UsageError(f"{path}: extends: {error}") from None
        _inherit(merged, _merge_file(base_path, (*chain, resolved), done))
    for dotted in _names(own, "omit", path):
        _omit(merged.data, dotted, path)
    _adopt_optional_claims(merged.data, own)
    _overlay(merged.data, own)
    _note_origins(merged, own, path)
    done[resolved] = merged
    return merged


def _names(data: dict[str, Any], key: str, path: Path) -> list[str]:
    value = data.get(key, [])
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise UsageError(f'{path}: {key}: should be a name in quotes or a list of them, such as "midi1".')
    return [name.strip() for name in names]


def _inherit(merged: _Merged, base: _Merged) -> None:
    _overlay(merged.data, {key: value for key, value in base.data.items() if key not in _NOT_INHERITED})
    merged.origins |= base.origins
    merged.hashes |= base.hashes
    _overlay(merged.cited, base.cited)


def _omit(data: dict[str, Any], dotted: str, path: Path) -> None:
    *tables, last = dotted.split(".")
    table: Any = data
    for name in tables:
        table = table.get(name) if isinstance(table, dict) else None
    if not isinstance(table, dict) or last not in table:
        inherited = (f"{direction}.{name}" for direction, name, _ in _claims_in(data))
        raise UsageError(f"{path}: omit: {dotted!r} is not inherited. {suggest(dotted, inherited)}")
    del table[last]


def _adopt_optional_claims(inherited: dict[str, Any], own: dict[str, Any]) -> None:
    """An optional claim binds a file that documents the message, and is dropped from one that does not."""
    documented = {(direction, name) for direction, name, _ in _claims_in(own)}
    for direction, name, claim in _claims_in(inherited):
        if claim.pop("optional", False) is True and (direction, name) not in documented:
            del inherited[direction][name]


def _overlay(target: dict[str, Any], source: dict[str, Any]) -> None:
    for key, value in source.items():
        if isinstance(value, dict):
            # A time is one statement: mixing one file's `ms` with another's `max` would make a third.
            if not isinstance(target.get(key), dict) or key in ("period", "timeout", "settle"):
                target[key] = {}
            _overlay(target[key], value)
        else:
            target[key] = value


def _note_origins(merged: _Merged, own: dict[str, Any], path: Path) -> None:
    def walk(table: dict[str, Any], place: tuple[str, ...]) -> None:
        for key, value in table.items():
            merged.origins[(*place, key)] = path
            if isinstance(value, dict):
                walk(value, (*place, key))

    walk(own, ())
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    is_name_taken = merged.hashes.get(path.name, digest) != digest
    merged.hashes[f"{path.parent.name}/{path.name}" if is_name_taken else path.name] = digest
    for direction, name, claim in _claims_in(own):
        section = str(merged.data[direction][name].get("source", ""))
        cited = merged.cited.setdefault(f"{direction}.{name}", {})
        cited |= dict.fromkeys(claim, (str(own.get("document", "")), section))


def _claims_in(data: dict[str, Any]) -> list[tuple[str, str, dict[str, Any]]]:
    tables = ((direction, data.get(direction)) for direction in _CLAIM_TABLES)
    return [
        (direction, name, claim)
        for direction, table in tables
        if isinstance(table, dict)
        for name, claim in table.items()
        if isinstance(claim, dict)
    ]
