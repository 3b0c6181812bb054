"""One invocation: some devices, one after another, on one rig."""

import contextlib
import os
import sys
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import dropwhile
from pathlib import Path

from midicert.bench.exploring.recipes import kept_recipes
from midicert.bench.plan import Plan
from midicert.checks._spec import CheckSpec
from midicert.device.loader import INSTRUMENTS, load_device
from midicert.emulator.build import check_faults
from midicert.errors import RigError, UsageError
from midicert.files.text import sha256_of
from midicert.record.model import Report, exit_code
from midicert.report.index import withdraw_overview, write_overview
from midicert.rig.config import load_rig
from midicert.rig.terminal import Terminal
from midicert.run.device_run import DeviceRun
from midicert.run.interruptions.journal import as_json
from midicert.run.planning.cases import Case, cases_for, is_selected
from midicert.run.planning.inputs import Inputs
from midicert.run.planning.options import RunOptions
from midicert.run.planning.patterns import refuse_unknown, unmatched
from midicert.run.planning.selection import Selection, select
from midicert.run.rigs.one_rig import Station
from midicert.run.verdicts.compare import require_same_subject
from midicert.run.verdicts.conclude import cause_in


class Session:
    """Raises UsageError on a bad option or file."""

    def __init__(self, options: RunOptions) -> None:
        if sys.flags.optimize:
            raise UsageError(
                "Python's -O option removes assertions, so checks could not fail. Run without it."
            )
        self.options = options
        self.rig = load_rig(options.rig)
        self._arguments = list(options.devices or INSTRUMENTS)
        self.plans = [Plan(load_device(name), self.rig, options.level) for name in self._arguments]
        names = [plan.device.name for plan in self.plans]
        if twice := _repeated(names):
            raise UsageError(
                f"Two of the devices are named {twice!r}, and would share a report. Give each once."
            )
        for plan in self.plans:
            check_faults(options.faults, plan.device, self.rig)
        self._inputs = Inputs(options, names)
        for name in self._inputs.baselines.keys() & set(names):
            # Whether this rig leads to the emulator again shows only once it is open.
            if not (self._inputs.baselines[name].emulator_detected and self.rig.subject == "instrument"):
                require_same_subject(self._inputs.baselines[name], self.rig.subject, "--baseline")
        self._station = Station(self.rig, options, self._inputs.image)
        self.terminal: Terminal | None = None
        self.runs: list[DeviceRun] = []
        # Those that forked processes are running.
        self.elsewhere: list[DeviceRun] = []
        self.warnings: list[str] = []
        # On one of several rigs: the `--out` of them all.
        self.shared_out: Path | None = None
        self._specs: list[CheckSpec] = []
        self._cases: list[Case] = []
        self._current: DeviceRun | None = None
        # The files of a maker's own checks, wherever pytest found them, and of the recipes that are kept.
        self.check_files = {path.resolve() for plan in self.plans for path in kept_recipes(plan.device)}

    def generate(self, spec: CheckSpec) -> list[Case]:
        cases = [case for plan in self.plans for case in cases_for(spec, plan)]
        self._specs.append(spec)
        self._cases += cases
        return cases

    def choose(self, kept: Collection[Case], *, has_all_suites: bool) -> list[Case]:
        """Settle what will run, and return it in order."""
        only, dropped, seen = self.options.only, [], []
        for plan, argument in zip(self.plans, self._arguments, strict=True):
            cases = [case for case in self._cases if case.plan is plan]
            if twice := _repeated(case.id for case in cases):
                raise UsageError(
                    f"Two checks have the id {twice!r}. Rename one, or give it another `aspect`."
                )
            selection = select(plan, cases, only, kept, has_all_suites=has_all_suites)
            listed = (cases, selection.unchecked, selection.out_of_scope, selection.unobservable)
            seen += (ids := [each.id for items in listed for each in items])
            if selection.cases or selection.unchecked:
                self.runs.append(run := DeviceRun(plan, selection, self.options, argument, self._inputs))
                run.report.unmatched = unmatched(only, ids)
            else:
                dropped.append(plan.device.name)
        refuse_unknown(only, seen, self._specs)
        if not self.runs:
            missed = [
                f"--only {each!r} matches no check of {' or '.join(dropped)}."
                for each in unmatched(only, seen)
            ]
            apart = {case.why_out_of_scope for case in self._cases if is_selected(case.id, only)} - {None}
            raise UsageError(" ".join(["Nothing is selected.", *self.warnings, *missed, *map(str, apart)]))
        hashes = _hashes_of(self.check_files)
        for run in self.runs:
            run.report.check_hashes, run.report.dropped = hashes, dropped
        if self.options.firmware and not self.rig.hooks.loads_firmware:
            self.warnings.append(
                f"{self.rig.name} has no hook that loads the image, so only its hash is recorded. "
                "Give [hooks] a `flash` with {firmware} in it, to test exactly that image."
            )
        return [case for run in self.runs for case in run.cases]

    def adopt(self, selection: Selection) -> DeviceRun:
        """In place of `choose`, for one device whose checks do not come from the suites."""
        self.runs.append(DeviceRun(self.plans[0], selection, self.options, self._arguments[0], self._inputs))
        return self.runs[0]

    def start(self) -> None:
        """Take the rig, flash and start the instrument, and open the first device.

        Raises UsageError with nothing sent, moved or left running. After anything else, call `finish`.
        """
        first, station = self.runs[0], self._station
        try:
            self._take_station()
            self._current = first
            # With no hook to run, a missing port is found before anything is touched.
            if not station.config.hooks.given:
                first.attach(station.open(first.plan.device, self.terminal))
            self._begin()
        except UsageError:
            self._current = None
            first.discard()
            raise
        except RigError as error:
            first.report.error = str(error)
            first.discard()
            return
        finally:
            if self._current is None:
                station.leave()
        station.tell_guard(has_begun=True)
        self._open(first, is_first=True)

    def _begin(self) -> None:
        """Every folder or none; and from here on, nothing in `--out` tells of the run before."""
        undo, out = contextlib.ExitStack(), self.options.out
        try:
            folders = [run.begin(undo) for run in self.runs]
        except UsageError:
            undo.close()
            raise
        for each in filter(None, (out, self.shared_out)):
            withdraw_overview(each)
        with contextlib.suppress(OSError):
            write_overview(out, folders)

    def _take_station(self) -> None:
        station = self._station
        station.take([run.wanted_folder for run in self.runs])
        # A list, as each must be taken up.
        if self.options.resume and not any([run.take_up_earlier_run() for run in self.runs]):  # noqa: C419
            raise UsageError(f"--resume: the run in {self.options.out} is finished. Leave --resume out.")
        if station.is_real:
            blanks = [(as_json(run.report), [case.id for case in run.cases]) for run in self.runs]
            station.post_guard(reports=blanks, waivers=self._inputs.waivers.model_dump(mode="json"))

    def _open(self, run: DeviceRun, *, is_first: bool = False) -> None:
        station = self._station
        try:
            if is_first:
                station.hooks.bring_up()
                for firmware in filter(None, (each.report.firmware for each in self.runs)):
                    firmware.loaded = self.rig.hooks.loads_firmware
            if not run.is_open:
                run.attach(station.open(run.plan.device, self.terminal))
            run.identify(has_just_booted=is_first and station.hooks.has_booted)
        except (UsageError, RigError) as error:
            run.report.error = str(error)
            run.discard()

    @property
    def error(self) -> str | None:
        """Why the run cannot go on, if it cannot."""
        return next((run.report.error for run in self.runs if run.report.error), None)

    @property
    def has_started(self) -> bool:
        return self._current is not None or any(run.is_finished for run in self.runs)

    def run_for(self, case: Case) -> DeviceRun:
        """The open run that this case belongs to; the one before it is finished first."""
        wanted = next(run for run in self.runs if run.plan is case.plan)
        if wanted is not self._current:
            self.finish_current()
            self._current = wanted
            self._open(wanted)
        return wanted

    def finish_current(self) -> None:
        if self._current:
            self._current.close(is_cut_short=False)
            self._write(self._current, None)

    def keep_only(self, share: list[DeviceRun]) -> None:
        """In a forked process, which must leave the other devices alone."""
        self.runs, self.elsewhere, self._current = share, [], share[0]
        self._open(share[0])

    def finish(self, interruption: str | None = None) -> None:
        """Silence and stop the instrument, and write every report."""
        if self._current is None:
            return
        try:
            self.finish_devices(interruption)
            self._write_overview()
        finally:
            self._current = None
            self._station.leave()

    def finish_devices(self, interruption: str | None) -> None:
        assert self._current
        try:
            self._current.close(is_cut_short=bool(interruption or self.error))
        finally:
            self._stop_hooks(self._current)
            for run in self.elsewhere:
                run.take_back()
            if self.elsewhere and not interruption:
                # As on one core, an error stops the devices that come after it.
                for run in list(dropwhile(lambda run: not run.report.error, self.runs))[1:]:
                    run.rewind()
            reason = interruption or (self.error and cause_in(self.error))
            for run in self.runs:
                self._write(run, reason)

    def _write_overview(self) -> None:
        out, folders = self.options.out, [folder for _, folder in self.reports]
        # A key that has failed has made its report an error already.
        key = self._inputs.key if all(run.report.signer for run in self.runs) else None
        try:
            write_overview(out, folders, key, [report for report, _ in self.reports])
        except OSError as error:
            raise RigError(f"The index in {out} cannot be written: {error}.") from None

    def _stop_hooks(self, last: DeviceRun) -> None:
        try:
            self._station.hooks.stop()
        except RigError as error:
            last.report.error = f"{last.report.error} {error}" if last.report.error else str(error)

    def _write(self, run: DeviceRun, reason: str | None) -> None:
        if not run.is_finished:
            try:
                run.finish(reason, self._station.hooks.runs)
            except OSError as error:
                raise RigError(f"The report in {run.wanted_folder} cannot be written: {error}.") from None

    @property
    def reports(self) -> list[tuple[Report, Path]]:
        return [(run.report, run.folder) for run in self.runs if run.folder]

    @property
    def exit_code(self) -> int:
        return exit_code(
            [run.report.result for run in self.runs], allow_incomplete=self.options.allow_incomplete
        )


def _hashes_of(files: Collection[Path]) -> dict[str, str]:
    """By as little of each path as tells them apart."""
    root = os.path.commonpath([path.parent for path in files]) if files else ""
    return {path.relative_to(root).as_posix(): sha256_of(path) for path in sorted(files)}


def _repeated(names: Iterable[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)
