from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from midicert.cli.console import say


class LevelName(StrEnum):
    QUICK = "quick"
    STANDARD = "standard"
    FULL = "full"


def run(
    devices: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DEVICE]...", help="Device files or shipped names. Default: the five instruments."
        ),
    ] = None,
    rig: Annotated[str, typer.Option(metavar="NAME|FILE", help="A rig file or shipped name.")] = "emulator",
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where reports go.")] = Path("reports"),
    level: Annotated[
        LevelName, typer.Option(case_sensitive=False, help="How thorough to be.")
    ] = LevelName.STANDARD,
    only: Annotated[
        list[str] | None, typer.Option(metavar="GLOB", help="Run the checks whose ids match.")
    ] = None,
    allow_incomplete: Annotated[
        bool, typer.Option("--allow-incomplete", help="Exit 0 when some claims were not observed.")
    ] = False,
    checks: Annotated[list[Path] | None, typer.Option(metavar="PATH", help="Add your own checks.")] = None,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Seed a fault in the emulator.")
    ] = None,
) -> None:
    """Run the conformance suites, and write a report for each device."""
    from midicert.cli.progress import ProgressDisplay
    from midicert.plugin.launch import launch
    from midicert.plugin.pausing import PROGRESS
    from midicert.run.options import RunOptions
    from midicert.run.summary import summary_lines

    options = RunOptions(
        devices=tuple(devices or ()),
        rig=rig,
        out=out,
        level=level.value,
        only=tuple(only or ()),
        allow_incomplete=allow_incomplete,
        checks=tuple(checks or ()),
        faults=tuple(fault or ()),
    )
    session = launch(options, {PROGRESS: ProgressDisplay()})
    for warning in session.warnings:
        say(warning, "yellow", stderr=True)
    for line, style in summary_lines(session.reports):
        say(line, style)
    raise typer.Exit(session.exit_code)


def register(app: typer.Typer) -> None:
    app.command()(run)
