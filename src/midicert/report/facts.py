"""What every format says about a run, worded once."""

import posixpath
import re
import shlex
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from midicert.record.model import Apart, Check, Explored, Report, SetApart, Verdict
from midicert.report.certification import is_certified, was_loaded
from midicert.report.text import counted, figure, moment

WHOLE_RUN = "run.finished"
ECHO_SECTION = "Echo path (the link, not the instrument)"
_SUBJECTS = {
    "instrument": "Instrument",
    "emulator": "Emulator, no instrument",
    "loopback": "Loopback cable, no instrument",
}
RETAKEN = "Before the run was resumed, this check was"
SLIP = "The operator put a failure down to a slip of their own"
_APART = {
    Apart.OMITTED: "omitted by the device file",
    Apart.NO_SIGN: "optional, and the instrument showed no sign of it",
    Apart.NOT_LOOKED_FOR: "optional, and this rig could not look",
    None: "outside this run's scope",
}


class Fact(NamedTuple):
    label: str
    value: str


def name_of(report: Report) -> str:
    return report.title or report.device


def subject_of(report: Report) -> str:
    return _SUBJECTS[report.subject]


def rig_of(report: Report) -> str:
    return report.rig.name if report.rig else ""


def listed_apart(report: Report) -> dict[str, list[SetApart]]:
    """What counts toward no result, by a few words on why."""
    groups = {
        label: [each for each in report.out_of_scope if each.kind is kind] for kind, label in _APART.items()
    }
    groups["beyond any observer"] = report.unobservable
    return {label: items for label, items in groups.items() if items}


def apart_tally(report: Report) -> str:
    return "; ".join(f"{len(items)} {label}" for label, items in listed_apart(report).items())


def omitted(report: Report) -> list[str]:
    return [each.id for each in report.out_of_scope if each.kind is Apart.OMITTED]


def unloaded_image(report: Report) -> str:
    """A warning, if the report names an image that the instrument may not have been running."""
    if report.firmware is None or was_loaded(report):
        return ""
    return "This run did not load the firmware image that it names."


def dropped_devices(reports: Iterable[Report]) -> list[str]:
    names = dict.fromkeys(name for report in reports for name in report.dropped)
    return [f"{name}: NOT RUN, as no check of it was selected." for name in names]


def tally(report: Report) -> str:
    counts = report.counts
    return ", ".join(f"{counts[each]:,} {each}" for each in Verdict if counts[each]) or "no checks ran"


def facts(report: Report) -> list[Fact]:
    """What was tested, with what, and when."""
    return [Fact(label, value) for label, value in _facts(report) if value]


def _facts(report: Report) -> Iterator[tuple[str, str | None]]:
    yield "Subject", subject_of(report)
    unnamed = f"None is named: the claims are those of the device file {report.device}"
    yield "Document", report.document or unnamed
    if firmware := report.firmware:
        yield "Firmware", firmware.file and f"{firmware.file}, {counted(firmware.size, 'byte')}"
        yield "Firmware SHA-256", firmware.sha256 + " (not loaded by this run)" * (not was_loaded(report))
    elif report.subject == "instrument":
        yield "Firmware", "No image given"
    if identity := report.identity:
        parts = f"manufacturer {identity.manufacturer}, family {identity.family}, model {identity.model}"
        yield "Identity", f"Version {identity.version}; {parts}"
    yield "Serial number", report.serial_number
    yield "Seeded faults", ", ".join(report.faults)
    if rig := report.rig:
        yield "Rig", f"{rig.name} ({rig.transport} transport, {'with' if rig.audio else 'no'} audio input)"
        yield "MIDI library", rig.library
    yield "Level", report.level
    yield "Selection", ", ".join(report.selection)
    yield "Matched no check", ", ".join(report.unmatched)
    yield "Retaken on resuming", _checks_noting(report, RETAKEN)
    yield "Repeated after a slip", _checks_noting(report, SLIP)
    yield "Tester", report.tester
    yield "Signing key", report.signer
    if report.started:
        resumed = "".join(f", resumed at {moment(time)}" for time in report.resumed)
        took = f"{report.seconds:.1f} s" if report.seconds < 120 else f"{report.seconds / 60:.0f} min"
        yield "Run", f"{moment(report.started)}{resumed}; took {took}"


def _checks_noting(report: Report, words: str) -> str:
    return ", ".join(each.id for each in report.checks if any(note.startswith(words) for note in each.notes))


