"""Writes that leave either the old contents or the new, however the process ends."""

import os
import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path


def replace_file(path: Path, content: bytes, *, durable: bool = False) -> None:
    """`durable` waits for the disk, so that the file outlives a power cut too."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def replace_folder(path: Path, files: Mapping[str, bytes]) -> None:
    """No system swaps folders in one step: for an instant there is none, but never a mixture."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".", suffix=".part") as scratch:
        draft = Path(scratch, "new")
        draft.mkdir()
        for name, content in files.items():
            (draft / name).write_bytes(content)
        if os.path.lexists(path):
            path.rename(Path(scratch, "old"))
        draft.rename(path)
