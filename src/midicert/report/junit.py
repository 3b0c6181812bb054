"""`junit.xml`: a suite for the device, and a case for each check."""

import io
from collections import Counter
from collections.abc import Mapping
from itertools import chain
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from midicert.console import printable
from midicert.record.model import Check, Report, Verdict
from midicert.report.facts import account, headline, rig_of, run_properties, section_of, with_run_error
from midicert.report.text import figure

# JUnit has no word for "not shown". A skip is the nearest that no reader counts as a pass.
_OUTCOMES = {
    Verdict.FAIL: "failure",
    Verdict.ERROR: "error",
    Verdict.WAIVED: "skipped",
    Verdict.UNOBSERVED: "skipped",
    Verdict.INCONCLUSIVE: "skipped",
}


def draw_junit(report: Report) -> bytes:
    checks = with_run_error(report)
    outcomes = Counter(_OUTCOMES.get(check.verdict) for check in checks)
    totals = {
        "tests": str(len(checks)),
        "failures": str(outcomes["failure"]),
        "errors": str(outcomes["error"]),
        "skipped": str(outcomes["skipped"]),
        "time": f"{report.seconds:.3f}",
    }
    root = Element("testsuites", totals, name="midicert")
    name = " on ".join(filter(None, [report.device, rig_of(report)]))
    suite = _add(root, "testsuite", name=name, **totals)
    if report.started:
        suite.set("timestamp", f"{report.started:%Y-%m-%dT%H:%M:%S}")
    _add_properties(suite, run_properties(report))
    indent(root)
    # Case by case, as a tree of them all takes ten times the memory of its text.
    head, *tail = tostring(root, encoding="utf-8", xml_declaration=True).rpartition(b"\n  </testsuite>")
    xml = io.BytesIO()
    xml.writelines(chain([head], (b"\n    " + _case(report, check, name) for check in checks), tail))
    return xml.getvalue()


def _case(report: Report, check: Check, name: str) -> bytes:
    # Readers split a class name at its dots, and section numbers are full of them.
    group = ".".join(" ".join(part.replace(".", " ").split()) for part in (name, section_of(check)))
    case = _add(Element("testsuite"), "testcase", classname=group, name=check.id, time=f"{check.seconds:.3f}")
    measured = figure(check.measured) if check.measured else None
    _add_properties(
        case,
        {"verdict": check.verdict, "observer": check.observer, "source": check.source, "measured": measured},
    )
    if tag := _OUTCOMES.get(check.verdict):
        outcome = _add(case, tag, type=check.verdict.value, message=headline(check))
        outcome.text = printable(account(report, check))
    indent(case, level=2)
    return tostring(case, encoding="unicode").encode(errors="xmlcharrefreplace")


def _add_properties(parent: Element, values: Mapping[str, str | None]) -> None:
    properties = SubElement(parent, "properties")
    for name, value in values.items():
        if value:
            _add(properties, "property", name=name, value=str(value))


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    return SubElement(parent, tag, {key: printable(value) for key, value in attributes.items()})
