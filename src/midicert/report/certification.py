"""The one rule for `certified`. It reads only the record, and is applied each time that one is drawn."""

from midicert.record.model import Report, Result, Verdict, result_of
from midicert.report.coverage import coverage_of
from midicert.report.text import counted

NOTHING_SHOWN = "No claim was shown to hold, and an echo shows nothing about an instrument."
PORT_LOST = (
    "The MIDI port was lost during the run, and a crash of the instrument looks just like a pulled plug. "
    "Only a fresh run, without --resume, can be certified."
)
# The `source` of a claim that `midicert learn` wrote.
OBSERVED = "observed"
ONLY_OBSERVED = "Some claims have the source `observed`: they record what was heard, and promise nothing."
_NOT_GRANTED = "The run did not grant a certificate."


def objections(report: Report) -> list[str]:
    """Every reason why this record earns no certificate. With none, it earns one."""
    counts = report.counts
    unseen = counts[Verdict.UNOBSERVED] + counts[Verdict.INCONCLUSIVE]
    found = " The rig file says `instrument`, but the emulator answered." * report.emulator_detected
    is_emulated = report.subject == "emulator" or report.emulator_detected or report.faults
    # A key that is inherited keeps its own source, which only its check shows.
    sources = [*(claim.source for claim in report.claims), *(check.source for check in report.checks)]
    reasons = [
        (report.doubt, f"{report.doubt}."),
        (is_emulated, f"This tested an emulator and no instrument.{found}"),
        (report.subject == "loopback", "This tested the link and no instrument."),
        (report.error is not None, "The run was cut short."),
        (report.port_lost, PORT_LOST),
        (counts[Verdict.ERROR], f"{counted(counts[Verdict.ERROR], 'check')} ended in an error."),
        (counts[Verdict.FAIL], f"{counted(counts[Verdict.FAIL], 'check')} failed."),
        (unseen, f"{counted(unseen, 'check')} could not be settled on this rig."),
        (report.selection, f"Only some checks were selected: {', '.join(report.selection)}."),
        (any(map(_is_observed, sources)), ONLY_OBSERVED),
        (report.level == "quick", "The quick level is too light to certify."),
    ]
    if standing := [text for applies, text in reasons if applies]:
        return standing
    # These would only repeat what is said above.
    last_reasons = [
        (not coverage_of(report).shown, NOTHING_SHOWN),
        (report.result is not Result.PASS, f"The result is {report.result}."),
        (any(check.hung for check in report.checks), "The instrument hung."),
    ]
    return [text for applies, text in last_reasons if applies][:1]


def _is_observed(citation: str) -> bool:
    """Naming a document at the top of a learnt file does not make it the source of each claim."""
    return citation.rpartition(", ")[2].strip().casefold() == OBSERVED


def why_not_certified(report: Report) -> list[str]:
    return objections(report) or ([] if report.certified else [_NOT_GRANTED])


def is_certified(report: Report) -> bool:
    """The stored flag counts only where the rest of the record bears it out."""
    return not why_not_certified(report)


def contradiction_in(report: Report) -> str | None:
    """What the record says of itself that no release of midicert would have written."""
    earned = result_of(report.checks, cut_short=report.error is not None)
    if report.result is Result.PASS and earned is not Result.PASS:
        return f"result: is pass, but the checks come to {earned}"
    # The first release certified a run that showed nothing, and took any source for a document.
    allowed = {NOTHING_SHOWN, ONLY_OBSERVED}
    if report.certified and set(objections(report.model_copy(update={"doubt": None}))) - allowed:
        return "certified: is true, but the run is not one that can be certified"
    return None


def was_loaded(report: Report) -> bool:
    """The first release set `loaded` for any flash hook, so the hooks' own arguments must bear it out."""
    if (firmware := report.firmware) is None or not firmware.loaded:
        return False
    loaders = (hook for hook in report.hooks if hook.name in ("flash", "start"))
    return any(firmware.file in part for hook in loaders for part in hook.command)
