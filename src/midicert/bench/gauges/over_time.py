"""Gauges for what shows only over a note's life: its attack, release, glide and tremolo; and resonance."""

import statistics
from collections.abc import Callable
from dataclasses import replace

from midicert.bench.channel import Channel
from midicert.bench.gauges.base import Sample
from midicert.bench.gauges.by_ear import AudioGauge
from midicert.bench.gauges.strokes import (
    LEAD_SECONDS,
    LONGEST_SECONDS,
    PATIENCE_SECONDS,
    release_levels,
    strike,
)
from midicert.midi import messages as midi
from midicert.observe import shape
from midicert.observe.reading import Reading
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive, Unclear, require

_UNSTEADY_PLAYS = 4
# A fifth down from the probe key. A pitch is at a key within so many cents of it.
GLIDE_KEYS, _AT_KEY_CENTS = 7, 45


def attack_seconds(part: Channel) -> float:
    ear = part.bench.ear
    start = strike(part) - ear.frames(0.04)
    return shape.rise_seconds(shape.levels(ear.record(start, LONGEST_SECONDS), ear.rate))


def release_seconds(part: Channel, velocity: int = 64) -> float:
    return shape.fall_seconds(release_levels(part, velocity)) - LEAD_SECONDS


def glide_seconds(part: Channel, send_note: Callable[[], object]) -> float:
    """How long the probe note takes to come up to its pitch: none, unless it is heard on its way."""
    ear, profile = part.bench.ear, part.bench.ear.profile
    if profile.partials is None:
        raise Unclear("The note has no clear pitch. Name a plainer voice under [probe].")
    first, lowest = ear.now() + ear.frames(profile.latency), -100 * GLIDE_KEYS
    send_note()
    between = arrived = 0
    for step in range(round(PATIENCE_SECONDS / ear.step_seconds)):
        cents = shape.cents_from_probe(ear, profile.partials, first + step * ear.step, (lowest - 50, 50))
        arrived = arrived + 1 if cents is not None and cents > -_AT_KEY_CENTS else 0
        between += cents is not None and lowest + _AT_KEY_CENTS < cents <= -_AT_KEY_CENTS
        if arrived == 3 or (between > 2 and step * ear.step_seconds > LONGEST_SECONDS):
            return min((step + 1 - arrived) * ear.step_seconds, LONGEST_SECONDS) * (between > 1)
    raise Unclear("The second note was heard neither at its pitch nor on its way there.")


class ShapeGauge(AudioGauge):
    def read(self) -> Sample:
        measures = {"attack": attack_seconds, "release": release_seconds, "glide": self._glide}
        with self.carried():
            if self.quality in ("tremolo", "resonance"):
                return self._held(lambda: None, lambda: None)
            return self.timed(lambda: measures[self.quality](self.part))

    def timed(self, measure: Callable[[], float]) -> Sample:
        """A look whose figure is the seconds that `measure` gives."""
        blur = self.bench.ear.step_seconds / 2 if self.quality == "glide" else shape.BLOCK_SECONDS
        return self._look(lambda: 1000 * measure(), 1000 * blur, "ms")

    def rule_out_the_rig(self, first: Sample, second: Sample) -> None:
        super().rule_out_the_rig(first, second)
        readings = [each.reading for each in (first, second) if each.reading and each.reading.unit == "ms"]
        if readings and min(each.value for each in readings) > 900 * LONGEST_SECONDS:
            raise Unclear(
                f"The {self.quality} is too long to be timed at either value. "
                "Name a quicker voice under [probe]."
            )

    def during(self, before: int, after: int | list[bytes]) -> Sample:
        require(self.quality in ("tremolo", "resonance"), f"A held note cannot show its {self.quality}.")
        return self._held(lambda: self.set(before), lambda: self._change(after))

    def _held(self, before: Callable[[], object], after: Callable[[], object]) -> Sample:
        ear, sounds, is_tremolo = self.bench.ear, list[Sound](), self.quality == "tremolo"
        seconds = LONGEST_SECONDS if is_tremolo else ear.profile.window("timbre", self.part.key)

        def measure() -> float:
            before()
            start = strike(self.part) + ear.frames(ear.profile.attack)
            sent = self.bench.link.bytes_sent
            after()
            if self.bench.link.bytes_sent > sent:
                start = ear.now() + ear.frames(ear.profile.latest + 0.06 + self.bench.waits["controller"])
            sounds[:] = [Sound(ear.record(start, seconds), ear.rate, self.part.key, ear.profile)]
            if is_tremolo:
                return shape.tremolo_decibels(shape.levels(sounds[0].samples, ear.rate))
            if ear.profile.colour is None:
                raise Inconclusive("The probe note has no steady timbre. Name a plainer voice under [probe].")
            return shape.peak_decibels(sounds[0].colour, ear.profile.colour)

        return replace(self._look(measure, 0.1, "dB"), sound=sounds[0])

    def _look(self, measure: Callable[[], float], blur: float, unit: str) -> Sample:
        """The profile does not say how much these vary, so two plays must agree, or more are made."""
        values: list[float] = []
        while len(values) < max(self.bench.plays, 2) or (
            len(values) < _UNSTEADY_PLAYS and max(values) - min(values) > 2 * blur
        ):
            if values:
                self.bench.before_strike()
                self.bench.fall_out_of_step()
            values.append(measure())
            self.part.cut()
        value, spread = statistics.fmean(values), (max(values) - min(values)) / (len(values) - 1) ** 0.5
        reading = Reading(value, value - blur - spread, value + blur + spread, unit, spread)
        self.bench.saw("audio", f"channel {self.part.channel}: {self.quality} {reading}")
        return Sample(f"{self.quality} {reading}", reading)

    def _glide(self, part: Channel) -> float:
        """From a key that is still down, and in Mono if there is one: many instruments glide only so."""
        ear, low = self.bench.ear, part.key - GLIDE_KEYS
        if self.bench.device.claimed("rx.mono"):
            part.set("mono", self.bench.device.mode_value("mono"))
        self.bench.before_strike()
        start = ear.now() + ear.frames(ear.profile.latest + ear.profile.attack)
        part.send(midi.note_on(part.channel, low, part.velocity))
        # It may itself glide, from the last note.
        for step in range(round(PATIENCE_SECONDS / ear.step_seconds) if ear.profile.partials else 0):
            assert ear.profile.partials
            span = (-100 * GLIDE_KEYS - 50, 50)
            cents = shape.cents_from_probe(ear, ear.profile.partials, start + step * ear.step, span)
            if cents is None or cents < _AT_KEY_CENTS / 2 - 100 * GLIDE_KEYS:
                break
        tie = midi.note_on(part.channel, part.key, part.velocity), midi.note_off(part.channel, low)
        with self.gliding():
            return glide_seconds(part, lambda: part.send(*tie))
