"""The run of one device: its bench, its verdicts, and its report."""

import contextlib
import functools
import json
import time
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import dropwhile
from pathlib import Path

from midicert.bench.bench import Bench
from midicert.bench.exploring.findings import Finding, Found
from midicert.bench.plan import Plan
from midicert.emulator.roll_call import RollCall
from midicert.errors import RigError, UsageError
from midicert.midi import messages as midi
from midicert.midi.describe import hex_bytes
from midicert.outcomes import NoSign, NotLookedFor, OutOfScope
from midicert.record.clip import Clip
from midicert.record.model import Apart, Check, Firmware, HookRun, Report, Result, SetApart, Verdict
from midicert.record.transcript import Line
from midicert.report.certification import objections
from midicert.report.evidence import save_evidence
from midicert.report.store import write_report
from midicert.rig.rig import Rig
from midicert.run.instrument.identity import read_identity, require_model, require_version
from midicert.run.instrument.restart import Recovery
from midicert.run.instrument.signs_of_life import Liveness
from midicert.run.interruptions.journal import NAME, Journal, as_json, recover
from midicert.run.interruptions.resume import history_of, require_same_terms, settled_checks, take_up_panel
from midicert.run.output.describe import describe_rig, describe_rig_file, summarise_claim
from midicert.run.output.folders import fresh_folder, writing_to
from midicert.run.planning.attendance import Attendance, attendance_for
from midicert.run.planning.cases import Case, claims_of
from midicert.run.planning.inputs import Inputs
from midicert.run.planning.options import RunOptions
from midicert.run.planning.selection import Selection
from midicert.run.verdicts.compare import compare, require_same_subject
from midicert.run.verdicts.conclude import conclude
from midicert.run.verdicts.judge import Judge
from midicert.run.verdicts.judgement import Judgement, blank_check
from midicert.run.verdicts.waivers import apply_to

tool_version = functools.cache(lambda: version("midicert"))
_ROLL_CALL_SECONDS = 0.3
_LAST_ROLL_CALL_SECONDS = 2.0
_APART: dict[type, Apart] = {NoSign: Apart.NO_SIGN, NotLookedFor: Apart.NOT_LOOKED_FOR}


