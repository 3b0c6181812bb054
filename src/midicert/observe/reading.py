"""A measured value and the interval in which the true one lies."""

from dataclasses import dataclass
from enum import Enum

from midicert.outcomes import Inconclusive


class Order(Enum):
    LESS = -1
    SAME = 0
    MORE = 1


@dataclass(frozen=True)
class Reading:
    value: float
    low: float
    high: float
    unit: str

    @classmethod
    def around(cls, value: float, uncertainty: float, unit: str) -> "Reading":
        return cls(value, value - uncertainty, value + uncertainty, unit)

    def __sub__(self, other: "Reading") -> "Reading":
        return Reading(self.value - other.value, self.low - other.high, self.high - other.low, self.unit)

    @property
    def uncertainty(self) -> float:
        return max(self.high - self.value, self.value - self.low)

    def against(self, low: float, high: float, advice: str) -> Order:
        """Where this lies against two limits. Inconclusive if the interval straddles one."""
        if self.high < low:
            return Order.LESS
        if self.low > high:
            return Order.MORE
        if low <= self.low and self.high <= high:
            return Order.SAME
        raise Inconclusive(
            f"Measured {self}, anywhere from {self.low:.1f} to {self.high:.1f}, "
            f"against limits of {low:.1f} and {high:.1f}. {advice}"
        )

    def __str__(self) -> str:
        return f"{round(self.value, 1) + 0:g} {self.unit}".rstrip()
