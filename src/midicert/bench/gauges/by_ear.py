"""Gauges that judge a setting by what it does to a note."""

from __future__ import annotations

from typing import TYPE_CHECKING

from midicert.bench.gauges.base import Gauge, Sample
from midicert.device.claim import Claim
from midicert.device.settings import HEARD_THROUGH, LOOSE_EFFECTS, behaviour_of
from midicert.observe.calibrate import VIBRATO_SECONDS
from midicert.observe.reading import Order, Reading
from midicert.observe.signal import colour_distance
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive, expect, require

if TYPE_CHECKING:
    from midicert.bench.bench import Bench
    from midicert.bench.part import Note, Part

UNSTEADY = (
    "The probe note varies too much from play to play. "
    "Turn chorus and reverb off, or choose a steadier [probe] voice."
)
_TOLERANCES = {"position": 6.0, "vibrato": 4.0, "brightness": 0.7, "reverb": 3.0, "width": 4.0}
# These vary from note to note in proportion to their size.
_PROPORTIONAL = ("vibrato", "reverb", "width")
_CHANGE_AT_SECONDS = 0.1
_SMOOTHING_SECONDS = 0.06
_SAME_COLOUR_DB = 0.8
_OTHER_COLOUR_DB = 1.3
_SLOW_VOICE_SECONDS = 1.0


def tolerance_for(bench: Bench, quality: str) -> float:
    stated = bench.device.tolerance
    return _TOLERANCES.get(quality) or (stated.cents if quality == "pitch" else stated.decibels)


class AudioGauge(Gauge):
    is_measuring = True

    def __init__(self, part: Part, claim: Claim) -> None:
        super().__init__(part, claim)
        self.quality = self.effect or "level"
        self.tolerance = tolerance_for(self.bench, self.quality)
        self._seconds = VIBRATO_SECONDS if self.quality in ("vibrato", "width") else self.bench.ear.window
        self._has_heard = False

    def read(self) -> Sample:
        carrier, value = HEARD_THROUGH.get(self.name, ("", 0))
        if carrier:
            require(
                self.bench.plan.receives(carrier),
                f"{self.name} shows only through {carrier}. Add it to the device file.",
            )
            self.part.set(carrier, value)
        sound = self.part.listen(seconds=self._seconds, with_tail=self.quality == "reverb")
        if carrier:
            self.part.set(carrier, behaviour_of(self.bench.device.understood[carrier]).neutral)
        return self._sample(sound)

    def during(self, value: int) -> Sample:
        ear = self.bench.ear
        self.set(self.neutral)
        self.bench.before_strike()
        mark = ear.now()
        self.part.send_note_on()
        ear.wait_until(mark + ear.frames(_CHANGE_AT_SECONDS))
        self.set(value)
        # The same age for every such note, unless the host held the message up.
        start = max(mark + ear.frames(_CHANGE_AT_SECONDS + 0.02), ear.now())
        start += ear.frames(ear.calibration.latency + _SMOOTHING_SECONDS)
        sound = ear.sound_at(start, self.part.key, self._seconds, mark)
        self.part.cut()
        return self._sample(sound)

    def _sample(self, sound: Sound) -> Sample:
        self._expect_heard(sound)
        reading = sound.read(self.quality)
        text = f"{self.quality} {reading}" if sound.is_heard else "silence"
        self.bench.take.saw("audio", f"channel {self.part.channel}: {text}")
        return Sample(text, reading, sound)

    def _expect_heard(self, sound: Sound) -> None:
        if self._has_heard and self.quality != "level":
            expect(
                sound.is_heard, f"a note on channel {self.part.channel} to sound, as it did before", "silence"
            )
        self._has_heard |= sound.is_heard

    def order(self, first: Sample, second: Sample) -> Order:
        difference = self._difference(first, second)
        return difference.against(-self.tolerance, self.tolerance, UNSTEADY)

    def poles(self) -> tuple[Sample, Sample]:
        neutral, contrast = super().poles()
        self._has_heard = True
        if self.quality in _PROPORTIONAL:
            self.tolerance = max(self.tolerance, abs(self._difference(contrast, neutral).value) / 4)
        return neutral, contrast

    def rule_out_the_rig(self, first: Sample, second: Sample) -> None:
        if not (first.sound and second.sound and self.is_surely_same(first, second)):
            return
        if self.quality == "position":
            self.set(self.steps[0])
            side = self.part.listen().read("level")
            self.set(self.neutral)
            change = (side - self.part.listen().read("level")).value
            require(
                abs(change) < 2,
                "Pan changes the level and not the position: the input is mono. Connect left and right.",
            )
        elif self.quality in LOOSE_EFFECTS and self.quality != "timbre":
            require(
                colour_distance(first.sound.colour, second.sound.colour) <= 2,
                f"{self.name} changes the timbre, and not the {self.effect}. "
                "Give the claim the right `effect`.",
            )

    def expect_shift(
        self, sample: Sample, reference: Sample, amount: float, what: str, slack: float = 0
    ) -> float:
        shift, allowed = self._difference(sample, reference), self.tolerance + slack
        self.bench.take.measure(shift.value, shift.unit, shift.uncertainty)
        expect(
            shift.against(amount - allowed, amount + allowed, UNSTEADY) is Order.SAME,
            f"{what}: {amount:+.1f} {shift.unit}, within {allowed:.1f}",
            f"{shift.value:+.1f} {shift.unit}",
        )
        return shift.value

    def _difference(self, first: Sample, second: Sample) -> Reading:
        if first.reading is None or second.reading is None:
            raise TypeError("these samples come from another kind of gauge")
        return first.reading - second.reading


