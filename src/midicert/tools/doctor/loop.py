"""Measuring an echo path: its latency, the longest SysEx that it carries, and what a burst loses."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

from midicert.bench.bench import Bench
from midicert.midi import messages as midi
from midicert.rig.link import Arrival
from midicert.tools.doctor.finding import Finding, ok, problem, warning

_ROUND_TRIPS = 100
_BURST_MESSAGES = 1000
_SHORTEST_SYSEX = 4
_LONGEST_SYSEX_TRIED = 4096
_PATIENCE_SECONDS = 0.5


class Loop:
    def __init__(self, bench: Bench) -> None:
        self._link = bench.link
        self._channel = bench.plan.channel
        self._limits = bench.device.echo
        self._remedy = (
            "Use another interface, plugged straight into the computer."
            if bench.plan.rig.subject == "loopback"
            else "To learn whether the interface or the instrument does this, "
            "put a cable in the instrument's place and add --loop."
        )

    def examine(self) -> Iterator[Finding]:
        yield self._latency()
        yield self._burst()
        # Last, because a SysEx that is cut short can swallow what follows it.
        yield self._sysex_limit()

    def _release(self, number: int) -> bytes:
        """Many different messages that sound nothing. Velocities 0 and 64 may be respelt on the way."""
        return midi.note_off(self._channel, number % 128, 1 + number // 128 % 63)

    def _returned(self, messages: Sequence[bytes]) -> list[Arrival]:
        link, wanted = self._link, set(messages)

        def returned() -> list[Arrival]:
            return [each for each in link.arrivals if each.data in wanted and not each.problem]

        link.begin()
        for message in messages:
            link.send(message)
            link.poll()
        patience = _PATIENCE_SECONDS + len(messages[-1]) * midi.BYTE_SECONDS
        link.wait_for(lambda: len(returned()) >= len(messages), patience)
        return returned()

    def _latency(self) -> Finding:
        times, lost, began = [], 0, self._link.clock.now()
        for number in range(_ROUND_TRIPS):
            if arrivals := self._returned([self._release(number)]):
                times.append((arrivals[0].time - self._link.last_sent.start) * 1000)
            elif (lost := lost + 1) == 3:
                break
        if lost:
            text = f"{lost} of {len(times) + lost} single messages did not come back unchanged."
            return problem("latency", text, self._remedy)
        median, limits = statistics.median(times), self._limits
        text = (
            f"{median:.1f} ms at the median and {max(times):.1f} ms at worst, over {len(times)} round trips"
        )
        transport = self._link.transport
        doubt = 1000 * (transport.input_delay + transport.worst_stall(began))
        if median > limits.median:
            text += f"; the median may be {limits.median:g} ms."
            if median > limits.median + doubt:
                return problem("latency", text, self._remedy)
            remedy = "The host or the adapter may have caused that. Try again on a quieter machine."
            return warning("latency", text, remedy)
        if max(times) > limits.worst:
            return warning("latency", f"{text}; the worst may be {limits.worst:g} ms.", self._remedy)
        return ok("latency", text)

    def _burst(self) -> Finding:
        sent = [self._release(_ROUND_TRIPS + number) for number in range(_BURST_MESSAGES)]
        received = [arrival.data for arrival in self._returned(sent)]
        if received == sent:
            return ok("burst", f"all {len(sent)} messages at wire speed came back in order")
        lost = (Counter(sent) - Counter(received)).total()
        harm = f"{lost} were lost or changed" if lost else "some came back twice or out of order"
        return problem("burst", f"Of {len(sent)} messages at wire speed, {harm}.", self._remedy)

    def _carries(self, length: int) -> bool:
        message = midi.sysex(midi.NON_COMMERCIAL, *((length + index) % 128 for index in range(length - 3)))
        if self._returned([message]):
            return True
        self._link.send(midi.sysex(midi.NON_COMMERCIAL))
        return False

    def _sysex_limit(self) -> Finding:
        needed = self._limits.longest_sysex
        most, good, length = max(needed, _LONGEST_SYSEX_TRIED), 0, _SHORTEST_SYSEX
        while self._carries(length):
            if (good := length) == most:
                return ok("SysEx limit", f"{most} bytes came back whole; no more was tried")
            length = min(4 * length, most)
        while good and length - good > 1:
            middle = (good + length) // 2
            good, length = (middle, length) if self._carries(middle) else (good, middle)
        if good >= needed:
            return ok("SysEx limit", f"{good} bytes, and the checks send up to {needed}")
        if not good:
            return problem("SysEx limit", "No SysEx comes back unchanged.", self._remedy)
        return problem(
            "SysEx limit",
            f"A SysEx of {good} bytes comes back whole, and one of {length} does not; checks send {needed}.",
            f"{self._remedy} If the limit is documented, write `longest_sysex = {good}` "
            "under [echo] in the device file.",
        )
