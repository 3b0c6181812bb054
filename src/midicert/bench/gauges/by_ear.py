"""Gauges that judge a setting by what it does to a note."""

import contextlib
import math
from collections import deque
from itertools import combinations

from midicert.bench.channel import Channel
from midicert.bench.gauges.base import Gauge, Sample
from midicert.bench.gauges.lookalikes import rule_out_lookalikes
from midicert.bench.gauges.turns import PAST_ATTACK_SECONDS, hear_by_turns
from midicert.bench.stage import Stage
from midicert.device.claim import Claim, Voice
from midicert.device.settings import LOOSE_EFFECTS, SHAPE_EFFECTS
from midicert.observe.reading import Order, Reading
from midicert.observe.signal import Floats, colour_distance
from midicert.observe.sound import CLIPS, DEEPEST_VIBRATO_CENTS, Sound
from midicert.outcomes import Unclear, Unsteady, expect, require

UNSTEADY = "The probe note varies too much from play to play. Name a steadier voice under [probe]."
_TOLERANCES = {"position": 6.0, "vibrato": 4.0, "brightness": 0.7, "reverb": 3.0, "width": 4.0}
_TOLERANCES |= {"attack": 20.0, "release": 30.0, "glide": 40.0, "tremolo": 1.5, "resonance": 2.0}
# These vary from note to note in proportion to their size.
_PROPORTIONAL = ("vibrato", "reverb", "width", *SHAPE_EFFECTS)
# Each voice is programmed to have these or not.
_VOICED = ("vibrato", "brightness", "timbre", "softness")
# Two looks that cannot be told apart count as the same only if the setting's contrast is surely ruled out.
_SHARE_OF_CONTRAST = 0.7
_SHARE_OF_OTHER_VOICE = 0.33
_CHANGE_AT_SECONDS = 0.06
_SMOOTHING_SECONDS = 0.06
_REVERB_SECONDS = 0.25
# The shift for which the profile has the spread in tuning, with a margin.
_DRIFT_CENTS = 70
_NO_CHANGE_DB = 0.4
# A full send may leave no more of a tail than this.
_FAINT_TAIL_DB = -38
# A sound this wide may be nearly all reverb, which pan does not move.
_SWAMPED_DB = -15
_SAME_COLOUR_DB = 0.8
_OTHER_COLOUR_DB = 1.3
_MOST_COLOURS = 24
_SLOW_VOICE_SECONDS = 1.0
_LOAD_SECONDS = (0, 1, 3, 6)


def tolerance_for(bench: Stage, quality: str) -> float:
    stated = bench.device.tolerance
    return _TOLERANCES.get(quality) or (stated.cents if quality in ("pitch", "tuning") else stated.decibels)


def order_of(difference: Reading, tolerance: float, resolution: float) -> Order:
    """More or less if surely past the tolerance; the same if not, and surely within the resolution."""
    if difference.low <= tolerance and difference.high >= -tolerance:
        tolerance = max(tolerance, resolution)
    return difference.against(-tolerance, tolerance, UNSTEADY)


