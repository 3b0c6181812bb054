"""The firmware image that a run is about."""

from pathlib import Path

from midicert.errors import RigError, UsageError, explaining
from midicert.files.text import sha256_of


class Image:
    """Raises UsageError if the file cannot be an image."""

    def __init__(self, path: Path, *, may_be_empty: bool = False) -> None:
        # Hooks run in another folder, and must not take a name that begins with a dash for an option.
        self.path = path.absolute()
        with explaining(f"--firmware: {path} cannot be read"):
            if not path.is_file():
                raise UsageError(f"--firmware: there is no file {str(path)!r}. Name the built image.")
            self.sha256, self.size = sha256_of(self.path), path.stat().st_size
        if not (self.size or may_be_empty):
            raise UsageError(f"--firmware: {path} is empty. Build it again.")

    def require_unchanged(self) -> None:
        try:
            is_same = sha256_of(self.path) == self.sha256
        except OSError:
            is_same = False
        if not is_same:
            raise RigError(f"{self.path} changed during the run. Test a copy that no build writes to.")
