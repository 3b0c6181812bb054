"""`midicert learn` on emulated instruments with random controller maps, held against their device files."""

from benchmarks._tools import scratch
from tests.support.unknown import learn_random

# The seeds below 100 are for tuning and for tests.
SEEDS = range(1000, 1020)


def main() -> None:
    found = missed = invented = 0
    with scratch() as folder:
        for seed in SEEDS:
            score = learn_random(seed, folder)
            found, missed = found + len(score.found), missed + len(score.missed)
            invented += len(score.invented)
            print(f"{seed}: {len(score.found)} found; missed {[*score.missed]}; invented {[*score.invented]}")
    print(f"{found} of {found + missed} facts found ({found / (found + missed):.1%}), {invented} invented")
