"""Named faults for the emulator, most of them derived from a device file's claims."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from midicert.device.loader import load_device
from midicert.device.schema import Device
from midicert.emulator.faults import (
    exclusive,
    modes,
    notes,
    parameters,
    parser,
    pedals,
    programs,
    resets,
    sensing,
    settings,
    thru,
    transmitted,
)
from midicert.emulator.faults.fault import Fault
from midicert.errors import UsageError
from midicert.paths import FIXTURES

_FAMILIES = (notes, settings, pedals, modes, parameters, programs, resets, exclusive, sensing, parser)
# A fault is shown on the first of these that can have it.
_HOSTS = (
    *("yamaha-p-60", "yamaha-cvp-709", "roland-xv-88", "dexibell-vivo-p7", "dexibell-vivo-h10", "gm2"),
    str(FIXTURES / "other-keys.toml"),
)


def faults_of(device: Device) -> dict[str, Fault]:
    """Every fault that breaks a claim of this device, by name."""
    families = (*_FAMILIES, transmitted, thru)
    return {fault.name: fault for family in families for fault in family.faults(device)}


def shipped_faults() -> list[tuple[str, Fault]]:
    """Every fault of the shipped device files, once, each with a device that can have it."""
    found: dict[str, tuple[str, Fault]] = {}
    for host in _HOSTS:
        for name, fault in faults_of(load_device(host)).items():
            found.setdefault(name, (host, fault))
    return [found[name] for name in sorted(found)]


def nearest(name: str, known: Iterable[str]) -> str:
    """There are too many faults to list in a message, however far off the name is."""
    near = get_close_matches(name, list(known), n=3, cutoff=0)
    return f"The nearest are {', '.join(near)}."


def find_faults(names: Sequence[str], device: Device) -> list[Fault]:
    """Raises UsageError for a fault that this device cannot have."""
    known = faults_of(device) if names else {}
    for name in names:
        if name.strip().casefold() not in known:
            hosts = {fault.name: host for host, fault in shipped_faults()}
            advice = f"Try it on {hosts[name]}." if name in hosts else nearest(name, known)
            raise UsageError(
                f"--fault: {device.name} has no fault {name!r}. {advice} `midicert faults DEVICE` lists them."
            )
    return [known[name.strip().casefold()] for name in names]
