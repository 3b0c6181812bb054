"""From a device's name to its file."""

import os
from pathlib import Path

from midicert import paths
from midicert.errors import UsageError, did_you_mean, suggest
from midicert.files.spelling import as_name

ALIASES = {"dexibell-vivo-p3": "dexibell-vivo-p7"}


def shipped_devices() -> list[str]:
    return sorted(path.stem for path in paths.DEVICES.glob("*.toml"))


def find_device(name: str, beside: Path = Path()) -> Path:
    """A shipped name, or a path relative to `beside`."""
    shipped = shipped_devices()
    if (stem := ALIASES.get(as_name(name), as_name(name))) in shipped:
        return paths.DEVICES / f"{stem}.toml"
    for path in (beside / name, beside / name.strip().replace("\\", "/")):
        if os.path.isfile(path):
            return path
    folder = Path(name).parent
    is_folder = os.path.isdir(beside / folder)
    near = [str(folder / path.name) for path in (beside / folder).glob("*.toml")] if is_folder else []
    advice = did_you_mean(name := name[:200], [*shipped, *ALIASES, *near]) or suggest(name, shipped)
    raise UsageError(f"There is no device file or shipped device {name!r}. {advice}")
