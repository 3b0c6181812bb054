"""The stage between checks: measured before the first, tidied after each, and left as it was found."""

import contextlib
from collections.abc import Generator, Iterable, Iterator

from midicert.bench.gauges.crosstalk import Crosstalk
from midicert.bench.gauges.resting import note_rest
from midicert.bench.part import Part
from midicert.bench.plan import Plan
from midicert.bench.profiling.controls import hear_control
from midicert.bench.profiling.own_settings import put_back
from midicert.bench.profiling.profiler import Profiler
from midicert.bench.stage import Stage
from midicert.bench.state.studies import Studies
from midicert.bench.state.waits import KINDS
from midicert.device.claim import Claim, Voice
from midicert.midi import messages as midi
from midicert.observe.ear import PATIENCE_SECONDS
from midicert.observe.take import Response, Take
from midicert.outcomes import Inconclusive
from midicert.rig.rig import Rig

_MOST_PROFILES = 4
_SPOILING_STALL_SECONDS = 0.15
_LOUD_NOTES = 4
_GENEROUS_PATIENCE_SECONDS = 1.0
_UNSTEADY_PLAYS = 4


class Bench(Stage):
    def __init__(self, plan: Plan, rig: Rig, under_test: Iterable[Claim] = ()) -> None:
        super().__init__(plan, rig)
        claims = list(under_test)
        self.crosstalk, self.studies = Crosstalk(claims), Studies(claims)
        self._profiler = Profiler(self)
        self._parts: dict[int, Part] = {}
        self._was_loud = False
        # The maker's own settings after which the probe did not sound as it had.
        self.unrestored: set[str] = set()

    def part(self, channel: int | None = None) -> Part:
        """A channel, set to the probe voice and neutral values the first time that a check asks for it."""
        channel = channel or self.plan.channel
        if channel not in self._parts:
            part = Part(self, channel)
            part.prepare(with_master=not self._parts)
            self._parts[channel] = part
        return self._parts[channel]

    def warm_up(self, claim: Claim | None = None) -> None:
        """Reset the instrument and measure it, once, before the first check that plays it."""
        if not self._is_reset:
            self.silence_everything()
            self._send_documented_reset()
            self._is_reset = True
        if self._ear and not self.is_profiled and not self._audio_problem:
            self._take_profile()
        elif self.is_profiled and self._was_loud:
            self._let_level_recover()
        if claim:
            with contextlib.suppress(Inconclusive):
                note_rest(self, claim)

    def _take_profile(self) -> None:
        """Every verdict by ear rests on it, so one that a host stall may have spoiled is taken again."""
        for _ in range(_MOST_PROFILES):
            began, self._audio_problem = self.link.clock.now(), None
            try:
                return self._profiler.measure()
            except Inconclusive as problem:
                self._audio_problem, self.is_profiled = str(problem), False
            finally:
                self.tidy()
            if self.link.transport.worst_stall(began) < _SPOILING_STALL_SECONDS:
                return

    def _let_level_recover(self) -> None:
        self._was_loud = False
        with contextlib.suppress(Inconclusive):
            self.part(self.ear.profile.channel).let_level_recover()
        self.tidy()

    def hear_wanted_controls(self) -> bool:
        """Hear what the last take lacked. Whether there was any, so that it should be taken again."""
        wanted = self._audio_notes.wanted if self._audio_notes else []
        had_any = bool(wanted)
        try:
            while wanted:
                control = wanted.pop()
                hear_control(self.part(control.channel), control)
        except Inconclusive:
            wanted.clear()
            return False
        finally:
            self.tidy()
        return had_any

    def put_back_own_settings(self) -> None:
        """A maker's own controller has no neutral value, so it goes back to what it was seen to be."""
        names = {name for _, name in self.footprint.own_changes}
        if names and not put_back(self):
            self.unrestored |= names
            self._profiler.forget()

    @contextlib.contextmanager
    def patiently(self) -> Iterator[None]:
        """From silence, with generous waits, and each note several times if they vary."""
        ear = self.ear
        self.waits.is_generous, ear.patience = True, _GENEROUS_PATIENCE_SECONDS
        try:
            self.silence_everything()
            self._profiler.confirm()
            self.tidy()
            with self.repeating(1 if ear.profile.is_steady else _UNSTEADY_PLAYS):
                yield
        finally:
            self.waits.is_generous, ear.patience = False, PATIENCE_SECONDS

    @contextlib.contextmanager
    def repeating(self, plays: int) -> Iterator[None]:
        """With each note that is measured played this often, and no control from earlier."""
        usual, self.plays = self.plays, max(plays, self.plays)
        self.controls.forget()
        try:
            yield
        finally:
            self.plays = usual

    @property
    def slowness(self) -> float:
        """How many times as long as usual a take may need, for this instrument's waits and windows."""
        seconds = sum(self.waits[kind] for kind in KINDS)
        if self.is_profiled:
            profile = self.ear.profile
            seconds += 2 * profile.latest + max(profile.windows.values(), default=0)
            seconds += profile.portrait.release_seconds or 0
        return self.plays * self.studies.slowness * max(round(seconds), 1)

    def each_other_voice(self, response: Response | None) -> Generator[Voice, None, None]:
        """Make each of a few other voices the probe in turn."""
        with contextlib.closing(self._profiler.each_other_voice(response)) as voices:
            for voice in voices:
                self.tidy()
                yield voice

    def begin(self) -> None:
        self.take = Take()
        self.link.begin()

    def tidy(self) -> None:
        """Undo what a check may leave: notes, pedals, an armed timeout and panel switches."""
        self.link.keeps_alive = False
        self._parts.clear()
        self._was_loud |= self.footprint.most_notes > _LOUD_NOTES
        self.footprint.most_notes = 0
        if self.plan.rig.subject != "loopback":
            self.silence()
            self.send(*self.footprint.undoing())
            self.let_sensing_expire()
            self.panel.restore_switches()

    def leave(self) -> None:
        """Put back the documented defaults, at the end of a run."""
        if self.plan.rig.subject == "loopback":
            return
        self.silence()
        self.panel.restore_switches(all_of_them=True)
        self.send(*self.footprint.restoration())
        if self.footprint.has_changed_anything:
            self._send_documented_reset()
        self.link.sleep_until(self.link.last_sent.end)
        self.panel.restore_channel()

    def _send_documented_reset(self) -> None:
        if self.plan.reset:
            self.send(midi.general_midi(self.plan.reset.type.number))
