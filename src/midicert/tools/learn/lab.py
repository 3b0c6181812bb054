"""A bench whose device file is still being written. A guess becomes a claim by passing the shipped checks."""

import contextlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from midicert.bench.bench import Bench
from midicert.bench.gauges.crosstalk import Crosstalk
from midicert.bench.part import Part
from midicert.bench.plan import Plan
from midicert.bench.profiling.own_settings import distance_from_probe
from midicert.bench.profiling.waits import measure_waits
from midicert.bench.state.footprint import Footprint
from midicert.bench.state.studies import Studies
from midicert.bench.state.waits import KINDS, RUNGS
from midicert.device.claim import Claim
from midicert.device.encoding import SettingDecoder, encode
from midicert.device.schema import Device
from midicert.midi import messages as midi
from midicert.outcomes import Inconclusive, OutOfScope, Unsteady
from midicert.record.model import Check, Verdict
from midicert.report.certification import OBSERVED
from midicert.rig.link import Sent
from midicert.rig.rig import Rig
from midicert.run.planning.cases import Case, cases_for, unchecked
from midicert.run.verdicts.calling import CheckFunction, call, shipped_checks
from midicert.run.verdicts.judge import Judge
from midicert.run.verdicts.judgement import blank_check
from midicert.tools.importers.draft import Entry
from midicert.tools.learn.knobs import SELECTORS, SPENT, Table, usual_value

Result = TypeVar("Result")
# The checks that show a message to be acted on at all. A wrong guess ends at these.
_PLAINEST = ("effect", "sounds", "ends", "programs", "selects", "keys")
_MOST_CONTROL_ROUNDS = 6
_UNSTEADY_PLAYS = 4
# The search has played a steady voice some tens of times, which leaves little to chance.
_STEADY_ROUNDS = 2
# A rotary speaker takes this long to stop.
COAST_SECONDS = 12


