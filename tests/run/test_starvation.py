"""An instrument that shares the host loses time when the host is busy, and is not blamed for it."""

import os
import subprocess
import sys

import pytest

from midicert.bench.confirming import QUIETER_HOST
from midicert.record.model import Check, Verdict
from midicert.rig.starvation import Starvation, watch
from midicert.run.verdicts.judgement import Judgement
from midicert.run.verdicts.retakes import Retakes

FED, HUNGRY, STARVED = Starvation(0.001, 0.001), Starvation(0.3, 0.2), Starvation(1.8, 0.9)


@pytest.mark.parametrize(
    ("takes", "verdict"),
    [
        ([("fail", FED)], "fail"),
        ([("fail", HUNGRY), ("fail", FED)], "fail"),
        ([("fail", HUNGRY)] * 3, "fail"),
        ([("fail", HUNGRY), ("unobserved", FED)], "fail"),
        ([("fail", HUNGRY), ("inconclusive", FED)], "fail"),
        ([("fail", HUNGRY), ("inconclusive", STARVED)], "inconclusive"),
        ([("fail", HUNGRY), ("pass", FED)], "inconclusive"),
        ([("fail", HUNGRY), ("fail", HUNGRY), ("pass", HUNGRY)], "inconclusive"),
        ([("fail", STARVED)] * 3, "inconclusive"),
    ],
)
def test_a_failure_must_outlast_the_starvation_and_never_becomes_a_pass(takes, verdict):
    left = [
        Judgement(
            Check(
                id="rx.x.y",
                verdict=Verdict(each),
                source="",
                expected="",
                observed=QUIETER_HOST * (wait is STARVED),
            ),
            [],
            starvation=wait,
        )
        for each, wait in takes
    ]
    check = Retakes(None, lambda: left.pop(0)).settle().check
    assert (check.verdict, left) == (verdict, [])
    assert ("kept the emulated instrument waiting" in check.observed) == (verdict == "inconclusive")


@pytest.mark.skipif(not os.path.exists("/proc/self/schedstat"), reason="needs Linux")
def test_a_program_that_shares_its_core_is_seen_to_wait():
    core = min(os.sched_getaffinity(0))
    spin = (
        f"import os, time; os.sched_setaffinity(0, [{core}]); os.fork()\n"
        "while time.process_time() < 0.2: pass\n"
        "print(flush=True); os.read(0, 1)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", spin], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        since = watch(lambda: [child.pid])
        child.stdout.read(2)
        assert since().seconds > 0.01
    assert watch(lambda: [])() == Starvation(0, 0)
