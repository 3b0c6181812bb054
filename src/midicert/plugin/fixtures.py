"""The fixtures that a check may ask for."""

from typing import cast

import pytest

from midicert.bench.bench import Bench
from midicert.bench.part import Part
from midicert.bench.plan import Plan
from midicert.device.claim import Claim
from midicert.plugin.runner import RUNNER, Runner
from midicert.run.cases import Case


@pytest.fixture
def bench(request: pytest.FixtureRequest, midicert_case: Case) -> Bench:
    """The instrument on its rig."""
    runner = cast(Runner, request.config.pluginmanager.get_plugin(RUNNER))
    return runner.session.run_for(midicert_case).bench


@pytest.fixture
def part(bench: Bench, midicert_case: Case) -> Part:
    """The case's `channel`, or the first in use. It is prepared afresh for each take of the check."""
    return Part(bench, midicert_case.parameters.get("channel", bench.plan.channel))


@pytest.fixture
def documented(midicert_case: Case) -> Claim:
    """The claim under test, as the device file states it."""
    return midicert_case.claim


@pytest.fixture
def plan(midicert_case: Case) -> Plan:
    """The device, the rig file and the level."""
    return midicert_case.plan
