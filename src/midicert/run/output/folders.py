"""Making room for a report without destroying an earlier one, or moving what is not ours."""

import contextlib
import itertools
import shutil
from datetime import UTC, datetime
from pathlib import Path

from midicert.errors import UsageError, explaining
from midicert.report.store import HASHES, read_report
from midicert.run.interruptions import journal

_PLACEHOLDERS = {".DS_Store", ".gitkeep", "Thumbs.db"}


def require_ours(folder: Path) -> None:
    """Raises UsageError unless this is missing, empty, or the folder of a report."""
    try:
        names = {path.name for path in folder.iterdir()} - _PLACEHOLDERS
    except OSError:
        return
    if names and not names & {HASHES, journal.NAME}:
        try:
            read_report(folder)
        except UsageError:
            raise UsageError(
                f"--out: the report would go in {folder}, which holds other files and no report. "
                "Choose another folder, or move that one."
            ) from None


def fresh_folder(out: Path, name: str, undo: contextlib.ExitStack | None = None) -> Path:
    """An empty `out/name`. A report there moves to `out/earlier/`, and closing `undo` puts it back."""
    folder, undo = out / name, undo or contextlib.ExitStack()
    require_ours(folder)
    with writing_to(folder):
        if folder.is_dir() and any(folder.iterdir()):
            stamp = datetime.fromtimestamp(folder.stat().st_mtime, UTC).strftime("%Y%m%dT%H%M%SZ")
            names = (f"{name}-{stamp}" + (f"-{number}" if number else "") for number in itertools.count())
            _make(out / "earlier", undo)
            moved = folder.rename(
                next(path for each in names if not (path := out / "earlier" / each).exists())
            )
            undo.callback(moved.rename, folder)
        _make(folder, undo)
        undo.callback(_empty, folder)
    return folder


def writing_to(folder: Path) -> contextlib.AbstractContextManager[None]:
    return explaining(f"--out: {folder} cannot be written", "Choose another folder.")


def _make(folder: Path, undo: contextlib.ExitStack) -> None:
    for each in (*reversed(folder.parents), folder):
        if not each.is_dir():
            # The workers of several rigs make the same `--out` at once.
            each.mkdir(exist_ok=True)
            undo.callback(_remove_if_empty, each)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _empty(folder: Path) -> None:
    for path in folder.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
