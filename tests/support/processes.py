"""Real programs for tests to run against. Each is private to its test, and is ended by its id."""

import contextlib
import getpass
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from filelock import FileLock, Timeout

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


def _lock(name):
    return FileLock(Path(tempfile.gettempdir()) / f"midicert-test-{getpass.getuser()}-{name}.lock")


# JACK names a new client's socket without its server's name, so two of one name must not start at once.
ONE_AT_A_TIME = _lock("start")


def jack_ports(environment):
    with ONE_AT_A_TIME:
        listing = subprocess.run(["jack_lsp"], env=environment, capture_output=True, text=True, timeout=30)
    return listing.stdout.splitlines() if listing.returncode == 0 else []


@contextlib.contextmanager
def _server_name():
    """JACK has eight slots, and only a server of the same name takes back that of one that died."""
    for number in range(8):
        lock = _lock(number)
        with contextlib.suppress(Timeout):
            lock.acquire(timeout=0)
        if lock.is_locked:
            try:
                yield f"midicert-test-{number}"
            finally:
                lock.release()
            return
    pytest.fail("every JACK server name for tests is in use")


@contextlib.contextmanager
def jack_server(period=256):
    """A private dummy server. Yields the environment in which clients reach it."""
    require_program("jackd", "jackd2")
    with _server_name() as name, contextlib.ExitStack() as stack:
        environment = os.environ | {
            "JACK_DEFAULT_SERVER": name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }
        command = ["jackd", "-n", name, "-S", "-d", "dummy", "-r", 48000, "-p", period]
        with ONE_AT_A_TIME:
            # SIGPIPE stays ignored, or a client that has just ended takes the server with it.
            stack.enter_context(running(command, env=environment, restore_signals=False))
            wait_until(lambda: jack_ports(environment), "the JACK server")
        yield environment


@contextlib.contextmanager
def fluidsynth(environment, *, effects=False):
    """FluidSynth, under the port names that the shipped `fluidsynth` rig expects."""
    require_program("fluidsynth", "fluidsynth")
    if not SOUNDFONT.exists():
        missing("The TimGM6mb sound font", "timgm6mb-soundfont")
    switches = [f"-R{effects:d}", f"-C{effects:d}"]
    command = ["fluidsynth", "-a", "jack", "-m", "jack", *switches, SOUNDFONT]
    with contextlib.ExitStack() as stack:
        with ONE_AT_A_TIME:
            process = stack.enter_context(running(command, env=environment))
            wait_until(
                lambda: sum("fluidsynth" in port for port in jack_ports(environment)) >= 3, "FluidSynth"
            )
        yield process


@contextlib.contextmanager
def emulating(device, rig_file, *arguments, environment=None):
    """`midicert emulate` in another process. `rig_file` reaches it once this yields."""
    command = [*MIDICERT, "emulate", device, "--write-rig", rig_file, *arguments]
    with contextlib.ExitStack() as stack:
        with ONE_AT_A_TIME if environment else contextlib.nullcontext():
            process = stack.enter_context(running(command, env=environment))
            wait_until(lambda: rig_file.exists() or process.poll() is not None, "the emulator")
        assert process.poll() is None, "the emulator did not start"
        yield process