class Lab(Bench):
    def __init__(
        self, rig: Rig, knobs: dict[str, Claim], skipped: Collection[str], probe: Mapping[str, Any] = {}
    ) -> None:
        self.knobs, self.skipped = knobs, skipped
        # By address: what has passed, and the value that each knob is put back to.
        self.claims: dict[str, Entry] = {}
        self.rests = {name: usual_value(knob) for name, knob in knobs.items()}
        # The knobs that have been heard to do something.
        self.heard: set[str] = set()
        # Those that set the sound in motion, which may go on after they are put back.
        self.coasting: set[str] = set()
        self.channels = list(rig.config.midi.channels or midi.CHANNELS)
        self.is_shared = self.is_steady = False
        self.probe = dict(probe)
        self.understands = ["note-on", "note-off", *["program-change"] * ("program-change" not in skipped)]
        # The channels whose program has been changed.
        self.selected: set[int] = set()
        self._last_note = b""
        self._decoder = SettingDecoder(knobs.values())
        self._touched: set[tuple[int, str]] = set()
        super().__init__(Plan(self._device({}), rig.config, "quick"), rig)
        self._judge = _Trial(self)

    def send(self, *messages: bytes) -> Sent:
        """Not even a tidy-up sends a number that is to be skipped."""
        allowed = [
            each
            for each in messages
            if midi.kind_of(each) != midi.CONTROL or f"cc-{each[1]}" not in self.skipped
        ]
        for message in allowed:
            channel = midi.channel_of(message) or 0
            self.selected |= {channel} if midi.kind_of(message) == midi.PROGRAM else set()
            self._touched |= {(channel, knob.name) for knob, _ in self._decoder.feed(message)}
        # Before it is sent: an interruption may come between a note and the bench's account of it.
        self._last_note = next((each for each in allowed[::-1] if midi.is_note_start(each)), self._last_note)
        return super().send(*allowed)

    def put(self, values: Mapping[str, int], channel: int | None = None) -> None:
        for name, value in values.items():
            self.send(*encode(self.knobs[name], channel or self.plan.channel, value))

    def put_back(self, *, everything: bool = False) -> None:
        """Each knob that has been moved since the last time, on every channel."""
        touched = self._touched | {(self.plan.channel, name) for name in self.heard if everything}
        for channel, name in sorted(touched, key=lambda each: (each[1] not in SELECTORS, each)):
            if name in self.heard or name not in SPENT:
                self.put({name: self.rests[name]}, channel)
        self._touched = set()

    def leave(self) -> None:
        self.tidy()
        if note := self._last_note:
            self.send(midi.note_off(midi.channel_of(note) or 1, note[1]))
        self.put_back(everything=True)

    def put_back_own_settings(self) -> None:
        """Their values are known, so only what may coast need be listened to."""
        changes = self.footprint.own_changes
        if any(name in self.coasting or name not in self.rests for _, name in changes):
            return super().put_back_own_settings()
        for channel, name in list(changes):
            self.put({name: self.rests[name]}, channel)
        changes.clear()

    def pause_irregularly(self, seconds: float) -> None:
        """A voice that has been heard to be steady has nothing that plays could keep step with."""
        if not (self.is_steady and self.is_profiled):
            super().pause_irregularly(seconds)

    def fresh_part(self, channel: int | None = None) -> Part:
        self.tidy()
        self.begin()
        self.rig.check()
        return self.part(channel)

    def observe(self, experiment: Callable[[Part], Result]) -> Result | None:
        """What an experiment shows, once the controls that it asks for have been heard. None if unclear."""
        for _ in range(_MOST_CONTROL_ROUNDS):
            try:
                with contextlib.suppress(Inconclusive):
                    return experiment(self.fresh_part())
            finally:
                self.tidy()
            if not self.hear_wanted_controls():
                break
        return None

    def _device(self, guesses: Mapping[str, Entry]) -> Device:
        entries = self.claims | dict(guesses)
        data: Table = {"name": "learnt", "title": "learnt", "rx": {}, "tx": {}}
        for entry in entries.values():
            keys = with_names(entry, entries).keys
            data[entry.direction][entry.name] = {
                "id": f"{entry.direction}.{entry.name}",
                "source": OBSERVED,
            } | keys
        probe = self.probe | {"understands": self.understands}
        drums = [entries["drums"].keys["channel"]] if "drums" in entries else []
        return Device.model_validate(
            data
            | {"channels": sorted({*self.channels, *drums}), "shared_part": self.is_shared, "probe": probe}
        )

    def suppose(self, guesses: Mapping[str, Entry] = {}) -> None:
        """Go on as if the device file held the claims so far, and these. The profile is kept."""
        self.tidy()
        self.device = self._device(guesses)
        self.plan = Plan(self.device, self.rig.config, "quick")
        plain, self.footprint = self.footprint.plain, Footprint(self.device, self.plan.all_channels)
        plain.clear()
        self.studies.rounds = _STEADY_ROUNDS if self.is_steady else Studies().rounds
        self.footprint.plain, self.crosstalk = plain, Crosstalk(())
        self.footprint.as_found = {
            (0, entry.name): self.rests[address]
            for address, entry in (self.claims | dict(guesses)).items()
            if address in self.rests
        }
        if not self.is_profiled:
            self.voice = self.plan.voice

    def time_controllers(self, guesses: Mapping[str, Entry]) -> None:
        """A value may glide. The profile could not time that, as it knew of no controller."""
        self.waits.given = {
            kind: self.waits[kind] for kind in KINDS if kind != "controller"
        } | self.waits.given
        self.suppose(guesses)
        try:
            measure_waits(self.fresh_part())
        except Inconclusive:
            self.waits.learnt["controller"] = RUNGS[3]
        finally:
            self.put_back()
            self.suppose()

    def has_probe_changed(self) -> bool:
        return self.is_profiled and all(distance_from_probe(self.fresh_part()) > 1 for _ in range(2))

    def follow_probe(self) -> bool:
        """Whether the probe has changed, as by a standard setting's neutral value. If so it is measured."""
        if has_changed := self.has_probe_changed():
            self._profiler.forget()
            self.is_steady = False
        self.warm_up()
        return has_changed

    def claim(
        self, address: str, entry: Entry, beside: Mapping[str, Entry] = {}, shown: Collection[str] = ()
    ) -> Check | None:
        """Keep the guess, less each promise that does not pass; or else return the check that refuses it."""
        entry, passed = replace(entry, keys=dict(entry.keys)), set[str]()
        try:
            while True:
                self.suppose({**beside, address: entry})
                for case, function in self._cases(entry):
                    if (
                        case.id not in passed
                        and case.key not in shown
                        and (check := self._judge.objection(case, function))
                    ):
                        break
                    passed.add(case.id)
                else:
                    # A promise for which there was nothing to check has not been shown.
                    for claim, key in unchecked(self.plan, [case for case, _ in self._cases(entry)]):
                        if key and claim.id == f"{entry.direction}.{entry.name}":
                            del entry.keys[key]
                    self.claims[address] = entry
                    return None
                if case.spec.given is None:
                    return check
                _withdraw(entry.keys, case)
        finally:
            self.put_back()
            self.suppose()

    def _cases(self, entry: Entry) -> list[tuple[Case, CheckFunction]]:
        cases = [
            (case, function)
            for spec, function in shipped_checks()
            for case in cases_for(spec, self.plan)
            if case.claim.id == f"{entry.direction}.{entry.name}"
            and not case.claim.why_unobservable(case.key)
        ]
        return sorted(cases, key=lambda each: (not is_plainest(each[0].id), bool(each[0].spec.given)))


