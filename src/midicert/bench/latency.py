"""The time from a Note On to its sound."""

import contextlib
import math
import statistics

from midicert.bench.channel import Channel
from midicert.bench.confirming import QUIETER_HOST
from midicert.midi import messages as midi
from midicert.observe import shape
from midicert.observe.ear import BACKGROUND_SECONDS, HUSHED_DB
from midicert.observe.reading import Order, Reading
from midicert.outcomes import Inconclusive, expect, require
from midicert.rig.transports.stopwatch import Stopwatch

# The most that an interface and its buffers are taken to add, where the rig file does not say.
_LARGEST_SHARE_MS = 100
_POLL_MS = 1.0
_LEAST_STALL_SECONDS = 0.003
# One late note may be a stall in a driver or another process, which does not show here.
_LATE_NOTES_TO_FAIL = 3
_UNKNOWN_SHARE = "State the bench's own share as `latency` under [audio] in the rig file."


class Latency:
    """Plays the probe note many times, at moments that cannot keep step with the instrument's own cycle."""

    def __init__(self, part: Channel) -> None:
        self._part, self._bench, self._ear = part, part.bench, part.bench.ear
        self._ms: list[float] = []
        self._blur = 0.0
        self._share: float | None = None

    def _measure(self, limit: float = math.inf) -> None:
        """It ends early once so many notes are over `limit` that no more could change the verdict."""
        bench, recorder, audio = self._bench, self._ear.recorder, self._bench.plan.rig.audio
        count, transport = bench.plan.pick(12, 24, 100), bench.link.transport
        # Where MIDI and sound share JACK's frames, the two are read off one ruler.
        stopwatch = transport.stopwatch(of_output=True) if recorder.frame_at(0) is not None else None
        self._blur = 1000 * stopwatch.error if stopwatch else 1000 * transport.jitter + _POLL_MS
        share = 0 if audio is None or (stopwatch and stopwatch.is_direct and recorder.is_direct) else None
        self._share = audio.latency if audio and audio.latency is not None else share
        with contextlib.closing(stopwatch) if stopwatch else contextlib.nullcontext():
            for _ in range(3 * count):
                if (ms := self._time_a_note(stopwatch)) is not None:
                    self._ms.append(ms - (self._share or 0))
                if len(self._ms) == count or self._is_late(limit):
                    return
        raise Inconclusive(
            f"Only {len(self._ms)} notes began clear of noise and of host stalls. {QUIETER_HOST}"
        )

    def _is_late(self, limit: float) -> bool:
        doubt = self._blur + (_LARGEST_SHARE_MS if self._share is None else 0)
        return sum(ms - doubt > limit for ms in self._ms) >= _LATE_NOTES_TO_FAIL

    def _time_a_note(self, stopwatch: Stopwatch | None) -> float | None:
        bench, ear = self._bench, self._ear
        bench.before_strike(HUSHED_DB)
        bench.pause_irregularly(0.03)
        # Just after a block has come in, the recording is as near to the present as it gets.
        ear.wait_until(ear.now() + 1)
        mark, xruns, began = ear.now(), ear.recorder.xruns, bench.link.clock.now()
        self._part.send_note_on()
        message = bench.link.last_sent
        onset = ear.find_onset(mark)
        require(onset is not None, "The note that was to be timed was not heard.")
        before = ear.record(mark - ear.frames(BACKGROUND_SECONDS), BACKGROUND_SECONDS)
        first = shape.first_sample(ear.record(mark, ((onset or 0) - mark) / ear.rate + 0.03), before)
        if stopwatch:
            times = [time for time, data in stopwatch.messages if data and midi.is_note_start(data)]
            sent = ear.recorder.frame_at(times[-1]) if times else None
            stopwatch.messages.clear()
        else:
            is_clear = bench.link.transport.worst_stall(began) < _LEAST_STALL_SECONDS
            is_clear &= xruns == ear.recorder.xruns
            sent = mark + ear.frames(message.end - began) if is_clear else None
        self._part.cut()
        return None if first is None or sent is None else 1000 * (mark + first - sent) / ear.rate

    def expect_at_most(self, limit: float) -> None:
        self._measure(limit)
        take, median = self._bench.take, statistics.median(self._ms)
        require(
            not self._share or median > -self._blur - _POLL_MS,
            f"Notes sound {-median:.1f} ms sooner than the bench's own share allows. "
            "Lower `latency` under [audio] in the rig file.",
        )
        median = max(median, 0)
        share = "included" if self._share is None else f"of {self._share:g} ms taken off"
        self._record(median, f"at most {limit:g} ms", [limit])
        self._bench.saw("audio", f"{median:.2f} ms, and up to {max(self._ms):.2f}; the bench's share {share}")
        # The note may be the voice's own, as a sample can begin with silence.
        take.depends_on_voice = True
        expect(not self._is_late(limit), take.expected, take.observed)
        require(
            max(self._ms) + self._blur <= limit,
            f"Measured {take.observed}, against a limit of {limit:g} ms. "
            + (
                _UNKNOWN_SHARE
                if self._share is None
                else "That is too near it, or too seldom over it, to tell."
            ),
        )

    def expect_jitter_at_most(self, limit: float) -> None:
        self._measure()
        value, chance = statistics.stdev(self._ms), math.sqrt(2 / len(self._ms))
        self._record(value, f"a standard deviation of at most {limit:g} ms", [])
        self._bench.saw("audio", f"a standard deviation of {value:.2f} ms, over {len(self._ms)} notes")
        least = math.sqrt(max(value**2 - self._blur**2, 0))
        reading = Reading(value, least * (1 - chance), value * (1 + chance), "ms")
        is_within = reading.against(0, limit, "Use a higher level, or JACK for MIDI and audio.") is Order.SAME
        expect(is_within, self._bench.take.expected, self._bench.take.observed)

    def _record(self, value: float, expected: str, limits: list[float]) -> None:
        take = self._bench.take
        take.expected = expected
        take.measure(value, "ms", self._blur)
        take.plot_times("From Note On to sound", "note", self._ms, limits)
