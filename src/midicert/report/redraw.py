"""Drawing stored records again, without hiding that one has changed and without breaking a signature."""

from pathlib import Path

from midicert.errors import UsageError
from midicert.files.text import sha256_of
from midicert.record.model import Report
from midicert.report import index, store
from midicert.report.certification import contradiction_in, objections
from midicert.report.signing import SigningKey, signature_path, signature_problem
from midicert.report.store import HASHES, RECORD, SIGNATURE
from midicert.report.verify import verify_index


def redraw(path: Path, key: SigningKey | None) -> tuple[dict[Path, Report], list[str]]:
    """The reports by folder, and warnings.

    Everything is drawn before anything is stored, so a UsageError leaves nothing changed.
    """
    reports, files, warnings = {}, {}, []
    for folder in store.find_reports(path):
        reports[folder] = report = store.read_stored(folder)
        files[folder] = _draw(report, folder, key)
        if report.doubt:
            warnings.append(f"{folder}: {report.doubt}. It gets no certificate, and will not verify.")
        elif report.certified and (reasons := objections(report)):
            warnings.append(f"{folder}: its certificate is withdrawn. {' '.join(reasons)}")
    overview = index.draw_overview(path, list(reports)) if path.is_dir() and path not in reports else {}
    if overview and (hashes := path / index.INDEX_HASHES).exists():
        gone = (each for each in verify_index(path, [], None).problems if f"/{RECORD}: is missing" in each)
        warnings += (f"{path}: {each}. The new index leaves it out." for each in gone)
    if overview and not key and signature_path(hashes).exists():
        _require_same(hashes, overview[index.INDEX_HASHES])
    for folder, report in reports.items():
        store.store_drawn(report, folder, files[folder].items(), last=HASHES)
    if overview:
        index.store_overview(path, overview, key)
    return reports, warnings


def _draw(report: Report, folder: Path, key: SigningKey | None) -> dict[str, bytes]:
    if problem := contradiction_in(report):
        raise UsageError(f"{folder / RECORD}: {problem}. It has been edited: use another copy, or run again.")
    if report.signer and not report.doubt:
        report.doubt = signature_problem(folder / HASHES, report.signer)
    if key and (report.doubt or report.signer != key.fingerprint):
        why = report.doubt or "it was not signed with this key"
        raise UsageError(f"--sign: {folder}: {why}. Only a run signs a report for the first time.")
    listed = store.listed_hash_of_record(folder)
    files = dict(store.draw_report(report, folder, sha256_of(folder / RECORD), listed))
    if key:
        files[SIGNATURE] = key.sign(files[HASHES])
    elif report.signer and not report.doubt:
        _require_same(folder / HASHES, files[HASHES])
    return files


def _require_same(signed: Path, content: bytes) -> None:
    if not signed.is_file() or signed.read_bytes() != content:
        raise UsageError(
            f"{signed}: is signed, and what is drawn now differs, which would break the signature. "
            "Give the same key with --sign."
        )