class AudioGauge(Gauge):
    is_measuring = True

    def __init__(self, part: Channel, claim: Claim) -> None:
        super().__init__(part, claim)
        self.quality = self.effect or "level"
        self.tolerance = tolerance_for(self.bench, self.quality)
        self._has_heard = self._has_listened_later = self._has_recovered = False
        self.bench.take.depends_on_voice |= self.effect in LOOSE_EFFECTS and claim.is_setting

    def read(self) -> Sample:
        with self.carried():
            velocity, age, _ = self.hearing
            if velocity and not self._has_recovered:
                # A soft note is used only under a limiter, which the usual notes before it have driven.
                self._has_recovered = True
                self.part.let_level_recover(velocity)
            return self._sample(self.part.listen(velocity=velocity, qualities=[self.quality], age=age))

    def during(self, before: int, after: int | list[bytes]) -> Sample:
        bench, ear, profile = self.bench, self.bench.ear, self.bench.ear.profile
        change_at = _CHANGE_AT_SECONDS + 2 * (profile.latest - profile.latency)
        # What reverb has taken in before the change must die away too.
        delay = max(_SMOOTHING_SECONDS, bench.waits["controller"]) + _REVERB_SECONDS * profile.is_diffuse
        plays = []
        for _ in range(bench.plays):
            self.set(before)
            bench.before_strike()
            mark = ear.now()
            self.part.send_note_on(self.hearing.velocity)
            ear.wait_until(mark + ear.frames(change_at))
            self._change(after)
            # The same age for every such note, unless the host held the message up.
            start = max(mark + ear.frames(max(change_at + 0.02, profile.attack)), ear.now())
            seconds = profile.window(self.quality, self.part.key)
            plays.append(
                ear.sound_at(
                    start + ear.frames(profile.latest + delay + self.hearing.age),
                    self.part.key,
                    seconds,
                    mark,
                )
            )
            require(ear.find_onset(mark) is not None, "The note that was to be changed did not sound.")
            self.part.cut()
        plays[0].again = plays[1:]
        return self._sample(plays[0])

    def _sample(self, sound: Sound) -> Sample:
        self._expect_heard(sound)
        reading = sound.read(self.quality)
        text = _in_words(self.effect or self.quality, reading) if sound.is_heard else "silence"
        self._saw(text, sound)
        return Sample(text, reading, sound)

    def _saw(self, text: str, sound: Sound) -> None:
        seconds = 0 if sound.is_heard else self.bench.ear.patience
        self.bench.take.saw("audio", f"channel {self.part.channel}: {text}", for_seconds=seconds)

    def _expect_heard(self, sound: Sound) -> None:
        if self._has_heard and self.quality != "level" and not sound.is_heard:
            self._saw("silence", sound)
            expect(False, f"a note on channel {self.part.channel} to sound, as it did before", "silence")
        self._has_heard |= sound.is_heard

    def order(self, first: Sample, second: Sample) -> Order:
        if first.sound and second.sound and not (first.sound.is_heard or second.sound.is_heard):
            return Order.SAME
        tolerance, contrast = self.tolerance + self.hearing.drift, 0.0
        if poles := self.known_poles:
            self._has_heard, contrast = True, abs(self._difference(*poles).value)
            # Against silence, any two levels would pass for the same.
            contrast = min(contrast, 9) if self.quality == "level" else contrast
            tolerance = max(tolerance, contrast / 4) if self.quality in _PROPORTIONAL else tolerance
        return order_of(
            self._difference(first, second), tolerance, 0 if self.is_strict else _SHARE_OF_CONTRAST * contrast
        )

    def listen_later(self, *values: int) -> bool:
        """Whether two values are told apart once the attack is over. If so, it is heard there from now on.

        An envelope may hold a filter open at first, whatever the setting.
        """
        bench, usual = self.bench, self.hearing
        is_worth_it = self.effect in ("brightness", "timbre") and bench.ear.profile.portrait.is_sustained
        if not (is_worth_it and self.claim.is_setting) or usual.age or self._has_listened_later:
            return False

        def hear(turn: int) -> Sample:
            self.set(values[turn])
            return self.read()

        self._has_listened_later, self.hearing = True, usual._replace(age=PAST_ATTACK_SECONDS)
        least = _OTHER_COLOUR_DB if self.effect == "timbre" else self.tolerance
        try:
            found = hear_by_turns(bench, hear, self.distance, least)
        finally:
            self.hearing = usual
        if found:
            self.hearing = usual._replace(age=PAST_ATTACK_SECONDS, drift=found[2])
            bench.shown_by[self.name, bench.voice] = self.hearing
            bench.take.remark("The start of a note showed no sure change, so a later part was heard.")
        return bool(found)

    def _offer_search(self) -> None:
        def response(voice: Voice) -> float:
            self.part.select(voice)
            return self.distance(self.at(self.steps[0]), self.at(self.steps[-1])) / self.tolerance

        if self.effect in _VOICED:
            self.bench.take.response = self.name, response

    def _require_none_later(self) -> None:
        require(
            not self.listen_later(self.neutral, self.contrast),
            f"{self.name} is heard only once the attack is over.",
        )

    def distance(self, first: Sample, second: Sample) -> float:
        return abs(self._difference(first, second).value)

    def has_risen(self, first: Sample, second: Sample) -> bool:
        return self._difference(first, second).low > self.tolerance / 2

    def rule_out_the_rig(self, first: Sample, second: Sample) -> None:
        self.bench.take.may_be_chance |= self.effect in LOOSE_EFFECTS
        if (self.claim.effect or self.effect == "reverb") and self.is_surely_other(first, second):
            rule_out_lookalikes(self, first, second)
        if not (first.sound and second.sound and self.is_surely_same(first, second)):
            return
        self._offer_search()
        if self.quality == "level":
            change = self._difference(first, second)
            if abs(change.value) - change.uncertainty > self.tolerance / 3:
                raise Unclear(
                    f"{self.name} changes the level by {abs(change.value):.1f} dB: too little to tell. "
                    "Name a [probe] voice or velocity with which it does more."
                )
        if self.quality == "position":
            self.bench.take.depends_on_voice = True
            self.set(self.steps[0])
            side = self.part.listen().read("level")
            self.set(self.neutral)
            loss = (side - self.part.listen().read("level")).value
            require(
                abs(loss) < 2 + self.bench.ear.profile.swing,
                "Pan changes the level and not the position: the input is mono. Connect left and right.",
            )
            if first.sound.read("width").value > _SWAMPED_DB:
                self.bench.take.doubt = doubt = (
                    f"{self.name} did not move the sound, but it is so wide that reverb or chorus may "
                    "hide the move. Turn them off, or list more voices under [rx.program-change]."
                )
                if not self.bench.plan.other_voices:
                    raise Unclear(doubt)
        if self.quality == "reverb" and first.sound.faintest_tail > _FAINT_TAIL_DB:
            raise Unclear(
                f"Noise hides any tail that is {-first.sound.faintest_tail:.0f} dB under the note. "
                "Turn the instrument up."
            )
        self._require_none_later()
        if self.quality in ("brightness", "resonance") and not (
            first.sound.has_treble or second.sound.has_treble
        ):
            raise Unclear(
                f"The voice is a pure tone, or nearly: it has no treble for {self.name} to change. "
                "Name a brighter voice under [probe]."
            )
        if self.quality in LOOSE_EFFECTS and self.quality != "timbre":
            limit = 2 + 2 * self.bench.ear.profile.spreads.get("timbre", 0)
            # On a filter that is wide open, the peak has no overtones above it to stand out from.
            require(
                self.quality != "resonance" or first.sound.widest_gap(second.sound) <= limit,
                f"{self.name} changes some overtones, but makes no peak among them. Name a [probe] voice "
                "whose filter is partly closed, or give the claim the right `effect`.",
            )
            require(
                colour_distance(first.sound.colour, second.sound.colour) <= limit,
                f"{self.name} changes the timbre, and not the {self.effect}. "
                f"Give the claim the right `effect`.",
            )

    def expect_shift(
        self, sample: Sample, reference: Sample, amount: float, what: str, slack: float = 0
    ) -> float:
        if self.quality == "vibrato" and sample.reading and sample.reading.value > DEEPEST_VIBRATO_CENTS:
            raise Unclear("The vibrato is too deep to be measured. Name a voice with less under [probe].")
        shift, allowed = self._difference(sample, reference), self.tolerance + self.hearing.drift + slack
        self.bench.take.measure(shift.value, shift.unit, shift.uncertainty)
        if self.quality == "tuning" and (drift := self.bench.ear.profile.spreads.get("tuning", 0)) > 1:
            # The further a sample is transposed, the more of its own drift moves under the window.
            self.bench.take.depends_on_voice = True
            if allowed < abs(shift.value - amount) < allowed + drift * abs(amount) / _DRIFT_CENTS:
                raise Unclear(
                    f"The voice's own pitch drifts too much to measure {amount:+.0f} cents by. {UNSTEADY}"
                )
        expect(
            shift.against(amount - allowed, amount + allowed, UNSTEADY) is Order.SAME,
            f"{what}: {Reading.around(amount, 0, shift.unit).as_change}, within {allowed:.1f}",
            shift.as_change,
        )
        return shift.value


