"""`midicert learn` on emulated instruments with random controller maps, held against their device files."""

from benchmarks._tools import scratch
from tests.support.unknown import learn_random

# The seeds below 7000 may have been used for tuning.
SEEDS = range(7000, 7020)


def main() -> None:
    with scratch() as folder:
        scores = []
        for seed in SEEDS:
            scores.append(score := learn_random(seed, folder))
            print(f"{seed}: {len(score.found)} found; missed {[*score.missed]}; invented {[*score.invented]}")
    for what, prefix in (("facts", ""), ("facts about controllers", "cc-")):
        found, missed, invented = (
            sum(fact[0].startswith(prefix) for score in scores for fact in getattr(score, kind))
            for kind in ("found", "missed", "invented")
        )
        print(
            f"{found} of {found + missed} {what} found ({found / (found + missed):.1%}), {invented} invented"
        )
