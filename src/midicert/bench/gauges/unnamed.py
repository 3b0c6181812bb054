"""The gauge for a setting whose effect is not given, or only suggested. It goes by what was heard to move."""

import math
import statistics

import numpy as np

from midicert.bench.channel import Channel
from midicert.bench.gauges.any_change import hear_phrase, tell_apart
from midicert.bench.gauges.base import Gauge, Sample
from midicert.bench.gauges.by_ear import order_of
from midicert.bench.gauges.resting import raised
from midicert.bench.gauges.study import study
from midicert.device.claim import Claim
from midicert.device.settings import SUGGESTED_TRAITS
from midicert.observe.impression import Impression
from midicert.observe.reading import Order, Reading
from midicert.observe.sound import SPREAD
from midicert.outcomes import Inconclusive, NoEffect, NotLookedFor, OutOfScope, Unobserved, require

_ONLY_A_CHANGE = (
    "Shown by ear: it changes the sound by more than the voice varies, and putting it back restores the "
    "sound. That does not show that it is the change which the document means."
)
_NO_SIZE = "Only a setting of known effect can be measured. Give its claim a confirmed `effect`."
_OF_LATER_NOTES = ("second note", "release")


class ChangeGauge(Gauge):
    """Its neutral value is the one that the setting was found at."""

    is_measuring = True

    def __init__(self, part: Channel, claim: Claim) -> None:
        showing = study(part, claim)
        if isinstance(showing, str):
            if claim.optional:
                raise OutOfScope(NotLookedFor(f"{claim.name} is optional, and was not seen. {showing}"))
            raise NoEffect(showing)
        super().__init__(part, claim)
        self.showing, self.shift, self.effect = showing, showing.shifts[0], None
        self.neutral, self.contrast = claim.limits if claim.threshold else (showing.rest, showing.contrast)
        self.set(self.neutral)
        if others := ", ".join(f"{name} at {value}" for name, value in showing.context.items()):
            self.bench.remark(f"It was heard with {others}.")
        if showing.wait:
            self.bench.remark(f"It acts slowly, and was given {showing.wait:g} s each time.")

    def expect_change(self) -> None:
        """Put the study on record, and hold a suggested effect against it."""
        showing, take = self.showing, self.bench.take
        take.expected = "a change in the sound, which putting it back undoes"
        take.saw(
            "audio",
            f"from {showing.rest} to {showing.contrast} and back, {showing.rounds} times by turns, "
            f"it changed the {self.shift}",
        )
        if not (effect := self.claim.effect):
            take.remark(_ONLY_A_CHANGE)
            return
        trait, sign = SUGGESTED_TRAITS[effect]
        shift = next((each for each in showing.shifts if each.trait.name == trait), None)
        if shift is None:
            raise NoEffect(
                f"{self.name} changes the {self.shift}, but was not heard to change the {effect}. "
                "Correct the suggested `effect`, or remove it."
            )
        is_rising = sign * shift.amount * (showing.contrast - showing.rest) > 0
        require(
            is_rising != self.claim.backwards,
            f"{self.name} changes the {effect} the other way. "
            f"{'Remove' if self.claim.backwards else 'Add'} `backwards = true`, if the document agrees.",
        )
        take.expected = f"the suggested effect, {effect}, which putting it back undoes"
        take.saw("audio", f"from {showing.rest} to {showing.contrast} and back, it changed the {shift}")

    def expect_at_once(self) -> None:
        values = self.showing.rest, self.showing.contrast
        with raised(self.part, self.showing.context):
            moved, _, _ = tell_apart(self.part, lambda state: self.set(values[state]), is_sounding=True)
        if not (moved := [each for each in moved if each.trait.name not in _OF_LATER_NOTES]):
            raise NoEffect(f"{self.name} was not heard to change a held note. Give the claim an `effect`.")
        self.bench.saw("audio", f"sent during a note, it changed the {moved[0]}")

    def reading_of(self, *plays: Impression) -> Reading:
        figure, trait = self.shift.figure, self.shift.trait
        value = statistics.fmean(np.maximum(play.figures[figure], play.floors[figure]) for play in plays)
        spread = SPREAD * self.shift.deviation / math.sqrt(len(plays))
        return Reading(value, value - spread, value + spread, trait.unit, spread)

    def read(self) -> Sample:
        with raised(self.part, self.showing.context):
            self.bench.wait(self.showing.wait)
            plays = [hear_phrase(self.part) for _ in range(self.bench.plays)]
        reading, trait = self.reading_of(*plays), self.shift.trait.name
        if math.isnan(reading.value):
            raise Inconclusive(f"The {trait} could not be measured: the note was faint, or did not sound.")
        self.bench.saw("audio", f"channel {self.part.channel}: {trait} {reading}")
        return Sample(f"{trait} {reading}", reading, plays[0].sound)

    def order(self, first: Sample, second: Sample) -> Order:
        assert first.reading
        assert second.reading
        contrast = abs(self.shift.amount)
        tolerance = max(min(self.shift.trait.least, contrast / 2), 0 if self.is_strict else contrast / 4)
        return order_of(first.reading - second.reading, tolerance, 0 if self.is_strict else 0.7 * contrast)

    def during(self, before: int, after: int | list[bytes]) -> Sample:
        raise Unobserved(_NO_SIZE)

    def expect_shift(
        self, sample: Sample, reference: Sample, amount: float, what: str, slack: float = 0
    ) -> float:
        raise Unobserved(_NO_SIZE)

    def rule_out_the_rig(self, first: Sample, second: Sample) -> None:
        raise NoEffect(
            f"{self.name} did not change the sound here, and nothing says that this sound shows it."
        )
