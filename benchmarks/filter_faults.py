"""Whole `gm1` runs at `quick`, by audio alone, with a faulty filter in front of FluidSynth."""

from benchmarks._tools import scratch, side_by_side
from tests.support.faulty_filter import FAULTS
from tests.support.real_software import run_fluidsynth


def failures(fault: str) -> set[str]:
    with scratch() as folder:
        return set(run_fluidsynth(folder, "gm1", "--level", "quick", fault=fault).ids("fail"))


def main() -> None:
    found = dict(zip(FAULTS, side_by_side(failures, FAULTS, 4), strict=True))
    clean = found.pop("none")
    print(f"with no fault: {', '.join(sorted(clean))}")
    caught = 0
    for fault, failed in found.items():
        pointing = sorted(each for each in failed - clean if each.startswith(FAULTS[fault][0]))
        caught += bool(pointing)
        print(
            f"{fault}: {pointing[0] if pointing else 'NOT POINTED AT'}, of {len(failed - clean)} new failures"
        )
    print(f"{caught} of {len(found)} were caught by a check whose id points at the fault")
