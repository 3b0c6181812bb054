"""The shipped checks on a bench with an operator and no hooks, all on the virtual clock."""

import contextlib
from functools import partial

from midicert.bench.bench import Bench
from midicert.bench.plan import Plan
from midicert.device.loader import load_device
from midicert.outcomes import OutOfScope
from midicert.rig.config import RigConfig
from midicert.run.planning.selection import select
from midicert.run.planning.stand_in import StandInRig
from midicert.run.planning.stand_in_operator import StandInOperator
from midicert.run.verdicts.calling import call, shipped_cases
from midicert.run.verdicts.judge import Judge


class AttendedRun:
    def __init__(self, device, *only, audio=True, level="standard", faults=(), operator=StandInOperator):
        ports = {"midi": {"transport": "serial", "port": "unused"}}
        ports |= {"audio": {"backend": "jack", "inputs": ["left", "right"]}} if audio else {}
        self.plan = plan = Plan(load_device(device), RigConfig.model_validate(ports), level)
        self._functions = shipped_cases(plan)
        self.cases = select(plan, list(self._functions), only, self._functions, has_all_suites=True).cases
        self.operator = operator(plan.channel)
        self.rig = StandInRig(plan.rig, plan.device, self.operator, faults)
        self.checks, self.prompts = {}, {}

    def run(self, keep=lambda case: True, stop_after=None):
        judge, cases = Judge(bench := Bench(self.plan, self.rig)), list(filter(keep, self.cases))
        for index, case in enumerate(cases):
            before = self.operator.prompts
            with contextlib.suppress(OutOfScope):
                body = partial(call, self._functions[case], case, bench)
                self.checks[case.id] = judge.run(case, body, cases[index + 1 :]).check
            self.prompts[case.id] = self.operator.prompts - before
            if case.id == stop_after:
                break
        bench.leave()
        return self

    @property
    def unclean(self):
        return {name: check.verdict for name, check in self.checks.items() if check.verdict != "pass"}

    @property
    def switches_off(self):
        return self.rig.link.transport.instrument.state.switches_off
