"""The shipped checks on the in-process emulator, with no pytest run and no report."""

import contextlib
from functools import partial

from midicert.bench.bench import Bench
from midicert.rig.rig import Rig
from midicert.run.cases import is_selected
from midicert.run.judge import Judge
from midicert.selftest.trial import call, cases_of


class Rehearsal:
    def __init__(self, device, rig, level, faults):
        plan, self._cases = cases_of(device, level, rig)
        self.rig = Rig(plan.rig, plan.device, None, faults)
        self.bench = Bench(plan, self.rig)
        self.judge = Judge(self.bench)
        self.transport = self.rig.link.transport

    def checks(self, *patterns):
        return [
            self.judge.run(case, partial(call, function, case, self.bench)).check
            for case, function in self._cases
            if is_selected(case.id, patterns)
        ]

    def check(self, check_id):
        [found] = self.checks(check_id)
        return found

    def judge_body(self, body):
        """The verdict on a body of the test's own, run as a case of Note On."""
        case = next(case for case, _ in self._cases if case.id == "rx.note-on.repeated")
        return self.judge.run(case, body).check

    def spoil_sound(self, change):
        """Put `change(samples, first_frame)` between the instrument and the input."""
        sound = self.transport.synth.sound
        self.transport.synth.sound = lambda start, end: change(sound(start, end), start).astype("f")


@contextlib.contextmanager
def emulated(device, *faults, rig="emulator", level="quick"):
    rehearsal = Rehearsal(device, rig, level, faults)
    with contextlib.closing(rehearsal.rig):
        yield rehearsal
