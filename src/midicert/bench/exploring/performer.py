"""One trial: a sequence from a known start, and the checkpoints after it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from midicert.bench.bench import Bench
from midicert.bench.exploring.hands import Hands
from midicert.bench.exploring.model import NO, Model
from midicert.bench.exploring.repertoire import Repertoire
from midicert.bench.exploring.senses import Senses
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.midi import messages as midi
from midicert.observe.take import DISTURBING_STALL_SECONDS, Take
from midicert.outcomes import Failure, Inconclusive, Unobserved
from midicert.record.clip import Clip
from midicert.record.transcript import Line

_MOST_PROBES = 4
_PERIOD_SECONDS = 0.005
_CLIP_SECONDS = 8


class Halt(Exception):
    """The instrument cannot be played any further."""


@dataclass
class Trial:
    model: Model
    # With the messages that led to each checkpoint, at the times that they were sent.
    sent: list[Line] = field(default_factory=list)
    symptom: Symptom | None = None
    # What was as it should be, as a symptom's aspect and detail, and the observer of each.
    seen: dict[tuple[Aspect, str], str] = field(default_factory=dict)
    # How many notes were seen to be held.
    held: int = 0
    # Why a checkpoint settled nothing.
    problem: Exception | None = None
    latency: float | None = None
    # Whether the host may have caused the symptom.
    is_disturbed: bool = False
    transcript: list[Line] = field(default_factory=list)
    clip: Clip | None = None


class Performer:
    def __init__(self, bench: Bench) -> None:
        """Measures what the checkpoints need, and so plays the instrument."""
        self.bench, self._link = bench, bench.link
        self._is_played = bench.plan.rig.subject != "loopback"
        if self._is_played:
            bench.warm_up()
        self.repertoire = Repertoire(bench)
        self.hands = Hands(bench, self.repertoire)
        self.senses = Senses(bench, self.repertoire, self.hands)
        self._origin = self._sending_stall = 0.0
        # While set, the power is cycled after each trial.
        self.restarts = False
        if self._is_played:
            held = Symptom(Aspect.SOUNDS, "", "", "", "held")
            self.senses.count_voices(lambda lines: self.perform(lines, held).held)

    def perform(
        self,
        lines: Sequence[Line],
        like: Symptom | None = None,
        *,
        is_patient: bool = False,
        channels: Iterable[int] = (),
        lost: Line | None = None,
    ) -> Trial:
        """With `like`, only that symptom is looked for. `channels` are checked though no line names them.

        A line that is a note asks for a checkpoint there. The line `lost` is not sent,
        which shows whether a lost message would be noticed.
        """
        bench, link, recorder = self.bench, self._link, self.bench.rig.recorder
        named = (
            *channels,
            like.channel if like else None,
            *(midi.channel_of(line.data) for line in lines if line.data),
        )
        used = [each for each in dict.fromkeys(named) if each and each != self.repertoire.drum_channel]
        used = used or self.repertoire.channels[:1]
        trial, take = Trial(Model(self.repertoire)), bench.take
        if bench.plan.rig.has_echo:
            link.forget_sent(with_sysex=True)
        bench.begin()
        self.hands.prepare(used)
        began, frame = link.clock.now(), recorder.position() if recorder else 0
        xruns, first = self._xruns, len(link.transcript)
        # No wait explains a note that hangs, and one could hide a race.
        with self.hands.patience(
            is_patient and not (like and like.aspect is Aspect.ENDS and not like.detail)
        ):
            try:
                self.hands.control_at, self._origin, self._sending_stall = None, began, 0
                for is_pause, stretch in groupby(lines, lambda line: line.direction == "note"):
                    if is_pause and self._is_played:
                        self._check_notes(trial, "" if trial.model.is_let_go else "held", like, is_patient)
                    elif not is_pause:
                        self._play(trial, stretch, lost)
                    if self.hands.control_at:
                        break
                self._check(trial, used, like, is_patient)
                self._check_midi_out(trial, like)
            except Symptom as symptom:
                trial.symptom = symptom.with_traceback(None)
            except Failure as failure:
                trial.symptom = Symptom(Aspect.ANSWERS, "readback", failure.expected, failure.observed)
            except (Inconclusive, Unobserved) as problem:
                trial.problem = problem.with_traceback(None)
            finally:
                bench.take = take
        # A port that has gone is not the instrument's fault.
        bench.rig.check()
        if trial.symptom:
            # JACK drops the MIDI of a period that it misses, and may say so late or never.
            # Nothing else of the host's makes a note hang.
            may_have_missed = self._sending_stall > _PERIOD_SECONDS or self._xruns > xruns
            trial.is_disturbed = bench.plan.rig.midi.api == "jack" and may_have_missed
            if trial.symptom.observer == "audio" and (
                trial.symptom.is_reading or trial.symptom.aspect is not Aspect.ENDS
            ):
                is_stalled = link.transport.worst_stall(began) > DISTURBING_STALL_SECONDS
                # A late note is timed only where there was no stall.
                is_timed = trial.symptom.aspect is Aspect.LATENCY
                trial.is_disturbed = not is_timed and (
                    trial.is_disturbed or is_stalled or self._xruns > xruns
                )
            start = link.elapsed_ms(began)
            trial.transcript = [
                line._replace(ms=line.ms - start) for line in link.transcript[first : self.hands.control_at]
            ]
            if recorder and trial.symptom.observer == "audio":
                end, rate = recorder.position(), recorder.sample_rate
                trial.clip = Clip(recorder.read(max(frame, end - _CLIP_SECONDS * rate), end), rate)
        self.hands.silence()
        self.hands.ready -= {
            channel
            for channel, part in trial.model.parts.items()
            if part.moved or part.upsets or trial.model.selection(channel)
        }
        if "reset" in trial.model.kinds:
            self.hands.ready.clear()
        return trial

    @property
    def _xruns(self) -> int:
        return self.bench.rig.recorder.xruns if self.bench.rig.recorder else 0

    @property
    def _ms(self) -> float:
        return (self._link.clock.now() - self._origin) * 1000

    def _play(self, trial: Trial, lines: Iterable[Line], lost: Line | None = None) -> None:
        link, began, count = self._link, self._link.clock.now(), len(trial.sent)
        previous, left_at = None, link.clock.now()
        for line in lines:
            # Each pause is kept, however long the message before it was held back.
            if previous and line.ms > previous.ms:
                link.sleep_until(left_at + (line.ms - previous.ms) / 1000)
            if line is not lost:
                self.hands.send(line.data)
            previous, left_at = line, link.last_sent.start
            trial.sent.append(line._replace(ms=round(max(left_at - self._origin, 0) * 1000, 1)))
            trial.model.feed(line.data, trial.sent[-1].ms)
        if len(trial.sent) > count and link.clock.is_real:
            link.sleep(2 * _PERIOD_SECONDS)
            self._sending_stall = max(self._sending_stall, link.transport.worst_stall(began))

    def _add(self, trial: Trial, messages: Iterable[bytes]) -> None:
        self._play(trial, (Line(0, "sent", message) for message in messages))

    def _check(self, trial: Trial, channels: list[int], like: Symptom | None, is_patient: bool) -> None:
        model, aspect = trial.model, like and like.aspect
        if not self._is_played:
            return self._add(trial, model.releasing())
        if not self.hands.control_at:
            self._add(trial, model.settling())
        if not self.hands.control_at and (like.detail == "held" if like else not model.is_let_go):
            self._check_notes(trial, "held", like, is_patient)
        if self.hands.control_at or (like and like.detail == "held"):
            return None
        self._add(trial, model.releasing())
        if like is None or aspect is Aspect.ENDS:
            self._check_notes(trial, "", like, is_patient)
        if like and like.channel is None and aspect is not Aspect.ANSWERS:
            return None
        # After a flood, one note shows that the instrument was playing.
        if len(channels) > _MOST_PROBES:
            changed = [each for each in channels if model.part(each).moved or model.part(each).upsets]
            channels = changed[: _MOST_PROBES // 2] or channels[:1]
        channels = [like.channel] if like and like.channel else channels
        self._add(trial, model.homing(channels))
        for channel in channels:
            names = self.senses.questions.expect_settings(model, channel, like)
            trial.seen |= {(Aspect.SETTINGS, name): "readback" for name in names}
            trial.seen |= {(Aspect.ANSWERS, ""): "readback"} if names else {}
        for channel in channels if self.senses.tails and (not like or like.observer == "audio") else ():
            try:
                heard = self.senses.probes.expect(model, channel, like, is_patient=is_patient)
            finally:
                trial.latency = self.senses.probes.latency
            trial.seen |= {(Aspect.SETTINGS, each): "audio" for each in heard} | {
                (Aspect.SOUNDS, "probe"): "audio"
            }
            trial.seen |= {} if trial.latency is None else {(Aspect.LATENCY, ""): "audio"}
            if self.senses.probes.has_gone_neutral or (self.hands.control_at and "reset" in model.kinds):
                break
        return None

    def _check_notes(self, trial: Trial, detail: str, like: Symptom | None, is_patient: bool) -> None:
        model, notes = trial.model, list(trial.model.notes.values())
        is_hasty = like is not None and not is_patient
        model.pause()
        is_silent = all(note.sounding == NO for note in notes)
        if self.senses.blindness or not notes:
            return
        if not self.senses.tails:
            seen = self.senses.questions.expect_notes(notes, detail)
        elif detail and not is_silent:
            self.bench.wait_until_ready()
            seen = self.senses.chords.expect(
                model, self._ms, self.senses.tails.seconds, like, is_hasty=is_hasty
            )
        elif like and like.aspect is not Aspect.ENDS:
            return
        else:
            try:
                age = (self._ms - min(note.ms for note in notes)) / 1000
                tails, is_faint = self.senses.tails, bool(like and like.is_faint)
                tails.expect_silence(model, age, is_hasty=is_hasty, is_faint=is_faint)
                # What would keep the probe note waiting may be a soft note that hangs.
                if not (like or self.hands.falls_quiet()):
                    tails.expect_silence(model, age, is_hasty=False, is_faint=True)
            except Symptom as symptom:
                symptom.detail = detail
                raise
            seen = [Aspect.ENDS]
        trial.held += seen.count(Aspect.SOUNDS)
        trial.seen |= {(aspect, detail): "audio" if self.senses.tails else "readback" for aspect in seen}

    def _check_midi_out(self, trial: Trial, like: Symptom | None) -> None:
        if not self.bench.wire.is_connected or (like and like.observer != "wire"):
            return
        if self.senses.questions.has_identity:
            self.senses.questions.expect_identity()
            trial.seen[Aspect.ANSWERS, ""] = "wire"
        if self.bench.plan.rig.has_echo:
            self.senses.questions.expect_echo()
            trial.seen[Aspect.ECHO, ""] = "wire"
        if self._is_played and self.senses.questions.expect_well_formed():
            trial.seen[Aspect.MIDI_OUT, ""] = "wire"

    def recover(self, trial: Trial) -> None:
        """Clear whatever a trial has left, by ever stronger means, until it is silent and answers again."""
        bench, model, take = self.bench, trial.model, self.bench.take
        bench.take = Take()
        self.hands.ready.clear()
        try:
            if trial.symptom and trial.symptom.aspect is Aspect.ENDS:
                self.hands.send(*(midi.note_off(*note) for note in model.notes))
            self.hands.silence()
            for channel in model.parts:
                self.hands.send(midi.control(channel, midi.RESET_ALL_CONTROLLERS, 0))
            if self.repertoire.reset:
                self.hands.send(midi.general_midi(self.repertoire.reset.type.number))
            if not self.restarts and self.senses.is_well():
                return
            bench.silence_everything()
            if bench.rig.cycles_by_itself:
                bench.power_cycle()
                bench.readback.try_again()
            if not self.senses.is_well():
                raise Halt(
                    "No message brought the instrument back to silence and to answering. "
                    "Give the rig a `power_cycle` hook, so that exploring can go on."
                )
        finally:
            bench.take = take
