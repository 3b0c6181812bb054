"""Keeping two runs off one rig. The locks are the kernel's, so they die with their process."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from midicert.errors import UsageError, explaining

if TYPE_CHECKING:
    from filelock import BaseFileLock

# Not TMPDIR, which differs between the users and CI jobs that share a bench.
SHARED_FOLDER = Path("/tmp" if os.access("/tmp", os.W_OK) and os.name == "posix" else tempfile.gettempdir())


def lock_for(key: str) -> "BaseFileLock":
    # It is slow to import, and a rig in this process has nothing to lock.
    from filelock import FileLock

    name = hashlib.sha256(os.fsencode(key)).hexdigest()[:24]
    return FileLock(SHARED_FOLDER / f"midicert-{name}.lock", mode=0o666, thread_local=False)


class RigLock:
    def __init__(self, rig: Path) -> None:
        self._rig = rig
        self._held: dict[str, BaseFileLock] = {}

    def take(self, keys: Iterable[str]) -> None:
        """Raises UsageError if another run has one of these."""
        for key in (key for key in keys if key not in self._held):
            lock = lock_for(key)
            with explaining(f"The rig's lock {lock.lock_file} cannot be taken"):
                try:
                    lock.acquire(blocking=False)
                except TimeoutError:
                    problem = f"{self._rig}: the rig is in use by another run ({key})."
                    raise UsageError(f"{problem} Wait for that run to end.") from None
            self._held[key] = lock

    def release(self) -> None:
        while self._held:
            self._held.popitem()[1].release()