def _in_words(effect: str, reading: Reading) -> str:
    return f"overtones at {reading}" if effect == "brightness" else f"{effect} {reading}"


class TimbreGauge(AudioGauge):
    """Shows that sounds differ or repeat. It cannot name them."""

    def __init__(self, part: Channel, claim: Claim) -> None:
        super().__init__(part, claim)
        self._probe = self.bench.ear.profile.colour
        self._colours: deque[Floats] = self.bench.controls.recall("colours") or deque(maxlen=_MOST_COLOURS)
        self.bench.controls.keep("colours", self._colours)
        self._told_apart: tuple[Sample, Sample] | None = None

    def read(self) -> Sample:
        # Where voices take time to load, one may take far longer than the probe. No document limits that.
        may_load = self.bench.waits.is_needed("program") and not (self.claim.is_setting or self.may_be_silent)
        for seconds in _LOAD_SECONDS if may_load else (0,):
            self.bench.wait(seconds)
            with self.carried():
                sound = self.part.listen(
                    qualities=["timbre"],
                    patience=_SLOW_VOICE_SECONDS,
                    age=self.hearing.age,
                    is_enough=self._is_known,
                    is_probe=self.claim.is_setting,
                )
            if sound.is_heard:
                break
        return self._sample(sound)

    def _is_known(self, sound: Sound) -> bool:
        """A new sound is played twice, as nothing else says how much it varies."""
        known = [each for each in (self._probe, *self._colours) if each is not None]
        with contextlib.suppress(Unclear):
            colour = sound.colour
            return bool(sound.again) or any(colour_distance(colour, each) < 0.3 for each in reversed(known))
        return True

    def _sample(self, sound: Sound) -> Sample:
        if not self.may_be_silent:
            self._expect_heard(sound)
            require(sound.is_heard, "The note that was to be compared did not sound.")
        require(not sound.is_clipped, CLIPS)
        text = "silence"
        if sound.is_heard:
            text = "a sound"
            if self._probe is not None:
                text += f" {colour_distance(sound.colour, self._probe):.1f} dB from the probe's timbre"
            self._colours.append(sound.colour)
        self._saw(text, sound)
        return Sample(text, sound=sound)

    def rule_out_the_rig(self, first: Sample, second: Sample) -> None:
        """No document says how far a timbre must change, so only none at all is a failure."""
        self.bench.take.may_be_chance |= self.claim.is_setting
        if self.claim.is_setting and self.is_surely_same(first, second):
            self._offer_search()
            self._require_none_later()
            distance, spread = self.distance(first, second), self.spread(first, second)
            if distance + spread > _NO_CHANGE_DB:
                raise Unclear(
                    f"{self.name} changes the timbre by {distance:.1f} dB, "
                    f"and the voice varies by {spread:.1f}: "
                    "too little to tell. Name a [probe] voice on which it does more."
                )

    def expect_different(self, sample: Sample, other: Sample, what: str) -> None:
        super().expect_different(sample, other, what)
        self._told_apart = sample, other

    def distance(self, first: Sample, second: Sample) -> float:
        if first.sound is None or second.sound is None:
            raise TypeError("these samples come from another kind of gauge")
        if first.sound.is_heard and second.sound.is_heard:
            return colour_distance(first.sound.colour, second.sound.colour)
        return 0 if first.sound.is_heard == second.sound.is_heard else float("inf")

    def spread(self, first: Sample, second: Sample) -> float:
        return max(self._spread(first), self._spread(second), self.hearing.drift / 2)

    def _spread(self, sample: Sample) -> float:
        """How far its colour may be from that of the same sound's next hearing."""
        colours = sample.sound.colours if sample.sound and sample.sound.is_heard else []
        own = [1.3 * colour_distance(*pair) for pair in combinations(colours, 2)]
        usual = self.bench.ear.profile.spreads.get("timbre", 0)
        return float((max(sum(own) / len(own), usual / 2) if own else usual) / max(len(colours), 1) ** 0.5)

    def order(self, first: Sample, second: Sample) -> Order:
        distance, spread = self.distance(first, second), self.spread(first, second)
        poles = self.known_poles or self._told_apart
        contrast = self.distance(*poles) if poles and {first, second} != {*poles} else 0
        # A voice may sweep or wander by nature, so it need only be far nearer to itself than to the other.
        wander = 0 if self.claim.is_setting or math.isinf(contrast) else _SHARE_OF_OTHER_VOICE * contrast
        if distance > max(_OTHER_COLOUR_DB + 2 * spread, wander):
            return Order.MORE
        if (
            distance < _SAME_COLOUR_DB + spread and spread < _OTHER_COLOUR_DB
        ) or distance + spread < _SHARE_OF_CONTRAST * contrast:
            return Order.SAME
        raise Unsteady(
            f"Two sounds differ by {distance:.1f} dB in timbre, and one with itself by {spread:.1f}. "
            f"{UNSTEADY}"
        )
