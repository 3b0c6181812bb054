"""One thing learnt about a bench."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

# A problem would spoil verdicts or stop the run; a warning may leave some checks without one.
Status = Literal["ok", "warning", "problem"]


@dataclass(frozen=True)
class Finding:
    status: Status
    topic: str
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        remedy = f"\n{'':<9}remedy: {self.remedy}" if self.remedy else ""
        return f"{self.status:<9}{self.topic}: {self.text}{remedy}"


ok, warning, problem = (partial(Finding, status) for status in get_args(Status))
