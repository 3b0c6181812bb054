"""What listening has found out about settings whose effect the device file does not give."""

from collections.abc import Iterable
from typing import NamedTuple

from midicert.device.claim import Claim, Voice
from midicert.device.settings import is_heard_as_any_change
from midicert.observe.impression import Impression, Shift

# A search among other settings takes so many times as long as the usual check may.
_SEARCH_SLOWNESS = 10


class Showing(NamedTuple):
    """How a setting is heard: with other settings at `context`, from the value `rest` to `contrast`."""

    context: dict[str, int]
    rest: int
    contrast: int
    # The clearest first.
    shifts: list[Shift]
    rounds: int
    # One play at each value that was tried.
    plays: dict[int, Impression]
    # The seconds that it is given to act.
    wait: float = 0


class Studies:
    def __init__(self, under_test: Iterable[Claim] = ()) -> None:
        self.under_test = {claim.name: claim for claim in under_test if claim.direction == "rx"}
        # By setting and voice: how it is heard, or why it was not.
        self.found: dict[tuple[str, Voice | None], Showing | str] = {}
        # The settings whose value before the run could not be heard.
        self.guessed: set[str] = set()
        # A voice that tossed a coin between two samples would follow so many rounds once in 8,192 times.
        self.rounds = 7
        is_searched = any(claim.needs or is_heard_as_any_change(claim) for claim in self.under_test.values())
        self.slowness = _SEARCH_SLOWNESS if is_searched else 1
