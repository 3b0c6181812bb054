"""`midicert diff` on FluidSynth: identical runs, and one behind a filter. It takes about 20 minutes."""

from itertools import pairwise
from pathlib import Path

from benchmarks._tools import scratch
from tests.support.command import midicert
from tests.support.real_software import run_fluidsynth

ONLY = ["rx.program-change.programs", "rx.volume.effect", "rx.volume.curve", "rx.pan.effect"]
ONLY += ["rx.modulation.effect", "rx.pitch-bend.effect"]


def main(runs: int = 11) -> None:
    for effects in (False, True):
        print("With reverb and chorus" if effects else "Dry", flush=True)
        with scratch() as folder:
            compare(folder, runs, effects=effects)


def compare(folder: Path, runs: int, *, effects: bool) -> None:
    """Each run has a JACK server and a FluidSynth of its own."""

    def run(name: object, fault: str = "none") -> Path:
        return run_fluidsynth(
            folder / str(name), "gm1", only=ONLY, fault=fault, effects=effects, period=1024
        ).folder

    def said(old: Path, new: Path) -> str:
        return midicert("diff", old, new, "--fail-on-sound", "--page", folder / "page.html").stdout

    first = run(0)
    print(said(first, run("changed", "another-build")), flush=True)
    for old, new in pairwise(run(number) if number else first for number in range(runs)):
        print(*said(old, new).splitlines(), sep=";", flush=True)
