"""What changed between the reports of two builds."""

from collections.abc import Iterator
from pathlib import Path

from midicert.errors import UsageError
from midicert.record.model import Baseline, Change, Check, Measured, Report, Verdict
from midicert.report.sound_changes import sound_changes
from midicert.report.store import find_reports, read_report

_FAILED = (Verdict.FAIL, Verdict.WAIVED)
_OBSERVED = (Verdict.PASS, *_FAILED)
_ABSENT = "not run"
# A figure has drifted when it has moved by more than both its uncertainties, this share, and this much.
_LEAST_SHARE = 0.02
_LEAST_DRIFT = {"ms": 1.0, "dB": 0.5, "cents": 2.0}
_MOST_LISTED = 10
_HEADINGS = {
    "new-failure": ("new failures", "red"),
    "lost-coverage": ("no longer observed", "red"),
    "fixed": ("fixed", "green"),
    "new-coverage": ("newly observed", "green"),
    "drift": ("drift", "yellow"),
}


def locate_reports(path: Path) -> dict[str, tuple[Report, Path]]:
    """One report or all under an `--out`, each with its folder. By device, and by rig for several."""
    reports = {}
    for each in find_reports(path) if path.is_dir() else [path]:
        report, is_of_a_rig = read_report(each), each != path and each.parent != path
        name = f"{report.device} on {each.parent.name}" if is_of_a_rig else report.device
        reports[name] = report, each if each.is_dir() else each.parent
    return reports


def require_same_subject(old: Report, subject: str, where: str) -> None:
    """An emulator passes what an instrument failed, and that is no fix."""
    if old.subject != subject:
        raise UsageError(
            f"{where}: the earlier report of {old.device} has the subject {old.subject!r}, and the later "
            f"{subject!r}. Compare runs on the same kind of rig: was --rig left out?"
        )


def compare(old: Report, new: Report, *, fails_on_sound: bool = False) -> Baseline:
    before, after = ({check.id: check for check in report.checks} for report in (old, new))
    found = (_change(each, before.get(each), after.get(each)) for each in before | after)
    changes = sorted(filter(None, found), key=lambda change: list(_HEADINGS).index(change.kind))
    sounds = sound_changes(old, new)
    changes += [
        Change(
            id=each.new.check.id,
            kind="drift",
            before=each.before,
            after=each.after,
            sound=each.new.print.name,
        )
        for each in sounds.moved
    ]
    return Baseline(
        started=old.started,
        firmware=old.firmware,
        changes=changes,
        regression=any(map(_is_regression, changes)) or (fails_on_sound and bool(sounds.moved)),
        notes=sounds.remarks,
    )


def _is_regression(change: Change) -> bool:
    """A waiver is how a team accepts a new failure."""
    return change.kind == "lost-coverage" or (change.kind == "new-failure" and change.after != Verdict.WAIVED)


def _change(check_id: str, old: Check | None, new: Check | None) -> Change | None:
    before, after = (check.verdict.value if check else _ABSENT for check in (old, new))
    words = {"id": check_id, "before": before, "after": after}
    if (after == Verdict.FAIL and before != after) or (after == Verdict.WAIVED and before not in _FAILED):
        return Change(kind="new-failure", **words)
    if before in _OBSERVED and after not in _OBSERVED:
        return Change(kind="lost-coverage", **words)
    if after == Verdict.PASS and before != after:
        return Change(kind="fixed" if before in _FAILED else "new-coverage", **words)
    if old and new and old.measured and new.measured and _has_drifted(old.measured, new.measured):
        return Change(id=check_id, kind="drift", before=_figure(old.measured), after=_figure(new.measured))
    return None


def _has_drifted(old: Measured, new: Measured) -> bool:
    doubt = (old.uncertainty or 0) + (new.uncertainty or 0)
    least = max(doubt, _LEAST_SHARE * abs(old.value), _LEAST_DRIFT.get(old.unit, 0))
    return old.unit == new.unit and abs(new.value - old.value) > least


def _figure(measured: Measured) -> str:
    return f"{measured.value:g} {measured.unit}".strip()


def change_lines(baseline: Baseline, new: Report, *, is_brief: bool) -> Iterator[tuple[str, str | None]]:
    """Each line, and the colour that suits it."""
    checks = {check.id: check for check in new.checks}
    for kind, (heading, style) in _HEADINGS.items():
        if not (changes := [change for change in baseline.changes if change.kind == kind]):
            continue
        yield f"{heading}: {len(changes)}", style
        for change in changes[:_MOST_LISTED] if is_brief else changes:
            yield f"  {change.sound or change.id}: {change.before} -> {change.after}", None
            if kind == "new-failure" and not is_brief:
                yield f"    expected: {checks[change.id].expected}", None
                yield f"    observed: {checks[change.id].observed}", None
        if is_brief and len(changes) > _MOST_LISTED:
            yield f"  and {len(changes) - _MOST_LISTED} more in the report", None
    yield from ((note, None) for note in baseline.notes)
