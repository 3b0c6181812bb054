"""`midicert learn` on real synths. Each file is then run on a fresh synth, and on one that ignores CC 7."""

import subprocess
import time
import tomllib
from pathlib import Path

import tomli_w

from benchmarks._tools import scratch, side_by_side, tally
from midicert.device.loader import load_device
from tests.support.processes import MIDICERT
from tests.support.real_software import run_synth, synth_rig

# For each, the rig file's [probe] and the options of `learn`.
SETUPS = {
    "setbfree-still": ({"program": 22}, []),
    "fluidsynth": ({}, []),
    "amsynth": ({}, []),
    "yoshimi": ({}, ["--skip", "program-change"]),
}


def measure(name: str, folder: Path, command: list[str] = MIDICERT) -> None:
    (probe, options), path = SETUPS[name], folder / f"{name}.toml"
    with synth_rig(name, folder / "learn", probe=probe) as (rig, environment):
        if name == "fluidsynth":
            tables = tomllib.loads(rig.read_text())
            rig.write_text(tomli_w.dumps(tables | {"midi": tables["midi"] | {"channels": [1]}}))
        began = time.monotonic()
        subprocess.run(
            [*command, "learn", "--rig", rig, "-o", path, "--yes", *options], env=environment, check=True
        )
        print(f"{name}: learnt in {time.monotonic() - began:.0f} s", flush=True)
    only = [f"rx.{name}.effect" for name in ("volume", "cc-7") if name in load_device(path).rx]
    for what, setup in (("with CC 7 ignored", {"fault": "volume-ignored", "only": only}), ("as it is", {})):
        run = run_synth(name, folder / what.replace(" ", "-"), path, "--level", "quick", **setup)
        others = [each["id"] for each in run.report["checks"] if each["verdict"] != "pass"]
        print(f"{name} {what}: {run.report['result']}; {tally(run.report['checks'])} {others}", flush=True)


def main() -> None:
    with scratch() as folder:
        side_by_side(lambda name: measure(name, folder / name), SETUPS, 2)
