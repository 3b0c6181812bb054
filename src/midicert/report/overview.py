"""Several reports at a glance: an index page, and a Markdown summary for a CI job or a pull request."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from midicert.record.model import Report
from midicert.report import facts
from midicert.report.causes import causes_of, in_brief
from midicert.report.certification import is_certified, why_not_certified
from midicert.report.coverage import coverage_of
from midicert.report.text import counted, one_line, shortened

SIGNATURE = "<!-- Drawn by midicert. -->"
_MOST_ITEMS = 10
_LONGEST_TEXT, _LONGEST_LIST = 240, 4000
_MARKDOWN = re.compile(r"[\\`*_\[\]|~$#!]|(?<=www)\.|:(?=[\w+-]+:|//)", re.IGNORECASE)
# The joiner keeps a host from turning `@name` into a mention.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "@": "@&#8288;"})


class Entry(NamedTuple):
    report: Report
    # The report's folder, from the index page.
    folder: str


def draw_summary(entries: list[Entry]) -> bytes:
    lines = [
        SIGNATURE,
        "## MIDI conformance",
        "",
        "| Device | Rig | Subject | Level | Result | Certified | Claims | Checks |",
        "|---|---|---|---|---|---|---|---|",
        *(_row(entry.report) for entry in entries),
    ]
    for line in facts.dropped_devices(entry.report for entry in entries):
        lines += ["", markdown(line)]
    for entry in entries:
        lines += _details(entry.report)
    return "\n".join([*lines, ""]).encode()


def markdown(text: str, length: int = _LONGEST_TEXT) -> str:
    """One line that renders as this very text."""
    plain = _MARKDOWN.sub(r"\\\g<0>", shortened(one_line(text), length))
    return plain.translate(_ENTITIES)


def _row(report: Report) -> str:
    cells = [
        *map(markdown, [facts.name_of(report), facts.rig_of(report), facts.subject_of(report), report.level]),
        f"**{report.result.upper()}**",
        "yes" if is_certified(report) else "no",
        str(coverage_of(report)),
        facts.tally(report),
    ]
    return f"| {' | '.join(cells)} |"


def _details(report: Report) -> Iterator[str]:
    rig = facts.rig_of(report)
    yield from ("", f"### {markdown(facts.name_of(report))}{f' on {markdown(rig)}' if rig else ''}", "")
    if is_certified(report):
        warning = facts.unloaded_image(report)
        yield f"**Certified** by its maker against the document named here. {warning}".strip()
    else:
        yield " ".join(["**Not a certification.**", *map(markdown, why_not_certified(report))])
    yield ""
    if report.error:
        yield f"- **Error:** {markdown(report.error)}"
    for label, value in facts.facts(report):
        if label not in ("Subject", "Rig", "Level", "Selection"):
            yield f"- {label}: {markdown(value)}"
    if apart := facts.apart_tally(report):
        yield f"- Listed apart: {markdown(apart)}"
    yield from _listed("Omitted by the device file", list(map(markdown, facts.omitted(report))))
    yield from _failures(report)
    if baseline := report.baseline:
        changes = [
            markdown(
                f"{each.kind.replace('-', ' ')}: {each.sound or each.id}, from {each.before} to {each.after}"
            )
            for each in baseline.changes
        ]
        title = f"Since the baseline: {'a regression' if baseline.regression else 'no regression'}"
        yield from _listed(title, changes or ["Nothing changed."])
    yield from _listed(
        "Waivers", [markdown(f"{each.check} ({each.status}): {each.reason}") for each in report.waivers]
    )
    unsettled = [
        f"{counted(len(checks), 'check')} {verdict}: {markdown(reason)}"
        for verdict, reason, checks in facts.unsettled(report.checks)
    ]
    yield from _listed("Not settled", unsettled)


def _failures(report: Report) -> Iterator[str]:
    if causes := causes_of(report):
        yield from ("", "**Failures**", "")
    for cause in causes[:_MOST_ITEMS]:
        yield f"- {markdown(cause.own[0].id)} {markdown(facts.headline(cause.own[0]))}"
        yield from (f"  - {markdown(line, _LONGEST_LIST)}" for line in cause.others)
    if rest := [check for cause in causes[_MOST_ITEMS:] for check in cause.checks]:
        yield f"- and {len(rest)} more in the report: {markdown(in_brief(rest), _LONGEST_LIST)}"


def _listed(title: str, items: list[str]) -> Iterator[str]:
    if items:
        yield from ("", f"**{title}**", "")
        yield from (f"- {item}" for item in items[:_MOST_ITEMS])
    if len(items) > _MOST_ITEMS:
        yield f"- and {len(items) - _MOST_ITEMS} more in the report"
