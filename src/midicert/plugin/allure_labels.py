"""What allure-pytest records of a check, when pytest is given `--alluredir`."""

from pathlib import Path

import allure
import pytest

from midicert.report.record import Check
from midicert.run.cases import Case


def describe(config: pytest.Config, case: Case, check: Check, folder: Path) -> None:
    if not config.getoption("allure_report_dir", None):
        return
    allure.dynamic.title(check.id)
    allure.dynamic.parent_suite(case.plan.device.title)
    allure.dynamic.suite(check.section)
    allure.dynamic.feature(check.section)
    allure.dynamic.tag(check.verdict.value)
    allure.dynamic.parameter("midicert_case", f"{case.plan.device.name}:{check.id}")
    for step in check.steps:
        with allure.step(step):
            pass
    if transcript := check.evidence.get("transcript"):
        allure.attach.file(folder / transcript, "MIDI transcript", allure.attachment_type.TSV)
