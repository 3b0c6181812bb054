"""Merging a device file with what it extends, and remembering which file said what."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from midicert.device.claim import Timing
from midicert.device.finding import find_device
from midicert.device.schema import FORMAT, Device
from midicert.errors import UsageError, suggest
from midicert.files.problems import Problems
from midicert.files.spelling import as_key, respell, trimmed
from midicert.files.text import LARGEST_FILE, sha256_of
from midicert.files.toml import read_toml

DEEPEST_EXTENDS = 16
WIDEST_EXTENDS = 16
MOST_FILES = 64
_CLAIM_TABLES = ("rx", "tx", "stream")
_NOT_INHERITED = ("name", "title", "extends", "omit", "standard", "complete")

Table = dict[str, Any]


@dataclass
class Merged:
    data: Table = field(default_factory=dict)
    origins: dict[tuple[str | int, ...], Path] = field(default_factory=dict)
    # For each claim and key, the document and section that stated it. No document means the device's own.
    cited: dict[str, dict[str, tuple[str, str]]] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    # What any of the files has omitted, down to each value, and the name of that file.
    omitted: dict[tuple[str, ...], str] = field(default_factory=dict)


class Merger:
    """One load. Each file is read once, however many extend it."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._done: dict[Path, Merged] = {}
        self._sizes: list[int] = []
        self._switch_names: dict[str, str] = {}

    def merge(self, path: Path, chain: tuple[Path, ...] = ()) -> Merged:
        resolved = path.resolve()
        if resolved in chain:
            cycle = " -> ".join(step.name for step in (*chain, resolved))
            raise UsageError(f"{chain[-1]}: extends: goes round in a circle ({cycle}). Remove one of them.")
        if resolved not in self._done:
            self._check_limits(path, chain)
            if not (written := read_toml(path, FORMAT)):
                raise UsageError(f'{path}: is empty. Give it claims, or a line such as extends = "midi1".')
            own = respell(Device, written, path, self._problems)
            self._done[resolved] = self._merge_own(own, path, (*chain, resolved))
        return self._done[resolved]

    def _check_limits(self, path: Path, chain: tuple[Path, ...]) -> None:
        self._sizes.append(path.stat().st_size)
        for is_over, limit in (
            (len(chain) > DEEPEST_EXTENDS, f"is more than {DEEPEST_EXTENDS} files deep"),
            (len(self._sizes) > MOST_FILES, f"takes in more than {MOST_FILES} files"),
            (sum(self._sizes) > LARGEST_FILE, f"takes in more than {LARGEST_FILE >> 20} MiB"),
        ):
            if is_over and chain:
                raise UsageError(f"{chain[0]}: extends: {limit}. Merge or drop some of them.")

    def _merge_own(self, own: Table, path: Path, chain: tuple[Path, ...]) -> Merged:
        merged, bases = Merged(), self._names(own, "extends", path)
        if len(bases) > WIDEST_EXTENDS:
            raise UsageError(f"{path}: extends: names more than {WIDEST_EXTENDS} files. Merge some of them.")
        self._spell_switches_alike(own)
        for name in bases:
            try:
                base_path = find_device(name, path.parent)
            except UsageError as error:
                self._problems.add(path, ("extends",), str(error))
                self._problems.is_partial = True
            else:
                _inherit(merged, self.merge(base_path, chain))
        for dotted in self._names(own, "omit", path):
            if removed := _omit(merged.data, dotted):
                merged.omitted |= dict.fromkeys(removed, path.name)
            elif not self._problems.is_partial:
                inherited = (f"{direction}.{name}" for direction, name, _ in claims_in(merged.data))
                text = f"{dotted[:80]!r} is not inherited. {suggest(dotted[:80], inherited)}"
                self._problems.add(path, ("omit",), text)
        _adopt_optional_claims(merged.data, own)
        _overlay(merged.data, own)
        _note_origins(merged, own, path)
        digest = sha256_of(path)
        is_taken = merged.hashes.get(path.name, digest) != digest
        _note_hash(merged, f"{path.resolve().parent.name}/{path.name}" if is_taken else path.name, digest)
        _note_citations(merged, own, path)
        return merged

    def _names(self, own: Table, key: str, path: Path) -> list[str]:
        value = own.get(key, [])
        names = [value] if isinstance(value, str) else value
        if isinstance(names, list) and all(isinstance(name, str) for name in names):
            return [name.strip() for name in names]
        self._problems.add(path, (key,), "should be a name in quotes, or a list of them.")
        self._problems.is_partial |= key == "extends"
        del own[key]
        return []

    def _spell_switches_alike(self, own: Table) -> None:
        """A switch is shown by its name, so it keeps the letter case of the outermost file."""

        def spelt(name: Any) -> Any:
            if isinstance(name, list):
                return list(map(spelt, name))
            is_text = isinstance(name, str)
            return self._switch_names.setdefault(trimmed(name).casefold(), trimmed(name)) if is_text else name

        for _, _, claim in claims_in(own):
            for table in (claim, claim.get("when_off")):
                if isinstance(table, dict) and "switch" in table:
                    table["switch"] = spelt(table["switch"])
        if isinstance(own.get("switches"), dict):
            own["switches"] = {spelt(name): switch for name, switch in own["switches"].items()}


