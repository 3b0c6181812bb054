"""Runs against synths that we did not write, each on a JACK server of its own."""

import contextlib
import subprocess
import sys
from pathlib import Path

import tomli_w

from midicert.paths import FIXTURES
from tests.support.command import run
from tests.support.processes import (
    ONE_AT_A_TIME,
    fluidsynth,
    jack_ports,
    jack_server,
    require_program,
    running,
    wait_until,
)

STEREO = ["fluidsynth-midi:left", "fluidsynth-midi:right"]


@contextlib.contextmanager
def jack_client(script, *arguments, environment):
    command = [sys.executable, Path(__file__).with_name(script), *arguments]
    with contextlib.ExitStack() as stack:
        with ONE_AT_A_TIME:
            process = stack.enter_context(running(command, env=environment, stdout=subprocess.PIPE))
            assert process.stdout.readline() == b"ready\n", f"{script} did not start"
        yield


def run_fluidsynth(
    folder, *arguments, fault=None, spoiled=(), inputs=STEREO, probe=None, effects=False, only=()
):
    """`fault` names a filter in front of it, and `spoiled` holds the arguments of a bad input behind it."""
    with (
        jack_server() as environment,
        fluidsynth(environment, effects=effects),
        contextlib.ExitStack() as stack,
    ):
        if fault:
            stack.enter_context(jack_client("faulty_filter.py", fault, "fluidsynth", environment=environment))
        if spoiled:
            stack.enter_context(jack_client("bad_input.py", *spoiled, environment=environment))
        rig = {
            "midi": {
                "transport": "rtmidi",
                "api": "jack",
                "to_instrument": "filter" if fault else "fluidsynth",
            },
            "audio": {"backend": "jack", "inputs": ["input:left", "input:right"] if spoiled else inputs},
            "probe": probe or {},
        }
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "rig.toml").write_text(tomli_w.dumps(rig))
        return run(folder, *arguments, "--rig", folder / "rig.toml", only=only, env=environment, timeout=3600)


def run_amsynth(folder, *arguments, only=()):
    require_program("amsynth", "amsynth")
    (folder / "home").mkdir(parents=True, exist_ok=True)
    with jack_server() as environment:
        own = environment | {"HOME": str(folder / "home")}
        with running(["amsynth", "-x", "-a", "jack", "-m", "jack"], env=own):
            wait_until(lambda: "amsynth:midi_in" in jack_ports(environment), "amsynth")
            return run(
                folder, FIXTURES / "amsynth.toml", *arguments, "--rig", "amsynth", only=only, env=environment
            )
