"""Runs against synths that we did not write, each on a JACK server of its own."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import tomli_w

from midicert.paths import FIXTURES
from midicert.rig.config import load_rig
from tests.support.command import Run, run
from tests.support.processes import (
    MIDICERT,
    ONE_AT_A_TIME,
    fluidsynth,
    jack_ports,
    jack_server,
    missing,
    require_program,
    running,
    wait_until,
)

DEVICES = FIXTURES / "synths"
_STALL_SECONDS, _BETWEEN_STALLS_SECONDS = 0.06, 1.5


@dataclass(frozen=True)
class Synth:
    """`start` takes an environment, and gives a context in which the ports exist."""

    start: Callable
    midi_in: str
    inputs: list[str]
    period: int = 512


def _is_ready(ports, environment):
    """Ports may be listed before their client is active. Only then can the last, an output, be connected."""
    if not {*ports} <= {*jack_ports(environment)}:
        return False
    command = ["jack_connect", ports[-1], "system:playback_1"]
    return subprocess.run(command, env=environment, capture_output=True, timeout=30).returncode == 0


@contextlib.contextmanager
def _started(command, package, ports, environment, *, plugins=None, is_offline=False):
    require_program(command[0], package)
    if plugins and not Path(f"/usr/lib/lv2/{plugins}.lv2").exists():
        missing(f"The {plugins} plug-in set", f"{plugins}-lv2")
    # A network of its own, with nothing on it. Anyone but root needs a user namespace for that.
    prefix = ["unshare", "-n", *["--map-current-user"] * bool(os.getuid())] * is_offline
    with contextlib.ExitStack() as stack:
        with ONE_AT_A_TIME:
            process = stack.enter_context(running([*prefix, *command], env=environment))
            wait_until(lambda: process.poll() is not None or _is_ready(ports, environment), package)
        assert process.poll() is None, f"{' '.join(process.args)} did not start"
        yield


def _synth(command, package, client, *ports, period=512, **options):
    midi_in, *inputs = ports = [f"{client}:{port}" for port in ports]
    return Synth(partial(_started, command.split(), package, ports, **options), midi_in, inputs, period)


def _shipped(rig, start):
    """On the ports of a shipped rig file, at the period that the docs give for it."""
    config = load_rig(rig)
    return Synth(start, config.midi.to_instrument, list(config.audio.inputs), 256)


def _setbfree(settings=""):
    return _synth(
        f"setBfree jack.connect= {settings}", "setbfree", "setBfree", "midi_in", "out_left", "out_right"
    )


def _mda(plugin):
    command = f"jalv -i -n {plugin} http://drobilla.net/plugins/mda/{plugin}"
    return _synth(command, "jalv", plugin, "event_in", "left_out", "right_out", plugins="mda")


SYNTHS = {
    "fluidsynth": _shipped("fluidsynth", fluidsynth),
    "fluidsynth-effects": _shipped("fluidsynth", partial(fluidsynth, effects=True)),
    "amsynth": _shipped(
        "amsynth",
        partial(_started, ["amsynth", "-x", "-a", "jack", "-m", "jack"], "amsynth", ["amsynth:R out"]),
    ),
    "yoshimi": _synth("yoshimi -i -c -J -j", "yoshimi", "yoshimi", "midi in", "left", "right"),
    # No option confines its OSC port.
    "zynaddsubfx": _synth(
        "zynaddsubfx -U -I jack -O jack -r 48000 -b 256",
        "zynaddsubfx",
        "zynaddsubfx",
        "midi_input",
        "out_1",
        "out_2",
        is_offline=True,
    ),
    "setbfree": _setbfree("reverb.mix=0 whirl.speed-preset=0"),
    # Whatever its manual says, preset 0 turns the rotary speaker slowly, and 1 stops it.
    "setbfree-still": _setbfree("reverb.mix=0 whirl.speed-preset=1"),
    "setbfree-defaults": _setbfree(),
    **{plugin.lower(): _mda(plugin) for plugin in ("EPiano", "DX10", "JX10")},
}
STEREO = SYNTHS["fluidsynth"].inputs


@contextlib.contextmanager
def jack_client(script, *arguments, environment):
    command = [sys.executable, Path(__file__).with_name(script), *arguments]
    with contextlib.ExitStack() as stack:
        with ONE_AT_A_TIME:
            process = stack.enter_context(running(command, env=environment, stdout=subprocess.PIPE))
            assert process.stdout.readline() == b"ready\n", f"{script} did not start"
        yield


@contextlib.contextmanager
def synth_rig(name, folder, *, fault=None, spoiled=(), inputs=None, probe=None, period=None):
    """Start a synth with a scratch home. Yields a rig file for it, and the environment that reaches it.

    `fault` names a filter in front of it, and `spoiled` holds the arguments of a bad input behind FluidSynth.
    """
    synth, home = SYNTHS[name], folder / "home"
    home.mkdir(parents=True, exist_ok=True)
    with jack_server(period or synth.period) as environment, contextlib.ExitStack() as stack:
        own = {key: value for key, value in environment.items() if not key.startswith("XDG_")}
        stack.enter_context(synth.start(own | {"HOME": str(home)}))
        if fault:
            stack.enter_context(
                jack_client("faulty_filter.py", fault, synth.midi_in, environment=environment)
            )
        if spoiled:
            stack.enter_context(jack_client("bad_input.py", *spoiled, environment=environment))
            inputs = ["input:left", "input:right"]
        rig = {
            "midi": {
                "transport": "rtmidi",
                "api": "jack",
                "to_instrument": "filter" if fault else synth.midi_in,
            },
            "audio": {"backend": "jack", "inputs": inputs or synth.inputs},
            "probe": probe or {},
        }
        (folder / "rig.toml").write_text(tomli_w.dumps(rig))
        yield folder / "rig.toml", environment


def device_file(device):
    """The name of a file in fixtures/synths stands for that file."""
    return next((path for path in DEVICES.glob("*.toml") if path.stem == device), device)


def run_synth(name, folder, device, *arguments, only=(), stalls=False, **bench):
    """`midicert run` on one of SYNTHS. `bench` is as for `synth_rig`; `stalls` keeps stopping midicert."""
    with synth_rig(name, folder, **bench) as (rig, environment):
        arguments = (device_file(device), *arguments, "--rig", rig, *(f"--only={each}" for each in only))
        if stalls:
            return _run_with_stalls(folder, arguments, environment)
        return run(folder, *arguments, env=environment, timeout=3600)


def _run_with_stalls(folder, arguments, environment):
    command, log = [*MIDICERT, "run", *arguments, "--out", folder], folder / "output.txt"
    with (
        log.open("w") as output,
        running(command, env=environment, stdout=output, stderr=output, start_new_session=True) as process,
    ):
        while process.poll() is None:
            os.killpg(process.pid, signal.SIGSTOP)
            try:
                time.sleep(_STALL_SECONDS)
            finally:
                os.killpg(process.pid, signal.SIGCONT)
            time.sleep(_BETWEEN_STALLS_SECONDS)
    return Run(process.returncode, log.read_text(), folder)


def run_fluidsynth(folder, *arguments, effects=False, **options):
    return run_synth("fluidsynth-effects" if effects else "fluidsynth", folder, *arguments, **options)


def run_amsynth(folder, *arguments, **options):
    return run_synth("amsynth", folder, FIXTURES / "amsynth.toml", *arguments, **options)


@contextlib.contextmanager
def clock_rig(folder, *arguments):
    """`jack_midi_clock`, running. Yields a rig file that listens to it, and the environment."""
    require_program("jack_midi_clock", "jack-midi-clock")
    with jack_server() as environment, contextlib.ExitStack() as stack:
        port = "jack_midi_clock:mclk_out"
        with ONE_AT_A_TIME:
            stack.enter_context(running(["jack_midi_clock", "-B", *arguments], env=environment))
            wait_until(lambda: port in jack_ports(environment), "jack_midi_clock")
            subprocess.run(
                ["jack_transport"],
                input=b"play\n",
                env=environment,
                capture_output=True,
                timeout=30,
                check=True,
            )
        # It has no input, and a rig needs somewhere to send.
        stack.enter_context(jack_client("faulty_filter.py", "none", environment=environment))
        midi = {"transport": "rtmidi", "api": "jack", "to_instrument": "filter", "from_instrument": port}
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "rig.toml").write_text(tomli_w.dumps({"midi": midi}))
        yield folder / "rig.toml", environment
