"""Putting an emulator together."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from midicert.device.schema import Device
from midicert.emulator.faults import find_faults
from midicert.emulator.faults.fault import FaultyInstrument
from midicert.emulator.instrument import Instrument
from midicert.emulator.synth import CHARACTERS, Synth
from midicert.errors import UsageError
from midicert.rig.config import RigConfig


def build_emulator(
    device: Device,
    now: float,
    sample_rate: int,
    *,
    voice: str = "plain",
    faults: Sequence[str] = (),
    **wiring: Any,
) -> tuple[Instrument, Synth]:
    """`wiring` is that of an Instrument."""
    make = partial(FaultyInstrument, faults=find_faults(faults, device)) if faults else Instrument
    instrument = make(device, now, **wiring)
    return instrument, Synth(instrument, CHARACTERS[voice], sample_rate)


def check_faults(faults: Sequence[str], device: Device, rig: RigConfig) -> None:
    """Raise UsageError for a fault that this rig cannot seed, or that this device cannot have."""
    if faults and rig.midi.transport != "emulator":
        raise UsageError(
            "--fault applies only to the in-process emulator. Give it to `midicert emulate` instead."
        )
    find_faults(faults, device)