class TimbreGauge(AudioGauge):
    """Shows that sounds differ or repeat. It cannot name them."""

    def read(self) -> Sample:
        sound = self.part.listen(patience=_SLOW_VOICE_SECONDS)
        self._expect_heard(sound)
        require(sound.is_heard, "The note that was to be compared did not sound.")
        require(not sound.is_clipped, "The audio input clips. Lower its gain, or the instrument's volume.")
        text = f"a sound of brightness {sound.read('brightness')}"
        self.bench.take.saw("audio", f"channel {self.part.channel}: {text}")
        return Sample(text, sound=sound)

    def _expect_heard(self, sound: Sound) -> None:
        self.quality = "timbre"
        super()._expect_heard(sound)

    def distance(self, first: Sample, second: Sample) -> float:
        if first.sound is None or second.sound is None:
            raise TypeError("these samples come from another kind of gauge")
        return colour_distance(first.sound.colour, second.sound.colour)

    def order(self, first: Sample, second: Sample) -> Order:
        distance, spread = self.distance(first, second), self.bench.ear.calibration.spreads.get("timbre", 0)
        if distance > _OTHER_COLOUR_DB + 2 * spread:
            return Order.MORE
        if distance < _SAME_COLOUR_DB + spread and spread < _OTHER_COLOUR_DB:
            return Order.SAME
        raise Inconclusive(
            f"Two sounds differ by {distance:.1f} dB in timbre, and one with itself by {spread:.1f}. "
            f"{UNSTEADY}"
        )


class PedalGauge(Gauge):
    """Whether a released note goes on. Sostenuto needs the note first; hold does not."""

    _note: Note | None = None

    def prime(self) -> None:
        if self.name == "sostenuto" and self._note is None:
            self._note = self.part.play()

    def read(self) -> Sample:
        note, self._note = self._note or self.part.play(), None
        note.release()
        is_held = note.is_sounding()
        self.part.cut()
        return Sample(
            "a released note goes on" if is_held else "a released note ends", Reading.around(is_held, 0, "")
        )

    def order(self, first: Sample, second: Sample) -> Order:
        return (
            Order(round(first.reading.value - second.reading.value))
            if first.reading and second.reading
            else Order.SAME
        )
