"""What the guard does for a run that is dead or stuck: all that the run would have done at its end."""

import contextlib
import json
import multiprocessing
import os
import time
from pathlib import Path
from typing import Any

from midicert.console import say
from midicert.errors import RigError, UsageError
from midicert.midi import messages as midi
from midicert.record.model import HookRun, Report
from midicert.report.index import withdraw_overview, write_overview
from midicert.report.signing import SigningKey
from midicert.report.store import PAGE, write_report
from midicert.rig.config import RigConfig, load_rig
from midicert.rig.hooks import Hooks
from midicert.rig.image import Image
from midicert.rig.processes import end_group
from midicert.rig.rig import open_transport
from midicert.run.interruptions import journal
from midicert.run.interruptions.guard import ERROR_EXIT
from midicert.run.output.folders import fresh_folder
from midicert.run.verdicts.conclude import conclude
from midicert.run.verdicts.waivers import WaiverFile

_SILENCING_SECONDS = 10


def rescue(facts: dict[str, Any], *, is_stuck: bool) -> None:
    reason = (
        f"A call to a port did not return in {facts['timeout']:g} s. Check the interface and its driver."
        if is_stuck
        else "The run was killed."
    )
    running = facts.get("running", [])
    for group in running:
        end_group(group)
    try:
        _write_reports(facts, reason, is_stuck=is_stuck)
    finally:
        if is_stuck:
            with contextlib.suppress(OSError):
                os.kill(facts["pid"], ERROR_EXIT)
        with contextlib.suppress(RigError, UsageError):
            _silence_and_stop(facts)
        # Last, as what a finished hook has left behind may be the instrument.
        for group in set(facts.get("groups", [])) - set(running):
            end_group(group)


def _silence_and_stop(facts: dict[str, Any]) -> None:
    rig = load_rig(facts["rig"])
    is_there = not (rig.hooks.runs_the_instrument or rig.midi.is_in_process or rig.subject == "loopback")
    if facts.get("has_sent") and is_there:
        # In a process of its own, as the port may hold us up as it did the run.
        child = multiprocessing.get_context("spawn").Process(target=_silence, args=(rig, facts.get("port")))
        child.start()
        child.join(_SILENCING_SECONDS)
        child.kill()
        child.join()
    if facts.get("needs_stopping"):
        image = Image(Path(facts["firmware"])) if facts["firmware"] else None
        hooks = Hooks(rig, image, facts["serial_number"])
        hooks.needs_stopping = True
        hooks.stop()


def _write_reports(facts: dict[str, Any], reason: str, *, is_stuck: bool) -> None:
    out, folders, key = Path(facts["out"]), [], None
    withdraw_overview(out)
    with contextlib.suppress(UsageError):
        key = SigningKey(Path(facts["sign"])) if facts["sign"] else None
    for record, planned in facts["reports"]:
        blank = Report.model_validate(json.loads(record))
        folder, report = out / blank.device, None
        if facts.get("has_begun"):
            report = journal.recover(folder) if (folder / journal.NAME).exists() else None
        elif not facts["is_resuming"]:
            folder, report = fresh_folder(out, blank.device), blank
        if report:
            report.error = reason
            # Firmware that has hung may stop taking bytes over USB.
            report.port_lost |= is_stuck and report is not blank
            report.hooks = [*report.hooks, *(HookRun(**run) for run in facts.get("hooks", []))]
            conclude(report, planned, WaiverFile.model_validate(facts["waivers"]))
            report.signer = key.fingerprint if key else None
            write_report(report, folder, key)
            (folder / journal.NAME).unlink(missing_ok=True)
            with contextlib.suppress(OSError, SystemExit):
                say(f"{report.device}: ERROR. {report.error}\n  report: {folder / PAGE}", "red", stderr=True)
        folders.append(folder)
    write_overview(out, [folder for folder in folders if (folder / "report.json").exists()], key)


def _silence(rig: RigConfig, port: str | None) -> None:
    # The run may take a moment to let go of the port.
    for _ in range(10):
        try:
            with contextlib.closing(open_transport(rig.midi.at(port))) as transport:
                for message in midi.panic(rig.midi.channels or midi.CHANNELS):
                    transport.write(message)
                    time.sleep(len(message) * midi.BYTE_SECONDS)
                time.sleep(0.05)
            return
        except (RigError, UsageError):
            time.sleep(0.1)
