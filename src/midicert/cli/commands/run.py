from pathlib import Path
from typing import Annotated

import typer

from midicert.cli.choices import FaultOption, LevelOption
from midicert.console import say


def run(
    context: typer.Context,
    devices: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DEVICE]...", help="Device files or shipped names. Default: the five instruments."
        ),
    ] = None,
    rig: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|FILE", help="A rig file or shipped name; several run at once. Default: emulator."
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where reports go.")] = Path("reports"),
    level: LevelOption = "standard",
    only: Annotated[
        list[str] | None, typer.Option(metavar="GLOB", help="Run the checks whose ids match.")
    ] = None,
    allow_incomplete: Annotated[
        bool, typer.Option("--allow-incomplete", help="Exit 0 when some claims were not observed.")
    ] = False,
    checks: Annotated[list[Path] | None, typer.Option(metavar="PATH", help="Add your own checks.")] = None,
    fault: FaultOption = None,
    firmware: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The image to flash, and to name in the report.")
    ] = None,
    firmware_version: Annotated[
        str | None, typer.Option(metavar="VERSION", help="Stop unless the Identity Reply gives this version.")
    ] = None,
    serial_number: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="The unit's serial number, once for each rig.")
    ] = None,
    tester: Annotated[str | None, typer.Option(metavar="NAME", help="Who runs the test.")] = None,
    waivers: Annotated[Path | None, typer.Option(metavar="FILE", help="Known failures to accept.")] = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="REPORT.json", help="An earlier report to compare with.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish the run that was cut short in --out.")
    ] = False,
    sign: Annotated[
        Path | None, typer.Option(metavar="KEY", help="Sign the reports with this OpenSSH key.")
    ] = None,
    tx: Annotated[
        list[str] | None,
        typer.Option(metavar="GATEWAY", help="Where each rig is, as a pytest-xdist gateway."),
    ] = None,
) -> None:
    """Run the conformance suites, and write a report for each device."""
    from midicert.cli.progress import progress_display
    from midicert.plugin.launch import launch, launch_fleet
    from midicert.plugin.pausing import PROGRESS
    from midicert.run.output.summary import summary_lines
    from midicert.run.planning.options import RunOptions
    from midicert.run.rigs.several_rigs import Fleet
    from midicert.run.session import Session

    rigs, serial_numbers = rig or ["emulator"], serial_number or []
    options = RunOptions.named(context.params)
    finished: Fleet | Session
    if tx or len(rigs) > 1 or len(serial_numbers) > 1:
        finished = Fleet(options, rigs, tx or [], serial_numbers)
        say(f"Testing on {', '.join(member.name for member in finished.members)} at {level}", stderr=True)
        launch_fleet(finished)
    else:
        finished = launch(options, {PROGRESS: progress_display()})
    for warning in finished.warnings:
        say(warning, "yellow", stderr=True)
    for line, style in summary_lines(finished.reports):
        say(line, style)
    for problem in finished.problems if isinstance(finished, Fleet) else ():
        say(problem, "red", stderr=True)
    raise typer.Exit(finished.exit_code)
