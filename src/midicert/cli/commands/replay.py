from pathlib import Path
from typing import Annotated

import typer

from midicert.cli.choices import FaultOption, FirmwareOption, RigOption, UnitOption
from midicert.console import say


def replay(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A saved stimulus (.mid or .bin), a transcript, a .syx, or a recipe."
        ),
    ],
    rig: RigOption = "emulator",
    device: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="Default: the device of the file's report, or else midi1."),
    ] = None,
    fault: FaultOption = None,
    firmware: FirmwareOption = None,
    serial_number: UnitOption = None,
    record: Annotated[Path | None, typer.Option(metavar="FILE.wav", help="Save what was heard.")] = None,
) -> None:
    """Send a failure's saved stimulus to a rig, and show what comes back and what is heard.

    A recipe gets a verdict, and the exit code that goes with it.
    """
    from midicert.run.planning.options import RunOptions
    from midicert.tools.replay.session import Replay

    options = RunOptions(rig=rig, faults=tuple(fault or ()), firmware=firmware, serial_number=serial_number)
    session = Replay(file, device, options, record)
    say("\n".join(session.play()))
    for warning in session.warnings:
        say(warning, "yellow", stderr=True)
    raise typer.Exit(session.exit_code)
