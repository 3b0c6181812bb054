"""Sending messages round an echo path, and saying how what came back differs."""

import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest

from midicert.bench.bench import Bench
from midicert.midi import messages as midi
from midicert.midi.describe import quote, short_hex
from midicert.observe.traffic import is_identity_reply
from midicert.outcomes import Failure, OutOfScope, expect, require
from midicert.rig.link import Arrival

_SILENCE_SECONDS = 1.0
_TRAILING_SECONDS = 0.03
_NAMED = 3
_LEAST_STALL_MS = 5
_BATCH = 1000
# Real-time bytes of the instrument's own that may fall among ours: at least two, or one in ten.
_OWN_REAL_TIME = 2


def differences(sent: Sequence[bytes], received: Sequence[bytes]) -> list[str]:
    """What happened on the way, in words. Empty if nothing did."""
    if sent != received:
        sent, received = [midi.canonical(each) for each in sent], [midi.canonical(each) for each in received]
    if sent == received:
        return []
    first = next(index for index, pair in enumerate(zip_longest(sent, received)) if pair[0] != pair[1])
    missing = _surplus(sent, received, first)
    extra = _surplus(received, sent, first)
    if not missing and not extra:
        return [
            f"reordered: message {first + 1}, {quote(sent[first])}, was overtaken by {quote(received[first])}"
        ]
    originals = set(sent)
    # One message lost and another doubled in the same place is a change, not two faults.
    is_swap = (
        len(missing) == len(extra)
        and first < min(len(sent), len(received))
        and sent[first + 1 :][:1] == received[first + 1 :][:1]
    )
    doubled = [] if is_swap else [message for message in extra if message in originals]
    strange = extra if is_swap else [message for message in extra if message not in originals]
    changed = [
        f"{quote(old)} came back as {_contrast(old, new)}" for old, new in zip(missing, strange, strict=False)
    ]
    groups = {
        "lost": [quote(message) for message in missing[len(changed) :]],
        "changed": changed,
        "duplicated": [quote(message) for message in doubled],
        "never sent": [quote(message) for message in strange[len(changed) :]],
    }
    return [
        f"{len(items)} {kind}: {'; '.join(items[:_NAMED])}{'; ...' if len(items) > _NAMED else ''}"
        for kind, items in groups.items()
        if items
    ]


def _surplus(these: Sequence[bytes], those: Sequence[bytes], start: int) -> list[bytes]:
    left = Counter(these[start:]) - Counter(those[start:])
    found = []
    for message in these[start:]:
        if left[message] > 0:
            left[message] -= 1
            found.append(message)
    return found


def _contrast(old: bytes, new: bytes) -> str:
    if short_hex(old) != short_hex(new) or old == new:
        return quote(new)
    index = next(index for index, pair in enumerate(zip_longest(old, new)) if pair[0] != pair[1])
    return f"{len(new)} bytes that differ from byte {index + 1}"


