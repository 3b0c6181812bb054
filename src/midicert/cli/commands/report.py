from pathlib import Path
from typing import Annotated

import typer

from midicert.console import say
from midicert.errors import explaining


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="One report's folder, or a run's --out.")],
    sign: Annotated[
        Path | None, typer.Option(metavar="KEY", help="Sign again, with the key that signed the run.")
    ] = None,
) -> None:
    """Draw every format again from report.json."""
    from midicert.report.redraw import redraw
    from midicert.report.signing import SigningKey
    from midicert.report.store import PAGE

    with explaining(f"{folder}: cannot be written", "Copy it to a folder that can be."):
        reports, warnings = redraw(folder, SigningKey(sign) if sign else None)
    for warning in warnings:
        say(warning, "yellow", stderr=True)
    for place, each in reports.items():
        say(f"{each.device}: {each.result.upper()}, {place / PAGE}")
