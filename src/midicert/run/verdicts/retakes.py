"""A verdict by ear is an experiment: what does not pass is repeated, patiently and then on other voices."""

import contextlib
import math
from collections.abc import Callable

from midicert.bench.bench import Bench
from midicert.bench.confirming import QUIETER_HOST
from midicert.bench.state.waits import RUNGS
from midicert.outcomes import Inconclusive, NoEffect, OutOfScope, Unclear, Unsteady
from midicert.record.model import Verdict
from midicert.run.verdicts.judgement import Judgement

_MOST_PLAYS, _PLAYS_IN_A_CHORUS = 12, 3
# An emulated instrument that waits this long for a processor may miss the ticks of its own timer.
_STARVED_SECONDS = 0.04
# With this share of its time lost, it may miss them in every take.
_HOPELESS_SHARE = 0.75
_STARVED_TAKES = 3
_UNSETTLED = (Verdict.FAIL, Verdict.INCONCLUSIVE)


class Retakes:
    def __init__(self, bench: Bench, take: Callable[[], Judgement]) -> None:
        self._bench = bench
        self._take_once = take
        self._history: list[str] = []
        self._notes: list[str] = []
        self._failures_on_other_voices: list[Judgement] = []

    def settle(self) -> Judgement:
        judgement = self._take()
        try:
            judgement = self._experiment(judgement) if judgement.take else self._outlast_starvation(judgement)
            if judgement.take and judgement.check.verdict in _UNSETTLED:
                judgement = self._unless_in_doubt(self._try_other_voices(judgement))
        except OutOfScope as reason:
            # What has been seen is not undone by a take that could not look.
            judgement.check.notes.append(f"It could not be taken again: {reason}")
            if judgement.check.verdict is Verdict.FAIL:
                self._unsettled(judgement)
        if len(self._history) > 1 and not judgement.is_fatal:
            judgement.check.retakes = len(self._history) - 1
            judgement.check.notes += [
                f"Taken {len(self._history)} times: {', '.join(self._history)}.",
                *self._notes,
            ]
        return judgement

    def _take(self, how: str = "") -> Judgement:
        judgement = self._take_once()
        if judgement.take and judgement.take.may_be_chance and judgement.check.verdict is Verdict.PASS:
            judgement = self._take_once()
        stall = (
            " during a host stall" if judgement.is_disturbed and judgement.check.verdict in _UNSETTLED else ""
        )
        self._history.append(f"{judgement.check.verdict}{how}{stall}")
        return judgement

    def _take_patiently(self) -> Judgement:
        bench = self._bench
        has_failed = any(each.startswith(Verdict.FAIL) for each in self._history)
        # A chorus cancels part of a note now and then, too rarely for the profile's few plays to show.
        may_dip = has_failed and bench.is_profiled and bench.ear.profile.is_diffuse
        with bench.patiently(), bench.repeating(_PLAYS_IN_A_CHORUS) if may_dip else contextlib.nullcontext():
            return self._take(" with generous waits")

    def _outlast_starvation(self, first: Judgement) -> Judgement:
        """A failure that was not heard stands at once, unless the host starved the instrument meanwhile."""
        if first.check.verdict is not Verdict.FAIL or first.is_breach or first.check.observer == "operator":
            return first
        takes = [last := first]
        while (
            last.check.verdict is Verdict.FAIL
            and last.starvation.seconds > _STARVED_SECONDS
            and len(takes) < _STARVED_TAKES
        ):
            takes.append(last := self._take())
        is_hopeless = all(each.starvation.share > _HOPELESS_SHARE for each in takes)
        is_the_hosts = last.check.verdict is Verdict.INCONCLUSIVE and QUIETER_HOST in last.check.observed
        if last.check.verdict is Verdict.PASS or is_the_hosts or (len(takes) > 1 and is_hopeless):
            first.leave_open(
                "The host kept the emulated instrument waiting for "
                f"{first.starvation.share:.0%} of that time, which may be the cause. {QUIETER_HOST}"
            )
        return first

    def _experiment(self, first: Judgement) -> Judgement:
        plays = 1
        while (
            isinstance(first.problem, Unsteady)
            and plays < _MOST_PLAYS
            and plays * first.problem.more < 2 * _MOST_PLAYS
        ):
            plays = min(math.ceil(plays * max(2 * first.problem.more, 2.5)), _MOST_PLAYS)
            with self._bench.repeating(plays):
                first = self._take(f" with {plays} plays of each note")
        with self._bench.repeating(plays) if plays > 1 else contextlib.nullcontext():
            return self._repeat(first)

    def _repeat(self, first: Judgement) -> Judgement:
        if not first.take or first.check.verdict not in _UNSETTLED:
            return first
        # Waiting does nothing for a voice that fades too soon, wavers or has no overtones.
        is_voices_own = type(first.problem) in (Unclear, NoEffect) or (
            isinstance(first.problem, Unsteady) and not self._bench.ear.profile.is_steady
        )
        if is_voices_own and not first.is_disturbed:
            return first
        second = self._take_patiently()
        if not second.take:
            return second
        if first.check.verdict is Verdict.FAIL:
            return self._after_failure(first, second)
        if second.check.verdict is Verdict.FAIL:
            return self._after_failure(second, self._take_patiently())
        if second.check.verdict is Verdict.PASS and first.take.lasted and not first.is_disturbed:
            # A control note that was lost or hung, for no reason of the host's.
            return second if self._is_due_to_haste() else self._unsettled(first)
        return second

    def _after_failure(self, failed: Judgement, patient: Judgement) -> Judgement:
        if not patient.take:
            return patient
        if failed.take and failed.take.is_beyond_doubt and not failed.is_disturbed:
            if patient.check.verdict is not Verdict.FAIL:
                self._notes.append(
                    "It does not happen every time, but no wait or stall explains a note that hangs."
                )
            return failed
        if patient.check.verdict is Verdict.FAIL and not (patient.is_disturbed and failed.is_disturbed):
            return patient
        third = self._take_patiently()
        if third.check.verdict is Verdict.FAIL:
            is_sure = patient.check.verdict is Verdict.FAIL or not (third.is_disturbed or failed.is_disturbed)
            return third if is_sure else self._unsettled(third)
        if patient.check.verdict is third.check.verdict is Verdict.PASS:
            return third if failed.is_disturbed or self._is_due_to_haste() else self._unsettled(failed)
        if (
            all(type(each.problem) in (Inconclusive, NoEffect) for each in (patient, third))
            and not failed.is_disturbed
        ):
            self._notes.append(
                f"It could not be repeated, as the instrument stayed so: {third.check.observed}"
            )
            return failed
        return self._unsettled(failed) if third.check.verdict is Verdict.PASS else third

    def _is_due_to_haste(self) -> bool:
        """Only if it fails each time with the usual waits, and never with generous ones."""
        if not all(self._take().check.verdict in _UNSETTLED for _ in range(2)):
            return False
        return self._take_patiently().check.verdict is Verdict.PASS and self._learn_waits()

    def _learn_waits(self) -> bool:
        """Lengthen the waits until the check passes with them."""
        waits = self._bench.waits
        usual = dict(waits.learnt)
        for seconds in RUNGS[1:]:
            waits.learnt = {kind: max(each, seconds) for kind, each in usual.items()}
            if (
                waits.learnt != usual
                and self._take(f" with waits of {seconds * 1000:g} ms").check.verdict is Verdict.PASS
            ):
                waits.learnt = {kind: max(each, min(2 * seconds, RUNGS[-1])) for kind, each in usual.items()}
                self._notes.append(
                    "The instrument needed longer waits than were measured, and gets them from here on."
                )
                return True
        waits.learnt = usual
        return False

    def _try_other_voices(self, judgement: Judgement) -> Judgement:
        """Before failing what may be the voice's own doing; and for what it cannot show, unless the rig
        names it.
        """
        bench = self._bench
        if judgement.check.verdict is Verdict.FAIL:
            is_worth_trying = _may_be_the_voices_own(judgement)
        else:
            is_worth_trying = isinstance(judgement.problem, Unclear) and bench.plan.rig.probe.program is None
        if not is_worth_trying:
            return judgement
        failures = self._failures_on_other_voices
        response = (
            judgement.take.response if judgement.take and judgement.check.verdict is Verdict.FAIL else None
        )
        with contextlib.closing(bench.each_other_voice(response)) as voices:
            for voice in voices:
                try:
                    other = self._experiment(self._take(f" on {voice.name}"))
                except OutOfScope:
                    continue
                if other.check.verdict is Verdict.PASS and judgement.check.verdict is Verdict.FAIL:
                    # Twice, as one pass does not outweigh a failure.
                    other = self._experiment(self._take(f" on {voice.name}"))
                    if other.check.verdict is not Verdict.PASS:
                        return judgement
                if other.is_intermittent:
                    return judgement if judgement.check.verdict is Verdict.FAIL else other
                if other.check.verdict is Verdict.PASS:
                    self._notes.append(
                        f"Shown on {voice.name}. On the probe voice: {judgement.check.observed}"
                    )
                    return other
                if other.is_fatal or (
                    other.check.verdict is Verdict.FAIL and not _may_be_the_voices_own(other)
                ):
                    return other
                if other.check.verdict is Verdict.FAIL and not (other.take and other.take.doubt):
                    failures.append(other)
        # One stand-in's failure may be as much its own as the probe's doubt was.
        return failures[0] if len(failures) > 1 and judgement.check.verdict is not Verdict.FAIL else judgement

    def _unless_in_doubt(self, judgement: Judgement) -> Judgement:
        is_alone = judgement.check.verdict is Verdict.FAIL and not self._failures_on_other_voices
        doubt = judgement.take and judgement.take.doubt
        return (
            judgement.leave_open(f"No other voice bore it out. Here, {doubt}")
            if is_alone and doubt
            else judgement
        )

    def _unsettled(self, failed: Judgement) -> Judgement:
        if failed.is_disturbed:
            cause = "the host disturbed them. Use a quieter machine or a longer audio period."
        elif failed.take and not failed.take.lasted and not self._bench.ear.profile.is_steady:
            cause = (
                "the voice varies by itself. Name a steadier one under [probe], to see if a fault remains."
            )
        else:
            cause = (
                "neither a wait nor the host explains it. "
                "Look for a fault that comes and goes, in the instrument or its cable."
            )
        failed.is_intermittent, failed.problem = True, None
        return failed.leave_open(f"That happened in some takes only, and {cause}")


def _may_be_the_voices_own(judgement: Judgement) -> bool:
    """A note that is lost, dies or hangs is never that."""
    return bool(judgement.take and judgement.take.depends_on_voice and not judgement.take.lasted)