class Echo:
    """The rig's echo path, on which what is sent comes back."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._link = bench.link
        self._has_own_traffic = bench.plan.rig.subject != "loopback"
        self._link.forget_sent(with_sysex=True)
        # The end of the last check's tidying comes back after this one has begun.
        self._link.arrivals.clear()

    def expect_intact(self, messages: Iterable[bytes]) -> None:
        sent = list(messages)
        self._round_trip(sent, _TRAILING_SECONDS)
        self._bench.take.expected = "every message back once, unchanged and in order"
        self._bench.wire.saw(f"all {len(sent)} messages came back ({sum(map(len, sent))} bytes)")

    def expect_latency(self, name: str, statistic: Callable[[Sequence[float]], float]) -> None:
        """Hold a statistic of the round trips, in ms, against the limit of this name under [echo]."""
        limit, take = getattr(self._bench.device.echo, name), self._bench.take
        take.expected = f"{name} at most {limit:g} ms"
        figures: list[float] = []
        # A stall in a driver or another process does not show here, so a figure over the limit must repeat.
        while not figures or (len(figures) < 3 and max(figures) > limit):
            figures.append(statistic(trips := self._timed_trips()))
            if figures[-1] >= max(figures):
                take.plot_times("Round trips", "probe", trips, [] if name == "jitter" else [limit])
        take.measure(statistics.median(figures), "ms")
        listed = ", then ".join(f"{figure:.2f}" for figure in figures)
        self._bench.wire.saw(f"{name} {listed} ms, over {len(trips)} round trips")
        held = self._link.transport.input_delay * 1000
        require(
            not limit < statistics.median(figures) <= limit + held,
            f"{take.observed}: the adapter may hold input for {held:g} ms of that. Use another adapter.",
        )
        expect(statistics.median(figures) <= limit, take.expected, take.observed)
        require(
            max(figures) <= limit, f"{take.observed}: over the limit once in three. Use a quieter machine."
        )

    def _timed_trips(self) -> list[float]:
        """Round trips in ms, less those that a host stall overlapped."""
        link, plan = self._link, self._bench.plan
        count, longest_harmless = plan.pick(60, 200, 2000), max(_LEAST_STALL_MS, 1500 * link.transport.jitter)
        clean: list[float] = []
        for turn in range(3 * count):
            # An irregular pause, so that the probes do not lock on to a driver's period.
            link.sleep(0.001 + 0.005 * (turn * 0.618 % 1))
            began = link.clock.now()
            [arrival] = self._round_trip([midi.note_off(plan.channel, turn % 128, 1 + turn // 128 % 63)], 0)
            if link.transport.worst_stall(began) * 1000 <= longest_harmless:
                clean.append((arrival.time - link.last_sent.start) * 1000)
            if len(clean) == count:
                break
        self._round_trip([], _TRAILING_SECONDS)
        require(
            len(clean) == count,
            f"The host stalled during most of {turn + 1} round trips. Use a quieter machine.",
        )
        if retaken := turn + 1 - count:
            self._bench.take.remark(
                f"{retaken} round trips overlapped a host stall or xrun, and were retaken."
            )
        return clean

    def _round_trip(self, sent: list[bytes], trailing: float) -> list[Arrival]:
        link = self._link
        statuses = {message[0] for message in sent}
        arrivals: list[Arrival] = []

        def has_more() -> bool:
            # Taken out of the link's list, which would otherwise grow with the length of the check.
            new, link.arrivals = [each for each in link.arrivals if self._counts(each, statuses)], []
            arrivals.extend(new)
            return bool(new)

        for message in sent:
            if message[0] == 0xF0 and self._has_own_traffic:
                self._bench.send(message)
            else:
                link.send(message)
            link.poll()
            if len(link.arrivals) > _BATCH:
                has_more()
        has_more()
        patience = _SILENCE_SECONDS + max(map(len, sent), default=0) * midi.BYTE_SECONDS
        while len(arrivals) < len(sent) and link.wait_for(has_more, patience):
            pass
        link.sleep(trailing)
        has_more()
        if problems := self._problems(sent, [arrival.data for arrival in arrivals]):
            self._bench.wire.saw(". ".join(problems))
            raise Failure(f"all {len(sent)} messages back once, unchanged and in order", ". ".join(problems))
        return arrivals

    def _counts(self, arrival: Arrival, statuses: set[int]) -> bool:
        """An instrument may add its own real-time bytes, and its answer to an Identity Request."""
        data = arrival.data
        is_own = (data[0] >= 0xF8 and data[0] not in statuses) or is_identity_reply(data)
        return not (is_own and self._has_own_traffic)

    def _problems(self, sent: list[bytes], received: list[bytes]) -> list[str]:
        # A merger may move a real-time byte ahead, so each stream keeps only its own order.
        sent_timing, received_timing = (
            [each for each in side if each[0] >= 0xF8] for side in (sent, received)
        )
        if self._has_own_traffic:
            surplus = Counter(received_timing) - Counter(sent_timing)
            for _ in range(min(surplus[midi.ACTIVE_SENSING], _OWN_REAL_TIME + len(sent_timing) // 10)):
                received_timing.remove(midi.ACTIVE_SENSING)
            if surplus[midi.CLOCK] and self._bench.device.claimed("tx.clock"):
                self._set_clocks_apart(sent)
                sent_timing, received_timing = (
                    [each for each in side if each != midi.CLOCK] for side in (sent_timing, received_timing)
                )
        others = ([each for each in side if each[0] < 0xF8] for side in (sent, received))
        return differences(*others) + differences(sent_timing, received_timing)

    def _set_clocks_apart(self, sent: list[bytes]) -> None:
        """Its own clock would hide one that the echo loses or repeats."""
        problem = "The instrument's own clock was running, so the echo of clock bytes could not be judged."
        if set(sent) == {midi.CLOCK}:
            raise OutOfScope(problem)
        if midi.CLOCK in sent:
            self._bench.take.remark(problem)
