"""The checkpoints that this rig has, and measuring the instrument for them."""

import contextlib
from collections.abc import Callable, Iterable
from itertools import islice

from midicert.bench.bench import Bench
from midicert.bench.channel import Channel
from midicert.bench.exploring.chords import Chords
from midicert.bench.exploring.hands import BLOCK_SECONDS, Hands
from midicert.bench.exploring.model import DRUM_VELOCITY
from midicert.bench.exploring.probes import Probes
from midicert.bench.exploring.questions import Questions
from midicert.bench.exploring.repertoire import Repertoire
from midicert.bench.exploring.symptoms import Symptom
from midicert.bench.exploring.tails import Tails
from midicert.bench.plan import spread
from midicert.device.claim import Voice
from midicert.device.encoding import select_voice
from midicert.midi import messages as midi
from midicert.observe import signal
from midicert.outcomes import Inconclusive, Unobserved
from midicert.record.transcript import Line

_CHORD_KEYS, _CHORD_SECONDS = 5, 0.25
_VOICE_COUNTS = (24, 12, 6, 3)
_INTERVALS = (3, 4, 2, -3, -4, -2, 9, 10, 8, 6)
_DRUM_DB = -45


class Senses:
    def __init__(self, bench: Bench, repertoire: Repertoire, hands: Hands) -> None:
        self._bench, self._repertoire, self._hands = bench, repertoire, hands
        self.questions = Questions(bench)
        # Why notes cannot be followed, if they cannot.
        self.blindness: Exception | None = None
        # None if nothing can be judged by ear, and there are then no `chords` or `probes` either.
        self.tails: Tails | None = None
        try:
            self._tune_in()
        except (Inconclusive, Unobserved) as problem:
            self.tails, self.blindness = None, None if self.questions.offers("note") else problem

    def _tune_in(self) -> None:
        bench = self._bench
        self.tails = Tails(bench)
        self.chords = Chords(bench, self._repertoire, self._hands.play_plainly)
        self.probes = Probes(bench, self._repertoire, self._hands)
        self._hands.prepare([channel := bench.ear.profile.channel])
        self.probes.learn(channel)
        self._hear_tail(self.tails)
        self._hear_drums()

    def _hear_drums(self) -> None:
        """They are played only if they can be played too softly to hear."""
        ear, repertoire = self._bench.ear, self._repertoire
        if not (channel := repertoire.drum_channel):
            return
        repertoire.drum_channel = None
        self._hands.await_quiet()
        self._hands.send(*(midi.note_on(channel, key, DRUM_VELOCITY) for key in repertoire.drum_keys))
        level = signal.power(ear.record(ear.now() + ear.frames(ear.profile.latency), _CHORD_SECONDS / 2))
        self._hands.silence()
        if level < max(ear.profile.reference * 10 ** (_DRUM_DB / 10), 2 * ear.profile.noise):
            repertoire.drum_channel = channel

    def _hear_tail(self, tails: Tails, voice: Voice | None = None) -> bool:
        bench, ear = self._bench, self._bench.ear
        channel, keys = ear.profile.channel, spread(self._repertoire.keys, _CHORD_KEYS)
        self._hands.prepare([channel])
        self._hands.send(*select_voice(channel, voice) if voice else ())
        self._hands.await_quiet()
        start = ear.now() + ear.frames(ear.profile.latency + ear.profile.attack)
        self._hands.send(*(midi.note_on(channel, key, self._repertoire.velocity) for key in keys))
        held = signal.decibels(signal.power(ear.record(start, _CHORD_SECONDS)))
        self._hands.send(*(midi.note_off(channel, key) for key in keys))
        is_fit = tails.learn(held)
        self._repertoire.free_ms = 500 * tails.seconds + 100
        bench.silence()
        self._hands.ready.discard(channel)
        return is_fit

    def audition(self, voices: Iterable[Voice], most: int) -> None:
        """Add so many voices to change to, from those whose notes end as promptly as the probe's."""
        repertoire = self._repertoire
        new = (each for each in voices if each not in repertoire.other_voices)
        with contextlib.suppress(Inconclusive):
            fit = (each for each in new if not self.tails or self._hear_tail(self.tails, each))
            repertoire.other_voices += list(islice(fit, most))

    def count_voices(self, held_after: Callable[[list[Line]], int]) -> None:
        """Where no polyphony is promised: for how many notes the first and the last of a chord both go on."""
        bench, repertoire = self._bench, self._repertoire
        if "polyphony" in repertoire.claims or self.blindness or not bench.device.mode % 2:
            return
        part = Channel(bench, bench.plan.channel)
        seconds = (part.key + step for step in _INTERVALS if part.key + step in repertoire.keys)
        last = next((key for key in seconds if not self.tails or self.chords.are_apart(part.key, key)), None)
        others = [key for key in repertoire.keys if key not in (part.key, last)]
        for count in _VOICE_COUNTS:
            # The others are louder, as an instrument may steal the quietest.
            chord = dict.fromkeys(others[: count - 2], 127)
            strokes = {part.key: repertoire.velocity, **chord, last or part.other_key: repertoire.velocity}
            messages = [midi.note_on(part.channel, *stroke) for stroke in strokes.items()]
            messages += [midi.note_off(part.channel, key) for key in chord]
            repertoire.voices = len(strokes)
            if held_after([Line(0, "sent", each) for each in messages]) == 2:
                repertoire.voices = max(2 * len(strokes) // 3, 2)
                return
        repertoire.voices = 1

    def allow_for_latency(self) -> None:
        """Notes have come to be late for good, which must not pass for other faults."""
        profile, latency = self._bench.ear.profile, self.probes.latency or 0
        profile.latest = max(profile.latest, latency + BLOCK_SECONDS)

    def is_well(self) -> bool:
        try:
            if self.questions.has_identity:
                self.questions.expect_identity()
            if self.tails:
                self._hands.await_quiet()
        except (Symptom, Inconclusive):
            return False
        return True
