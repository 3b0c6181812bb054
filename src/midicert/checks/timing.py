"""For checks of a timer: finding the gap at which an instrument's behaviour flips, and judging it."""

from collections.abc import Callable
from dataclasses import dataclass

from midicert.bench.bench import Bench
from midicert.bench.channel import Note
from midicert.bench.confirming import QUIETER_HOST
from midicert.bench.gauges import Gauge, Sample
from midicert.bench.latency import Latency as Latency
from midicert.device.claim import Claim, Timing
from midicert.device.encoding import select_voice
from midicert.midi import messages as midi
from midicert.outcomes import Failure, Inconclusive, Unclear, require
from midicert.record.model import Series

# The longest gap that MIDI 1.0 advises a sender to leave.
_ADVISED_GAP_MS = 270
_LATEST_RESET_SECONDS = 2
_RETAKES = 6
_CONFIRMATIONS = 3
_FURTHEST = 4
_LEAST_STALL_SECONDS = 0.003


@dataclass(frozen=True)
class Trial:
    """The gap that was really left, in ms, and whether it was past the flip."""

    gap: float
    is_past: bool


class Gap:
    """A timed silence on the wire: one message opens it, and others close it."""

    def __init__(self, bench: Bench, ms: float) -> None:
        self._link = bench.link
        self._wanted = ms / 1000
        self._allowed = max(bench.link.transport.jitter, _LEAST_STALL_SECONDS)
        self._opened_at = 0.0
        self.ms = 0.0
        # How long the first closing message took. An instrument may act on its first byte, or its last.
        self.closing_ms = 0.0
        self.is_spoiled = False

    def open(self, message: bytes) -> None:
        """Send the first message, and wait the gap out."""
        link = self._link
        link.keeps_alive = False
        first = link.send(message)
        # Only a stall around either message can move it; one between them does no harm.
        link.sleep_until(first.end + min(2 * self._allowed, self._wanted / 2))
        self.is_spoiled = link.transport.worst_stall(first.start) > self._allowed
        link.sleep_until(first.end + self._wanted)
        self._opened_at = first.end

    def close(self, *messages: bytes) -> None:
        first, *_ = [self._link.send(message) for message in messages]
        self._link.sleep(2 * self._allowed)
        self.ms = (first.start - self._opened_at) * 1000
        self.closing_ms = (first.end - first.start) * 1000
        late = self.ms / 1000 - self._wanted
        self.is_spoiled |= max(self._link.transport.worst_stall(first.start), late) > self._allowed


class ThresholdSearch:
    """`attempt` leaves the gap that it is given, and says whether that was past the flip."""

    def __init__(self, bench: Bench, attempt: Callable[[Gap], bool]) -> None:
        self._bench = bench
        self._attempt = attempt
        self._jitter = bench.link.transport.jitter * 1000
        self.trials: list[Trial] = []
        self._retaken = 0
        self._closing_ms = 0.0

    def try_gap(self, ms: float) -> bool:
        for _ in range(_RETAKES):
            gap = Gap(self._bench, max(ms, 0))
            is_past = self._attempt(gap)
            if not gap.is_spoiled:
                self.trials.append(Trial(gap.ms, is_past))
                self._closing_ms = gap.closing_ms
                return is_past
            self._retaken += 1
        raise Inconclusive(f"The host stalled in {_RETAKES} trials running. {QUIETER_HOST}")

    def judge(self, what: str, timing: Timing, *, has_lower_limit: bool) -> None:
        """Pass if the flip is within the limits, by more than the rig's jitter."""
        low, high = (timing.lowest if has_lower_limit else 0), timing.highest
        sides = [(high, True), *([(low, False)] if low else [])]
        verdicts = [self._probe_limit(limit, is_upper) for limit, is_upper in sides]
        estimate = self._estimate(high)
        take = self._bench.take
        points = [(round(trial.gap, 2), float(trial.is_past)) for trial in self.trials]
        limits = [limit for limit, _ in reversed(sides)]
        take.series.append(
            Series(
                kind="search",
                title=what.capitalize(),
                x_label="gap, ms",
                y_label="past it",
                points=points,
                limits=limits,
            )
        )
        if self._retaken:
            take.remark(f"{self._retaken} trials were spoiled by a host stall or xrun, and retaken.")
        take.expected = f"{what} from {timing.limits_in_words}" if low else f"{what} at most {high:g} ms"
        if estimate is None:
            observed = f"none within {_FURTHEST * high:g} ms"
        else:
            take.measure(estimate[0], "ms", estimate[1])
            observed = f"{estimate[0]:.1f} ± {estimate[1]:.1f} ms"
        take.observed = f"{observed}, from {len(self.trials)} trials"
        if False in verdicts:
            raise Failure(take.expected, take.observed)
        if None in verdicts:
            raise Inconclusive(
                f"The {what} is {take.observed}: "
                f"too near a limit for this rig's {self._jitter:.1f} ms of jitter."
            )

    def _probe_limit(self, limit: float, is_upper: bool) -> bool | None:
        """True if trials just inside the limit go right, False if those just outside go wrong."""
        outward = self._jitter if is_upper else -self._jitter

        def count_wrong(ms: float, times: int) -> int:
            return sum(self.try_gap(ms) != is_upper for _ in range(times))

        if not (wrong := count_wrong(limit - outward, self._bench.plan.pick(2, _CONFIRMATIONS, 10))):
            return True
        wrong_outside = count_wrong(limit + outward, _CONFIRMATIONS)
        if wrong_outside == _CONFIRMATIONS:
            return False
        if wrong_outside:
            # Wrong only now and then: a fault if it goes on, and no pass either way.
            return False if count_wrong(limit + 3 * outward, 3 * _CONFIRMATIONS) >= _CONFIRMATIONS else None
        return True if wrong == 1 and not count_wrong(limit - outward, 2 * _CONFIRMATIONS) else None

    def _estimate(self, high: float) -> tuple[float, float] | None:
        if not any(trial.is_past for trial in self.trials) and not any(
            self.try_gap(high * times) for times in (2, _FURTHEST)
        ):
            return None
        for _ in range(self._bench.plan.pick(5, 9, 16)):
            below, above = self._bracket()
            # Once the bracket is inside the jitter, further trials around it average the jitter out.
            spread = max(above - below, self._jitter)
            if spread <= 0.5:
                break
            side = 0 if above - below >= self._jitter else (-0.5, 0.5)[len(self.trials) % 2]
            self.try_gap((below + above) / 2 + side * spread)
        below, above = self._bracket()
        # Trials that contradict the cut show a timer that ticks, or a link that wanders.
        below = min([below, *(trial.gap for trial in self.trials if trial.is_past)])
        above = max([above, *(trial.gap for trial in self.trials if not trial.is_past)]) + self._closing_ms
        return (below + above) / 2, (above - below) / 2 + self._jitter

    def _bracket(self) -> tuple[float, float]:
        """The gaps on each side of the cut that the fewest trials contradict."""
        ordered = sorted(self.trials, key=lambda trial: trial.gap)
        errors = [
            sum(trial.is_past for trial in ordered[:cut]) + sum(not trial.is_past for trial in ordered[cut:])
            for cut in range(len(ordered) + 1)
        ]
        best = [cut for cut, count in enumerate(errors) if count == min(errors)]
        gaps = [0.0, *(trial.gap for trial in ordered), ordered[-1].gap]
        return gaps[best[0]], gaps[best[-1] + 1]


