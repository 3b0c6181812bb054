"""Timing the clock that an instrument sends."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from midicert.bench.bench import Bench
from midicert.bench.confirming import QUIETER_HOST, confirmed
from midicert.bench.midi_out.commands import Buttons
from midicert.bench.midi_out.dialogue import is_identified
from midicert.bench.midi_out.transmitter import provoke
from midicert.device.claim import Claim
from midicert.midi import messages as midi
from midicert.observe.reading import Order, Reading
from midicert.observe.signal import Floats
from midicert.outcomes import Failure, Unobserved, expect, require

# Three clocks at 20 beats a minute.
_SILENCE_SECONDS = 0.4
_FEWEST_INTERVALS = 24
_LEAST_STALL_SECONDS = 0.004
# A sender that was stalled with us catches up over so many clocks.
_CATCHING_UP = 2
# How far the computer's own crystal may be out.
_CRYSTAL = 5e-5
_PARTS = 4
_MOST_PLOTTED = 500


@dataclass(frozen=True)
class Pulses:
    """The time of each clock in ms, in runs between which time was lost. One that a stall hid is NaN."""

    runs: list[Floats]
    # How far the bench's own timing may be out.
    error: float

    @cached_property
    def intervals(self) -> Floats:
        every = np.concatenate([np.diff(run) for run in self.runs])
        clear: Floats = every[np.isfinite(every)]
        require(
            len(clear) >= max(_FEWEST_INTERVALS, len(every) / 3),
            f"Only {len(clear)} of {len(every)} intervals were clear of host stalls. {QUIETER_HOST}",
        )
        return clear

    @property
    def tempo(self) -> Reading:
        """From the ends of each run, so that the error of one time is divided among many."""
        ends = [(run, known) for run in self.runs if len(known := np.flatnonzero(np.isfinite(run))) > 1]
        stray = 2 * math.hypot(self.intervals.std(), self.error) * math.sqrt(len(ends))
        ms = sum(run[known[-1]] - run[known[0]] for run, known in ends)
        tempo = 60_000 / midi.CLOCKS_A_BEAT * sum(known[-1] - known[0] for _, known in ends) / ms
        return Reading.around(float(tempo), float(tempo * (stray / ms + _CRYSTAL)), "BPM")

    @property
    def jitter(self) -> Reading:
        """The bench's own jitter can only have added to it."""
        value, chance = float(self.intervals.std()), math.sqrt(2 / len(self.intervals))
        least = math.sqrt(max(value**2 - self.error**2, 0))
        return Reading(value, least * (1 - chance), value * (1 + chance), "ms")

    @property
    def worst(self) -> Reading:
        value = float(abs(self.intervals - self.intervals.mean()).max())
        return Reading(value, max(value - 2 * self.error, 0), value + 2 * self.error, "ms")


