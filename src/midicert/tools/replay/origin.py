"""The report that a stimulus was saved with, if it still lies in one."""

from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from midicert.midi import messages as midi
from midicert.midi.describe import quote
from midicert.record.model import Check, Report
from midicert.record.transcript import Line
from midicert.report.evidence import EVIDENCE, Evidence
from midicert.report.store import RECORD, read_report
from midicert.report.transcript import parse_transcript


@dataclass(frozen=True)
class Origin:
    report: Report
    check: Check
    # None unless all of it was kept.
    transcript: list[Line] | None

    @property
    def device(self) -> str:
        """As the run was given it: a shipped name or a path."""
        # A record of the first release has it only in its command, after `midicert run`.
        return self.report.given_as or next(iter(self.report.command[2:]), self.report.device)


def origin_of(stimulus: Path) -> Origin | None:
    """Raises UsageError if there is a report and it cannot be read."""
    stimulus = stimulus.resolve()
    folder = stimulus.parent.parent
    if stimulus.parent.name != EVIDENCE or not (folder / RECORD).is_file():
        return None
    report, path = read_report(folder), stimulus.relative_to(folder).as_posix()
    if (check := next((each for each in report.checks if path in each.evidence.values()), None)) is None:
        return None
    try:
        transcript = parse_transcript((Evidence(report, folder).read(check, "transcript") or b"").decode())
    except ValueError:
        transcript = None
    is_whole = transcript and not transcript[-1].text.endswith("left out")
    return Origin(report, check, transcript if is_whole else None)


def compare_answers(then: list[Line], now: list[Line]) -> str:
    """Whether the same MIDI came back."""
    before, after = _answers(then), _answers(now)
    # In the run, the echo of the last check's tidying may still have been coming in.
    while before and before[:1] != after[:1] and _is_tidying(before[0]):
        del before[0]
    for number, pair in enumerate(zip_longest(before, after), 1):
        if pair[0] != pair[1]:
            old, new = (quote(data) if data else "nothing" for data in pair)
            return f"What came back differs from that run at message {number}: {old} then, {new} now."
    same = "The same MIDI came back as in that run" if after else "No MIDI came back, then or now"
    return f"{same}, leaving timing, Clock and Active Sensing aside."


def _answers(transcript: list[Line]) -> list[bytes]:
    """Clock and Active Sensing are left out: where they fall is chance."""
    received = (line.data for line in transcript if line.direction == "received")
    return [data for data in received if data not in (midi.CLOCK, midi.ACTIVE_SENSING)]


def _is_tidying(data: bytes) -> bool:
    return len(data) == 3 and (midi.is_note_end(data) or midi.is_control(data, *midi.TIDYING))
