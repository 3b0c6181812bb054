"""Results on disk as they come, so that a run that is killed loses one check at most."""

import contextlib
import hashlib
import json
import os
import sys
from pathlib import Path
from typing import IO, Any

from pydantic_core import PydanticSerializationError

from midicert.errors import UsageError
from midicert.record.model import Check, Report, SetApart
from midicert.report.atomic import replace_file
from midicert.report.store import RECORD, read_stored

FORMAT = 2
NAME = "progress.jsonl"
UNFINISHED = "The run has not finished: it is still going on, or was killed."


def as_json(part: Report | Check | SetApart, *fields: str) -> str:
    serializer, include = type(part).__pydantic_serializer__, set(fields) or None  # type: ignore[union-attr]
    try:
        return serializer.to_json(part, include=include).decode()
    except PydanticSerializationError:
        # A file name that is not UTF-8.
        return json.dumps(serializer.to_python(part, include=include), default=str)


def _try_lock(file: IO[Any]) -> bool:
    # Windows needs none: it will not move a folder in which a file is open.
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def require_idle(folder: Path) -> None:
    """Raises UsageError if a live run is writing to this folder."""
    try:
        with (folder / NAME).open("rb") as file:
            is_idle = _try_lock(file)
    except OSError:
        return
    if not is_idle:
        raise UsageError(f"--out: another run is writing to {folder}. Wait for it, or choose another folder.")


def _sealed(line: bytes, previous: bytes) -> bytes:
    """The line, with a hash of it and of the sealed line before it as its first member."""
    return b'{"seal": "%s", %s' % (hashlib.sha256(previous + line).hexdigest().encode(), line[1:])


class Journal:
    """Each line is a JSON object: fields of the report to `set`, or to `add` to.

    Raises OSError at first. A line that cannot be written later becomes the report's error.
    """

    def __init__(self, folder: Path, report: Report, *, syncs: bool) -> None:
        self._path, self._report = folder / NAME, report
        self._syncs = syncs
        self._previous = b""
        unfinished = self._unfinished()
        self._file = self._path.open("wb")
        try:
            _try_lock(self._file)
            # Whatever happens now, a script finds a report that says `error`.
            (folder / RECORD).write_text(unfinished, encoding="utf-8")
            self._append(f'{{"format": {FORMAT}, "set": {unfinished}}}')
        except OSError:
            self.discard()
            raise

    def _unfinished(self) -> str:
        return as_json(self._report.model_copy(update={"error": UNFINISHED}))

    def publish(self) -> None:
        """Bring the unfinished report up to date, for whoever reads it during the run or after a kill."""
        # The journal says if the disk is full.
        with contextlib.suppress(OSError):
            replace_file(self._path.with_name(RECORD), self._unfinished().encode())

    def set(self, *fields: str) -> None:
        self._write(f'{{"set": {as_json(self._report, *fields)}}}')

    def add(self, field: str, item: Check | SetApart, evidence: dict[str, str] | None = None) -> None:
        self._write(f'{{"add": {{"{field}": [{as_json(item)}], "evidence": {json.dumps(evidence or {})}}}}}')

    def _write(self, line: str) -> None:
        try:
            self._append(line)
        except OSError as error:
            self._report.error = self._report.error or f"{self._path} cannot be written: {error.strerror}."

    def _append(self, line: str) -> None:
        self._previous = _sealed(line.encode(), self._previous)
        self._file.write(self._previous + b"\n")
        self._file.flush()
        if self._syncs:
            os.fsync(self._file.fileno())

    def discard(self) -> None:
        """Once the report itself is written."""
        # On a full disk, closing tries once more to write.
        with contextlib.suppress(OSError):
            self._file.close()
        self._path.unlink(missing_ok=True)


def recover(folder: Path) -> Report | None:
    """All that the last run in this folder had found, finished or not. Raises UsageError."""
    if (folder / NAME).is_file():
        return _replay(folder / NAME)
    report = read_stored(folder) if (folder / RECORD).is_file() else None
    if report and report.doubt:
        raise UsageError(f"--resume: {folder}: {report.doubt}. Run again without --resume.")
    return report


def _replay(path: Path) -> Report | None:
    fields: dict[str, Any] = {}
    previous, version = b"", FORMAT
    try:
        # What follows the last newline was being written when the run died.
        for line in path.read_bytes().split(b"\n")[:-1]:
            entry = json.loads(line)
            if (version := entry.get("format", version)) > FORMAT:
                raise UsageError(f"{path}: has format {version}. Upgrade midicert.")
            # Format 1 has no seals.
            if (version > 1 or "seal" in entry) and line != _sealed(
                b"{" + line.partition(b", ")[2], previous
            ):
                raise UsageError(f"{path}: has changed since the run. Run again without --resume.")
            previous = line
            fields |= entry.get("set", {})
            for name, more in entry.get("add", {}).items():
                fields[name] = fields[name] | more if isinstance(more, dict) else fields[name] + more
        if not fields:
            return None
        # A hang is entered at once, and again when the instrument is back.
        fields["checks"] = list({check["id"]: check for check in fields["checks"]}.values())
        return Report.model_validate(fields)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise UsageError(f"{path}: is damaged. Run again without --resume.") from None
