import signal
import sys
import threading
from contextlib import ExitStack, closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from midicert.cli.console import say
from midicert.errors import UsageError


class VoiceName(StrEnum):
    PLAIN = "plain"
    LIFELIKE = "lifelike"


def emulate(
    device: Annotated[str, typer.Argument(help="A device file or shipped name.")],
    pty: Annotated[
        bool, typer.Option("--pty", help="Serve on a pseudo-terminal, not on MIDI ports.")
    ] = False,
    api: Annotated[str | None, typer.Option(help="The MIDI system: alsa, jack or coremidi.")] = None,
    name: Annotated[str, typer.Option(help="What to call the ports.")] = "emulator",
    audio: Annotated[bool, typer.Option("--audio", help="Play the sound into JACK.")] = False,
    voice: Annotated[VoiceName, typer.Option(help="What it sounds like.")] = VoiceName.PLAIN,
    thru: Annotated[bool, typer.Option(help="Echo what is received.")] = True,
    fault: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Seed a fault.")] = None,
    write_rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a rig file for it, once it is ready.")
    ] = None,
) -> None:
    """Serve an emulated instrument in real time, until interrupted."""
    import tomli_w

    from midicert.device.loader import load_device
    from midicert.emulator.build import check_faults
    from midicert.emulator.server import PANEL_SYSEX, EmulatorServer, PseudoTerminal
    from midicert.rig.rig import SWITCH_INTERVAL_SECONDS
    from midicert.rig.transports.rtmidi_ports import RtMidiTransport

    loaded = load_device(device)
    check_faults(fault or (), loaded)
    if write_rig and write_rig.exists() and not write_rig.read_bytes().startswith(_HEADING.encode()):
        raise UsageError(f"--write-rig: {write_rig} exists, and is not one of ours. Name another file.")
    sys.setswitchinterval(SWITCH_INTERVAL_SECONDS)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with ExitStack() as stack:
        port = stack.enter_context(closing(PseudoTerminal() if pty else RtMidiTransport(api, name)))
        midi: dict[str, Any] = {"transport": "serial", "port": port.names[0]} if pty else {}
        if isinstance(port, RtMidiTransport):
            port.offer(name)
            midi = {
                "transport": "rtmidi",
                "api": port.api,
                "to_instrument": port.names[0],
                "from_instrument": port.names[1],
            }
        server = EmulatorServer(
            loaded, port, audio_name=name if audio else None, voice=voice.value, thru=thru, faults=fault or ()
        )
        stack.callback(server.close)
        rig = {
            "format": 1,
            "subject": "emulator",
            "midi": midi | {"echo": thru},
            "panel": {"sysex": {"*": PANEL_SYSEX}},
        }
        text = _HEADING + tomli_w.dumps(
            rig | ({"audio": {"backend": "jack", "inputs": server.audio_names}} if audio else {})
        )
        if write_rig:
            _write_whole(write_rig, text)
        say(
            f"Serving {loaded.name} on {' and '.join(port.names)}. Ctrl-C stops it. "
            f"This rig file reaches it:\n\n{text}"
        )
        sys.stdout.flush()
        server.serve(stop)


_HEADING = "# Written by `midicert emulate`.\n"


def _write_whole(path: Path, text: str) -> None:
    """A script that waits for the file must never see half of it."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        raise UsageError(f"--write-rig: {path} cannot be written: {error.strerror}.") from None


def register(app: typer.Typer) -> None:
    app.command()(emulate)
