"""The files at the top of `--out`: the index page, the summary, and the list that names every report."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from midicert.files.text import sha256_of
from midicert.record.model import Report, inside_folder
from midicert.report.atomic import replace_together
from midicert.report.hashes import hash_list, sha256
from midicert.report.markup import render
from midicert.report.overview import SIGNATURE, Entry, draw_summary
from midicert.report.signing import SUFFIX, SigningKey
from midicert.report.store import HASHES, RECORD, read_stored

INDEX_HASHES = "midicert-index.sha256"
_INDEX_SIGNATURE = INDEX_HASHES + SUFFIX
_PAGES = ("index.html", "summary.md")


def write_overview(
    out: Path, folders: list[Path], key: SigningKey | None = None, reports: Iterable[Report] = ()
) -> None:
    """Write the index page and the Markdown summary into `out`. `reports` saves reading the folders again."""
    store_overview(out, draw_overview(out, folders, reports), key)
    if not key:
        (out / _INDEX_SIGNATURE).unlink(missing_ok=True)


def draw_overview(out: Path, folders: list[Path], reports: Iterable[Report] = ()) -> dict[str, bytes]:
    paths = (Path(os.path.relpath(each, out)).as_posix() for each in folders)
    entries = list(map(Entry, reports or map(read_stored, folders), paths))
    own = [entry.folder for entry in entries]
    others = [name for name in finished_reports_in(out) if name not in own]
    page = render("index.html", entries=entries, others=others)
    pages = zip(_paths_in(out), (page, draw_summary(entries)), strict=True)
    files = {path.name: content for path, content in pages}
    hashes = {name: sha256(content) for name, content in files.items()}
    # The record, as it alone stays the same when a report is drawn again.
    records = (Path(folder, RECORD).as_posix() for folder in (*own, *others))
    hashes |= {name: sha256_of(out / name) for name in records if _can_be_listed(name)}
    return files | {INDEX_HASHES: hash_list(hashes)}


def store_overview(out: Path, files: dict[str, bytes], key: SigningKey | None) -> None:
    signature = {_INDEX_SIGNATURE: key.sign(files[INDEX_HASHES])} if key else {}
    replace_together(out, (files | signature).items(), last=INDEX_HASHES)


def withdraw_overview(out: Path) -> None:
    """As a run begins. It needs no space, and so works on a full disk."""
    for path in (*_paths_in(out), out / INDEX_HASHES, out / _INDEX_SIGNATURE):
        with contextlib.suppress(OSError):
            path.unlink()


def has_overview(out: Path) -> bool:
    return any(path.exists() for path in (*_paths_in(out), out / INDEX_HASHES, out / _INDEX_SIGNATURE))


def finished_reports_in(out: Path) -> list[str]:
    names = (path.parent.name for path in out.glob(f"*/{HASHES}") if path.with_name(RECORD).is_file())
    return sorted(filter(_can_be_listed, names))


def _can_be_listed(path: str) -> bool:
    try:
        return bool(inside_folder(path))
    except ValueError:
        return False


def _paths_in(out: Path) -> list[Path]:
    return [out / (f"midicert-{name}" if _is_someone_elses(out / name) else name) for name in _PAGES]


def _is_someone_elses(path: Path) -> bool:
    """`--out` may be a folder with an `index.html` of its own."""
    try:
        if not path.is_file():
            return path.exists()
        with path.open("rb") as file:
            return SIGNATURE.encode() not in file.read(100)
    except OSError:
        return True
