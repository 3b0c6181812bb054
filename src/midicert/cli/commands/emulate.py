import sys
import threading
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any

import typer

from midicert.cli.choices import FaultOption, Voice
from midicert.console import say
from midicert.errors import UsageError, explaining
from midicert.report.atomic import replace_file

_HEADING = "# Written by `midicert emulate`.\n"
_LONGEST_NAME = 40
_PANEL_HELP = """Work the panel by typing, one action a line:
  press key 60 100     move volume 127      select program 4     switch NAME 0     channel 16
  release key 60       run PROCEDURE        select voice 0       select memory 0   power
Type `display` to see which voice or memory it has now."""


def emulate(
    device: Annotated[str, typer.Argument(help="A device file or shipped name.")],
    pty: Annotated[
        bool, typer.Option("--pty", help="Serve on a pseudo-terminal, not on MIDI ports.")
    ] = False,
    api: Annotated[str | None, typer.Option(help="The MIDI system: alsa, jack or coremidi.")] = None,
    name: Annotated[str, typer.Option(help="What to call the ports.")] = "emulator",
    audio: Annotated[bool, typer.Option("--audio", help="Play the sound into JACK.")] = False,
    voice: Annotated[Voice, typer.Option(help="What it sounds like.")] = "plain",
    thru: Annotated[bool, typer.Option(help="Echo what is received.")] = True,
    operator: Annotated[
        bool, typer.Option("--operator", help="Leave the panel to an operator, who types its actions here.")
    ] = False,
    fault: FaultOption = None,
    write_rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a rig file for it, once it is ready.")
    ] = None,
) -> None:
    """Serve an emulated instrument in real time, until interrupted."""
    import tomli_w

    from midicert.device.loader import load_device
    from midicert.emulator.faults import find_faults
    from midicert.emulator.panel_input import PANEL_SYSEX
    from midicert.emulator.server import EmulatorServer, PseudoTerminal
    from midicert.rig.rig import SWITCH_INTERVAL_SECONDS
    from midicert.rig.transports.rtmidi_ports import RtMidiTransport
    from midicert.run.interruptions.signals import Signals

    loaded = load_device(device)
    find_faults(fault or (), loaded)
    if pty and api:
        raise UsageError("--api chooses a system's MIDI ports, and --pty uses none. Give one of them.")
    if not (0 < len(name) <= _LONGEST_NAME and name.isascii() and name.isprintable()) or ":" in name:
        raise UsageError(f"--name: should be 1 to {_LONGEST_NAME} ASCII characters, with no colon.")
    with explaining(unwritable := f"--write-rig: {write_rig} cannot be written"):
        if write_rig and write_rig.exists() and not write_rig.read_bytes().startswith(_HEADING.encode()[:-1]):
            raise UsageError(f"--write-rig: {write_rig} exists, and is not one of ours. Name another file.")
    sys.setswitchinterval(SWITCH_INTERVAL_SECONDS)
    stop = threading.Event()
    Signals(stop.set).catch()
    with ExitStack() as stack:
        try:
            port = stack.enter_context(closing(PseudoTerminal() if pty else RtMidiTransport(api, name)))
        except UsageError as error:
            other_way = "" if pty else "\nWith --pty, no MIDI system is needed."
            raise UsageError(f"{str(error).removeprefix('midi.api: ')}{other_way}") from None
        midi: dict[str, Any]
        if isinstance(port, RtMidiTransport):
            port.offer(name)
            midi = {"transport": "rtmidi", "api": port.api}
            midi["to_instrument"], midi["from_instrument"] = port.names
        else:
            midi = {"transport": "serial", "port": port.names[0]}
        server = EmulatorServer(
            loaded, port, name if audio else None, voice=voice, thru=thru, faults=fault or ()
        )
        stack.callback(server.close)
        rig = {"format": 1, "subject": "emulator", "midi": midi | {"echo": thru}}
        if audio:
            rig["audio"] = {"backend": "jack", "inputs": server.audio_names}
        if not operator:
            rig["panel"] = {"sysex": {"*": PANEL_SYSEX}}
        text = _HEADING + tomli_w.dumps(rig)
        if write_rig:
            # A script that waits for the file must never see half of it.
            with explaining(unwritable):
                replace_file(write_rig, text.encode())
        say(f"Serving {loaded.name} on {' and '.join(port.names)}. Ctrl-C stops it.")
        say(f"Reach it with --rig {write_rig}" if write_rig else f"This rig file reaches it:\n\n{text}")
        if operator:
            say(_PANEL_HELP)
            threading.Thread(target=server.follow_typing, daemon=True).start()
        sys.stdout.flush()
        server.serve(stop)
