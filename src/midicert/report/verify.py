"""Checking a report's files, and a firmware image, against the recorded hashes and their signature."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from midicert.errors import UsageError
from midicert.files.text import sha256_of
from midicert.report.certification import contradiction_in, is_certified, why_not_certified
from midicert.report.evidence import EVIDENCE
from midicert.report.facts import unloaded_image
from midicert.report.hashes import file_inside, read_hashes
from midicert.report.index import INDEX_HASHES, finished_reports_in
from midicert.report.signing import has_openssh, signature_path, signature_problem
from midicert.report.store import ALLURE, CERTIFICATE, HASHES, JUNIT, PAGE, RECORD, read_report


@dataclass(frozen=True)
class Findings:
    files: int
    problems: list[str]


def verify_report(folder: Path, image_hash: str | None = None, signer: str | None = None) -> Findings:
    """`signer` is the fingerprint of the key to insist on. Raises UsageError if the record cannot be read."""
    listed, problems = _listed_in(folder / HASHES)
    try:
        report = read_report(folder)
    except UsageError:
        # Whoever asks for a signature wants a yes or a no.
        problems += [*_differences(folder, listed), *_signature_problems(folder / HASHES, signer, None)]
        if signer and problems:
            return Findings(len(listed), problems)
        raise
    problems += _signature_problems(folder / HASHES, signer, report.signer)
    if signer and report.signer not in (None, signer):
        problems.append(f"{RECORD}: names the key {report.signer}")
    if contradiction := contradiction_in(report):
        problems.append(f"{RECORD}: {contradiction}")
    if listed:
        drawn = [RECORD, PAGE, JUNIT, *([CERTIFICATE] if is_certified(report) else [])]
        problems += [f"{name}: is not in {HASHES}" for name in drawn if name not in listed]
        problems += [
            f"{name}: {RECORD} and {HASHES} disagree about its hash"
            for name, digest in report.evidence.items()
            if listed.get(name) != digest
        ]
        problems += [f"{name}: was added" for name in _present(folder) if name not in listed]
    hashes = listed | report.evidence
    problems += _differences(folder, hashes)
    if image_hash and report.firmware is None:
        problems.append("firmware: the run recorded no image, so this one cannot be matched")
    elif image_hash and report.firmware and (tested := report.firmware.sha256) != image_hash:
        problems.append(f"firmware: this image is {image_hash}, and the one tested was {tested}")
    return Findings(len(hashes), problems)


def standing(folder: Path, image: Path | None, key: str | None) -> Iterator[str]:
    """Unchanged files may well record a failure."""
    report = read_report(folder)
    reasons = why_not_certified(report)
    yield " ".join(["Not a certification.", *reasons]) if reasons else "Certified."
    if warning := unloaded_image(report):
        yield f"{warning}{' The image given is that one.' if image else ''}"
    elif image:
        yield "The image is the one tested."
    if report.signer and not key:
        yield f"It names the signing key {report.signer}. Give --signer to check whose that is."


def verify_index(out: Path, folders: list[Path], signer: str | None) -> Findings:
    """Check the index of `out`, and that it lists the reports that were found there."""
    listed, problems = _listed_in(out / INDEX_HASHES)
    problems += [*_differences(out, listed), *_signature_problems(out / INDEX_HASHES, signer, None)]
    # The index of the first release lists no report; and deeper down may lie the `--out` of another run.
    if signer or any(name.endswith(RECORD) for name in listed):
        names = [each.relative_to(out).as_posix() for each in folders] if signer else finished_reports_in(out)
        problems += [f"{name}: is not in the index" for name in names if f"{name}/{RECORD}" not in listed]
    return Findings(len(listed), problems)


def _signature_problems(path: Path, wanted: str | None, named: str | None) -> list[str]:
    """Unasked, a signature is still checked where there is one, or where the record names a key."""
    is_checked = wanted or (has_openssh() and (named or signature_path(path).exists()))
    problem = signature_problem(path, wanted or named) if is_checked else None
    return [problem] if problem else []


def _listed_in(path: Path) -> tuple[dict[str, str], list[str]]:
    try:
        if not path.is_file():
            return {}, [f"{path.name}: is missing, so the files that it lists cannot be checked"]
        listed = read_hashes(path)
    except (OSError, ValueError) as error:
        return {}, [f"{path.name}: is damaged: {error}"]
    return listed, [] if listed else [f"{path.name}: is empty"]


def _differences(folder: Path, hashes: Mapping[str, str]) -> Iterator[str]:
    for name, digest in hashes.items():
        try:
            if (file := file_inside(folder, name)) is None:
                yield f"{name}: is missing, or is no file inside the folder"
            elif sha256_of(file) != digest:
                yield f"{name}: has changed"
        except OSError as error:
            yield f"{name}: cannot be read: {error.strerror}"


def _present(folder: Path) -> list[str]:
    """The files that a reader would take for part of the report. Hidden ones are a file manager's."""
    patterns = (CERTIFICATE, f"{EVIDENCE}/[!.]*", f"{ALLURE}/*-result.json")
    return sorted(path.relative_to(folder).as_posix() for each in patterns for path in folder.glob(each))
