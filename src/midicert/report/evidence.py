"""Saving what one check saw beside the report, and reading it back."""

import os
import re
import stat
from pathlib import Path

from midicert.record.clip import Clip
from midicert.record.fingerprint import take_clips
from midicert.record.model import Check, Report, Verdict
from midicert.record.transcript import Line
from midicert.report.atomic import replace_file
from midicert.report.hashes import sha256
from midicert.report.stimulus import encode_stimulus, stimulus_of
from midicert.report.transcript import format_transcript

EVIDENCE = "evidence"
_LARGEST_BYTES = 64 << 20


def file_stem(check_id: str) -> str:
    """A name that is safe on every file system, and differs for every id."""
    readable = re.sub(r"[^A-Za-z0-9.=-]+", "_", check_id).strip("_")[:80]
    return f"{readable}-{sha256(check_id.encode())[:6]}"


def save_evidence(
    folder: Path, check: Check, transcript: list[Line], clip: Clip | None, recipe: str = ""
) -> dict[str, str]:
    """Write the files, name them in `check.evidence`, and return their hashes by path."""
    files: dict[str, tuple[str, bytes]] = {}
    if transcript:
        files["transcript"] = ".tsv", format_transcript(transcript).encode()
    if check.verdict in (Verdict.FAIL, Verdict.WAIVED) and (stimulus := stimulus_of(transcript)):
        files["stimulus"] = encode_stimulus(stimulus)
    if clip and len(clip.samples):
        files["clip"] = ".wav", clip.to_wav()
    if sounds := take_clips(check.fingerprints):
        files["sounds"] = ".sounds.wav", sounds.to_wav()
    if recipe:
        files["recipe"] = ".toml", recipe.encode()
    hashes, stem = {}, file_stem(check.id)
    if files and not os.path.isdir(os.path.join(folder, EVIDENCE)):
        (folder / EVIDENCE).mkdir()
    for kind, (suffix, content) in files.items():
        check.evidence[kind] = path = f"{EVIDENCE}/{stem}{suffix}"
        replace_file(os.path.join(folder, path), content)
        hashes[path] = sha256(content)
    return hashes


class Evidence:
    """The evidence of one report. Only a file that still has its recorded hash is ever drawn."""

    def __init__(self, report: Report, folder: Path) -> None:
        self._hashes = report.evidence
        self._folder = folder

    def read(self, check: Check, kind: str) -> bytes | None:
        if (path := check.evidence.get(kind)) is None:
            return None
        try:
            if self._is_linked(path):
                return None
            status = os.lstat(name := os.path.join(self._folder, path))
            if not stat.S_ISREG(status.st_mode) or status.st_size > _LARGEST_BYTES:
                return None
            with open(name, "rb") as file:
                content = file.read()
        except OSError:
            return None
        return content if sha256(content) == self._hashes.get(path) else None

    def _is_linked(self, path: str) -> bool:
        """A link could lead out of the folder."""
        parts = path.split("/")
        return any(os.path.islink(os.path.join(self._folder, *parts[:end])) for end in range(1, len(parts)))
