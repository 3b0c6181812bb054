"""A forecast as lines for a terminal."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator

from midicert.record.model import Check
from midicert.tools.doctor.rehearsal import Forecast

_WIDTH = 100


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
    by_reason: dict[str, list[Check]] = defaultdict(list)
    for check in forecast.unobserved:
        by_reason[check.observed].append(check)
    seen = {check.claim for check in forecast.observable}
    for reason, checks in sorted(by_reason.items(), key=lambda item: -len(item[1])):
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
