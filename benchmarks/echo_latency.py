"""Our round trip against JACK's own tool, and a long burst, through one pass-through client."""

import re
import subprocess

from benchmarks._tools import scratch
from benchmarks.speed import TRAFFIC
from tests.support.command import run
from tests.support.processes import jack_server
from tests.support.real_software import jack_client

RIG = """
subject = "loopback"
[midi]
transport = "rtmidi"
api = "jack"
to_instrument = "filter:in"
from_instrument = "filter:out"
"""


def main() -> None:
    with (
        scratch() as folder,
        jack_server() as environment,
        jack_client("faulty_filter.py", "none", environment=environment),
    ):
        (rig := folder / "rig.toml").write_text(RIG)
        command = ["jack_midi_latency_test", "-s", "512", "filter:in", "filter:out"]
        output = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120).stdout
        theirs = float(re.findall(r"Average latency: ([\d.]+) ms", output)[0])
        name = "echo.latency.median"
        ours = run(folder / "a", "midi1", "--rig", rig, only=[name], env=environment).checks[name][
            "measured"
        ]["value"]
        print(f"{name} {ours:.2f} ms; jack_midi_latency_test {theirs:.2f} ms; ratio {ours / theirs:.2f}")

        (checks := folder / "test_traffic.py").write_text(TRAFFIC.format(thousands=100))
        name = "echo.burst.traffic"
        check = run(
            folder / "b", "midi1", "--rig", rig, "--checks", checks, only=[name], env=environment
        ).checks[name]
        print(f"100,000 messages, each back once: {check['verdict']}, in {check['seconds']:.0f} s")
