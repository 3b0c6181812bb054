"""How many faults that need a history `explore` finds in front of FluidSynth, by audio alone, as `gm1`."""

import argparse
import contextlib
import re
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

from benchmarks._tools import scratch
from midicert.bench.bench import Bench
from midicert.bench.exploring.explorer import Explorer
from midicert.bench.plan import Plan
from midicert.device.loader import load_device
from midicert.rig.config import RigConfig
from midicert.rig.rig import Rig
from tests.support.command import Run, midicert
from tests.support.history_faults import LOST_NOTE_OFF, SETS, faults_of, firmware, is_shown_by, kind_of
from tests.support.history_faults_bench import FilteredFluid
from tests.support.real_software import synth_rig

SHORT = 10


@dataclass(frozen=True)
class Trial:
    fault: str
    seed: int


@dataclass(frozen=True)
class Failure:
    sequence: list[bytes]
    observed: str

    def is_like(self, other: "Failure") -> bool:
        """Whether it has the other's symptom, figures aside, and each of its kinds of message."""
        symptoms = {re.sub(r"[-+.\d]+", "", each.observed) for each in (self, other)}
        return len(symptoms) == 1 and {*map(kind_of, other.sequence)} <= {*map(kind_of, self.sequence)}


class _RigWithNoHooks(Rig):
    """As under JACK, nothing can cycle FluidSynth's power."""

    cycles_by_itself = False


def on_virtual_clock(seconds: int, trial: Trial) -> list[Failure]:
    plan = Plan(load_device("gm1"), RigConfig.model_validate({"midi": {"transport": "emulator"}}))
    rig = _RigWithNoHooks(plan.rig, partial(FilteredFluid, firmware(f"{trial.fault}:{trial.seed}")))
    with contextlib.closing(rig.link.transport), contextlib.closing(rig):
        explorer = Explorer(Bench(plan, rig), seed=trial.seed)
        explorer.explore(seconds)
        in_time = (each for each in explorer.failures if each.seconds <= seconds)
        return [Failure(list(each.sequence), each.symptom.observed) for each in in_time]


def under_jack(seconds: int, trial: Trial) -> list[Failure]:
    fault = f"{trial.fault}:{trial.seed}" if trial.fault != "none" else trial.fault
    with scratch() as folder, synth_rig("fluidsynth", folder, fault=fault) as (rig, environment):
        options = ("--rig", rig, "--out", folder, "--seconds", seconds, "--seed", trial.seed)
        done = midicert("explore", "gm1", *options, env=environment, timeout=2 * seconds + 120)
        run = Run(done.returncode, done.stdout + done.stderr, folder)
        assert run.exit_code in (0, 1, 3), run.output
        failed = (run.checks[each] for each in run.ids("fail"))
        return [
            Failure([*map(bytes.fromhex, each.get("sequence") or ())], each["observed"]) for each in failed
        ]


def is_its_doing(fault: str, failure: Failure, unfiltered: list[Failure]) -> bool:
    """FluidSynth fails by itself too. Only a fault that repeats can be held against the sequence."""
    is_new = not any(map(failure.is_like, unfiltered))
    if fault == LOST_NOTE_OFF:
        # Its seeds are not the unfiltered run's, and may meet other failures of FluidSynth's.
        return is_new and "off" in map(kind_of, failure.sequence)
    if firmware(fault).times > 1:
        return is_new
    return is_shown_by(fault, failure.sequence) and (is_new or len(failure.sequence) <= SHORT)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.history_faults", description=__doc__)
    parser.add_argument("--set", choices=[*SETS, "none"], default=SETS[0])
    parser.add_argument(
        "--fault", action="append", type=int, metavar="N", help="only this one of the set, from 1. Repeats"
    )
    parser.add_argument(
        "--lost-note-offs", type=int, metavar="SEEDS", help="runs that lose 1 in 1,000: 10, or 0 with --fault"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=int, default=180, help="of bench time each, shrinking included")
    parser.add_argument("--jack", action="store_true", help="real FluidSynth and `midicert explore`")
    parser.add_argument("--jobs", type=int, choices=range(1, 65), default=1, metavar="N")
    parser.add_argument("--totals-only", action="store_true", help="show nothing that could be tuned on")
    options = parser.parse_args(arguments)
    names = dict(enumerate(faults_of(options.set) if options.set in SETS else (), 1))
    if strangers := set(options.fault or ()) - names.keys():
        parser.error(f"there is no fault {min(strangers)}: this set has {len(names)}")
    options.names = [names[each] for each in options.fault or names]
    if options.lost_note_offs is None:
        options.lost_note_offs = 0 if options.fault else 10
    return options


def main(arguments: Sequence[str] = ()) -> None:
    options = parse(arguments)
    trials = [Trial(name, options.seed) for name in options.names]
    trials += [Trial(LOST_NOTE_OFF, options.seed + turn) for turn in range(options.lost_note_offs)]
    explore = partial(under_jack if options.jack else on_virtual_clock, options.seconds)
    lengths: dict[Trial, int | None] = {}
    strays = 0
    with ProcessPoolExecutor(options.jobs) as pool:
        results = (pool.map if options.jobs > 1 else map)(explore, [Trial("none", options.seed), *trials])
        unfiltered = next(results)
        print(f"with no fault: {len(unfiltered)} failures", flush=True)
        for trial, failures in zip(trials, results, strict=True):
            own = [each for each in failures if is_its_doing(trial.fault, each, unfiltered)]
            lengths[trial] = length = min((len(each.sequence) for each in own), default=None)
            strays += not own and not all(any(map(each.is_like, unfiltered)) for each in failures)
            if not options.totals_only:
                outcome = "NOT FOUND" if length is None else f"found, sequence of {length}"
                print(f"{trial.fault}, seed {trial.seed}: {outcome}; {len(failures)} failures", flush=True)
    found = [(trial.fault, length) for trial, length in lengths.items() if length is not None]
    lost = sum(fault == LOST_NOTE_OFF for fault, _ in found)
    repeating = [length for fault, length in found if firmware(fault).times == 1]
    if options.names:
        print(
            f"{options.set} set: {len(found) - lost} of {len(options.names)} found; "
            f"of the {len(repeating)} found that repeat, {sum(each <= SHORT for each in repeating)} "
            f"shrank to at most {SHORT} messages (longest {max(repeating, default=0)})"
        )
    if options.lost_note_offs:
        print(f"one Note Off in 1,000 lost: found in {lost} of {options.lost_note_offs} runs")
    if strays:
        print(f"not counted: {strays} runs had a new failure, but no sequence that sets their fault off")


if __name__ == "__main__":
    main(sys.argv[1:])
