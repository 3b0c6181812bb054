"""Faults in the echo path."""

from collections.abc import Callable
from itertools import count

from midicert.device.schema import Device
from midicert.emulator.faults.fault import Fault, Faults, FaultyInstrument
from midicert.emulator.faults.seeds import Filter, dropping, following, where
from midicert.midi import messages as midi
from midicert.midi.stream import LONGEST_SYSEX, StreamParser


def faults(device: Device) -> Faults:
    limits = device.echo
    yield _filtering("drops-notes", "passes all but notes", lambda: dropping(lambda each: each[0] < 0xA0))
    no_16 = dropping(lambda each: midi.channel_of(each) == 16)
    yield _filtering("drops-channel-16", "loses channel 16", lambda: no_16)
    yield _filtering(
        "drops-chord-releases", "loses a Note Off in a burst now and then", _drop_some, "burst.*"
    )
    yield _filtering(
        "doubles", "sends one message in 200 twice", lambda: _one_in_200(lambda each: [each] * 2)
    )
    yield _filtering("flips-bit", "flips a bit in one message in 200", lambda: _one_in_200(_flip_bit))
    yield _filtering("reorders", "swaps two messages in 200", _swap_some)
    if "program-change" in device.rx | device.tx:
        yield _filtering("stale-program", "gives Program Change the last message's data", _stale_program)
    mangling = _sysex(6, 6, lambda each: each[:3] + bytes([0xF7, each[4], 0]))
    yield _filtering("mangles-six-bytes", "mangles SysEx of six bytes", mangling, "sysex.*")
    padding = _sysex(4, 4, lambda each: each + bytes(2))
    yield _filtering("pads-sysex", "pads SysEx to whole USB packets", padding, "sysex.*")
    splitting = _sysex(257, LONGEST_SYSEX, lambda each: each[:255] + b"\xf7")
    yield _filtering("splits-sysex", "ends a SysEx after 256 bytes", splitting, "sysex.*")
    overrunning = _sysex(600, LONGEST_SYSEX, lambda each: each[:256] + each[512:])
    yield _filtering("overruns", "loses the middle of a long SysEx", overrunning, "sysex.*")
    yield _delaying("slow", "delays every message", "median", 1.2 * limits.median, one_in=1)
    yield _delaying("often-late", "delays one message in 20", "p99", 1.2 * limits.p99, one_in=20)
    yield _delaying("stalls", "stalls once in 50 messages", "worst", 1.2 * limits.worst, one_in=50)
    yield _delaying("jitters", "delays one message in 3", "jitter", 3 * limits.jitter, one_in=3)


def _filtering(name: str, words: str, make: Callable[[], Filter], checks: str = "*") -> Fault:
    """The filter is made anew at each power-on, as it may count or hold messages."""

    def seed(own: FaultyInstrument) -> None:
        parser, change = StreamParser(), make()

        def pass_on(forward: Callable[[bytes, float], None], data: bytes, now: float) -> None:
            for message, problem in parser.feed(data):
                for new in [message] if problem else change(message):
                    forward(new, now)

        own.wrap("pass_through", pass_on)

    return Fault(f"thru-{name}", f"THRU {words}.", seed, f"echo.{checks}")


def _sysex(shortest: int, longest: int, change: Callable[[bytes], bytes]) -> Callable[[], Filter]:
    sizes = range(shortest, longest + 1)
    return lambda: where(lambda each: each[0] == 0xF0 and len(each) in sizes, lambda each: [change(each)])


def _delaying(name: str, words: str, figure: str, ms: float, *, one_in: int) -> Fault:
    def seed(own: FaultyInstrument) -> None:
        turns, free_at = count(1), 0.0

        def delay(forward: Callable[[bytes, float], None], data: bytes, now: float) -> None:
            nonlocal free_at
            free_at = max(free_at + 1e-6, now + ms * (next(turns) % one_in == 0) / 1000)
            own.later(free_at - now, lambda: forward(data, own.now))

        own.wrap("pass_through", delay)

    return Fault(f"thru-{name}", f"THRU {words}.", seed, f"echo.latency.{figure}")


def _one_in_200(change: Filter) -> Filter:
    turns = count(1)
    return where(lambda message: len(message) == 3 and next(turns) % 200 == 0, change)


def _flip_bit(message: bytes) -> list[bytes]:
    return [bytes([message[0], message[1] ^ 2, message[2]])]


def _swap_some() -> Filter:
    held: list[bytes] = []

    def hold(message: bytes) -> list[bytes]:
        held.append(message)
        return []

    hold_some = _one_in_200(hold)
    return lambda message: [message, held.pop()] if held else hold_some(message)


def _drop_some() -> Filter:
    turns = count(1)
    return dropping(
        following(midi.is_note_end, lambda each: midi.is_note_end(each) and next(turns) % 30 == 0)
    )


def _stale_program() -> Filter:
    last = b"\x00"

    def forward(message: bytes) -> list[bytes]:
        nonlocal last
        if len(message) == 3 and message[0] < 0xF0:
            last = message[2:]
        return [message[:1] + last if midi.kind_of(message) == midi.PROGRAM else message]

    return forward