class DeviceRun:
    # Made by `begin` and `identify`, which come before any check.
    _journal: Journal
    _recovery: Recovery

    def __init__(
        self, plan: Plan, selection: Selection, options: RunOptions, argument: str, inputs: Inputs
    ) -> None:
        self.plan = plan
        self.cases = selection.cases
        self.wanted_folder = options.out / plan.device.name
        self.folder: Path | None = None
        self.is_finished = False
        self._options = options
        self._inputs = inputs
        self._judge: Judge | None = None
        self._attendance: Attendance | None = None
        # The check that the instrument has hung in, until it is added.
        self._hung_in: Check | None = None
        self._began = time.perf_counter()
        self._pending = {case.id: case for case in selection.cases}
        # What an earlier run had settled, with --resume.
        self._kept: dict[str, Check] = {}
        self._kept_evidence: dict[str, bytes] = {}
        self._earlier_hooks: list[HookRun] = []
        self._marked: tuple[str, dict[str, Case]] = "", {}
        device, image = plan.device, inputs.image
        self.report = Report(
            device=device.name,
            title=device.title,
            document=device.document,
            credit=device.credit,
            subject=plan.rig.subject,
            result=Result.ERROR,
            certified=False,
            level=plan.level,
            selection=selection.narrowed_by,
            tool_version=tool_version(),
            command=options.command_for(argument),
            given_as=argument,
            folder=self.wanted_folder.as_posix(),
            firmware=Firmware(sha256=image.sha256, file=image.path.name, size=image.size) if image else None,
            serial_number=options.serial_number,
            tester=options.tester,
            signer=inputs.key.fingerprint if inputs.key else options.signer,
            faults=list(options.faults),
            rig=describe_rig_file(plan),
            device_hashes=device.hashes,
            claims=[summarise_claim(claim) for claim in claims_of(plan)],
            checks=list(selection.unchecked),
            out_of_scope=list(selection.out_of_scope),
            unobservable=list(selection.unobservable),
        )

    @property
    def judge(self) -> Judge:
        if self._judge is None:
            raise RigError(self.report.error or "The rig is not open.")
        return self._judge

    @property
    def bench(self) -> Bench:
        return self.judge.bench

    @property
    def is_open(self) -> bool:
        return self._judge is not None

    def take_up_earlier_run(self) -> bool:
        """Whether it left anything to do. Raises UsageError if it was not a run like this one."""
        folder, report = self.wanted_folder, self.report
        if (earlier := recover(folder)) is None:
            raise UsageError(f"--resume: {folder} holds no run. Give its --out, or leave --resume out.")
        require_same_terms(earlier, report, folder)
        checks, self._kept_evidence = settled_checks(earlier, folder)
        self._kept = {check.id: check for check in checks if check.id in self._pending}
        report.awaiting_retake = history_of(earlier, self._kept)
        self._pending = {case.id: case for case in self.cases if case.id not in self._kept}
        report.checks += self._kept.values()
        report.evidence = {path: earlier.evidence[path] for path in self._kept_evidence}
        report.started, report.resumed = earlier.started, [*earlier.resumed, datetime.now(UTC)]
        report.seconds = earlier.seconds or sum(check.seconds for check in earlier.checks)
        for field in ("identity", "hooks", "undocumented", "port_lost", "switches_off"):
            setattr(report, field, getattr(earlier, field))
        self._earlier_hooks = earlier.hooks
        if earlier.emulator_detected:
            report.subject, report.emulator_detected = "emulator", True
        testers = [*(earlier.tester or "").split(", "), report.tester]
        report.tester = ", ".join(dict.fromkeys(filter(None, testers))) or None
        return earlier.error is not None or bool(
            self._pending.keys() - {each.id for each in earlier.out_of_scope}
        )

    def mark(self) -> None:
        """Before any check, and before it runs beside others: the state to which `rewind` goes back."""
        self._marked = as_json(self.report), dict(self._pending)

    def rewind(self) -> None:
        """Forget what was found, as the run should have stopped before it came to this device."""
        record, self._pending = self._marked
        found, self.report = self.report.evidence, Report.model_validate(json.loads(record))
        for path in found.keys() - self.report.evidence.keys():
            (self.wanted_folder / path).unlink(missing_ok=True)
        self.is_finished, self._hung_in = False, None

    def take_back(self) -> None:
        """What a forked process has found, whether or not it lived to write the report."""
        self.is_finished = not (self.wanted_folder / NAME).exists()
        self.report = recover(self.wanted_folder) or self.report
        if self.is_finished:
            self._journal.discard()
        else:
            name = self.report.device
            self.report.error = f"The process that ran {name} ended before it had written the report."

    def begin(self, undo: contextlib.ExitStack | None = None) -> Path:
        """Make the folder, so that from now on there is a report of this run and of no earlier one.

        Raises UsageError. Closing `undo` then leaves the disk as it was.
        """
        if self.folder is None:
            folder = fresh_folder(self._options.out, self.plan.device.name, undo)
            self.report.started = self.report.started or datetime.now(UTC)
            self._began = time.perf_counter()
            with writing_to(folder):
                for path, content in self._kept_evidence.items():
                    (folder / path).parent.mkdir(parents=True, exist_ok=True)
                    (folder / path).write_bytes(content)
                self._journal = Journal(folder, self.report, syncs=not self.plan.rig.midi.is_in_process)
            if undo:
                undo.callback(self._journal.discard)
            self.folder, self._kept_evidence = folder, {}
        return self.folder

    def attach(self, rig: Rig) -> None:
        self._judge = Judge(Bench(self.plan, rig, (case.claim for case in self.cases)))
        if not self.report.resumed and not self.plan.rig.hooks.given:
            self.report.started, self._began = datetime.now(UTC), time.perf_counter()

    def identify(self, *, has_just_booted: bool) -> None:
        """Raises RigError unless the instrument is up, and is the one that was asked for."""
        bench, report, wanted = self.bench, self.report, self._options.firmware_version
        liveness, is_real = Liveness(bench), not self.plan.rig.midi.is_in_process
        self._recovery, bench.rig.await_boot = Recovery(bench, liveness, self._note_hang), liveness.await_boot
        if has_just_booted and is_real:
            liveness.await_boot()
        liveness.meet(insists_on_identity=wanted is not None or report.identity is not None)
        identity = read_identity(liveness.identity_reply)
        if report.identity and identity != report.identity:
            raise RigError(
                f"The run began with the Identity Reply {report.identity.reply}, and now there is "
                f"{identity.reply if identity else 'none'}. Resume it on the same instrument and firmware."
            )
        # The emulator is made from the device file, so a wrong reply from it is a fault and no mix-up.
        try:
            if is_real:
                require_model(identity, self.plan.device)
            require_version(identity, wanted)
        finally:
            report.identity, report.rig = identity, describe_rig(bench)
        self._journal.set("identity", "rig", "firmware", "started")
        self._call_the_roll(bench, _ROLL_CALL_SECONDS)
        if baseline := self._inputs.baselines.get(report.device):
            require_same_subject(baseline, report.subject, "--baseline")
        bench.rig.panel.on_switch = self._note_switch
        if report.resumed:
            take_up_panel(bench, report, self.cases)

    def _note_switch(self, name: str, is_on: bool) -> None:
        were_off = set(self.report.switches_off)
        self.report.switches_off = sorted(were_off - {name} if is_on else were_off | {name})
        self._journal.set("switches_off")

    def _call_the_roll(self, bench: Bench, seconds: float) -> None:
        report = self.report
        if report.subject == "instrument" and RollCall(bench.link).is_answered(seconds):
            report.subject, report.emulator_detected = "emulator", True
            self._journal.set("subject", "emulator_detected")

    def _note_hang(self, check: Check) -> None:
        self._hung_in = check
        self._journal.add("checks", check)

    def run(self, case: Case, body: Callable[[], object]) -> Check | SetApart:
        if case.id in self._kept:
            return self._kept[case.id]
        self._call_the_operator()
        outcome = self._run(case, body)
        if self._attendance and case is self._attendance.last and not self.report.error:
            self._dismiss_the_operator()
        return outcome

    def _call_the_operator(self) -> None:
        terminal = self.bench.rig.terminal
        if self._attendance or not (terminal and terminal.is_attended):
            return
        pending = list(self._pending.values())
        self._attendance = attendance = attendance_for(self.plan, pending)
        if attendance.last:
            count = pending.index(attendance.last) + 1
            terminal.announce(
                f"{self.plan.device.name}: expect about {attendance.prompts} prompts, "
                f"all in the next {count} of {len(pending)} checks. You will be told when you may leave."
            )

    def _dismiss_the_operator(self) -> None:
        try:
            self.bench.panel.restore()
        except RigError as error:
            self.report.error = str(error)
            return
        if (terminal := self.bench.rig.terminal) and terminal.is_attended:
            terminal.announce(
                f"You may leave: the {len(self._pending)} checks of {self.plan.device.name} "
                "that are left need no operator, unless the instrument hangs."
            )

    def _run(self, case: Case, body: Callable[[], object]) -> Check | SetApart:
        if self._recovery.why_abandoned:
            return self.add(blank_check(case, Verdict.UNOBSERVED, self._recovery.why_abandoned))
        later = list(dropwhile(lambda each: each is not case, self._pending.values()))[1:]
        found: list[Finding] = []

        def watched() -> None:
            try:
                body()
            except Found as failure:
                found.append(failure.finding)
                raise

        try:
            judgement, apart = self.judge.run(case, watched, later), None
        except OutOfScope as reason:
            unseen = blank_check(case, Verdict.UNOBSERVED, str(reason))
            judgement, apart = Judgement(unseen, self.bench.link.transcript), reason
        # Before anything is set apart: a hung instrument, too, shows no sign of an optional message.
        self._recover(judgement)
        check = judgement.check
        if apart and check.verdict is Verdict.UNOBSERVED:
            return self._set_apart(case, apart)
        if found and check.verdict is Verdict.FAIL:
            return self.add(check, self.keep_finding(check, found[0]))
        return self.add(check, self._save(check, judgement.transcript, judgement.clip))

    def _save(
        self, check: Check, transcript: list[Line], clip: Clip | None, recipe: str = ""
    ) -> dict[str, str]:
        try:
            hashes = save_evidence(self.begin(), check, transcript, clip, recipe)
        except OSError as error:
            hashes, self.report.error = {}, f"The evidence cannot be written: {error}."
        self.report.evidence |= hashes
        return hashes

    def keep_finding(self, check: Check, finding: Finding) -> dict[str, str]:
        """Give a check what random playing has found, and save its evidence."""
        check.sequence = [hex_bytes(message) for message in finding.sequence]
        return self._save(check, finding.trial.transcript, finding.trial.clip, finding.recipe.to_toml())

    def revise(self, checks: list[Check]) -> None:
        """For a run whose verdicts change as it goes on: these stand in place of all earlier ones."""
        self.report.checks = checks
        self._journal.set("checks", "evidence", "explored")
        self._journal.publish()

    def _recover(self, judgement: Judgement) -> None:
        check, recovery = judgement.check, self._recovery
        judgement.transcript = list(judgement.transcript)
        is_broken = judgement.is_fatal
        try:
            if not is_broken and (missing := recovery.has_hung(check)):
                was_error = check.verdict is Verdict.ERROR
                recovery.after_hang(check, *missing)
                # The instrument's failure must not hide the check's own error, which no waiver covers.
                check.verdict = Verdict.ERROR if was_error else check.verdict
                self._judge = Judge(self.bench)
        except RigError as error:
            check.notes.append(f"Before that, the verdict was {check.verdict}: {check.observed}")
            check.verdict, check.observed, is_broken = Verdict.ERROR, str(error), True
        if is_broken:
            self._note_if_port_is_lost(self.bench)
            if not recovery.after_rig_error(check):
                self.report.error = check.observed

    def _note_if_port_is_lost(self, bench: Bench) -> None:
        try:
            bench.link.transport.check()
        except RigError:
            self.report.port_lost = True
            self._journal.set("port_lost")

    def _set_apart(self, case: Case, why: OutOfScope) -> SetApart:
        self._pending.pop(case.id, None)
        kind = next((_APART[type(each)] for each in why.args if type(each) in _APART), None)
        reason = " ".join([str(why), *self.report.awaiting_retake.pop(case.id, [])])
        entry = SetApart(id=case.id, reason=reason, source=case.source, kind=kind)
        self.report.out_of_scope.append(entry)
        self._journal.add("out_of_scope", entry)
        return entry

    def is_pending(self, case: Case) -> bool:
        return case.id in self._pending

    def add(self, check: Check, evidence: dict[str, str] | None = None) -> Check:
        apply_to(check, self.report, self._inputs.waivers, datetime.now(UTC).date())
        self._hung_in = None
        check.notes += self.report.awaiting_retake.pop(check.id, [])
        self._pending.pop(check.id, None)
        self.report.checks.append(check)
        self._journal.add("checks", check, evidence)
        return check

    def discard(self) -> None:
        """Close the rig and send nothing more, as the instrument may not be the one that was meant."""
        if self._judge:
            self._judge.bench.rig.close()
            self._judge = None

    def close(self, *, is_cut_short: bool) -> None:
        """Leave the instrument as found, whatever has gone before."""
        if self._judge is None:
            return
        bench, self._judge = self._judge.bench, None
        known = {each.message for each in self.report.undocumented}
        self.report.undocumented += [
            each for each in bench.traffic.undocumented.values() if each.message not in known
        ]
        with contextlib.closing(bench.rig):
            self.report.rig = describe_rig(bench)
            try:
                # An interruption may have come between sending a note and noting it.
                if is_cut_short and bench.link.bytes_sent and self.plan.rig.subject != "loopback":
                    bench.send(*midi.panic(self.plan.all_channels))
                bench.leave()
                # A stalled emulator may have missed the first call, and now a certificate hangs on it.
                as_passed = self.report.model_copy(update={"result": Result.PASS})
                if not is_cut_short and not objections(as_passed):
                    self._call_the_roll(bench, _LAST_ROLL_CALL_SECONDS)
            except RigError as error:
                self.report.error = self.report.error or str(error)
                self._note_if_port_is_lost(bench)

    def finish(self, interruption: str | None, hooks: list[HookRun]) -> None:
        """Write the report."""
        report, folder = self.report, self.begin()
        report.hooks = [*self._earlier_hooks, *(each.model_copy() for each in hooks)]
        if self._pending:
            report.error = report.error or interruption
        if self._hung_in:
            self.add(self._hung_in)
        report.seconds = round(report.seconds + time.perf_counter() - self._began, 2)
        conclude(report, [case.id for case in self.cases], self._inputs.waivers)
        baseline = self._inputs.baselines.get(report.device)
        if baseline and baseline.subject == report.subject:
            report.baseline = compare(baseline, report)
        try:
            write_report(report, folder, self._inputs.key)
        except RigError as error:
            # Nothing that was found is lost, and --resume signs it once the key works again.
            report.error = " ".join(filter(None, [report.error, str(error)]))
            report.result, report.certified, report.signer = Result.ERROR, False, None
            write_report(report, folder)
        self.is_finished = True
        self._journal.discard()
