from pathlib import Path
from typing import Annotated

import typer

from midicert.console import say


def replay(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A saved stimulus (.mid or .bin), a transcript, a .syx, or a recipe."
        ),
    ],
    rig: Annotated[str, typer.Option(metavar="NAME|FILE", help="A rig file or shipped name.")] = "emulator",
    device: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="Default: the device of the file's report, or else midi1."),
    ] = None,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Seed a fault in the emulator.")
    ] = None,
    firmware: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The image for the rig's hooks to flash or start.")
    ] = None,
    serial_number: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The unit's serial number, for the rig's hooks.")
    ] = None,
    record: Annotated[Path | None, typer.Option(metavar="FILE.wav", help="Save what was heard.")] = None,
) -> None:
    """Send a failure's saved stimulus to a rig, and show what comes back and what is heard.

    A recipe gets a verdict, and the exit code that goes with it.
    """
    from midicert.tools.replay.session import Replay

    session = Replay(
        file,
        rig,
        device,
        faults=tuple(fault or ()),
        firmware=firmware,
        serial_number=serial_number,
        recording=record,
    )
    say("\n".join(session.play()))
    for warning in session.warnings:
        say(warning, "yellow", stderr=True)
    raise typer.Exit(session.exit_code)
