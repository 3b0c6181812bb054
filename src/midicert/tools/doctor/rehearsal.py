"""Rehearsing a run on the virtual clock, to learn what a rig can observe and how long it will take.

The real checks run against the emulator, so there is no second list of what each needs to keep in step.
"""

import contextlib
import textwrap
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from midicert.bench.bench import Bench
from midicert.bench.plan import Plan
from midicert.observe.ear import QUIET_DB
from midicert.outcomes import Inconclusive, OutOfScope
from midicert.record.model import Check, SetApart, Verdict
from midicert.report.facts import unsettled
from midicert.run.planning.selection import select
from midicert.run.planning.stand_in import StandInRig
from midicert.run.verdicts.calling import call, shipped_cases
from midicert.run.verdicts.judge import Judge

_TIMED_NOTES = 4
_WIDTH = 100


@dataclass
class Forecast:
    seconds: float = 0
    observable: list[Check] = field(default_factory=list)
    unobserved: list[Check] = field(default_factory=list)
    apart: list[SetApart] = field(default_factory=list)


def time_a_note(bench: Bench) -> float | None:
    if not bench.is_profiled:
        return None
    part, clock = bench.part(bench.ear.profile.channel), bench.link.clock
    try:
        part.listen()
        began = clock.now()
        for _ in range(_TIMED_NOTES):
            part.listen()
        return (clock.now() - began) / _TIMED_NOTES
    except Inconclusive:
        return None
    finally:
        bench.tidy()


class _CountingBench(Bench):
    waits_for_quiet = 0

    def before_strike(self, quiet_db: float = QUIET_DB) -> None:
        self.waits_for_quiet += not self.footprint.may_be_sounding
        super().before_strike(quiet_db)


def rehearse(plan: Plan, note_seconds: float | None = None) -> Forecast:
    """The run of the shipped suites with no operator, on an instrument that is as documented."""
    began = time.process_time()
    functions = shipped_cases(plan)
    selection = select(plan, list(functions), (), functions, has_all_suites=True)
    forecast = Forecast(
        unobserved=list(selection.unchecked), apart=[*selection.out_of_scope, *selection.unobservable]
    )
    with contextlib.closing(StandInRig(plan.rig, plan.device)) as rig:
        bench = _CountingBench(plan, rig)
        judge = Judge(bench)
        for case in selection.cases:
            try:
                check = judge.run(case, partial(call, functions[case], case, bench)).check
            except OutOfScope as reason:
                forecast.apart.append(SetApart(id=case.id, reason=str(reason)))
                continue
            is_unobserved = check.verdict is Verdict.UNOBSERVED
            (forecast.unobserved if is_unobserved else forecast.observable).append(check)
        # Analysis takes no time on the virtual clock, and does on a bench.
        forecast.seconds, notes = rig.clock.now() + time.process_time() - began, bench.waits_for_quiet
        if note_seconds and (emulated := time_a_note(bench)):
            forecast.seconds += notes * max(note_seconds - emulated, 0)
    return forecast


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(round(seconds / 5) * 5, 5)} s"
    return f"{seconds / 60:.1f} min" if seconds < 600 else f"{seconds / 60:.0f} min"


def forecast_lines(forecast: Forecast) -> Iterator[str]:
    total = len(forecast.observable) + len(forecast.unobserved)
    yield f"With no operator, this rig can observe {len(forecast.observable)} of {total} checks."
    by_observer: dict[str, list[Check]] = defaultdict(list)
    for check in forecast.observable:
        by_observer[check.observer or "audio"].append(check)
    for observer, checks in sorted(by_observer.items()):
        yield from _listed(f"by {observer} ({len(checks)}): ", (check.claim for check in checks))
    seen = {check.claim for check in forecast.observable}
    for _, reason, checks in unsettled(forecast.unobserved):
        claims = (check.claim + " (in part)" * (check.claim in seen) for check in checks)
        yield from _listed(f"unobserved ({len(checks)}): ", claims)
        yield f"    {reason}"
    if forecast.apart:
        names = (".".join(each.id.split(".")[:2]) for each in forecast.apart)
        names = (name + " (in part)" * (name in seen) for name in names)
        yield from _listed(f"listed apart, with no effect on the result ({len(forecast.apart)}): ", names)


def _listed(heading: str, names: Iterable[str]) -> list[str]:
    text = heading + ", ".join(dict.fromkeys(names))
    return textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
