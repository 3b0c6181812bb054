"""Running the hooks of a rig file, and keeping what they print."""

import contextlib
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable

from midicert.errors import RigError, UsageError
from midicert.record.model import HookRun
from midicert.rig.config import RigConfig
from midicert.rig.hook_config import FIRMWARE, SERIAL_NUMBER, Hook, StartHook
from midicert.rig.image import Image
from midicert.rig.processes import as_run_in, end_group, group_exists, in_own_group

_KEPT_BYTES = 32_000
_QUOTED_CHARACTERS = 2000
_PLACEHOLDER = re.compile("|".join(map(re.escape, (FIRMWARE, SERIAL_NUMBER))))


class _Child:
    """One run of a hook, in a process group of its own."""

    def __init__(self, record: HookRun, rig: RigConfig) -> None:
        self.record = record
        self._began = time.monotonic()
        # A file and not a pipe, which a daemon that the hook leaves behind would hold open.
        descriptor, self._log = tempfile.mkstemp(prefix="midicert-hook-")
        self._reader = open(self._log, "rb")  # noqa: SIM115
        # A synth that takes commands on standard input quits at its end.
        is_instrument = rig.hooks.runs_the_instrument and record.name == "start"
        try:
            self.process = subprocess.Popen(
                as_run_in(rig.path.parent, record.command),
                cwd=rig.path.parent,
                stdin=subprocess.PIPE if is_instrument else subprocess.DEVNULL,
                stdout=descriptor,
                stderr=subprocess.STDOUT,
                **in_own_group(),
            )
        except OSError:
            self._reader.close()
            raise
        finally:
            os.close(descriptor)
            self._remove_log()

    def _remove_log(self) -> None:
        # Windows refuses while the file is open.
        with contextlib.suppress(OSError):
            os.unlink(self._log)

    def note(self) -> HookRun:
        size = self._reader.seek(0, os.SEEK_END)
        self._reader.seek(0)
        data = self._reader.read(_KEPT_BYTES)
        if size > 2 * _KEPT_BYTES:
            data += f"\n[{size - 2 * _KEPT_BYTES} bytes left out]\n".encode()
            self._reader.seek(size - _KEPT_BYTES)
        self.record.output = (data + self._reader.read(_KEPT_BYTES)).decode(errors="replace")
        self.record.seconds = round(time.monotonic() - self._began, 2)
        self.record.exit_code = self.process.poll()
        return self.record

    def end(self) -> None:
        if self.record.exit_code is None:
            self.note()
        if self.process.returncode is None or group_exists(self.process.pid):
            end_group(self.process.pid, self.process.poll)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        if self.process.stdin:
            self.process.stdin.close()
        self._reader.close()
        self._remove_log()


class Hooks:
    """Raises UsageError if a hook needs an option that was not given; its methods raise RigError."""

    def __init__(self, rig: RigConfig, image: Image | None = None, serial_number: str | None = None) -> None:
        self._rig = rig
        self._config = rig.hooks
        self._image = image
        self._values = {FIRMWARE: str(image.path) if image else None, SERIAL_NUMBER: serial_number}
        self._children: list[_Child] = []
        self._instrument: _Child | None = None
        self.runs: list[HookRun] = []
        self.port: str | None = None
        self.has_booted = False
        self.needs_stopping = False
        # Called when `groups`, `runs` or `port` has changed.
        self.on_change: Callable[[], None] = lambda: None
        for name, hook in self._config.given.items():
            for word, option in ((FIRMWARE, "--firmware"), (SERIAL_NUMBER, "--serial-number")):
                if hook.uses(word) and self._values[word] is None and (image or name != "flash"):
                    raise UsageError(f"{rig.path}: hooks.{name}: uses {word}. Give {option}.")

    @property
    def groups(self) -> list[int]:
        return [child.process.pid for child in self._children]

    @property
    def running(self) -> list[int]:
        """The groups whose hook has not itself ended."""
        return [child.process.pid for child in self._children if child.process.returncode is None]

    def bring_up(self) -> None:
        """Flash, if there is an image, and start."""
        self.needs_stopping = True
        if self._image and self._config.flash:
            self._run("flash", self._config.flash)
            self._image.require_unchanged()
            self.has_booted = True
        if self._config.start:
            self._start(self._config.start)
            self.has_booted = True

    def power_cycle(self) -> None:
        if self._config.power_cycle:
            self._run("power_cycle", self._config.power_cycle)
        elif self._config.start and self._instrument:
            self._end(self._instrument)
            self._start(self._config.start)

    def check(self) -> None:
        """Raise RigError if the program that is the instrument has ended."""
        child = self._instrument
        if child and child in self._children and child.process.poll() is not None:
            raise self._failure(child.note(), f"ended by itself, with exit code {child.process.returncode}")

    def stop(self) -> None:
        """Run the stop hook, and end every process that a hook has left."""
        is_due, self.needs_stopping = self.needs_stopping, False
        try:
            if is_due and self._config.stop:
                self._run("stop", self._config.stop)
        finally:
            for child in list(self._children):
                self._end(child)

    def _spawn(self, name: str, hook: Hook) -> _Child:
        if self._image and hook.uses(FIRMWARE) and name != "stop":
            self._image.require_unchanged()
        command = [
            _PLACEHOLDER.sub(lambda found: self._values[found[0]] or "", part) for part in hook.command
        ]
        record = HookRun(name=name, command=command, exit_code=None, output="", seconds=0)
        self.runs.append(record)
        try:
            self._children.append(_Child(record, self._rig))
        except OSError as error:
            record.output = f"{command[0]}: {error.strerror}"
            raise self._failure(record, "could not be run") from None
        self.on_change()
        return self._children[-1]

    def _run(self, name: str, hook: Hook) -> HookRun:
        child, seconds = self._spawn(name, hook), hook.timeout or self._config.timeout
        try:
            child.process.wait(seconds)
        except BaseException as error:
            self._end(child)
            if isinstance(error, subprocess.TimeoutExpired):
                hint = " (if it is the instrument, give it `background = true`)" * (name == "start")
                raise self._failure(
                    child.record, f"did not finish in {seconds:g} s, and was ended{hint}"
                ) from None
            raise
        record = child.note()
        # What it leaves running may be the instrument, and so stays until the end.
        if not group_exists(child.process.pid):
            self._end(child)
        self.on_change()
        if record.exit_code:
            raise self._failure(record, f"failed with exit code {record.exit_code}")
        return record

    def _start(self, hook: StartHook) -> None:
        if hook.background:
            self._instrument = child = self._spawn("start", hook)
            deadline = time.monotonic() + (hook.timeout or self._config.timeout)
            while (
                hook.ready and not re.search(hook.ready, child.note().output) and time.monotonic() < deadline
            ):
                self.check()
                time.sleep(0.02)
            record = child.record
        else:
            record = self._run("start", hook)
        if hook.ready:
            if not (found := re.search(hook.ready, record.output)):
                raise self._failure(record, f"printed nothing like {hook.ready!r}")
            self.port = found.groupdict().get("port")
            self.on_change()

    def _end(self, child: _Child) -> None:
        if child in self._children:
            child.end()
            self._children.remove(child)
            self.on_change()

    def _failure(self, record: HookRun, what: str) -> RigError:
        output = record.output.strip()[-_QUOTED_CHARACTERS:]
        return RigError(f"The {record.name} hook {what}." + (f" Its output:\n{output}\n" if output else ""))
