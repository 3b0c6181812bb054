"""Opening a rig's ports, and explaining why one will not open."""

import contextlib

from midicert.device.schema import Device
from midicert.emulator.in_process import emulation
from midicert.errors import RigError, UsageError
from midicert.rig.config import MidiConfig, RigConfig
from midicert.rig.hooks import Hooks
from midicert.rig.names import matches
from midicert.rig.rig import Rig, open_recorder
from midicert.rig.terminal import Terminal
from midicert.rig.transports.rtmidi_ports import RtMidiTransport
from midicert.tools.doctor.finding import Finding, ok, problem

_SEE_PORTS = "Check that it is connected and switched on. `midicert ports` lists the names to use in {}."


def open_rig(
    config: RigConfig, device: Device, terminal: Terminal | None, hooks: Hooks | None = None
) -> tuple[Rig | None, list[Finding]]:
    """As much of the rig as opens, so that one fault does not hide the next."""
    try:
        if hooks:
            hooks.bring_up()
        rig = Rig(config, emulation(device, config), terminal, hooks=hooks)
    except RigError as error:
        return None, [
            problem("hooks", str(error).strip(), "Try the command by hand, in the rig file's folder.")
        ]
    except UsageError as error:
        cause = str(error).removeprefix(f"{config.path}: ")
    else:
        return rig, [ok("ports", " and ".join(rig.link.transport.names))]
    remedy = _SEE_PORTS.format(config.path.name)
    try:
        if config.audio:
            open_recorder(config.audio).close()
    except UsageError as error:
        rest, findings = open_rig(config.model_copy(update={"audio": None}), device, terminal)
        return rest, [*findings, problem("audio input", str(error), remedy)]
    if config.midi.transport == "rtmidi" and _are_names_swapped(config.midi):
        name = config.midi.to_instrument
        cause = f"to_instrument names a port that sends, {name!r}, and not one that receives."
        remedy = "Exchange `to_instrument` and `from_instrument` in the rig file."
    return None, [problem("ports", cause, remedy)]


def _are_names_swapped(config: MidiConfig) -> bool:
    wanted = config.to_instrument or ""
    with contextlib.suppress(UsageError), contextlib.closing(RtMidiTransport(config.api)) as ports:
        return bool(matches(wanted, ports.sources())) and not matches(wanted, ports.destinations())
    return False
