"""Timing the Active Sensing that an instrument sends."""

import math
import statistics
from dataclasses import dataclass
from itertools import pairwise

from midicert.bench.bench import Bench
from midicert.bench.confirming import QUIETER_HOST
from midicert.bench.midi_out.transmitter import provoke
from midicert.device.claim import Timing
from midicert.midi import messages as midi
from midicert.observe.reading import Order, Reading
from midicert.outcomes import Inconclusive, expect, require
from midicert.rig.link import Arrival

_LONGEST_SILENCE_SECONDS = 2.0
_BUNCHED_MS = 5
# A stall in a driver or in another process does not show here, so one long gap is not enough to fail.
_GAPS_TO_FAIL = 3
_ROUNDS = 4


@dataclass(frozen=True)
class _Interval:
    """Milliseconds between two arrivals, and how far the host's timing may have stretched it."""

    ms: float
    doubt: float


class Sensing:
    """The Active Sensing that the instrument sends."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._link, self._wire = bench, bench.link, bench.wire
        self._count = bench.plan.pick(13, 25, 101)

    def is_sent(self) -> bool:
        return bool(_beats(self._listen(2)))

    def arrives_within(self, seconds: float) -> bool:
        mark = self._wire.mark()
        return self._link.wait_for(lambda: _beats(self._wire.since(mark)), seconds)

    def expect_period(self, timing: Timing) -> None:
        low, high, take = timing.lowest, timing.highest, self._bench.take
        take.expected = wanted = f"Active Sensing every {low:g} to {high:g} ms"
        beats = _beats(self._listen(self._count))
        stopped = f"it stopped after {len(beats)}" if beats else "none, though other messages arrive"
        expect(len(beats) >= self._count, wanted, stopped)
        period, gaps = _period_of(beats, self._link.transport.jitter), self._intervals(beats)
        take.plot_times("Active Sensing intervals", "interval", [gap.ms for gap in gaps], [low, high])
        take.measure(period.value, "ms", period.uncertainty)
        self._wire.saw(f"every {period.value:.1f} ± {period.uncertainty:.1f} ms, over {len(gaps)} intervals")
        strays = sum(not low - gap.doubt <= gap.ms <= high + gap.doubt for gap in gaps)
        # The right mean is not enough when most intervals are wrong.
        is_even = strays < 0.7 * len(gaps)
        require(
            is_even or _held_up_ms(beats) < math.inf,
            f"Active Sensing arrived in bunches, so something held it up on the way. {QUIETER_HOST}",
        )
        expect(is_even, wanted, f"{take.observed}, {strays} of them outside the limits")
        expect(period.against(low, high, QUIETER_HOST) is Order.SAME, wanted, take.observed)

    def expect_no_gap_over(self, limit: float) -> None:
        """Any message of the instrument's own ends a gap. The limit is in milliseconds."""
        take = self._bench.take
        take.expected = wanted = f"no gap over {limit:g} ms"
        gaps: list[_Interval] = []
        for _ in range(_ROUNDS):
            beats = _beats(arrivals := self._listen(self._count))
            expect(len(beats) >= self._count, wanted, "Active Sensing stopped, or never began")
            gaps += (latest := self._intervals(arrivals, _held_up_ms(beats)))
            late = [gap for gap in gaps if gap.ms - gap.doubt > limit]
            clear = [gap.ms for gap in gaps if gap.ms <= limit or gap in late]
            longest, stretched = max(clear, default=limit), len(gaps) - len(clear)
            take.plot_times("Gaps between messages", "interval", [gap.ms for gap in gaps], [limit])
            take.measure(longest, "ms", self._link.transport.jitter * 1000)
            self._wire.saw(
                f"the longest of {len(gaps)} gaps was {longest:.1f} ms; {len(late)} were over the limit"
            )
            expect(len(late) < _GAPS_TO_FAIL, wanted, take.observed)
            if not late and all(gap.ms <= limit for gap in latest):
                if stretched:
                    take.remark(
                        f"{stretched} gaps were stretched by a host stall, and the listening was repeated."
                    )
                return
        raise Inconclusive(
            f"{stretched + len(late)} of {len(gaps)} gaps were over {limit:g} ms, "
            f"which the host may have caused. {QUIETER_HOST}"
        )

    def _listen(self, count: int) -> list[Arrival]:
        """The instrument's own messages, up to `count` Active Sensing bytes or a long silence."""
        link, wire = self._link, self._wire
        link.forget_sent()
        mark = wire.mark()
        arrivals: list[Arrival] = []
        beats = 0

        def has_beat() -> bool:
            nonlocal mark, beats
            new, mark = wire.since(mark), len(link.arrivals)
            arrivals.extend(new)
            before, beats = beats, beats + len(_beats(new))
            return beats > before

        while beats < count and link.wait_for(has_beat, _LONGEST_SILENCE_SECONDS * (3 if beats else 1)):
            pass
        if not beats:
            provoke(self._bench)
            wire.require_alive()
        wire.saw(f"{beats} Active Sensing messages arrived")
        return arrivals

    def _intervals(self, arrivals: list[Arrival], more_doubt_ms: float = 0) -> list[_Interval]:
        jitter = self._link.transport.jitter + more_doubt_ms / 1000
        return [
            _Interval(
                (later.time - earlier.time) * 1000,
                (later.time - later.earliest + earlier.time - earlier.earliest + jitter) * 1000,
            )
            for earlier, later in pairwise(arrivals)
        ]


def _beats(arrivals: list[Arrival]) -> list[Arrival]:
    return [arrival for arrival in arrivals if arrival.data == midi.ACTIVE_SENSING]


def _held_up_ms(beats: list[Arrival]) -> float:
    """How long a driver may have held beats back. The host cannot see that, but the next comes early."""
    gaps = [(later.time - earlier.time) * 1000 for earlier, later in pairwise(beats)]
    return math.inf if min(gaps) < _BUNCHED_MS else statistics.median(gaps) - min(gaps)


def _period_of(beats: list[Arrival], jitter: float) -> Reading:
    """The typical time between beats, from spans of many, so that the error of one timestamp is divided."""
    times = [beat.time * 1000 for beat in beats]
    typical = statistics.median(later - earlier for earlier, later in pairwise(times))
    span = len(times) // 2
    estimates = sorted((later - earlier) / span for earlier, later in zip(times, times[span:], strict=False))
    value = statistics.median(estimates)
    quarter = len(estimates) // 4
    doubt = (estimates[-1 - quarter] - estimates[quarter]) / 2 + jitter * 1000 / span
    # The two agree unless beats are missing or uneven; then the period is known no better than that.
    disagreement = max(abs(typical - value) - 2 * jitter * 1000, 0)
    return Reading.around(value, doubt + disagreement, "ms")
