"""The list of a folder's files and their SHA-256, in the form that `sha256sum --check` reads."""

import hashlib
import io
import re
from collections.abc import Mapping
from pathlib import Path

from midicert.record.model import inside_folder

_LINE = re.compile(r"([0-9a-f]{64})  (.+)\n")


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_inside(folder: Path, path: str) -> Path | None:
    """The ordinary file at this path, unless it is missing or a link leads out of the folder."""
    try:
        found = (folder / path).resolve()
        return found if found.is_relative_to(folder.resolve()) and found.is_file() else None
    except (OSError, RuntimeError):
        return None


def hash_list(hashes: Mapping[str, str]) -> bytes:
    lines = io.BytesIO()
    lines.writelines(f"{hashes[name]}  {name}\n".encode() for name in sorted(hashes))
    return lines.getvalue()


def read_hashes(path: Path) -> dict[str, str]:
    """Raises ValueError unless every byte is as `hash_list` would put it."""
    hashes = {}
    for number, line in enumerate(path.read_bytes().decode().splitlines(keepends=True), 1):
        if not (found := _LINE.fullmatch(line)) or found[2] in hashes:
            raise ValueError(f"line {number} is not a hash and a new path")
        hashes[inside_folder(found[2])] = found[1]
    return hashes
