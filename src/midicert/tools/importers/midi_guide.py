"""MIDI Guide's CSV: one row for each controller or NRPN of a device."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from midicert.errors import UsageError, did_you_mean
from midicert.files.spelling import as_key
from midicert.tools.importers.choosing import choose_model
from midicert.tools.importers.draft import Draft, LeftOut, plain
from midicert.tools.importers.numbers import whole_number
from midicert.tools.importers.parameters import Parameter, add_parameters, with_values

CREDIT = "MIDI Guide (github.com/pencilresearch/midi), by the MIDI Guide contributors, CC BY-SA 4.0"
MOST_ROWS = 20_000
_NEEDED = (
    *("manufacturer", "device", "section", "parameter_name"),
    *("cc_msb", "cc_lsb", "cc_min_value", "cc_max_value"),
    *("nrpn_msb", "nrpn_lsb", "nrpn_min_value", "nrpn_max_value"),
)
_COLUMNS = (
    *_NEEDED,
    *("parameter_description", "cc_default_value", "nrpn_default_value", "orientation", "notes", "usage"),
)
_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE_HEADER = 50
_ORIENTATIONS = ("0-based", "centered")


@dataclass(frozen=True)
class _Row:
    line: int
    cells: dict[str, str]
    # It has more or fewer cells than the header, in a way that moves them out of their columns.
    is_shifted: bool

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def __str__(self) -> str:
        return ": ".join(filter(None, [self["section"], self["parameter_name"]])) or f"line {self.line}"


def read_midi_guide(text: str, path: Path, model: str | None = None) -> Draft:
    header, rows = _table(text, path)
    devices = _by_device(rows)
    names = {title: [row["device"] for row in own[:1]] for title, own in devices.items()}
    chosen = choose_model(names, model, path) or ""
    title = chosen or plain(path.stem)
    draft = Draft(title, f"MIDI Guide: {title}", CREDIT)
    draft.remarks.append("If this CSV is your own work and only has MIDI Guide's layout, correct `credit`.")
    for column in header:
        if column and column not in _COLUMNS:
            draft.leave_out(column, "A column that MIDI Guide does not have")
    parameters: list[Parameter] = []
    for row in devices.get(chosen, ()):
        with draft.trying(row):
            if not (found := list(_parameters(row))):
                raise LeftOut("Has no controller or NRPN number")
            parameters += found
    add_parameters(draft, parameters)
    return draft


def _by_device(rows: list[_Row]) -> dict[str, list[_Row]]:
    """A sheet may name the maker and the device only on the first of their rows."""
    titles: dict[str, str] = {}
    devices: dict[str, list[_Row]] = {}
    maker = title = ""
    for row in rows:
        if row["device"] and (row["cc_msb"] or row["nrpn_msb"] or not title):
            maker = row["manufacturer"] or maker
            written = f"{maker} {row['device']}".strip()
            title = titles.setdefault(written.casefold(), written)
        devices.setdefault(title, []).append(row)
    if len(devices) > 1 and (unnamed := devices.pop("", None)):
        next(iter(devices.values())).extend(unnamed)
    return devices


def _table(text: str, path: Path) -> tuple[list[str], list[_Row]]:
    lines = text.split("\n")
    start, delimiter, header = _find_header(lines, path)
    reader = csv.reader(
        io.StringIO("\n".join(lines[start + 1 :])), delimiter=delimiter, skipinitialspace=True
    )
    rows: list[_Row] = []
    line = start + 2
    try:
        for raw in reader:
            if any("\n" in cell and cell.count(delimiter) >= len(header) - 1 for cell in raw):
                raise csv.Error("a quotation mark is never closed")
            cells = [plain(cell) for cell in raw]
            if any(cells) and "parameter_name" not in map(as_key, cells):
                named = dict(zip(header, cells, strict=False))
                rows.append(_Row(line, named, _is_shifted(header, cells)))
            if len(rows) > MOST_ROWS:
                raise UsageError(f"{path}: has more than the limit of {MOST_ROWS} rows. Split it by device.")
            line = start + 2 + reader.line_num
    except csv.Error as error:
        raise UsageError(f"{path}: line {line}: is not valid CSV: {error}. Check its quotes.") from None
    return header, rows


def _is_shifted(header: list[str], cells: list[str]) -> bool:
    is_astray = any(
        cell.lower() in _ORIENTATIONS and column != "orientation"
        for column, cell in zip(header, cells, strict=False)
    )
    return any(cells[len(header) :]) or (len(cells) != len(header) and is_astray)


def _find_header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """The header's line, the delimiter that it uses, and its columns."""
    filled = ((index, line[:2000]) for index, line in enumerate(lines) if line.strip(f" {_DELIMITERS}"))
    for index, line in islice(filled, _MOST_LINES_ABOVE_HEADER):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            header = [as_key(plain(cell)) for cell in cells]
            if {"sound_name", "note_number_min_value"} & set(header):
                raise UsageError(
                    f"{path}: is a MIDI Guide note map, which lists no controllers. "
                    "Import the device's other file, whose name lacks `.triggers`."
                )
            if len(set(header) & set(_COLUMNS)) >= 3:
                _check_header(header, f"{path}: line {index + 1}")
                return index, delimiter, header
    raise UsageError(
        f"{path}: is neither MIDNAM nor a MIDI Guide CSV: "
        f"no line is a header such as {','.join(_NEEDED[:5])},..."
    )


def _check_header(header: list[str], place: str) -> None:
    strangers = [column for column in header if column and column not in _COLUMNS]
    problems = [
        f"{place}: column {each!r} is there twice. Keep one." for each in _COLUMNS if header.count(each) > 1
    ]
    for column in _NEEDED:
        if column not in header:
            found = did_you_mean(column, strangers).removeprefix("Did you mean ")
            remedy = f"Is it {found} Rename that." if found else "Add it; it may be blank."
            problems.append(f"{place}: the header has no column {column!r}. {remedy}")
    if problems:
        raise UsageError("\n".join(problems))


def _parameters(row: _Row) -> Iterator[Parameter]:
    """Raises ValueError."""
    if row.is_shifted:
        raise ValueError(
            "its cells do not line up with the header; put text that holds the delimiter in quotes"
        )
    is_centred = row["orientation"].lower() in ("centered", "centred")
    notes = (row["parameter_description"], row["notes"], "Centred" if is_centred else "")
    for kind in ("cc", "nrpn"):
        msb, lsb = (whole_number(row[column], column) for column in (f"{kind}_msb", f"{kind}_lsb"))
        if msb is None and lsb is None:
            continue
        if msb is None or (lsb is None and kind == "nrpn"):
            raise ValueError(f"{kind}_{'msb' if msb is None else 'lsb'} is blank")
        parameter = Parameter(
            row["section"],
            row["parameter_name"],
            controller=msb if kind == "cc" else None,
            controller_lsb=lsb if kind == "cc" else None,
            nrpn=(msb, lsb or 0) if kind == "nrpn" else None,
            notes=tuple(filter(None, notes)),
            usage=row["usage"],
        )
        columns = (f"{kind}_{which}_value" for which in ("min", "max", "default"))
        yield with_values(parameter, *((row[column], column) for column in columns))
