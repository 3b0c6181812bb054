"""Writing a record and everything that is drawn from it, and reading it back."""

import contextlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import PydanticSerializationError

from midicert.console import escaped
from midicert.errors import UsageError
from midicert.files.text import read_bytes, require_file, sha256_of
from midicert.record.model import FORMAT, Report
from midicert.report.allure import draw_allure
from midicert.report.atomic import replace_together
from midicert.report.certification import is_certified
from midicert.report.evidence import Evidence
from midicert.report.hashes import hash_list, read_hashes, sha256
from midicert.report.junit import draw_junit
from midicert.report.page import draw_page
from midicert.report.signing import SUFFIX, SigningKey, has_openssh, signature_problem

RECORD = "report.json"
PAGE = "report.html"
JUNIT = "junit.xml"
ALLURE = "allure-results"
CERTIFICATE = "certificate.pdf"
HASHES = "report.sha256"
SIGNATURE = HASHES + SUFFIX
_LARGEST_BYTES = 128 << 20
_SURROGATE = re.compile(r"[\ud800-\udfff]")


def write_report(report: Report, folder: Path, key: SigningKey | None = None) -> None:
    """Write `report.json` and every format that is drawn from it. Raises RigError if the key fails."""
    store_drawn(report, folder, _each_file(report, folder, key), last=RECORD)


def _each_file(report: Report, folder: Path, key: SigningKey | None) -> Iterator[tuple[str, bytes]]:
    """One at a time, as together they would take more memory than the run."""
    try:
        content = Report.__pydantic_serializer__.to_json(report, indent=1)
    except PydanticSerializationError:
        vars(report).update(vars(Report.model_validate(_without_surrogates(report.model_dump()))))
        content = Report.__pydantic_serializer__.to_json(report, indent=1)
    digest = sha256(content)
    yield RECORD, content
    del content
    for name, drawn in draw_report(report, folder, digest, digest):
        yield name, drawn
        if key and name == HASHES:
            yield SIGNATURE, key.sign(drawn)


def _without_surrogates(value: Any) -> Any:
    """Python spells a file name that is not UTF-8 with lone surrogates, which JSON cannot hold."""
    if isinstance(value, dict):
        return {_without_surrogates(key): _without_surrogates(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_without_surrogates(each) for each in value]
    return _SURROGATE.sub(lambda found: escaped(found[0]), value) if isinstance(value, str) else value


def draw_report(
    report: Report, folder: Path, record_hash: str, listed_hash: str | None
) -> Iterator[tuple[str, bytes]]:
    """Every format, by its path. `listed_hash` is the record's hash as the run left it, if that is known."""
    hashes = report.evidence | ({RECORD: listed_hash} if listed_hash else {})
    for name, content in _each_format(report, Evidence(report, folder), record_hash):
        hashes[name] = sha256(content)
        yield name, content
    yield HASHES, hash_list(hashes)


def _each_format(report: Report, evidence: Evidence, record_hash: str) -> Iterator[tuple[str, bytes]]:
    yield JUNIT, draw_junit(report)
    yield PAGE, draw_page(report, evidence, record_hash)
    if is_certified(report):
        # The PDF library takes longer to import than the other formats take to draw.
        from midicert.report.certificate import draw_certificate

        yield CERTIFICATE, draw_certificate(report, record_hash)
    yield from ((f"{ALLURE}/{name}", content) for name, content in draw_allure(report, evidence))


def store_drawn(report: Report, folder: Path, files: Iterable[tuple[str, bytes]], *, last: str) -> None:
    replace_together(folder, files, last=last)
    if not is_certified(report):
        (folder / CERTIFICATE).unlink(missing_ok=True)


def listed_hash_of_record(folder: Path) -> str | None:
    with contextlib.suppress(OSError, ValueError):
        return read_hashes(folder / HASHES).get(RECORD)
    return None


def read_stored(folder: Path) -> Report:
    """The record in a report's folder, with its `doubt` set unless it is as the run left it."""
    report, listed = read_report(folder), listed_hash_of_record(folder)
    if listed is None:
        report.doubt = f"{RECORD} cannot be checked, as {HASHES} is missing or damaged or does not list it"
    elif listed != sha256_of(folder / RECORD):
        report.doubt = f"{RECORD} has changed since the run"
    else:
        is_signed = (folder / SIGNATURE).exists() and has_openssh()
        report.doubt = signature_problem(folder / HASHES, report.signer) if is_signed else None
    return report


def read_report(path: Path) -> Report:
    """Read a `report.json`, or the one in a folder. Raises UsageError."""
    path = path / RECORD if os.path.isdir(path) else path
    data = _read_json(path)
    version = data.get("format") if isinstance(data, dict) else None
    if type(version) is int and version > FORMAT:
        raise UsageError(
            f"{path}: is in report format {version}, and this midicert reads up to format {FORMAT}. "
            "Upgrade midicert."
        )
    if type(version) is not int or version < 1 or "checks" not in data:
        raise UsageError(f"{path}: is not a midicert report. Give the {RECORD} that `midicert run` wrote.")
    try:
        return Report.model_validate(data)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise UsageError(
            f"{path}: {place}: {problem['msg'].removeprefix('Value error, ')}. "
            "The report is damaged: use another copy, or run again."
        ) from None


def _read_json(path: Path) -> Any:
    require_file(path, f"there is no report here. Give a {RECORD}, or the folder with one.")
    content = read_bytes(path, _LARGEST_BYTES)
    try:
        data = json.loads(content)
        return _without_surrogates(data) if re.search(rb"\\u[dD]|\xed[\xa0-\xbf]", content) else data
    except (ValueError, RecursionError) as error:
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise UsageError(
            f"{path}: is truncated, damaged or not a midicert report: it stops being JSON{place}. "
            "Use another copy, or run again."
        ) from None


def find_reports(path: Path, *, may_be_none: bool = False) -> list[Path]:
    """The folder of the report at this path, or of each under a run's `--out`. Raises UsageError."""
    if path.is_file() and path.name == RECORD:
        return [path.parent]
    if not path.is_dir():
        raise UsageError(f"{path}: is not a folder. Give the one that holds {RECORD}, or a run's `--out`.")
    marks = (RECORD, HASHES)
    if any((path / name).exists() for name in marks):
        return [path]
    found = {file.parent for name in marks for depth in ("*", "*/*") for file in path.glob(f"{depth}/{name}")}
    folders = sorted(folder for folder in found if folder.parent != path / "earlier")
    if not (folders or may_be_none):
        raise UsageError(f"{path}: there is no {RECORD} in it, or in its folders. Give a run's `--out`.")
    return folders
