"""Saving what one check saw, beside the report."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from midicert.report.record import Check
from midicert.report.transcript import Line, format_transcript


@dataclass(frozen=True)
class Clip:
    """Samples from -1 to 1, one column for each input."""

    samples: NDArray[np.float32]
    sample_rate: int


def file_stem(check_id: str) -> str:
    """A name that is safe on every file system, and differs for every id."""
    readable = re.sub(r"[^A-Za-z0-9.=-]+", "_", check_id).strip("_")[:80]
    return f"{readable}-{hashlib.sha256(check_id.encode()).hexdigest()[:6]}"


def save_evidence(folder: Path, check: Check, transcript: list[Line], clip: Clip | None) -> dict[str, str]:
    """Write the files, name them in `check.evidence`, and return their hashes by path."""
    if not transcript:
        return {}
    path = f"evidence/{file_stem(check.id)}.tsv"
    content = format_transcript(transcript).encode()
    (folder / "evidence").mkdir(exist_ok=True)
    (folder / path).write_bytes(content)
    check.evidence["transcript"] = path
    return {path: hashlib.sha256(content).hexdigest()}