def claims_in(data: Table) -> list[tuple[str, str, Table]]:
    tables = ((direction, data.get(direction)) for direction in _CLAIM_TABLES)
    return [
        (direction, name, claim)
        for direction, table in tables
        if isinstance(table, dict)
        for name, claim in table.items()
        if isinstance(claim, dict)
    ]


def _inherit(merged: Merged, base: Merged) -> None:
    # An instrument's own claims must not seem to come from the standard that it extends.
    withheld = (*_NOT_INHERITED, "document") if base.data.get("standard") else _NOT_INHERITED
    _overlay(merged.data, {key: value for key, value in base.data.items() if key not in withheld})
    merged.origins |= base.origins
    merged.omitted |= base.omitted
    for name, digest in base.hashes.items():
        _note_hash(merged, name, digest)
    _overlay(merged.cited, base.cited)


def _omit(data: Table, dotted: str) -> list[tuple[str, ...]]:
    """The place of each value that was removed."""
    table: Any = None
    place: tuple[str, ...] = ()
    value = data
    for part in dotted.split("."):
        table = value
        keys = [each for each in table if as_key(each) == as_key(part)] if isinstance(table, dict) else []
        if not keys:
            return []
        place, value = (*place, keys[0]), table[keys[0]]
    return _leaves(place, table.pop(place[-1]))


def _leaves(place: tuple[str, ...], value: Any) -> list[tuple[str, ...]]:
    items = value.items() if isinstance(value, dict) else ()
    return [leaf for key, each in items for leaf in _leaves((*place, key), each)] or [place]


def omissions(merged: Merged) -> dict[str, str]:
    """Each claim or key that was omitted and is not stated again, and the file that omitted it."""
    found: dict[str, str] = {}
    for place, file in merged.omitted.items():
        table: Any = merged.data
        for depth, key in enumerate(place, 1):
            if not isinstance(table, dict):
                break
            if key not in table:
                # A whole direction is listed by its claims.
                found.setdefault(".".join(place[: max(depth, 2)]), file)
                break
            table = table[key]
    return found


def _adopt_optional_claims(inherited: Table, own: Table) -> None:
    """An optional claim binds a file that documents the message, and is dropped from one that does not."""
    documented = {(direction, name) for direction, name, _ in claims_in(own)}
    for direction, name, claim in claims_in(inherited):
        if claim.get("optional") is True:
            del claim["optional"]
            if (direction, name) not in documented:
                del inherited[direction][name]


def _overlay(target: Table, source: Table) -> None:
    for key, value in source.items():
        if isinstance(value, dict):
            # A time is one statement: mixing one file's `ms` with another's `max` would make a third.
            is_time = key in ("period", "timeout", "settle", "latency") and value.keys() & Timing.model_fields
            if is_time or not isinstance(target.get(key), dict):
                target[key] = {}
            _overlay(target[key], value)
        else:
            target[key] = value


def _note_origins(merged: Merged, table: Table, path: Path, place: tuple[str, ...] = ()) -> None:
    for key, value in table.items():
        merged.origins[(*place, key)] = path
        if isinstance(value, dict):
            _note_origins(merged, value, path, (*place, key))


def _note_hash(merged: Merged, name: str, digest: str) -> None:
    """Files in different folders may share a name, and each must stay in the record."""
    if merged.hashes.setdefault(name, digest) != digest:
        merged.hashes[f"{name} ({digest[:8]})"] = digest


def _note_citations(merged: Merged, own: Table, path: Path) -> None:
    document = str(own.get("document", "")).strip()
    for direction, name, claim in claims_in(own):
        cited = merged.cited.setdefault(f"{direction}.{name}", {})
        section = str(merged.data[direction][name].get("source", "")).strip()
        if "source" not in claim and cited.get("source", ("",))[0] not in ("", document):
            # The inherited section belongs to another document, which did not say this.
            section = f"as stated in {path.name}"
        cited |= dict.fromkeys(claim, (document, section))
