"""Putting an emulator together."""

from collections.abc import Sequence

from midicert.device.schema import Device
from midicert.emulator.faults import find_faults
from midicert.emulator.faults.fault import FaultyInstrument
from midicert.emulator.instrument import Instrument
from midicert.emulator.synth import CHARACTERS, Synth


def build_emulator(
    device: Device,
    now: float,
    sample_rate: int,
    *,
    voice: str = "plain",
    thru: bool = True,
    channel: int = 1,
    faults: Sequence[str] = (),
) -> tuple[Instrument, Synth]:
    instrument = (
        FaultyInstrument(device, now, find_faults(faults, device), thru=thru, channel=channel)
        if faults
        else Instrument(device, now, thru=thru, channel=channel)
    )
    return instrument, Synth(instrument, CHARACTERS[voice], sample_rate)


def check_faults(faults: Sequence[str], device: Device) -> None:
    """Raise UsageError for a fault that this device cannot have."""
    find_faults(faults, device)
