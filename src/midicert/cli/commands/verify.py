from pathlib import Path
from typing import Annotated

import typer

from midicert.console import say

_MOST_PROBLEMS = 20


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="One report's folder, or a run's --out.")],
    firmware: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="Check that this is the image that was tested.")
    ] = None,
    signer: Annotated[
        Path | None, typer.Option(metavar="KEY.pub", help="Insist on signatures by this OpenSSH public key.")
    ] = None,
) -> None:
    """Check a report's files against their recorded hashes and, with --signer, who signed them."""
    from midicert.report.index import INDEX_HASHES, has_overview
    from midicert.report.signing import public_fingerprint
    from midicert.report.store import find_reports
    from midicert.report.text import counted
    from midicert.report.verify import standing, verify_index, verify_report
    from midicert.rig.image import Image

    image_hash = Image(firmware, may_be_empty=True).sha256 if firmware else None
    key = public_fingerprint(signer) if signer else None
    reports = find_reports(folder, may_be_none=has_overview(folder))
    findings = {each: verify_report(each, image_hash, key) for each in reports}
    if folder.is_dir():
        # With several rigs, each has an index of its own.
        for out in sorted({folder, *(each.parent for each in reports if each != folder)}):
            if has_overview(out) or (key and out == folder and folder not in reports):
                inside = [each for each in reports if out in each.parents]
                findings[out / INDEX_HASHES] = verify_index(out, inside, key)
    for place, found in findings.items():
        if not found.problems:
            say(
                f"{place}: {counted(found.files, 'file')} unchanged{f', signed by {key}' if key else ''}",
                "green",
            )
            for line in standing(place, firmware, key) if place in reports else ():
                say(f"  {line}")
            continue
        say(f"{place}: does not match its hashes{' or its signature' if key else ''}", "red")
        for problem in found.problems[:_MOST_PROBLEMS]:
            say(f"  {problem}")
        if len(found.problems) > _MOST_PROBLEMS:
            say(f"  and {len(found.problems) - _MOST_PROBLEMS} more")
    raise typer.Exit(int(any(found.problems for found in findings.values())))
