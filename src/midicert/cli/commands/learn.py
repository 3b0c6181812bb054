import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from midicert.console import say
from midicert.errors import RigError, UsageError

_WARNING = (
    "midicert learn sends every controller from 0 to 119 and every program, and it cannot know what they do. "
    "An unknown controller may change or overwrite a patch, also in stored memory. Back up your patches, and "
    "turn the speakers down. It sends no SysEx but the universal Identity Request and General MIDI On. "
    "Name what it must not send with --skip."
)
_EMULATED = "example-groovebox"


def learn(
    rig: Annotated[str, typer.Option(metavar="NAME|FILE", help="A rig file with audio, or a shipped name.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DEVICE.toml", help="The file to write.")],
    start: Annotated[
        str | None,
        typer.Argument(
            metavar="[MANUAL]",
            help="A device file, shipped name, CSV or MIDNAM file to start from and compare with.",
        ),
    ] = None,
    skip: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Never send these, such as 3,20-31,program-change,gm-on."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Accept that a patch may be overwritten.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace the device file if it is there.")] = False,
    emulate: Annotated[
        str | None, typer.Option(metavar="DEVICE", help="On an emulator rig, the instrument to build.")
    ] = None,
) -> None:
    """Find out by ear what an instrument does, and write its device file."""
    from midicert.device.loader import load_device
    from midicert.emulator.in_process import emulation
    from midicert.report.text import counted
    from midicert.rig.config import load_rig
    from midicert.rig.hooks import Hooks
    from midicert.rig.rig import Rig
    from midicert.rig.terminal import Terminal
    from midicert.run.instrument.signs_of_life import Liveness
    from midicert.tools.custody import holding
    from midicert.tools.importers.importing import require_room, write_device
    from midicert.tools.learn.differences import differences
    from midicert.tools.learn.knobs import knobs_of, parse_skip
    from midicert.tools.learn.lab import Lab
    from midicert.tools.learn.learner import Learner
    from midicert.tools.learn.writing import draft_of, read_manual

    config, skipped = load_rig(rig), parse_skip(skip or ())
    is_emulated = config.midi.transport == "emulator"
    if config.subject == "loopback" or not (config.audio or is_emulated):
        raise UsageError(f"{config.path}: has no instrument's audio, and learn works by ear. Add [audio].")
    if emulate and not is_emulated:
        raise UsageError(f"{config.path}: is not an emulator rig, so --emulate does not apply. Remove it.")
    manual = read_manual(start, output) if start else None
    sources = [config.path, *(manual.files if manual else ())]
    if os.path.exists(output) and any(output.samefile(each) for each in sources):
        raise UsageError(f"{output}: is a file that learn reads. Give -o another name.")
    require_room(output, overwrite=force)
    _require_folder(output)
    device = manual.device if manual else None
    emulated = device if device and not emulate else load_device(emulate or _EMULATED)
    probe = (
        device.probe.model_dump(mode="json", exclude_unset=True, exclude={"understands"}) if device else {}
    )
    if "program-change" in skipped and (config.probe.program is not None or "program" in probe):
        raise UsageError(
            "--skip: [probe] names a program, which needs a Program Change. Remove one of the two."
        )
    skipped |= manual.unsafe if manual else set()

    say(_WARNING, "yellow", stderr=True)
    if not yes and not Terminal.attached():
        raise UsageError("There is no terminal to ask. Nothing was sent; add --yes to go on.")
    if not yes and not typer.confirm("Go on?"):
        raise UsageError("Nothing was sent.")
    hooks, learner = Hooks(config, None, None), None
    try:
        with holding(config, hooks) as stack:
            hooks.bring_up()
            opened = Rig(config, emulation(emulated, config), hooks=hooks)
            stack.callback(opened.close)
            learner = Learner(lab := Lab(opened, knobs_of(device, skipped), skipped, probe), say)
            stack.callback(learner.leave)
            if hooks.has_booted and opened.clock.is_real:
                Liveness(lab).await_boot()
            lesson = learner.learn()
    except KeyboardInterrupt:
        raise RigError("Interrupted. What could be was put back, and no file was written.") from None
    finally:
        for warning in learner.lesson.warnings if learner else ():
            say(warning, "yellow", stderr=True)

    draft, was_there = draft_of(lab, lesson, manual, output.stem), os.path.exists(output)
    try:
        write_device(draft, output, overwrite=force)
    except UsageError:
        # It took minutes to learn.
        say(draft.text())
        raise
    lists = (differences(lab, lesson, device) if device else {}) | draft.left_out
    for heading, items in lists.items():
        say(f"\n{heading}", "bold")
        say("\n".join(f"  - {item}" for item in items))
    for remark in lesson.remarks:
        say(f"\n{remark}")
    say(
        f"\n{'Replaced' if was_there else 'Wrote'} {output}: {counted(len(lab.claims), 'claim')} observed.",
        "green",
    )
    say(f"For a baseline: midicert run {shlex.quote(str(output))} --rig {shlex.quote(rig)} --level quick")


def _require_folder(output: Path) -> None:
    folder = next(each for each in output.absolute().parents if os.path.exists(each))
    if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise UsageError(
            f"{output}: cannot be written, as {folder} is no folder to write in. Give -o another name."
        )
