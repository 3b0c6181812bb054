"""Measured figures against the emulator's known truth."""

import math

from benchmarks._tools import scratch
from tests.support.command import run
from tests.support.processes import emulating, jack_server

TRUTH_MS = {"tx.active-sensing.period": 200, "rx.gm-on.settle": 50, "rx.active-sensing.timeout": 400}
CURVES = ("*.curve", "rx.pitch-bend.range", "*fine-tuning.cents", "*.semitones")


def main() -> None:
    errors: dict[str, list[float]] = {name: [] for name in TRUTH_MS}
    for _ in range(3):
        with scratch() as folder, jack_server() as environment:
            rig = folder / "rig.toml"
            with emulating("yamaha-p-60", rig, "--api", "jack", "--audio", environment=environment):
                checks = run(folder, "yamaha-p-60", "--rig", rig, only=TRUTH_MS, env=environment).checks
        for name, truth in TRUTH_MS.items():
            errors[name].append((checks[name].get("measured") or {"value": math.nan})["value"] - truth)
    for name, found in errors.items():
        print(f"{name}, real clock over JACK: off by {', '.join(f'{each:+.2f}' for each in found)} ms")

    # The emulator follows each law exactly, so a curve's distance from the law is the observer's error.
    with scratch() as folder:
        report = run(folder, "gm2", "--rig", "lifelike", "--level", "full", only=CURVES).report
    offsets: dict[str, list[float]] = {}
    for series in (series for check in report["checks"] for series in check["series"]):
        expected = dict(map(tuple, series["expected"]))
        offsets.setdefault(series["y_label"], []).extend(abs(y - expected[x]) for x, y in series["points"])
    for unit, found in offsets.items():
        print(f"lifelike voice: at worst {max(found):.2f} {unit} off, over {len(found)} points")
