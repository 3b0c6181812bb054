"""A page of the sounds that moved between two builds, each with a plot and both clips."""

import base64
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from midicert.record.clip import Clip
from midicert.record.model import Series
from midicert.report.atomic import replace_file
from midicert.report.evidence import Evidence
from midicert.report.markup import render
from midicert.report.plots import Plot, draw_plot
from midicert.report.sound_changes import Heard, Moved, SoundChanges

_LOUDEST = 0.5


class Comparison(NamedTuple):
    changes: SoundChanges
    old: Evidence
    new: Evidence


def write_sound_page(devices: Mapping[str, Comparison], path: Path) -> str:
    """Says where it is, or why it is not. The comparison's outcome stands either way."""
    try:
        if path.exists() and not (path.is_file() and _is_sound_page(path)):
            return f"{path}: is not a page of sounds, and was left alone. Give --page another name."
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, render("sound.html", devices=devices, plot_of=_plot_of, clips_of=_clips_of))
    except OSError as error:
        return f"{path}: cannot be written: {error.strerror}. Give --page another name."
    return f"Plots and clips: {path}"


def _is_sound_page(path: Path) -> bool:
    with path.open("rb") as file:
        return b"<title>Sounds that moved</title>" in file.read(2000)


def _plot_of(moved: Moved) -> Plot | None:
    old, new = moved.old.print, moved.new.print
    is_voice = new.kind == "voice"
    before = [(x, y + moved.offset) for x, y, _ in old.points if old.unit == new.unit]
    after = [(x, y) for x, y, _ in new.points]
    plot = draw_plot(
        Series(
            kind="curve",
            title=new.name,
            x_label="times the key's pitch" if is_voice else "value sent",
            y_label="dB under the strongest" if is_voice else new.unit,
            points=after or before,
            expected=before if after else [],
        )
    )
    return plot and replace(
        plot, key="Solid: new; dotted: old." if after else "Solid: old. It is now silent."
    )


def _clips_of(moved: Moved, comparison: Comparison) -> list[tuple[str, str | None]]:
    """Both are turned up alike, so that a change of level can be heard."""
    clips = {"Old": _clip(moved.old, comparison.old), "New": _clip(moved.new, comparison.new)}
    peak = max((float(abs(clip.samples).max()) for clip in clips.values() if clip), default=0)

    def address(clip: Clip) -> str:
        louder = replace(clip, samples=clip.samples * np.float32(_LOUDEST / (peak or 1)))
        return f"data:audio/wav;base64,{base64.b64encode(louder.to_wav()).decode()}"

    return [(label, address(clip) if clip else None) for label, clip in clips.items()]


def _clip(heard: Heard, evidence: Evidence) -> Clip | None:
    # Curves that were drawn from the same plays share the first one's.
    frames = heard.print.frames or (
        heard.check.fingerprints[0].frames if heard.print.kind == "curve" else None
    )
    try:
        whole = Clip.from_wav(evidence.read(heard.check, "sounds") or b"")
    except ValueError:
        return None
    samples = whole.samples[slice(*frames or (0, 0))]
    return replace(whole, samples=samples) if len(samples) else None
