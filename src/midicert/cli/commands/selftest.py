import os
from pathlib import Path
from typing import Annotated

import typer

from midicert.cli.choices import HostsArgument, LevelOption, Voice
from midicert.console import say

_SHOWN_CHECKS = 3


def selftest(
    devices: HostsArgument = None,
    level: LevelOption = "standard",
    fault: Annotated[
        list[str] | None, typer.Option(metavar="GLOB", help="Seed only the faults whose names match.")
    ] = None,
    voice: Annotated[Voice, typer.Option(help="What the emulator sounds like.")] = "plain",
    jobs: Annotated[int | None, typer.Option(min=1, help="Processes to use. Default: one a core.")] = None,
) -> None:
    """Seed each fault in the emulator, and show which checks catch it. Exits 1 if any escapes."""
    from midicert.tools.selftest.campaign import choose_faults, never_failed, run_trials
    from midicert.tools.selftest.trial import Trial

    rig = "lifelike" if voice == "lifelike" else "emulator"
    trials = [Trial(host, each.name, level, rig) for host, each in choose_faults(devices or (), fault or ())]
    findings = []
    for finding in run_trials(trials, jobs or os.cpu_count() or 1):
        findings.append(finding)
        ids = list(finding.failures)
        more = f" and {len(ids) - _SHOWN_CHECKS} more" if len(ids) > _SHOWN_CHECKS else ""
        how = "caught by" if finding.is_on_target else "caught, but only by"
        result = f"{how} {', '.join(ids[:_SHOWN_CHECKS])}{more}" if ids else "ESCAPED"
        say(f"{finding.trial.fault} on {Path(finding.trial.device).stem}: {result}", None if ids else "red")

    escaped = [finding.trial.fault for finding in findings if not finding.failures]
    say(f"\n{len(trials) - len(escaped)} of {len(trials)} faults were caught at {level}.", "bold")
    say(f"Escaped: {', '.join(escaped) or 'none'}")
    if not fault:
        idle = never_failed(findings, of_all_suites=not devices)
        say(f"Kinds of check that no fault made fail: {', '.join(idle) or 'none'}")
    raise typer.Exit(1 if escaped else 0)
