"""The audio observer on sound that is harder to judge than a dry organ."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks._tools import scratch, side_by_side, tally
from tests.support.command import Run
from tests.support.real_software import STEREO, run_amsynth, run_fluidsynth


def gm1(folder: Path, **bench: object) -> Run:
    return run_fluidsynth(folder, "gm1", "--level", "quick", **bench)


BENCHES: dict[str, Callable[[Path], Run]] = {
    "reverb and chorus on": partial(gm1, effects=True),
    "dry": gm1,
    "piano": partial(gm1, probe={"program": 0}),
    "one input": partial(gm1, inputs=STEREO[:1]),
    "both inputs summed": partial(gm1, spoiled=(0, -100, "summed")),
    "34 dB over the noise": partial(gm1, spoiled=(-20, -90)),
    "15 dB over the noise": partial(gm1, spoiled=(-35, -85)),
    "clipping": partial(gm1, spoiled=(38, -90)),
    "amsynth, standard": run_amsynth,
}


def outcome(name: str) -> str:
    with scratch() as folder:
        run = BENCHES[name](folder)
        return f"{name}: {tally(run.checks.values())}; failed: {', '.join(sorted(run.ids('fail'))) or 'none'}"


def main() -> None:
    print(*side_by_side(outcome, BENCHES), sep="\n")
