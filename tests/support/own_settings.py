"""Shipped checks with a device file that says less than the instrument does, on the virtual clock."""

import contextlib
import tempfile
from functools import partial
from pathlib import Path

from midicert.bench.bench import Bench
from midicert.outcomes import OutOfScope
from midicert.rig.rig import Rig
from midicert.run.planning.cases import is_selected
from midicert.run.verdicts.calling import call
from midicert.run.verdicts.judge import Judge
from midicert.tools.selftest.trial import cases_of
from tests.support.zoo.transport import ZooTransport


def claims(**settings):
    """Each is its controller's number, and perhaps further lines of TOML."""
    tables = (
        f'[rx.{name.replace("_", "-")}]\nsource = "{name}"\ncontroller = {keys}\n'
        for name, keys in settings.items()
    )
    return "".join(tables)


def planned(device, rig="emulator", level="quick"):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "own.toml").write_text(device)
        return cases_of(f"{folder}/own.toml", level, rig)


def judged(device, transport, *patterns, rig="emulator", level="quick"):
    """The checks by id, once the instrument has been left. `transport` makes one from a clock."""
    plan, cases = planned(device, rig, level)
    cases = [(case, function) for case, function in cases if is_selected(case.id, patterns)]
    checks = {}
    with contextlib.closing(Rig(plan.rig, transport)) as opened, contextlib.closing(opened.link.transport):
        bench = Bench(plan, opened, [case.claim for case, _ in cases])
        judge = Judge(bench)
        for case, function in cases:
            with contextlib.suppress(OutOfScope):
                checks[case.id] = judge.run(case, partial(call, function, case, bench)).check
        bench.leave()
        bench.wait(0.1)
    return checks


def on_specimen(specimen, *patterns, **settings):
    """The zoo's receiver acts on controllers 1, 7, 10 and 11, and ignores 20."""
    device = f"channels = [1]\n{claims(**settings)}"
    return judged(device, partial(ZooTransport, specimen, None), *patterns)