class SentClock:
    """The clock that the instrument sends. `is_loaded` keeps its MIDI IN busy with notes meanwhile."""

    def __init__(self, bench: Bench, claim: Claim, *, is_loaded: bool = False) -> None:
        self._bench, self._claim, self._is_loaded = bench, claim, is_loaded
        self._link, self._wire = bench.link, bench.wire
        self._seconds = bench.plan.pick(5, 10, 60)
        # The control: a load that never arrives disturbs no clock.
        if is_loaded and not is_identified(bench, midi.identity_request()):
            bench.warm_up()
            bench.part().play().release()
        self._link.forget_sent()

    def is_sent(self) -> bool:
        mark = self._wire.mark()
        is_sent = self._link.wait_for(
            lambda: sum(each.data == midi.CLOCK for each in self._wire.since(mark)) > 1, _SILENCE_SECONDS
        )
        self._wire.saw(f"clock {'arrived' if is_sent else 'did not arrive'}")
        return is_sent

    def expect_within(self, *keys: str) -> None:
        """Hold the clock to the claim's `tempo`, `jitter` or `worst`."""
        self._repeatably(lambda: self._judge(self._listen(self._seconds), keys))

    def expect_no_drift(self, seconds: float) -> None:
        self._repeatably(lambda: self._judge_drift(seconds))

    def _repeatably(self, trial: Callable[[], object]) -> None:
        with self._running():
            confirmed(self._bench, trial)

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        """With the sequencer playing where a machine can start it, as that is when a clock slips."""
        buttons = Buttons(self._bench)
        is_started = buttons.has("start", "stop") and (buttons.is_automatic("start") or not self.is_sent())
        with buttons.playing() if is_started else contextlib.nullcontext():
            if not self.is_sent():
                provoke(self._bench)
                self._wire.require_alive()
                if not is_started and self._claim.while_stopped != "runs":
                    raise Unobserved(
                        "No clock arrives. Start it before the run, or claim [tx.start] and [tx.stop]."
                    )
                raise Failure("a clock", "none, though other messages arrive")
            yield

    def _judge(self, pulses: Pulses, keys: tuple[str, ...]) -> None:
        self._bench.take.plot_times("Clock intervals", "interval", [*pulses.intervals[:_MOST_PLOTTED]], [])
        for key in keys:
            stated = getattr(self._claim, key)
            slack = stated * self._claim.tolerance
            low, high = (stated - slack, stated + slack) if key == "tempo" else (0, stated)
            what = "an interval's greatest error" if key == "worst" else key
            self._expect(what, getattr(pulses, key), low, high, f"{len(pulses.intervals)} intervals")

    def _judge_drift(self, seconds: float) -> None:
        tempos = sorted(
            (self._listen(seconds / _PARTS).tempo for _ in range(_PARTS)), key=lambda at: at.value
        )
        change = tempos[-1] - tempos[0]
        drift = Reading(change.value, max(change.low, 0), change.high, change.unit)
        self._expect("drift", drift, 0, self._claim.drift or 0, f"{seconds:g} s")

    def _expect(self, what: str, reading: Reading, low: float, high: float, over: str) -> None:
        take, unit = self._bench.take, reading.unit
        take.expected = f"{what} {f'from {low:g} to' if low else 'at most'} {high:g} {unit}"
        take.measure(reading.value, unit, reading.uncertainty)
        self._wire.saw(f"{what} {reading.value:.3f} ± {reading.uncertainty:.3f} {unit}, over {over}")
        advice = "Use ports with the driver's own times (JACK, ALSA or CoreMIDI), or a higher level."
        expect(reading.against(low, high, advice) is Order.SAME, take.expected, take.observed)

    def _listen(self, seconds: float) -> Pulses:
        mark, stopwatch = self._wire.mark(), self._link.transport.stopwatch()
        with contextlib.closing(stopwatch) if stopwatch else contextlib.nullcontext():
            self._pass_time(seconds)
        clocks = [each for each in self._wire.since(mark) if each.data == midi.CLOCK]
        expect(clocks and self.is_sent(), "a clock that goes on", f"it stopped after {len(clocks)}")
        if stopwatch:
            times = [(time, data) for time, data in stopwatch.messages if data in (midi.CLOCK, b"")]
            runs = np.split(
                np.array([1000 * time if data else math.nan for time, data in times]),
                [at for at, (_, data) in enumerate(times) if not data],
            )
            return Pulses(runs, 1000 * stopwatch.error)
        run, jitter = np.array([1000 * each.time for each in clocks]), self._link.transport.jitter
        for at, each in enumerate(clocks):
            if each.time - each.earliest > max(jitter, _LEAST_STALL_SECONDS):
                run[at : at + 1 + _CATCHING_UP] = math.nan
        return Pulses([run], 1000 * jitter)

    def _pass_time(self, seconds: float) -> None:
        bench, end = self._bench, self._link.clock.now() + seconds
        while self._is_loaded and self._link.clock.now() < end:
            for key in range(48, 73):
                bench.send(midi.note_on(bench.plan.channel, key, 1), midi.note_off(bench.plan.channel, key))
                # A soft thru must have room for its own clock.
                self._link.sleep_until(self._link.last_sent.end + 2 * midi.BYTE_SECONDS)
        self._link.sleep_until(end)
