"""Real programs for tests to run against. Each is private to its test, and is ended by its id."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
import uuid
from pathlib import Path

import pytest

MIDICERT = [sys.executable, "-m", "midicert"]
SOUNDFONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")


def missing(what, package):
    """CI must run everything; a user's machine need not."""
    message = f"{what} is missing: install the Debian package {package}"
    if os.environ.get("CI"):
        pytest.fail(message, pytrace=False)
    pytest.skip(message)


def require_program(name, package):
    return shutil.which(name) or missing(name, package)


def wait_until(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


@contextlib.contextmanager
def running(command, **options):
    # Standard input stays open, because FluidSynth quits at its end.
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with subprocess.Popen([str(part) for part in command], **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


def jack_ports(environment):
    listing = subprocess.run(["jack_lsp"], env=environment, capture_output=True, text=True, timeout=30)
    return listing.stdout.splitlines() if listing.returncode == 0 else []


@contextlib.contextmanager
def jack_server(period=256):
    """A private dummy server. Yields the environment in which clients reach it."""
    require_program("jackd", "jackd2")
    name = f"midicert-{uuid.uuid4().hex[:8]}"
    environment = os.environ | {
        "JACK_DEFAULT_SERVER": name,
        "JACK_NO_AUDIO_RESERVATION": "1",
        "JACK_NO_START_SERVER": "1",
    }
    with running(["jackd", "-n", name, "-S", "-d", "dummy", "-r", 48000, "-p", period], env=environment):
        wait_until(lambda: jack_ports(environment), "the JACK server")
        yield environment


@contextlib.contextmanager
def fluidsynth(environment, *, effects=False):
    """FluidSynth, under the port names that the shipped `fluidsynth` rig expects."""
    require_program("fluidsynth", "fluidsynth")
    if not SOUNDFONT.exists():
        missing("The TimGM6mb sound font", "timgm6mb-soundfont")
    switches = [f"-R{effects:d}", f"-C{effects:d}"]
    with running(
        ["fluidsynth", "-a", "jack", "-m", "jack", *switches, SOUNDFONT], env=environment
    ) as process:
        wait_until(lambda: sum("fluidsynth" in port for port in jack_ports(environment)) >= 3, "FluidSynth")
        yield process


@contextlib.contextmanager
def emulating(device, rig_file, *arguments, environment=None):
    """`midicert emulate` in another process. `rig_file` reaches it once this yields."""
    command = [*MIDICERT, "emulate", device, "--write-rig", rig_file, *arguments]
    with running(command, env=environment) as process:
        wait_until(lambda: rig_file.exists() or process.poll() is not None, "the emulator")
        assert process.poll() is None, "the emulator did not start"
        yield process
