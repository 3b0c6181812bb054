"""Drawing stored records again, without hiding that one has changed and without breaking a signature."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from midicert.errors import UsageError
from midicert.files.text import sha256_of
from midicert.record.model import Report
from midicert.report import index
from midicert.report.certification import contradiction_in, objections
from midicert.report.signing import SigningKey, signature_path, signature_problem
from midicert.report.store import (
    HASHES,
    RECORD,
    SIGNATURE,
    draw_report,
    find_reports,
    listed_hash_of_record,
    read_stored,
    store_drawn,
)
from midicert.report.verify import verify_index


@dataclass(frozen=True)
class Drawing:
    report: Report
    folder: Path
    files: dict[str, bytes]


class Redrawing:
    """Everything is drawn before anything is stored. Raises UsageError, with nothing changed."""

    def __init__(self, path: Path, key: SigningKey | None) -> None:
        self._out, self._key = path, key
        folders = find_reports(path)
        self.drawings = [_draw(folder, key) for folder in folders]
        self._overview: dict[str, bytes] = {}
        self._gone: list[str] = []
        if path.is_dir() and path not in folders:
            self._overview = index.draw_overview(path, folders)
            if (hashes := path / index.INDEX_HASHES).exists():
                problems = verify_index(path, [], None).problems
                self._gone = [each for each in problems if f"/{RECORD}: is missing" in each]
            if not key and signature_path(hashes).exists():
                _require_same(hashes, self._overview[index.INDEX_HASHES])

    def store(self) -> None:
        for drawing in self.drawings:
            store_drawn(drawing.report, drawing.folder, drawing.files.items(), last=HASHES)
        if self._overview:
            index.store_overview(self._out, self._overview, self._key)

    @property
    def warnings(self) -> Iterator[str]:
        for drawing in self.drawings:
            report = drawing.report
            if report.doubt:
                yield f"{drawing.folder}: {report.doubt}. It gets no certificate, and will not verify."
            elif report.certified and (reasons := objections(report)):
                yield f"{drawing.folder}: its certificate is withdrawn. {' '.join(reasons)}"
        yield from (f"{self._out}: {each}. The new index leaves it out." for each in self._gone)


def _draw(folder: Path, key: SigningKey | None) -> Drawing:
    report = read_stored(folder)
    if problem := contradiction_in(report):
        raise UsageError(f"{folder / RECORD}: {problem}. It has been edited: use another copy, or run again.")
    if report.signer and not report.doubt:
        report.doubt = signature_problem(folder / HASHES, report.signer)
    if key and (report.doubt or report.signer != key.fingerprint):
        why = report.doubt or "it was not signed with this key"
        raise UsageError(f"--sign: {folder}: {why}. Only a run signs a report for the first time.")
    files = dict(draw_report(report, folder, sha256_of(folder / RECORD), listed_hash_of_record(folder)))
    if key:
        files[SIGNATURE] = key.sign(files[HASHES])
    elif report.signer and not report.doubt:
        _require_same(folder / HASHES, files[HASHES])
    return Drawing(report, folder, files)


def _require_same(signed: Path, content: bytes) -> None:
    if not signed.is_file() or signed.read_bytes() != content:
        raise UsageError(
            f"{signed}: is signed, and what is drawn now differs, which would break the signature. "
            "Give the same key with --sign."
        )
