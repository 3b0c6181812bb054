"""Loading a device file, with everything that it extends."""

import re
from pathlib import Path

from midicert.device import rules
from midicert.device.finding import find_device, shipped_devices
from midicert.device.merging import Merged, Merger, Table, claims_in, omissions
from midicert.device.schema import Device
from midicert.errors import UsageError
from midicert.files.problems import Place, Problems
from midicert.files.spelling import as_name
from midicert.files.validation import salvage

__all__ = ["INSTRUMENTS", "find_device", "load_device", "shipped_devices"]

INSTRUMENTS = ("dexibell-vivo-p7", "dexibell-vivo-h10", "roland-xv-88", "yamaha-cvp-709", "yamaha-p-60")


def load_device(name: str | Path) -> Device:
    """Load a device by shipped name or path. Raises UsageError with every problem found."""
    path, problems = find_device(str(name)), Problems()
    try:
        merged = Merger(problems).merge(path)
    except UsageError as error:
        problems.end_with(error)

    def file_of(place: Place) -> Path:
        prefixes = (tuple(place[:length]) for length in range(len(place), 0, -1))
        return next((merged.origins[prefix] for prefix in prefixes if prefix in merged.origins), path)

    device = salvage(Device, _completed(merged, path), file_of, problems)
    for place, text in rules.problems(device) if device else ():
        problems.add(file_of(place), place, text)
    if device is None or problems:
        raise problems.as_error()
    return device


def _completed(merged: Merged, path: Path) -> Table:
    """The data, with what a file may leave out and what it cannot set."""
    data = merged.data
    data.setdefault("name", re.sub(r"[^\w.+-]+", "-", path.stem).strip(".+-")[:100] or "device")
    data.setdefault("title", str(data["name"]))
    data["hashes"], data["omitted"], data["path"] = merged.hashes, omissions(merged), str(path)
    own_document = str(data.get("document", "")).strip()
    claims = claims_in(data)
    received = {name: claim for direction, name, claim in claims if direction == "rx"}
    for direction, name, claim in claims:
        claim["id"] = f"{direction}.{name}"
        if isinstance(claim.get("voices"), str) and as_name(claim["voices"]) == "rx":
            claim["voices"] = received.get(name, {}).get("voices", "rx")
        claim["citations"] = {
            key: ", ".join(filter(None, [document or own_document, section]))
            for key, (document, section) in merged.cited.get(claim["id"], {}).items()
        }
    return data
