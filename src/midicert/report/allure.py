"""`allure-results/`: a result for each check, with the environment and the categories."""

import json
import re
import uuid
from collections.abc import Iterator
from html import escape
from pathlib import PurePosixPath

from allure_commons import model2
from allure_commons.utils import md5

from midicert.console import printable
from midicert.record.model import Check, Report, Verdict
from midicert.report import facts
from midicert.report.evidence import Evidence
from midicert.report.text import one_line

# For each verdict but a pass, Allure's status and our category.
_OUTCOMES = {
    Verdict.FAIL: ("failed", "Not as documented"),
    Verdict.ERROR: ("broken", "The rig or the run broke"),
    Verdict.WAIVED: ("skipped", "Failed under a waiver"),
    Verdict.UNOBSERVED: ("skipped", "Not observed on this rig"),
    Verdict.INCONCLUSIVE: ("skipped", "Inconclusive"),
}
_ATTACHMENTS = {
    "transcript": ("MIDI transcript", "text/tab-separated-values"),
    "clip": ("Audio clip", "audio/wav"),
    "stimulus": ("Stimulus", "application/octet-stream"),
}


def draw_allure(report: Report, evidence: Evidence) -> Iterator[tuple[str, bytes]]:
    """The folder's files by name."""
    yield from run_files([report]).items()
    for check in facts.with_run_error(report):
        yield from check_files(report, check, evidence).items()


def run_files(reports: list[Report]) -> dict[str, bytes]:
    """The files that describe the run. Where devices share a folder, each key begins with its device."""
    categories = [
        {"name": name, "matchedStatuses": [status], "messageRegex": f"^{verdict}: .*"}
        for verdict, (status, name) in _OUTCOMES.items()
    ]
    environment = "".join(
        f"{_property(f'{report.device}.{key}' if len(reports) > 1 else key)}={_property(value)}\n"
        for report in reports
        for key, value in facts.run_properties(report).items()
        if value
    )
    return {
        "categories.json": json.dumps(categories, indent=1).encode(),
        # Allure 3's default report takes categories only from its `--config`.
        "allurerc.json": json.dumps({"name": "midicert", "categories": categories}, indent=1).encode(),
        "environment.properties": environment.encode(),
    }


def _property(text: str) -> str:
    """Java's escapes, which mean the same whichever encoding the reader assumes."""

    def code_units(found: re.Match[str]) -> str:
        return "".join(f"\\u{unit}" for unit in found[0].encode("utf-16-be").hex(" ", 2).split())

    return re.sub(r"[^ -~]", code_units, one_line(text).replace("\\", "\\\\"))


def check_files(report: Report, check: Check, evidence: Evidence) -> dict[str, bytes]:
    result, files = result_of_check(report, check, evidence)
    text = json.dumps(result, default=lambda part: {key: each for key, each in vars(part).items() if each})
    return files | {f"{result.uuid}-result.json": text.encode()}


def result_of_check(
    report: Report, check: Check, evidence: Evidence
) -> tuple[model2.TestResult, dict[str, bytes]]:
    """The result, and the files that it attaches."""
    full_name = printable(f"{report.device}:{check.id}")
    rig, headline = printable(facts.rig_of(report) or report.subject), one_line(facts.headline(check))
    status = "passed" if check.verdict is Verdict.PASS else _OUTCOMES[check.verdict][0]
    # What was seen, in order, and then what it came to.
    steps = [*((one_line(step), "passed") for step in check.steps), (headline, status)]
    # The same across runs, so that history joins up; but not across rigs, or one would hide another.
    history_id = md5(full_name, rig)
    started = check.started or report.started
    start = round(started.timestamp() * 1000) if started else 0
    result = model2.TestResult(
        uuid=str(uuid.uuid5(uuid.NAMESPACE_OID, f"{history_id} {started}")),
        historyId=history_id,
        testCaseId=md5(full_name),
        fullName=full_name,
        name=printable(check.id),
        titlePath=[one_line(facts.name_of(report)), one_line(facts.section_of(check))],
        descriptionHtml="".join(
            f"<p>{escape(printable(text))}</p>" for text in (check.requirement, check.source) if text
        ),
        status=status,
        stage="finished",
        start=start,
        stop=start + round(check.seconds * 1000),
        parameters=[model2.Parameter(name="rig", value=rig)],
        labels=_labels(report, check),
        steps=[model2.TestStepResult(name=name, status=outcome) for name, outcome in steps],
    )
    if check.verdict is not Verdict.PASS:
        result.statusDetails = model2.StatusDetails(
            message=headline, trace=printable(facts.account(report, check))
        )
    files = {}
    for kind, (name, media_type) in _ATTACHMENTS.items():
        if (content := evidence.read(check, kind)) is not None:
            source = f"{result.uuid}-{kind}-attachment{PurePosixPath(check.evidence[kind]).suffix}"
            files[source] = content
            result.attachments.append(model2.Attachment(name=name, source=source, type=media_type))
    return result, files


def _labels(report: Report, check: Check) -> list[model2.Label]:
    labels = [
        *((name, facts.name_of(report)) for name in ("parentSuite", "epic")),
        *((name, facts.section_of(check)) for name in ("suite", "feature")),
        *((name, check.claim) for name in ("subSuite", "story")),
        *(("tag", tag) for tag in (check.verdict.value, report.subject, check.observer)),
    ]
    return [model2.Label(name=name, value=one_line(value)) for name, value in labels if value]
