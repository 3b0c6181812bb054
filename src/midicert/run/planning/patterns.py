"""Telling an `--only` pattern that merely misses a device from one that is mistyped."""

from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase

from midicert.bench.plan import Level, Plan
from midicert.checks._spec import CheckSpec
from midicert.device.catalog import CATALOG
from midicert.device.loader import load_device, shipped_devices
from midicert.errors import UsageError, did_you_mean
from midicert.rig.config import load_rig
from midicert.run.planning.cases import Case, cases_for, is_selected
from midicert.run.planning.selection import Selection
from midicert.run.verdicts.calling import shipped_checks

_LEVELS: tuple[Level, ...] = ("standard", "quick", "full")


def ids_of(cases: list[Case], selection: Selection) -> list[str]:
    listed = (selection.unchecked, selection.out_of_scope, selection.unobservable)
    return [case.id for case in cases] + [each.id for items in listed for each in items]


def unmatched(patterns: Sequence[str], ids: Collection[str]) -> list[str]:
    return [pattern for pattern in patterns if not any(is_selected(each, [pattern]) for each in ids)]


def refuse_unknown(patterns: Sequence[str], ids: Collection[str], specs: list[CheckSpec]) -> None:
    """Raises UsageError for a pattern that fits none of `ids`, nor a check that another device may have."""
    known, unknown = set(ids), unmatched(patterns, ids)
    if unknown:
        # pytest may have collected only some of the shipped checks.
        kinds = {
            (each.about, each.aspect, each.requirement): each
            for each in [*(spec for spec, _ in shipped_checks()), *specs]
        }
        for more in _possible_ids(list(kinds.values()), unknown):
            known |= more
            if not (unknown := unmatched(unknown, more)):
                return
        families = {".".join(each.split(".")[:2]) + ".*" for each in known}
        stems = {each.partition("[")[0] for each in known}
        raise UsageError(
            "\n".join(
                f"--only {each!r} matches no check that midicert knows. {_advice(each, families, stems)}"
                for each in unknown
            )
        )


def _advice(pattern: str, families: set[str], stems: set[str]) -> str:
    near = did_you_mean(pattern, families if pattern.endswith("*") else stems | families)
    return near or "A pattern looks like 'rx.hold.*' or '*.threshold'."


def _possible_ids(specs: list[CheckSpec], patterns: list[str]) -> Iterator[set[str]]:
    """In batches, as one of the first is usually enough."""
    yield _ids_from_the_catalog(specs)
    rig, devices = load_rig("emulator"), list(map(load_device, shipped_devices()))
    # The levels differ in their parameters.
    has_parameters = any(set(pattern) & set("[=]") for pattern in patterns)
    for level in _LEVELS if has_parameters else _LEVELS[:1]:
        for plan in (Plan(device, rig, level) for device in devices):
            yield {case.id for spec in specs for case in cases_for(spec, plan)}


def _ids_from_the_catalog(specs: list[CheckSpec]) -> set[str]:
    """With no parameters, as those come from a device file."""
    claims = [
        f"{direction}.{name}"
        for name, message in CATALOG.items()
        for direction, keys in (("rx", message.rx), ("tx", message.tx), ("echo", ""))
        if keys is not None
    ]
    return {
        f"{claim}.{spec.aspect}"
        for spec in specs
        for claim in claims
        if any(fnmatchcase(claim, about) for about in spec.about)
    }
