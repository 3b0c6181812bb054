from pathlib import Path
from typing import Annotated

import typer

from midicert.console import say
from midicert.errors import UsageError

_HELP = "A report.json, its folder, or an --out folder."


def diff(
    old: Annotated[Path, typer.Argument(help=f"The earlier build. {_HELP}")],
    new: Annotated[Path, typer.Argument(help=f"The later build. {_HELP}")],
    fail_on_sound: Annotated[
        bool, typer.Option("--fail-on-sound", help="Count a voice or curve that moved as a regression.")
    ] = False,
    page: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write the plots and clips of sounds that moved.")
    ] = Path("sound-changes.html"),
) -> None:
    """Compare two runs. Exits 1 on a regression: a new failure, or a check that is no longer observed."""
    from midicert.report.evidence import Evidence
    from midicert.report.sound_changes import sound_changes
    from midicert.report.sound_page import Comparison, write_sound_page
    from midicert.run.verdicts.compare import change_lines, compare, locate_reports, require_same_subject

    runs = locate_reports(old), locate_reports(new)
    before, after = ({device: report for device, (report, _) in run.items()} for run in runs)
    if not before.keys() & after.keys():
        raise UsageError(
            f"{old} is about {', '.join(before)}, and {new} about {', '.join(after)}. "
            "Compare reports of one device."
        )
    for device in before.keys() & after.keys():
        require_same_subject(before[device], after[device].subject, str(old))
    has_regressed, unheard, moved = False, [], {}
    for device in before | after:
        if device not in before or device not in after:
            has_regressed |= device not in after
            say(f"{device}: {'newly tested' if device in after else 'REGRESSION, no longer tested'}")
            continue
        found = compare(before[device], after[device], fails_on_sound=fail_on_sound)
        has_regressed |= found.regression
        status = "REGRESSION" if found.regression else "no regression" if found.changes else "no change"
        say(f"{device}: {status}", "red" if found.regression else "green")
        for label, report in (("old", before[device]), ("new", after[device])):
            image = f", firmware {report.firmware.sha256[:12]}" if report.firmware else ""
            say(f"  {label}: {report.result} at {report.level}{image}")
        for line, style in change_lines(found, after[device], is_brief=False):
            say(f"  {line}", style)
        if (sounds := sound_changes(before[device], after[device])).compared:
            say(f"  voices and curves: {sounds.compared} compared, {len(sounds.moved)} moved")
        if not sounds.is_whole:
            unheard.append(device)
        if sounds.moved:
            moved[device] = Comparison(sounds, *(Evidence(*run[device]) for run in runs))
    if moved:
        say(write_sound_page(moved, page))
    if fail_on_sound and unheard and not has_regressed:
        raise UsageError(
            f"--fail-on-sound: some or all of the sounds of {', '.join(unheard)} could not be compared. "
            "Make both runs with audio, with the same level, checks and [probe], and with a midicert that "
            "keeps fingerprints."
        )
    raise typer.Exit(int(has_regressed))
