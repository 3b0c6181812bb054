from pathlib import Path
from typing import Annotated

import typer

from midicert.cli.choices import FaultOption, RigOption
from midicert.console import say
from midicert.errors import UsageError


def explore(
    context: typer.Context,
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="A device file or shipped name.")],
    rig: RigOption = "emulator",
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the report goes.")] = Path("reports"),
    seconds: Annotated[float, typer.Option(metavar="N", help="How long to play, on the rig's clock.")] = 180,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed plays other sequences.")] = 1,
    keep: Annotated[
        bool, typer.Option("--keep", help="Keep each recipe beside the device file, for every later run.")
    ] = False,
    allow_incomplete: Annotated[
        bool, typer.Option("--allow-incomplete", help="Exit 0 when something was not observed.")
    ] = False,
    fault: FaultOption = None,
    firmware: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The image to flash, and to name in the report.")
    ] = None,
    serial_number: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The unit's serial number.")
    ] = None,
    waivers: Annotated[Path | None, typer.Option(metavar="FILE", help="Known failures to accept.")] = None,
) -> None:
    """Play at random, and shrink whatever goes wrong to a recipe."""
    from midicert.run.exploration import Exploration
    from midicert.run.output.summary import summary_lines
    from midicert.run.planning.options import RunOptions

    if not 0 < seconds < float("inf"):
        raise UsageError(f"--seconds: {seconds:g} is no length of time. Give a number above 0.")
    options = RunOptions.named(context.params | {"devices": [device]})
    exploration = Exploration(options, seconds, seed, keeps=keep)
    exploration.conduct(lambda line: say(line, stderr=True))
    session = exploration.session
    for warning in session.warnings:
        say(warning, "yellow", stderr=True)
    for line, style in summary_lines(session.reports):
        say(line, style)
    raise typer.Exit(session.exit_code)
