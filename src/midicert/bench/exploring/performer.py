"""One trial: a sequence from a known start, and the checkpoints after it."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice

from midicert.bench.bench import Bench
from midicert.bench.channel import Channel
from midicert.bench.exploring.chords import Chords
from midicert.bench.exploring.model import NO, Model, Note
from midicert.bench.exploring.probes import Probes
from midicert.bench.exploring.questions import Questions
from midicert.bench.exploring.repertoire import Repertoire
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.bench.exploring.tails import Tails
from midicert.bench.plan import spread
from midicert.bench.state.waits import After
from midicert.device.claim import Voice
from midicert.device.encoding import encode, select_voice
from midicert.device.settings import is_makers_own
from midicert.midi import messages as midi
from midicert.observe import signal
from midicert.observe.take import Take
from midicert.outcomes import Failure, Inconclusive, Unobserved
from midicert.record.clip import Clip
from midicert.record.transcript import Line

_MODES = (midi.ALL_SOUNDS_OFF, midi.RESET_ALL_CONTROLLERS, midi.ALL_NOTES_OFF)
# Those act at the end of an audio block, and so on a note that is sent just after.
_BLOCK_SECONDS = 0.03
_PATIENT_WAITS: dict[After, float] = {"tidy": 0.05, "controller": 0.3, "program": 0.4}
_CHORD_KEYS, _CHORD_SECONDS = 5, 0.25
_VOICE_COUNTS = (24, 12, 6, 3)
_INTERVALS = (3, 4, 2, -3, -4, -2, 9, 10, 8, 6)
_MOST_PROBES = 3
_DISTURBING_STALL_SECONDS = 0.04
_PERIOD_SECONDS = 0.005
_CLIP_SECONDS = 8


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
    """Measures what the checkpoints need, and so plays the instrument."""

    def __init__(self, bench: Bench) -> None:
        self.bench, self._link = bench, bench.link
        self._is_played = bench.plan.rig.subject != "loopback"
        if self._is_played:
            bench.warm_up()
        self.repertoire = Repertoire(bench)
        self._questions = Questions(bench)
        # The channels that are known to have the probe voice and neutral settings.
        self._ready: set[int] = set()
        self._quiet_until = self._origin = 0.0
        # Where the transcript of a trial's first control begins.
        self._control_at: int | None = None
        self._sending_stall = 0.0
        # While set, the power is cycled after each trial.
        self.restarts = False
        # Why notes cannot be followed, if they cannot.
        self.blindness: Exception | None = None
        self.tails: Tails | None = None
        try:
            self._tune_in()
        except (Inconclusive, Unobserved) as problem:
            self.tails, self.blindness = None, None if self._questions.offers("note") else problem
        if self._is_played:
            self._count_voices()

    def _tune_in(self) -> None:
        bench = self.bench
        self.tails = Tails(bench)
        self._chords = Chords(bench, self.repertoire, self._play_plainly)
        self._probes = Probes(bench, self.repertoire, self._set_plainly)
        self._prepare([channel := bench.ear.profile.channel])
        self._probes.learn(channel)
        self._hear_tail(self.tails)

    def _hear_tail(self, tails: Tails, voice: Voice | None = None) -> bool:
        bench, ear = self.bench, self.bench.ear
        channel, keys = ear.profile.channel, spread(self.repertoire.keys, _CHORD_KEYS)
        self._prepare([channel])
        self._send(*select_voice(channel, voice) if voice else ())
        self._probes.await_quiet()
        start = ear.now() + ear.frames(ear.profile.latency + ear.profile.attack)
        self._send(*(midi.note_on(channel, key, self.repertoire.velocity) for key in keys))
        held = signal.decibels(signal.power(ear.record(start, _CHORD_SECONDS)))
        self._send(*(midi.note_off(channel, key) for key in keys))
        is_fit = tails.learn(held)
        self.repertoire.free_ms = 500 * tails.seconds + 100
        bench.silence()
        self._ready.discard(channel)
        return is_fit

    def audition(self, voices: Iterable[Voice], most: int) -> None:
        """Add so many voices to change to, from those whose notes end as promptly as the probe's."""
        repertoire = self.repertoire
        new = (each for each in voices if each not in repertoire.other_voices)
        with contextlib.suppress(Inconclusive):
            fit = (each for each in new if not self.tails or self._hear_tail(self.tails, each))
            repertoire.other_voices += list(islice(fit, most))

    def _count_voices(self) -> None:
        """Where no polyphony is promised: for how many notes the first and the last of a chord both go on."""
        bench, repertoire = self.bench, self.repertoire
        if "polyphony" in repertoire.claims or self.blindness or not bench.device.mode % 2:
            return
        part = Channel(bench, bench.plan.channel)
        seconds = (part.key + step for step in _INTERVALS if part.key + step in repertoire.keys)
        last = next((key for key in seconds if not self.tails or self._chords.are_apart(part.key, key)), None)
        others = [key for key in repertoire.keys if key not in (part.key, last)]
        held = Symptom(Aspect.SOUNDS, "", "", "", "held")
        for count in _VOICE_COUNTS:
            # The others are louder, as an instrument may steal the quietest.
            chord = dict.fromkeys(others[: count - 2], 127)
            strokes = {part.key: repertoire.velocity, **chord, last or part.other_key: repertoire.velocity}
            messages = [midi.note_on(part.channel, *stroke) for stroke in strokes.items()]
            messages += [midi.note_off(part.channel, key) for key in chord]
            repertoire.voices = len(strokes)
            if self.perform([Line(0, "sent", each) for each in messages], held).held == 2:
                repertoire.voices = max(2 * len(strokes) // 3, 2)
                return
        repertoire.voices = 1

    def _send(self, *messages: bytes) -> None:
        for message in messages:
            if midi.kind_of(message) in (midi.NOTE_ON, midi.NOTE_OFF):
                self._link.sleep_until(self._quiet_until)
            sent = self.bench.send(message)
            if midi.is_control(message, *_MODES):
                self._quiet_until = sent.end + max(self.bench.waits["tidy"], _BLOCK_SECONDS)

    def _silence(self) -> None:
        self._send(*self.bench.footprint.silence())

    def _prepare(self, channels: Sequence[int]) -> None:
        repertoire = self.repertoire
        for channel in channels:
            if channel == channels[0] or channel not in self._ready:
                Channel(self.bench, channel).prepare(with_master=channel == channels[0])
                for name, claim in repertoire.settings.items():
                    self._send(
                        *encode(claim, channel, repertoire.neutral[name]) if is_makers_own(claim) else ()
                    )
        self._ready.update(channels)

    def _set_plainly(self, model: Model, channel: int, values: dict[str, int] | None = None) -> None:
        """What is in doubt gets there as it did in the sequence, and all else is set once."""
        part, repertoire = model.part(channel), self.repertoire
        self._control_at = self._control_at or len(self._link.transcript)
        self._prepare([channel])
        for upset in part.upsets if part.doubted else ():
            if isinstance(upset, Voice):
                self._send(*select_voice(channel, upset))
            elif upset == "reset" and repertoire.reset:
                self._send(midi.general_midi(repertoire.reset.type.number))
            elif upset == "reset-all-controllers":
                self._send(midi.control(channel, midi.RESET_ALL_CONTROLLERS, 0))
            self.bench.wait(_BLOCK_SECONDS)
        if part.doubted and not part.is_at_home and repertoire.voice:
            self._send(*select_voice(channel, repertoire.voice))
        for name, value in (values or part.values).items():
            if name not in part.doubted and (part.upsets or name in part.moved):
                self._send(*encode(repertoire.settings[name], channel, value))
        self._ready.discard(channel)

    def _play_plainly(self, model: Model, notes: Sequence[Note]) -> None:
        self._control_at = len(self._link.transcript)
        self._silence()
        began = {note.channel: note.began for note in notes}
        for channel, values in began.items():
            self._set_plainly(model, channel, values)
        self._probes.await_quiet()
        self._send(*(midi.note_on(note.channel, note.key, note.velocity) for note in notes))
        self._send(*(midi.note_off(note.channel, note.key) for note in notes if not note.sounding))
        for channel, values in began.items():
            for name, value in model.part(channel).values.items():
                self._send(
                    *encode(self.repertoire.settings[name], channel, value) if value != values[name] else ()
                )

    @contextlib.contextmanager
    def _patience(self, is_patient: bool) -> Iterator[None]:
        waits = self.bench.waits
        usual = waits.learnt
        if is_patient:
            waits.learnt = {kind: max(2 * usual[kind], least) for kind, least in _PATIENT_WAITS.items()}
        try:
            yield
        finally:
            waits.learnt = usual

    def slow_down(self) -> bool:
        """Something went wrong only in haste. Whether any wait could be lengthened."""
        waits, usual = self.bench.waits, self.bench.waits.learnt
        waits.learnt = {
            kind: min(max(2 * each, _BLOCK_SECONDS), max(each, _PATIENT_WAITS[kind]))
            for kind, each in usual.items()
        }
        return waits.learnt != usual

    def allow_for_latency(self) -> None:
        """Notes have come to be late for good, which must not pass for other faults."""
        profile, latency = self.bench.ear.profile, self._probes.latency or 0
        profile.latest = max(profile.latest, latency + _BLOCK_SECONDS)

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
        used = list(dict.fromkeys(filter(None, named))) or self.repertoire.channels[:1]
        trial, take = Trial(Model(self.repertoire)), bench.take
        if bench.plan.rig.has_echo:
            link.forget_sent(with_sysex=True)
        bench.begin()
        self._prepare(used)
        began, frame = link.clock.now(), recorder.position() if recorder else 0
        xruns, first = self._xruns, len(link.transcript)
        # No wait explains a note that hangs, and one could hide a race.
        with self._patience(is_patient and not (like and like.aspect is Aspect.ENDS and not like.detail)):
            try:
                self._control_at, self._origin, self._sending_stall = None, began, 0
                for is_pause, stretch in groupby(lines, lambda line: line.direction == "note"):
                    if is_pause and self._is_played:
                        self._check_notes(trial, "" if trial.model.is_let_go else "held", like, is_patient)
                    elif not is_pause:
                        self._play(trial, stretch, lost)
                    if self._control_at:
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
                is_stalled = link.transport.worst_stall(began) > _DISTURBING_STALL_SECONDS
                # A late note is timed only where there was no stall.
                is_timed = trial.symptom.aspect is Aspect.LATENCY
                trial.is_disturbed = not is_timed and (
                    trial.is_disturbed or is_stalled or self._xruns > xruns
                )
            start = link.elapsed_ms(began)
            trial.transcript = [
                line._replace(ms=line.ms - start) for line in link.transcript[first : self._control_at]
            ]
            if recorder and trial.symptom.observer == "audio":
                end, rate = recorder.position(), recorder.sample_rate
                trial.clip = Clip(recorder.read(max(frame, end - _CLIP_SECONDS * rate), end), rate)
        self._silence()
        self._ready -= {channel for channel, part in trial.model.parts.items() if part.moved or part.upsets}
        if "reset" in trial.model.kinds:
            self._ready.clear()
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
                self._send(line.data)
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
        if not self._control_at:
            self._add(trial, model.settling())
        if not self._control_at and (like.detail == "held" if like else not model.is_let_go):
            self._check_notes(trial, "held", like, is_patient)
        if self._control_at or (like and like.detail == "held"):
            return None
        self._add(trial, model.releasing())
        if like is None or aspect is Aspect.ENDS:
            self._check_notes(trial, "", like, is_patient)
        if like and like.channel is None and aspect is not Aspect.ANSWERS:
            return None
        # After a flood, one note shows that the instrument was playing.
        channels = channels[:1] if len(channels) > _MOST_PROBES else channels
        channels = [like.channel] if like and like.channel else channels
        self._add(trial, model.homing(channels))
        for channel in channels:
            names = self._questions.expect_settings(model, channel, like)
            trial.seen |= {(Aspect.SETTINGS, name): "readback" for name in names}
            trial.seen |= {(Aspect.ANSWERS, ""): "readback"} if names else {}
        for channel in channels if self.tails and (not like or like.observer == "audio") else ():
            try:
                heard = self._probes.expect(model, channel, like, is_patient=is_patient)
            finally:
                trial.latency = self._probes.latency
            trial.seen |= {(Aspect.SETTINGS, each): "audio" for each in heard} | {
                (Aspect.SOUNDS, "probe"): "audio"
            }
            trial.seen |= {} if trial.latency is None else {(Aspect.LATENCY, ""): "audio"}
            if self._probes.has_gone_neutral or (self._control_at and "reset" in model.kinds):
                break
        return None

    def _check_notes(self, trial: Trial, detail: str, like: Symptom | None, is_patient: bool) -> None:
        model, notes = trial.model, list(trial.model.notes.values())
        is_silent = all(note.sounding == NO for note in notes)
        if self.blindness or not notes:
            return
        if not self.tails:
            seen = self._questions.expect_notes(notes, detail)
        elif detail and not is_silent:
            self.bench.wait_until_ready()
            seen = self._chords.expect(model, self._ms, self.tails.seconds, like.aspect if like else None)
        elif like and like.aspect is not Aspect.ENDS:
            return
        else:
            try:
                age = (self._ms - min(note.ms for note in notes)) / 1000
                self.tails.expect_silence(model, age, is_hasty=like is not None and not is_patient)
            except Symptom as symptom:
                symptom.detail = detail
                raise
            seen = [Aspect.ENDS]
        trial.held += seen.count(Aspect.SOUNDS)
        trial.seen |= {(aspect, detail): "audio" if self.tails else "readback" for aspect in seen}

    def _check_midi_out(self, trial: Trial, like: Symptom | None) -> None:
        if not self.bench.wire.is_connected or (like and like.observer != "wire"):
            return
        if self._questions.has_identity:
            self._questions.expect_identity()
            trial.seen[Aspect.ANSWERS, ""] = "wire"
        if self.bench.plan.rig.has_echo:
            self._questions.expect_echo()
            trial.seen[Aspect.ECHO, ""] = "wire"
        if self._is_played and self._questions.expect_well_formed():
            trial.seen[Aspect.MIDI_OUT, ""] = "wire"

    def recover(self, trial: Trial) -> bool:
        """Clear whatever a trial has left, by ever stronger means. Whether it is silent and answers again."""
        bench, model, take = self.bench, trial.model, self.bench.take
        bench.take = Take()
        self._ready.clear()
        try:
            if trial.symptom and trial.symptom.aspect is Aspect.ENDS:
                self._send(*(midi.note_off(*note) for note in model.notes))
            self._silence()
            for channel in model.parts:
                self._send(midi.control(channel, midi.RESET_ALL_CONTROLLERS, 0))
            if self.repertoire.reset:
                self._send(midi.general_midi(self.repertoire.reset.type.number))
            if not self.restarts and self._is_well():
                return True
            bench.silence_everything()
            if bench.rig.cycles_by_itself:
                bench.power_cycle()
                bench.readback.try_again()
            return self._is_well()
        finally:
            bench.take = take

    def _is_well(self) -> bool:
        try:
            if self._questions.has_identity:
                self._questions.expect_identity()
            if self.tails:
                self._probes.await_quiet()
        except (Symptom, Inconclusive):
            return False
        return True
