"""Time, in seconds: real on a bench, virtual for what runs in this process."""

import time


class RealClock:
    is_real = True

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)


class VirtualClock:
    is_real = False

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        # At least a nanosecond, so that rounding cannot leave a wait forever just short of its end.
        self._now += seconds if seconds > 1e-9 else 1e-9


Clock = RealClock | VirtualClock