class _Trial(Judge):
    bench: Lab

    def objection(self, case: Case, function: CheckFunction) -> Check | None:
        """The check, unless it passes as a run needs: with no failure between, and twice if it may be chance.

        A run's patience and other voices would cost minutes a wrong guess.
        """
        bench, take = self.bench, partial(self._take, case, partial(call, function, case, self.bench))
        try:
            last = take()
            is_unsteady = isinstance(last.problem, Unsteady)
            with bench.repeating(_UNSTEADY_PLAYS) if is_unsteady else contextlib.nullcontext():
                is_unclear = last.check.verdict is Verdict.INCONCLUSIVE and not bench.ear.profile.is_steady
                if last.check.verdict is not Verdict.PASS and (
                    last.is_disturbed or is_unsteady or is_unclear
                ):
                    last = take()
                is_sure = self.bench.is_steady and not last.is_disturbed
                if (
                    last.check.verdict is Verdict.PASS
                    and last.take
                    and last.take.may_be_chance
                    and not is_sure
                ):
                    last = take()
        except OutOfScope as reason:
            return blank_check(case, Verdict.UNOBSERVED, str(reason)) if is_plainest(case.id) else None
        return None if last.check.verdict is Verdict.PASS else last.check


def is_plainest(check_id: str) -> bool:
    return check_id.partition("[")[0].rpartition(".")[2] in _PLAINEST


def _withdraw(keys: Table, case: Case) -> None:
    """Drop the promise that a case is about, or the one item of it."""
    key, item = case.key, case.parameters.get("setting") or case.parameters.get("pedal")
    if isinstance(keys[key], dict) and item:
        keys[key] = {name: value for name, value in keys[key].items() if name != item}
    elif isinstance(keys[key], list) and item:
        keys[key] = [name for name in keys[key] if name != item]
    else:
        keys[key] = None
    if not keys[key]:
        del keys[key]


def with_names(entry: Entry, entries: Mapping[str, Entry]) -> Entry:
    """With the claims that it needs called by their names, and not by their addresses."""
    needs = {
        entries[address].name: value
        for address, value in entry.keys.get("needs", {}).items()
        if address in entries
    }
    return replace(entry, keys=entry.keys | {"needs": needs}) if needs else entry


def edge(inside: int, outside: int, is_inside: Callable[[int], object]) -> int:
    """The last value that is inside, going towards one that is not."""
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        inside, outside = (middle, outside) if is_inside(middle) else (inside, middle)
    return inside
