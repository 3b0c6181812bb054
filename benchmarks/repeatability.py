"""Ten runs each on FluidSynth and on a correct real-time emulator, with the cores free and then kept busy."""

import os
from collections import Counter
from collections.abc import Callable
from typing import Any

from benchmarks._tools import busy_cores, scratch, side_by_side, tally
from tests.support.command import run
from tests.support.processes import emulating, jack_server
from tests.support.real_software import run_fluidsynth

RUNS = 10
TIMING = ("tx.active-sensing.*", "rx.active-sensing.timeout", "rx.gm-on.settle", "echo.latency.*")
Checks = list[dict[str, Any]]


def on_fluidsynth(_: int) -> Checks:
    with scratch() as folder:
        return list(run_fluidsynth(folder, "gm1", "--level", "quick").checks.values())


def on_emulator(_: int) -> Checks:
    with scratch() as folder, jack_server() as environment:
        rig = folder / "rig.toml"
        with emulating("yamaha-p-60", rig, "--api", "jack", "--audio", environment=environment):
            return list(
                run(folder, "yamaha-p-60", "--rig", rig, only=TIMING, env=environment).checks.values()
            )


def repeat(what: str, function: Callable[[int], Checks]) -> None:
    for busy in (0, os.cpu_count() or 2):
        with busy_cores(busy):
            runs = side_by_side(function, range(RUNS), 2)
        checks = [check for each in runs for check in each]
        unsure = Counter(check["id"] for check in checks if check["verdict"] == "inconclusive")
        print(f"{what}, {busy} cores busy: {tally(checks)}; {unsure.total() / len(checks):.1%} inconclusive")
        print(f"  retakes: {sum(check['retakes'] for check in checks)}; inconclusive: {dict(unsure)}")
        failures = Counter(
            tuple(check["id"] for check in each if check["verdict"] == "fail") for each in runs
        )
        for ids, count in failures.most_common():
            print(f"  {count} runs failed: {', '.join(ids) or 'nothing'}", flush=True)


def main() -> None:
    repeat("gm1 on FluidSynth, quick", on_fluidsynth)
    repeat("P-60 timing on the emulator over JACK", on_emulator)
