"""Calling a check function, whether pytest collected it or a tool loaded it."""

import importlib.util
import inspect
import sys
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from midicert import paths
from midicert.bench.bench import Bench
from midicert.bench.part import Part
from midicert.bench.plan import Plan
from midicert.checks._spec import CheckSpec
from midicert.run.planning.cases import Case, cases_for

CheckFunction = Callable[..., None]
_signature = lru_cache(inspect.signature)

# What a check may ask for by name, and what `pytest --fixtures` says of it.
FIXTURES: dict[str, tuple[str, Callable[[Case, Bench], object]]] = {
    "bench": ("The instrument on its rig.", lambda _, bench: bench),
    "part": (
        "The case's `channel`, or the first in use, set to the probe voice and neutral values.",
        lambda case, bench: Part(bench, case.parameters.get("channel", case.plan.channel)),
    ),
    "documented": ("The claim under test, as the device file states it.", lambda case, _: case.claim),
    "plan": ("The device, the rig file and the level.", lambda case, _: case.plan),
}


def call(
    function: CheckFunction, case: Case, bench: Bench, from_pytest: Mapping[str, Any] | None = None
) -> None:
    given = {name: make(case, bench) for name, (_, make) in FIXTURES.items()}
    given |= {**case.parameters, **(from_pytest or {})}
    arguments = {name: given[name] for name in _signature(function).parameters if name in given}
    if isinstance(part := arguments.get("part"), Part):
        # Prepared here and not by the fixture, so that each take starts afresh.
        arguments["part"] = bench.part(part.channel)
    function(**arguments)


def load_suite(path: Path) -> ModuleType:
    """Under a name of our own, as a maker may have a `test_notes.py` too."""
    spec = importlib.util.spec_from_file_location(f"midicert_suite_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} cannot be imported")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def shipped_checks() -> list[tuple[CheckSpec, CheckFunction]]:
    """Each kind of check, in the order of a run."""
    found = []
    for path in sorted(paths.SUITES.glob("test_*.py")):
        for function in vars(load_suite(path)).values():
            marks = getattr(function, "pytestmark", ()) if inspect.isfunction(function) else ()
            found += [(mark.args[0], function) for mark in marks if mark.name == "midicert_claim"]
    return found


def shipped_cases(plan: Plan) -> dict[Case, CheckFunction]:
    return {case: function for spec, function in shipped_checks() for case in cases_for(spec, plan)}
