"""Sorting a device's cases into those to run and those to list apart."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from midicert.bench.plan import Plan
from midicert.record.model import Apart, Check, SetApart, Verdict
from midicert.run.planning.cases import Case, claims_of, is_selected, unchecked
from midicert.run.planning.order import in_order

_LISTS_OF_MESSAGES = ("keeps", "lifts", "resets", "respects")
_NO_CHECK = "No check tests this yet. Write one, or say in the device file why it is `unobservable`."


@dataclass
class Selection:
    cases: list[Case] = field(default_factory=list)
    unchecked: list[Check] = field(default_factory=list)
    out_of_scope: list[SetApart] = field(default_factory=list)
    unobservable: list[SetApart] = field(default_factory=list)
    narrowed_by: list[str] = field(default_factory=list)


def is_runnable(case: Case, only: Sequence[str]) -> bool:
    is_ruled_out = case.why_out_of_scope or case.claim.why_unobservable(case.spec.given or case.spec.aspect)
    return is_selected(case.id, only) and not is_ruled_out


def select(
    plan: Plan, cases: list[Case], only: Sequence[str], kept: Collection[Case], *, has_all_suites: bool
) -> Selection:
    """`cases` are all that were generated, and `kept` those that pytest's own selection left."""
    runnable = [case for case in cases if is_runnable(case, only)]
    selection = Selection(narrowed_by=list(only))
    selection.cases = in_order(plan, [case for case in runnable if case in kept])
    is_whole = has_all_suites and len(selection.cases) == len(runnable)
    if not is_whole:
        selection.narrowed_by.append("pytest's own selection")
    for case in cases:
        if (why := case.why_out_of_scope) and is_selected(case.id, only):
            selection.out_of_scope.append(SetApart(id=case.id, reason=why, source=case.source))
    for omitted, file in plan.device.omitted.items() if plan.rig.subject != "loopback" else ():
        if is_selected(omitted, only) or is_selected(f"{omitted}.".replace("_", "-"), only):
            reason = f"{file} omits this from the file that it extends."
            selection.out_of_scope.append(SetApart(id=omitted, reason=reason, kind=Apart.OMITTED))
    for claim in claims_of(plan):
        reasons = (
            claim.unobservable if isinstance(claim.unobservable, dict) else {"effect": claim.unobservable}
        )
        for key, reason in reasons.items():
            if is_selected(listed := f"{claim.id}.{key.replace('_', '-')}", only):
                selection.unobservable.append(SetApart(id=listed, reason=reason, source=claim.citation(key)))
    for claim, promise in unchecked(plan, cases) if is_whole else ():
        check_id = f"{claim.id}.{(promise or 'unchecked').replace('_', '-')}"
        if not is_selected(check_id, only):
            continue
        source = claim.citation(promise)
        if promise in _LISTS_OF_MESSAGES and not plan.visible(names := list(getattr(claim, promise))):
            reason = (
                f"It concerns only {', '.join(names)}, which the device file does not list or no rig can see."
            )
            selection.out_of_scope.append(SetApart(id=check_id, reason=reason, source=source))
        else:
            selection.unchecked.append(
                Check(
                    id=check_id,
                    verdict=Verdict.UNOBSERVED,
                    source=source,
                    expected="as documented",
                    observed=_NO_CHECK,
                    claim=claim.id,
                    section=claim.source,
                )
            )
    return selection