def is_taken_after(gauge: Gauge, reset: bytes, wanted: Sample, gap: Gap) -> bool:
    """A reset may drop what arrives early, or wipe it when it finishes: a setting and a note show both."""
    bench, part = gauge.bench, gauge.part
    # A note that follows a Program Change at once may be lost to the voice's loading, which is no reset's.
    voice = None if bench.waits.is_needed("program") else bench.voice
    playing = [
        *(select_voice(part.channel, voice) if voice else ()),
        midi.note_on(part.channel, part.key, part.velocity),
    ]
    has_note, is_probe = bench.can_follow_notes, voice == bench.voice
    gauge.set(gauge.neutral)
    bench.before_strike()
    # Before the gap, as an operator must first be told to listen.
    note = Note(bench, part.channel, part.key) if has_note else None
    gap.open(reset)
    gap.close(*gauge.messages(gauge.contrast, part.channel), *playing * has_note)
    doubt, has_played = None, True
    try:
        has_played = not note or note.starts()
        bench.link.sleep_until(bench.link.last_sent.end + 2 * bench.reset_seconds)
        has_played = has_played and (not (note and is_probe) or note.is_sounding())
    except Inconclusive as problem:
        # If the Program Change was lost, the note is not the one that was measured.
        doubt = problem
    part.send_note_off()
    if not (has_played or is_probe):
        # The reset's own voice may have none of the probe's partials.
        bench.wait(_LATEST_RESET_SECONDS)
        require(
            part.strike().starts(),
            "No note is heard on the voice that the reset selects, however long after it, so a lost one "
            "shows nothing. Name that voice under [probe].",
        )
        part.send_note_off()
    if gauge.effect != "sustain":
        part.cut()
    part.select_probe_voice()
    has_stayed = gauge.is_same(gauge.read(), wanted)
    if doubt and has_stayed and not isinstance(doubt, Unclear):
        raise doubt
    return has_played and has_stayed


def keep_alive(bench: Bench) -> None:
    """Send Active Sensing during every wait, until the check ends."""
    bench.link.keeps_alive = True


def feed(bench: Bench, message: bytes, ms: float, times: int) -> None:
    """Arm the receiver, then leave `ms` before each message. It stays fed afterwards."""
    bench.send(midi.ACTIVE_SENSING)
    for _ in range(times):
        began = bench.link.last_sent.end
        bench.link.sleep_until(began + ms / 1000)
        late = bench.send(message).start - began - ms / 1000
        require(late < 0.02, f"The host held a message up by {late * 1000:.0f} ms. Use a quieter machine.")
    keep_alive(bench)


def safe_gap(bench: Bench, documented: Claim) -> float:
    limit = documented.timeout.lowest if documented.timeout else 300
    return min(_ADVISED_GAP_MS, 0.95 * limit - 2000 * bench.link.transport.jitter)


def break_line(bench: Bench) -> None:
    bench.link.sleep_until(bench.link.last_sent.end)
    bench.link.note("a break on the line")
    bench.link.transport.send_break()
    bench.wait(0.02)
