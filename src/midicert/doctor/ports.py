"""Opening a rig's ports, and explaining why one will not open."""

import contextlib
from collections.abc import Sequence

from midicert.device.schema import Device
from midicert.doctor.finding import Finding, ok, problem
from midicert.errors import UsageError
from midicert.rig.config import MidiConfig, RigConfig
from midicert.rig.rig import Rig, open_recorder
from midicert.rig.terminal import Terminal
from midicert.rig.transports.rtmidi_ports import RtMidiTransport

_SEE_PORTS = "Check that it is connected and switched on. `midicert ports` lists the names to use in {}."


def open_rig(
    config: RigConfig, device: Device, terminal: Terminal | None
) -> tuple[Rig | None, list[Finding]]:
    """As much of the rig as opens, so that one fault does not hide the next."""
    try:
        rig = Rig(config, device, terminal)
    except UsageError as error:
        cause = str(error).removeprefix(f"{config.path}: ")
    else:
        return rig, [ok("ports", " and ".join(rig.link.transport.names))]
    remedy = _SEE_PORTS.format(config.path.name)
    if config.audio is None:
        return None, [_midi_problem(config.midi, cause, remedy)]
    try:
        open_recorder(config.audio).close()
    except UsageError as error:
        rest, findings = open_rig(config.model_copy(update={"audio": None}), device, terminal)
        return rest, [*findings, problem("audio input", str(error), remedy)]
    return None, [_midi_problem(config.midi, cause, remedy)]


def _midi_problem(config: MidiConfig, cause: str, remedy: str) -> Finding:
    if config.transport == "rtmidi" and _are_names_swapped(config):
        return problem(
            "ports",
            f"to_instrument names a port that sends, {config.to_instrument!r}, and not one that receives.",
            "Exchange `to_instrument` and `from_instrument` in the rig file.",
        )
    return problem("ports", cause, remedy)


def _are_names_swapped(config: MidiConfig) -> bool:
    def is_among(wanted: str | None, names: Sequence[str]) -> bool:
        return wanted is not None and any(wanted.casefold() in name.casefold() for name in names)

    with contextlib.suppress(UsageError), contextlib.closing(RtMidiTransport(config.api)) as ports:
        sources, destinations = ports.sources(), ports.destinations()
        return is_among(config.to_instrument, sources) and not is_among(config.to_instrument, destinations)
    return False
