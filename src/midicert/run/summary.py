"""The few lines that end a run."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from midicert.report.record import Check, Report, Result, Verdict

_MOST_FAILURES = 10
_MOST_REASONS = 5
_STYLES = {Result.PASS: "green", Result.FAIL: "red", Result.INCOMPLETE: "yellow", Result.ERROR: "red"}
_SUBJECTS = {
    "loopback": "This tested the link and no instrument.",
    "emulator": "This tested an emulator and no instrument.",
}


def summary_lines(reports: list[tuple[Report, Path]]) -> Iterator[tuple[str, str | None]]:
    """Each line, and the colour that suits it."""
    for report, folder in reports:
        counts = ", ".join(
            f"{report.counts[verdict]} {verdict}" for verdict in Verdict if report.counts[verdict]
        )
        status = f"{report.result.upper()}{', certified' if report.certified else ''}"
        yield f"{report.device}: {status} ({counts or 'no checks ran'})", _STYLES[report.result]
        yield from ((f"  {line}", None) for line in _details(report))
        yield f"  report: {folder / 'report.html'}", None
    for subject in {report.subject for report, _ in reports} & _SUBJECTS.keys():
        yield _SUBJECTS[subject], None


def _details(report: Report) -> Iterator[str]:
    if report.error:
        yield f"error: {report.error}"
    failures = [check for check in report.checks if check.verdict in (Verdict.FAIL, Verdict.ERROR)]
    for check in failures[:_MOST_FAILURES]:
        yield f"{check.verdict} {check.id}"
        if check.verdict is Verdict.FAIL:
            yield f"  expected: {check.expected}"
        yield f"  observed: {check.observed}"
    if len(failures) > _MOST_FAILURES:
        yield f"and {len(failures) - _MOST_FAILURES} more failures in the report"
    unseen: dict[tuple[Verdict, str], list[Check]] = defaultdict(list)
    for check in report.checks:
        if check.verdict in (Verdict.UNOBSERVED, Verdict.INCONCLUSIVE):
            unseen[check.verdict, check.observed].append(check)
    for (verdict, reason), checks in sorted(unseen.items(), key=lambda item: -len(item[1]))[:_MOST_REASONS]:
        yield f"{verdict} {checks[0].id}{f' and {len(checks) - 1} more' if len(checks) > 1 else ''}"
        yield f"  {reason}"
    if len(unseen) > _MOST_REASONS:
        yield f"and {len(unseen) - _MOST_REASONS} more reasons in the report"
    apart = {"outside this run's scope": report.out_of_scope, "beyond any observer": report.unobservable}
    if listed := [f"{len(items)} {label}" for label, items in apart.items() if items]:
        yield f"listed apart: {', '.join(listed)}"
    if report.undocumented:
        yield (
            "undocumented messages: "
            f"{', '.join(each.message for each in report.undocumented[:_MOST_REASONS])}"
        )
