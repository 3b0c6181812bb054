"""What an exploration has found and seen, in memory that does not grow with its length."""

from collections import Counter
from dataclasses import dataclass, field

from midicert.bench.exploring.performer import Trial
from midicert.bench.exploring.recipes import Recipe
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.outcomes import Failure
from midicert.record.model import Series

_MOST_POINTS = 240
# The shares of all sequences that may be set aside in a pass.
_MOST_DISMISSED, _MOST_UNSETTLED = 0.02, 0.2


@dataclass(eq=False)
class Finding:
    symptom: Symptom
    # The shortest trial that showed it.
    trial: Trial
    recipe: Recipe
    sequence: list[bytes]
    # Whether it came again each time that its sequence was played.
    repeats: bool
    # Bench time from the start of the exploration until it was confirmed and shrunk.
    seconds: float
    notes: list[str] = field(default_factory=list)
    # Whether the instrument stayed so, whatever was sent to it.
    is_lasting: bool = False
    # How often random playing met it, and how often with evidence that was clear and undisturbed.
    sightings: int = 1
    clear_sightings: int = 0

    @property
    def is_sure(self) -> bool:
        """A note that hangs or never sounds is beyond doubt. A reading may stray once."""
        return self.repeats or self.clear_sightings > (self.symptom.is_reading or self.symptom.is_fading)

    @property
    def observed(self) -> str:
        if not self.repeats:
            return f"{self.symptom.observed}. It did not repeat"
        steps = "; ".join(self.recipe.in_words())
        return f"{self.symptom.observed}. Recipe: {steps}" if steps else self.symptom.observed

    @property
    def doubt(self) -> str:
        """Why it is no failure."""
        cause = "the host may have caused it" if self.trial.is_disturbed else "one such reading is too little"
        return (
            f"Expected {self.symptom.expected}; observed {self.symptom.observed}. It did not repeat, "
            f"and {cause}. Explore for longer, on a quiet machine."
        )


class Found(Failure):
    """A failure that comes with a recipe."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding.symptom.expected, finding.observed)
        self.finding = finding


class Timeline:
    """A figure over time. Its points merge in pairs whenever there are too many."""

    def __init__(self, title: str, label: str, *, is_sum: bool) -> None:
        self._title, self._label, self._is_sum = title, label, is_sum
        self._seconds = 2.0
        self._totals: Counter[int] = Counter()
        self._counts: Counter[int] = Counter()

    def add(self, seconds: float, value: float) -> None:
        while seconds / self._seconds >= _MOST_POINTS:
            self._seconds *= 2
            self._totals, self._counts = (
                Counter({place // 2: each[place & ~1] + each[place | 1] for place in each})
                for each in (self._totals, self._counts)
            )
        place = int(seconds / self._seconds)
        # In thousandths, as a Counter holds whole numbers.
        self._totals[place] += round(1000 * value)
        self._counts[place] += 1

    @property
    def series(self) -> Series:
        points = [
            (
                round((place + 0.5) * self._seconds / 60, 3),
                round(self._totals[place] / 1000 / (1 if self._is_sum else count), 2),
            )
            for place, count in sorted(self._counts.items())
        ]
        return Series(
            kind="samples", title=self._title, x_label="minutes", y_label=self._label, points=points
        )


class Tally:
    def __init__(self) -> None:
        self.sequences = self.messages = 0
        # Those whose loss would have been noticed.
        self.note_offs = 0
        # By aspect, the sequences after which it was as it should be; and what was looked at, and how.
        self.passes: Counter[Aspect] = Counter()
        self.seen: dict[tuple[Aspect, str], str] = {}
        # The sequences that settled nothing, and why the last of them did not.
        self.unsettled, self.problem = 0, ""
        # Symptoms that were faint or came only in haste, and did not survive repetition.
        self.dismissed: Counter[Aspect] = Counter()
        self._last_dismissed: dict[Aspect, str] = {}
        self.latency = Timeline("From Note On to sound", "ms", is_sum=False)
        self.losses = Timeline("Notes that hung or were lost", "sequences", is_sum=True)

    def add(self, trial: Trial, seconds: float, note_offs: int) -> None:
        """`note_offs` are those whose loss would be noticed, if it came to the last silence."""
        self.sequences += 1
        self.messages += len(trial.sent)
        self.passes.update({aspect for aspect, _ in trial.seen})
        self.seen |= trial.seen
        found = trial.symptom and (trial.symptom.aspect, trial.symptom.detail)
        if (Aspect.ENDS, "") in (found, *trial.seen):
            self.note_offs += note_offs
        if trial.latency is not None:
            self.latency.add(seconds, 1000 * trial.latency)
        if trial.problem:
            self.unsettled, self.problem = self.unsettled + 1, str(trial.problem)
        self.losses.add(seconds, 0)

    def dismiss(self, symptom: Symptom) -> None:
        self.dismissed[symptom.aspect] += 1
        self._last_dismissed[symptom.aspect] = f"expected {symptom.expected}; observed {symptom.observed}"

    def doubt(self, aspect: Aspect) -> str | None:
        """Why it is no pass, though nothing was found: too much was set aside."""
        if (count := self.dismissed[aspect]) > max(1, _MOST_DISMISSED * self.sequences):
            return (
                f"{count} of {self.sequences} sequences went wrong, and none did so again with patience. The "
                f"last: {self._last_dismissed[aspect]}. Look for a fault that comes and goes."
            )
        return self.problem if self.unsettled > max(1, _MOST_UNSETTLED * self.sequences) else None

    def observer_of(self, aspect: Aspect) -> str:
        return next(observer for (each, _), observer in self.seen.items() if each is aspect)