def input_hashes(report: Report) -> list[Fact]:
    """The files that decided the verdicts."""
    rig = [Fact(f"Rig file {report.rig.name}", report.rig.sha256)] if report.rig else []
    return [
        *(Fact(f"Device file {name}", digest) for name, digest in report.device_hashes.items()),
        *(Fact(f"Check file {name}", digest) for name, digest in report.check_hashes.items()),
        *rig,
    ]


def section_of(check: Check) -> str:
    return ECHO_SECTION if check.id.startswith("echo.") else check.section or "Other"


def by_section(checks: Iterable[Check]) -> dict[str, list[Check]]:
    """Numbered sections in the document's order, then the rest by name, then the echo path."""
    sections: dict[str, list[Check]] = {}
    for check in checks:
        sections.setdefault(section_of(check), []).append(check)

    def order(section: str) -> tuple[bool, str]:
        return section == ECHO_SECTION, re.sub(r"\d+", lambda digits: digits[0].zfill(8), section.casefold())

    return {section: sections[section] for section in sorted(sections, key=order)}


def unsettled(checks: Iterable[Check]) -> list[tuple[Verdict, str, list[Check]]]:
    """The unobserved and inconclusive checks by their reason, the commonest first."""
    groups: dict[tuple[Verdict, str], list[Check]] = {}
    for check in checks:
        if check.verdict in (Verdict.UNOBSERVED, Verdict.INCONCLUSIVE):
            groups.setdefault((check.verdict, check.observed), []).append(check)
    return sorted(((*key, alike) for key, alike in groups.items()), key=lambda group: -len(group[2]))


def rerun_command(report: Report, check: Check | None = None) -> str:
    only = [] if check is None or check.id == WHOLE_RUN or report.explored else ["--only", check.id]
    return shlex.join([*(report.command or ["midicert", "run", report.device]), *only])


def played(explored: Explored) -> str:
    pairs, triples = int(100 * explored.pairs), int(100 * explored.triples)
    text = (
        f"Seed {explored.seed} played {explored.sequences:,} sequences, of {explored.messages:,} messages, "
        f"with {pairs}% of the ordered pairs and {triples}% of the triples of "
        f"{len(explored.kinds)} kinds of message."
    )
    if explored.dismissed:
        text += f" {counted(explored.dismissed, 'faint or hasty reading')} did not survive repetition."
    if explored.unsettled:
        text += f" {counted(explored.unsettled, 'sequence')} settled nothing: {explored.problem}"
    return text


def replay_command(report: Report, stimulus: str) -> str:
    pairs = zip(report.command, report.command[1:], strict=False)
    shared = ("--rig", "--fault", "--firmware", "--serial-number")
    kept = [part for pair in pairs if pair[0] in shared for part in pair]
    return shlex.join(["midicert", "replay", posixpath.join(report.folder, stimulus), *kept])


def contrast(check: Check) -> str:
    """What was observed, and for a failure what was expected instead."""
    if check.verdict is not Verdict.FAIL:
        return check.observed
    return f"expected {check.expected.rstrip('.')}; observed {check.observed}"


def headline(check: Check) -> str:
    """One line that begins with the verdict, for formats that have fewer verdicts than we do."""
    if check.verdict is Verdict.WAIVED:
        return f"waived: {check.waiver} (observed {check.observed})"
    return f"{check.verdict}: {contrast(check)}"


def account(report: Report, check: Check) -> str:
    """All that is known of one check, as plain text."""
    lines = [
        ("claim", check.requirement),
        ("source", check.source),
        ("expected", check.expected),
        ("observed", check.observed),
        ("measured", figure(check.measured) if check.measured else ""),
        ("observer", check.observer),
        ("waiver", check.waiver),
        *(("note", note) for note in check.notes),
        *check.evidence.items(),
        ("rerun", rerun_command(report, check)),
    ]
    return "\n".join(f"{label}: {value}" for label, value in lines if value)


def with_run_error(report: Report) -> list[Check]:
    """The checks, and one more in error if the run was cut short: what did run may all have passed."""
    if report.error is None:
        return report.checks
    whole_run = Check(
        id=WHOLE_RUN,
        verdict=Verdict.ERROR,
        section="The run",
        expected="every selected check runs",
        observed=report.error,
    )
    return [*report.checks, whole_run]


def run_properties(report: Report) -> dict[str, str]:
    verdict = {"result": report.result.value, "certified": str(is_certified(report)).lower()}
    described = {label.lower().replace(" ", "_").replace("-", ""): value for label, value in facts(report)}
    return {"device": report.device, "title": report.title, **verdict, **described, "subject": report.subject}
