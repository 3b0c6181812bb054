"""The choices and options that several commands offer. They are here so that `--help` imports little."""

from pathlib import Path
from typing import Annotated, Literal

import typer

FileKind = Literal["device", "rig", "waiver"]
Level = Literal["quick", "standard", "full"]
Voice = Literal["plain", "lifelike"]

LevelOption = Annotated[Level, typer.Option(case_sensitive=False, help="How thorough the checks are.")]
RigOption = Annotated[str, typer.Option(metavar="NAME|FILE", help="A rig file or shipped name.")]
FaultOption = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Seed a fault in the emulator.")]
FirmwareOption = Annotated[Path | None, typer.Option(metavar="FILE", help="The image for the rig's hooks.")]
UnitOption = Annotated[str | None, typer.Option(metavar="TEXT", help="The unit's serial number, for hooks.")]
HostsArgument = Annotated[
    list[str] | None, typer.Argument(metavar="[DEVICE]...", help="Only the faults of these. Default: all.")
]
