"""What the observers gather during one attempt at one check."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from midicert.device.claim import Voice
from midicert.record.fingerprint import Fingerprint
from midicert.record.model import Measured, Series

_MOST_STEPS = 200
# A stall of the host that is longer than this may have spoilt what was heard.
DISTURBING_STALL_SECONDS = 0.04
# An effect's name, and a quick hearing of how many tolerances of it a voice shows.
Response = tuple[str, Callable[[Voice], float]]


@dataclass
class Take:
    observers: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)
    fingerprints: list[Fingerprint] = field(default_factory=list)
    measured: Measured | None = None
    expected: str = ""
    observed: str = ""
    # The claims whose messages the check sent.
    relies_on: set[str] = field(default_factory=set)
    # How long the last thing seen went on for. A stall that was much shorter cannot explain it.
    lasted: float = 0
    # Set when a note plainly hung, which no wait explains and no later take undoes.
    is_beyond_doubt: bool = False
    # Set when the outcome may be the probe voice's own, so that another is tried before a failure.
    depends_on_voice: bool = False
    # Why this voice may hide the effect, so that a failure stands only if a voice with no doubt fails too.
    doubt: str | None = None
    # Set when an effect did not show, so that many voices are searched for it before a failure.
    response: Response | None = None
    # Set when a pass rests on two sounds' differing, which a dropout could bring about.
    shows_difference: bool = False
    # Set when any difference at all will do, so that only a second pass rules out chance.
    may_be_chance: bool = False
    # Why this take cannot fail the instrument, as when it leant on an unconfirmed fact.
    excuse: str | None = None

    def saw(self, observer: str, text: str, for_seconds: float = 0) -> None:
        """Record evidence. A check that records none cannot pass."""
        if observer not in self.observers:
            self.observers.append(observer)
        if len(self.steps) < _MOST_STEPS:
            self.steps.append(text)
        self.observed, self.lasted = text, for_seconds

    def measure(self, value: float, unit: str, uncertainty: float | None = None) -> None:
        # Outwards, and by the value's own rounding too.
        rounded = None if uncertainty is None else math.ceil(100 * uncertainty + 0.5) / 100
        self.measured = Measured(value=round(float(value), 2), unit=unit, uncertainty=rounded)

    def plot_times(self, title: str, x_label: str, times_ms: list[float], limits: list[float]) -> None:
        points = [(float(number), round(ms, 2)) for number, ms in enumerate(times_ms, 1)]
        plot = Series(
            kind="samples", title=title, x_label=x_label, y_label="ms", points=points, limits=limits
        )
        self.series[:] = [plot]

    def remark(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
