"""The few lines that end a run."""

from collections.abc import Iterator
from pathlib import Path

from midicert.record.model import Report, Result, Verdict
from midicert.report import facts
from midicert.report.causes import causes_of, in_brief
from midicert.report.certification import NOTHING_SHOWN, PORT_LOST, is_certified, objections, was_loaded
from midicert.run.verdicts.compare import change_lines

_MOST_CAUSES = 10
_MOST_REASONS = 5
_MOST_MESSAGES = 12
_STYLES = {Result.PASS: "green", Result.FAIL: "red", Result.INCOMPLETE: "yellow", Result.ERROR: "red"}
_SUBJECTS = {
    "loopback": "This tested the link and no instrument.",
    "emulator": "This tested an emulator and no instrument.",
}


def summary_lines(reports: list[tuple[Report, Path]]) -> Iterator[tuple[str, str | None]]:
    """Each line, and the colour that suits it."""
    has_several_rigs = len({folder.parent for _, folder in reports}) > 1
    for report, folder in reports:
        name = f"{report.device} on {folder.parent.name}" if has_several_rigs else report.device
        counts = ", ".join(
            f"{report.counts[verdict]} {verdict}" for verdict in Verdict if report.counts[verdict]
        )
        status = f"{report.result.upper()}{', certified' if is_certified(report) else ''}"
        status += " in random playing" if report.explored else " on a selection" if report.selection else ""
        yield f"{name}: {status} ({counts or 'no checks ran'})", _STYLES[report.result]
        yield from ((f"  {line}", None) for line in [*_build(report), *_details(report)])
        yield from ((f"  {line}", style) for line, style in [*_waivers(report), *_changes(report)])
        yield f"  report: {folder / 'report.html'}", None
    yield from ((line, "yellow") for line in facts.dropped_devices(report for report, _ in reports))
    for subject in {report.subject for report, _ in reports} & _SUBJECTS.keys():
        yield _SUBJECTS[subject], None


def _build(report: Report) -> Iterator[str]:
    if report.emulator_detected:
        yield "emulator: the rig file says `instrument`, but `midicert emulate` answered"
    # The other reasons are plain from the rest of the summary.
    yield from (f"not certified: {each}" for each in objections(report) if each in (NOTHING_SHOWN, PORT_LOST))
    for pattern in report.unmatched:
        yield f"--only {pattern!r} matches no check of this device"
    if report.signer:
        yield f"signed with {report.signer}"
    if firmware := report.firmware:
        version = f", version {report.identity.version}" if report.identity else ""
        doubt = "" if was_loaded(report) else " (not loaded by this run)"
        yield f"firmware: {firmware.file}, SHA-256 {firmware.sha256[:12]}{version}{doubt}"
    if report.resumed and report.started:
        yield f"resumed: the run began at {report.started:%Y-%m-%d %H:%M:%S} UTC"


def _waivers(report: Report) -> Iterator[tuple[str, str | None]]:
    for waiver in report.waivers:
        if waiver.status == "applied":
            yield f"waived {waiver.check} ({len(waiver.checks)} failing): {waiver.reason}", None
        elif waiver.status == "expired":
            yield f"The waiver for {waiver.check} expired on {waiver.expires}, and waives nothing.", "yellow"
        elif waiver.status == "unneeded":
            yield f"The waiver for {waiver.check} is no longer needed. Remove it.", "yellow"
        elif waiver.status == "other-firmware" and waiver.checks:
            yield f"The waiver for {waiver.check} is only for {', '.join(waiver.firmware)}.", "yellow"


def _changes(report: Report) -> Iterator[tuple[str, str | None]]:
    if baseline := report.baseline:
        status = "REGRESSION" if baseline.regression else "no regression" if baseline.changes else "no change"
        yield f"against the baseline: {status}", "red" if baseline.regression else None
        yield from ((f"  {line}", style) for line, style in change_lines(baseline, report, is_brief=True))


def _details(report: Report) -> Iterator[str]:
    if report.error:
        yield "error: " + report.error.strip().replace("\n", "\n    ")
    causes = causes_of(report)
    for cause in causes[:_MOST_CAUSES]:
        check = cause.own[0]
        yield f"{check.verdict} {check.id}"
        if check.verdict is Verdict.FAIL:
            yield f"  expected: {check.expected}"
        yield f"  observed: {check.observed}"
        if check.sequence and len(check.sequence) <= _MOST_MESSAGES:
            yield f"  sequence: {', '.join(check.sequence)}"
        yield from (f"  {line}" for line in cause.others)
    if rest := [check for cause in causes[_MOST_CAUSES:] for check in cause.checks]:
        yield f"and, in the report: {in_brief(rest)}"
    unseen = facts.unsettled(report.checks)
    for verdict, reason, checks in unseen[:_MOST_REASONS]:
        yield f"{verdict} {checks[0].id}{f' and {len(checks) - 1} more' if len(checks) > 1 else ''}"
        yield f"  {reason}"
    if len(unseen) > _MOST_REASONS:
        yield f"and {len(unseen) - _MOST_REASONS} more reasons in the report"
    if apart := facts.apart_tally(report):
        yield f"listed apart: {apart}"
    if undocumented := report.undocumented[:_MOST_REASONS]:
        yield f"undocumented messages: {', '.join(each.message for each in undocumented)}"
    if report.explored:
        # What it rules out, and how much it played.
        passes = (each for each in report.checks if each.verdict is Verdict.PASS)
        yield from (f"pass {each.id}: {each.observed}" for each in passes)
        yield from [facts.played(report.explored)] * bool(report.explored.sequences)
