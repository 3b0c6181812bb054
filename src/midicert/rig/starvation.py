"""How long the host has kept an emulated instrument waiting for a processor. Only Linux says."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple


class Starvation(NamedTuple):
    """Of the thread that waited longest: its seconds of waiting, and their share of the time."""

    seconds: float = 0.0
    share: float = 0.0


def watch(programs: Callable[[], Iterable[int]]) -> Callable[[], Starvation]:
    """Call the result for the starvation since now. The programs' ids change with a power cycle."""
    began, before = time.perf_counter(), dict(_waits(programs()))

    def since() -> Starvation:
        waits = (seconds - before.get(thread, 0) for thread, seconds in _waits(programs()))
        longest = max(waits, default=0)
        return Starvation(longest, longest and longest / (time.perf_counter() - began))

    return since


def _waits(programs: Iterable[int]) -> Iterator[tuple[str, float]]:
    """For each thread of these programs, and of those that they have started."""
    for program in programs:
        with contextlib.suppress(OSError):
            for thread in Path(f"/proc/{program}/task").iterdir():
                yield thread.name, int((thread / "schedstat").read_text().split()[1]) / 1e9
                with contextlib.suppress(OSError):
                    yield from _waits(map(int, (thread / "children").read_text().split()))
