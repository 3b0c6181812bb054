"""A dead controller and three live ones, with no effects given, on each sound of the zoo's `tune` half."""

from collections import Counter

from tests.support.own_settings import on_specimen
from tests.support.zoo.specimens import HALVES, specimen

CONTROLLERS = {"dead": 20, "level": 11, "place": 10, "wobble": 1}


def main(step: int = 1) -> None:
    counts: Counter[tuple[str, str, str]] = Counter()
    for program in HALVES["tune"][::step]:
        for wet in (False, True):
            for check in on_specimen(specimen(program, wet=wet), "*.effect", **CONTROLLERS).values():
                counts[check.claim, "wet" if wet else "dry", check.verdict.value] += 1
    for kind, count in sorted(counts.items()):
        print(*kind, count)
