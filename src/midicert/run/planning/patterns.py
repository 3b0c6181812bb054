"""Telling an `--only` pattern that merely misses a device from one that is mistyped."""

from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase

from midicert.bench.plan import Level, Plan
from midicert.checks._spec import CheckSpec
from midicert.device.catalog import CATALOG
from midicert.device.loader import load_device, shipped_devices
from midicert.errors import UsageError, did_you_mean
from midicert.rig.config import load_rig
from midicert.run.planning.cases import cases_for, is_selected
from midicert.run.verdicts.calling import shipped_checks

_LEVELS: tuple[Level, ...] = ("standard", "quick", "full")


def unmatched(patterns: Sequence[str], ids: Collection[str]) -> list[str]:
    return [pattern for pattern in patterns if not any(is_selected(each, [pattern]) for each in ids)]


def refuse_unknown(patterns: Sequence[str], ids: Collection[str], specs: list[CheckSpec]) -> None:
    """Raises UsageError for a pattern that fits none of `ids`, nor a check that another device may have."""
    if not (unknown := unmatched(patterns, ids)):
        return
    # pytest may have collected only some of the shipped checks.
    every = [*(spec for spec, _ in shipped_checks()), *specs]
    kinds = {(each.about, each.aspect, each.requirement): each for each in every}
    known = set(ids)
    for more in _possible_ids(list(kinds.values()), unknown):
        known |= more
        if not (unknown := unmatched(unknown, more)):
            return
    raise UsageError("\n".join(_complaint(each, known) for each in unknown))


def _complaint(pattern: str, known: set[str]) -> str:
    families = {".".join(each.split(".")[:2]) + ".*" for each in known}
    stems = set() if pattern.endswith("*") else {each.partition("[")[0] for each in known}
    advice = did_you_mean(pattern, stems | families) or "A pattern looks like 'rx.hold.*' or '*.threshold'."
    return f"--only {pattern!r} matches no check that midicert knows. {advice}"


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
