import contextlib
from collections import Counter
from typing import Annotated

import typer

from midicert.cli.choices import FirmwareOption, LevelOption, RigOption, UnitOption
from midicert.console import say
from midicert.errors import UsageError

_STYLES = {"ok": None, "warning": "yellow", "problem": "red"}


def doctor(
    rig: RigOption,
    device: Annotated[
        str, typer.Argument(metavar="DEVICE", help="The device file or shipped name that will be run.")
    ] = "midi1",
    level: LevelOption = "standard",
    loop: Annotated[
        bool, typer.Option("--loop", help="A cable from OUT to IN is in the instrument's place.")
    ] = False,
    firmware: FirmwareOption = None,
    serial_number: UnitOption = None,
) -> None:
    """Examine the bench, and say what a run on it can observe and how long it will take."""
    from midicert.bench.bench import Bench
    from midicert.bench.plan import Plan
    from midicert.device.loader import load_device
    from midicert.report.text import counted
    from midicert.rig.config import load_rig
    from midicert.rig.hook_config import HooksConfig
    from midicert.rig.hooks import Hooks
    from midicert.rig.image import Image
    from midicert.rig.terminal import Terminal
    from midicert.tools.custody import holding
    from midicert.tools.doctor.examination import Examination
    from midicert.tools.doctor.finding import Finding
    from midicert.tools.doctor.ports import open_rig
    from midicert.tools.doctor.rehearsal import duration, forecast_lines, rehearse

    config = load_rig(rig)
    if loop:
        if not config.can_receive:
            raise UsageError(f"{config.path}: midi: --loop needs `from_instrument`, where the cable ends.")
        config = config.model_copy(update={"subject": "loopback", "audio": None, "hooks": HooksConfig()})
    plan = Plan(load_device(device), config, level)
    hooks = Hooks(config, Image(firmware) if firmware else None, serial_number)
    counts, note_seconds = Counter[str](), None

    def show(finding: Finding) -> None:
        counts[finding.status] += 1
        say(str(finding), _STYLES[finding.status])

    say(f"Examining {config.name} for {plan.device.name}")
    with holding(config, hooks) as stack:
        opened, findings = open_rig(config, plan.device, Terminal.attached(), hooks)
        if opened:
            stack.callback(opened.close)
        for finding in findings:
            show(finding)
        if opened:
            bench = Bench(Plan(plan.device, opened.config), opened)
            examination = Examination(bench, has_just_booted=hooks.has_booted and opened.clock.is_real)
            for finding in stack.enter_context(contextlib.closing(examination.findings())):
                show(finding)
            note_seconds = examination.note_seconds
    if not counts["problem"] and not loop:
        say(f"\nRehearsing a {level} run on the emulator")
        forecast = rehearse(plan, note_seconds)
        say("\n".join(forecast_lines(forecast)))
        if not forecast.observable:
            counts["problem"] += 1
            say("This rig can observe no claim of the device file. Connect what is named above.", "red")
        elif opened and opened.clock.is_real:
            say(f"A {level} run will take about {duration(forecast.seconds)}.")
        else:
            say(f"It runs on a virtual clock; on a bench it would take about {duration(forecast.seconds)}.")
    totals = ", ".join(counted(counts[status], status) for status in ("problem", "warning"))
    verdict = "Mend the bench, and run this again" if counts["problem"] else "The bench is fit for a run"
    say(f"\n{verdict}: {totals}.", "red" if counts["problem"] else "green")
    raise typer.Exit(1 if counts["problem"] else 0)
