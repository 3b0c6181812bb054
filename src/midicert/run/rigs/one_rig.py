"""One rig for the length of a run: its lock, its hooks and its guard."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from midicert.device.schema import Device
from midicert.emulator.in_process import emulation
from midicert.errors import UsageError
from midicert.rig.config import RigConfig
from midicert.rig.hooks import Hooks
from midicert.rig.image import Image
from midicert.rig.lock import RigLock, lock_for
from midicert.rig.ports import PortCalls
from midicert.rig.rig import Rig
from midicert.rig.terminal import Terminal
from midicert.run.interruptions.guard import Guard
from midicert.run.interruptions.journal import require_idle
from midicert.run.output.folders import require_ours
from midicert.run.planning.options import RunOptions

_CLEARING_UP_SECONDS = 60


class Station:
    def __init__(self, config: RigConfig, options: RunOptions, image: Image | None) -> None:
        self.config = config
        self.hooks = Hooks(config, image, options.serial_number)
        self.hooks.on_change = self._report_hooks
        # Whether the run reaches outside this process, and so has something to leave behind.
        self.is_real = bool(config.hooks.given) or not config.midi.is_in_process
        self._options = options
        self._image = image
        self._lock = RigLock(config.path)
        self._calls = PortCalls()
        self._guard: Guard | None = None
        self._guard_locks: list[str] = []

    def take(self, folders: Sequence[Path]) -> None:
        """Raises UsageError if another run has the rig, or one of the folders for its reports."""
        self._lock.take(self.config.lock_keys)
        for folder in folders:
            require_idle(folder)
            require_ours(folder)
        # The guard of a run that was killed may still be clearing up.
        if self.is_real:
            keys = [*self.config.lock_keys, *(str(folder.resolve()) for folder in folders)]
            self._guard_locks = [f"guard of {key}" for key in keys]
        for key in self._guard_locks:
            try:
                lock_for(key).acquire(timeout=_CLEARING_UP_SECONDS).lock.release()
            except TimeoutError:
                raise UsageError("An earlier run on this rig is still being cleared up. Try again.") from None

    def post_guard(self, **facts: Any) -> None:
        self._guard = Guard(
            self._calls,
            rig=str(self.config.path),
            timeout=self.config.midi.timeout,
            locks=self._guard_locks,
            out=os.path.abspath(self._options.out),
            firmware=str(self._image.path) if self._image else None,
            serial_number=self._options.serial_number,
            sign=os.path.abspath(self._options.sign) if self._options.sign else None,
            is_resuming=self._options.resume,
            **facts,
        )

    def tell_guard(self, **facts: Any) -> None:
        if self._guard:
            self._guard.tell(**facts)

    def _report_hooks(self) -> None:
        hooks = self.hooks
        self.tell_guard(
            groups=hooks.groups,
            running=hooks.running,
            port=hooks.port,
            needs_stopping=hooks.needs_stopping,
            hooks=[run.model_dump() for run in hooks.runs],
        )

    def open(self, device: Device, terminal: Terminal | None) -> Rig:
        simulation = emulation(device, self.config, self._options.faults)
        rig = Rig(self.config, simulation, terminal, hooks=self.hooks, calls=self._calls)
        if self.config.midi.transport == "rtmidi":
            try:
                # Another rig file may name this port by another part of its name.
                self._lock.take(map(self.config.midi.lock_key, rig.link.transport.names[:1]))
            except UsageError:
                rig.close()
                raise
        self.tell_guard(has_sent=True, needs_stopping=self.hooks.needs_stopping)
        return rig

    def leave(self) -> None:
        if self._guard:
            self._guard.dismiss()
            self._guard = None
        self._lock.release()
