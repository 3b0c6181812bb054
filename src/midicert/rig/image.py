"""The firmware image that a run is about."""

import hashlib
from pathlib import Path

from midicert.errors import RigError, UsageError


class Image:
    """Raises UsageError if the file cannot be an image."""

    def __init__(self, path: Path) -> None:
        # Hooks run in another folder, and must not take a name that begins with a dash for an option.
        self.path = path.absolute()
        try:
            if not path.is_file():
                raise UsageError(f"--firmware: there is no file {str(path)!r}. Name the built image.")
            self.sha256, self.size = self._digest(), path.stat().st_size
        except OSError as error:
            raise UsageError(f"--firmware: {path} cannot be read: {error.strerror}.") from None
        if not self.size:
            raise UsageError(f"--firmware: {path} is empty. Build it again.")

    def _digest(self) -> str:
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def require_unchanged(self) -> None:
        try:
            is_same = self._digest() == self.sha256
        except OSError:
            is_same = False
        if not is_same:
            raise RigError(f"{self.path} changed during the run. Test a copy that no build writes to.")
