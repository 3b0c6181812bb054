"""Writes that leave either the old contents or the new, however the process ends."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path


def replace_file(path: Path | str, content: bytes) -> None:
    draft = os.path.join(os.path.dirname(path), f".{os.urandom(16).hex()}.part")
    try:
        with open(draft, "wb") as file:
            file.write(content)
        os.replace(draft, path)
    except BaseException:
        Path(draft).unlink(missing_ok=True)
        raise


def replace_together(folder: Path, files: Iterable[tuple[str, bytes]], *, last: str) -> None:
    """Nothing is replaced until all is written, so a full disk changes nothing.

    A folder among the paths is replaced whole. The file `last` goes in last, and outlives a power cut.
    """
    with tempfile.TemporaryDirectory(dir=folder, prefix=".", suffix=".part") as scratch:
        drafts = Path(scratch, "new")
        for name, content in files:
            # Not a Path, which would intern each of thousands of names.
            path = os.path.join(drafts, name)
            if not os.path.isdir(parent := os.path.dirname(path)):
                os.makedirs(parent)
            with open(path, "xb") as file:
                file.write(content)
                if name == last:
                    file.flush()
                    os.fsync(file.fileno())
        for draft in sorted(drafts.iterdir(), key=lambda each: each.name == last):
            if draft.is_dir() and os.path.lexists(folder / draft.name):
                (folder / draft.name).rename(Path(scratch, f"old-{draft.name}"))
            draft.replace(folder / draft.name)
