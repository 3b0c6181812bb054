"""Faults in the echo path."""

from collections.abc import Callable, Iterator
from itertools import count

from midicert.device.schema import Device
from midicert.emulator.faults.fault import Fault, FaultyInstrument, Filter, Seed, dropping
from midicert.midi import messages as midi
from midicert.midi.stream import StreamParser


def faults(device: Device) -> Iterator[Fault]:
    limits = device.echo
    table: dict[str, tuple[str, str, Callable[[], Filter]]] = {
        "drops-notes": ("passes all but notes", "echo.*", lambda: dropping(lambda each: each[0] < 0xA0)),
        "drops-channel-16": (
            "loses channel 16",
            "echo.*",
            lambda: dropping(lambda each: midi.channel_of(each) == 16),
        ),
        "drops-chord-releases": (
            "loses a Note Off in a burst now and then",
            "echo.burst.*",
            _drop_some_releases,
        ),
        "doubles": (
            "sends one message in 200 twice",
            "echo.*",
            lambda: _every(200, lambda each: [each, each]),
        ),
        "flips-bit": ("flips a bit in one message in 200", "echo.*", lambda: _every(200, _flip_bit)),
        "reorders": ("swaps two messages in 200", "echo.*", _swap_some),
        "mangles-six-bytes": ("mangles SysEx of six bytes", "echo.sysex.*", lambda: _sysex(6, 6, _end_early)),
        "pads-sysex": ("pads SysEx to whole USB packets", "echo.sysex.*", lambda: _sysex(4, 4, _pad)),
        "splits-sysex": (
            "ends a SysEx after 256 bytes",
            "echo.sysex.*",
            lambda: _sysex(257, 1 << 20, _split),
        ),
        "overruns": (
            "loses the middle of a long SysEx",
            "echo.sysex.*",
            lambda: _sysex(600, 1 << 20, _overrun),
        ),
    }
    if "program-change" in device.rx | device.tx:
        table["stale-program"] = ("gives Program Change the last message's data", "echo.*", _stale_program)
    for name, (words, aimed_at, make) in table.items():
        yield Fault(f"thru-{name}", f"THRU {words}.", aimed_at, _filtering(make))
    delays: dict[str, tuple[str, str, Callable[[int], float]]] = {
        "slow": ("delays every message", "median", lambda _: 1.2 * limits.median),
        "often-late": ("delays one message in 20", "p99", lambda turn: 1.2 * limits.p99 * (turn % 20 == 0)),
        "stalls": ("stalls once in 50 messages", "worst", lambda turn: 1.2 * limits.worst * (turn % 50 == 0)),
        "jitters": ("delays one message in 3", "jitter", lambda turn: 3 * limits.jitter * (turn % 3 == 0)),
    }
    for name, (words, figure, delay) in delays.items():
        yield Fault(f"thru-{name}", f"THRU {words}.", f"echo.latency.{figure}", _delaying(delay))


def _filtering(make: Callable[[], Filter]) -> Seed:
    def seed(instrument: FaultyInstrument) -> None:
        parser, change = StreamParser(), make()
        instrument.wrap(
            "pass_through",
            lambda forward, data, now: [
                forward(new, now) for each in parser.feed(data) for new in change(each.data)
            ],
        )

    return seed


def _delaying(ms_for_turn: Callable[[int], float]) -> Seed:
    def seed(instrument: FaultyInstrument) -> None:
        turns, free_at = count(1), [0.0]

        def delay(forward: Callable[[bytes, float], None], data: bytes, now: float) -> None:
            free_at[0] = max(free_at[0] + 1e-6, now + ms_for_turn(next(turns)) / 1000)
            instrument.later(free_at[0] - now, lambda: forward(data, instrument.now))

        instrument.wrap("pass_through", delay)

    return seed


def _every(period: int, change: Filter) -> Filter:
    turns = count(1)
    return lambda message: change(message) if len(message) == 3 and next(turns) % period == 0 else [message]


def _flip_bit(message: bytes) -> list[bytes]:
    return [bytes([message[0], message[1] ^ 2, message[2]])]


def _swap_some() -> Filter:
    held: list[bytes] = []

    def hold(message: bytes) -> list[bytes]:
        held.append(message)
        return []

    hold_some = _every(200, hold)
    return lambda message: [message, held.pop()] if held else hold_some(message)


def _drop_some_releases() -> Filter:
    last, turns = [b"\x00"], count(1)

    def is_lost(message: bytes) -> bool:
        before, last[0] = last[0], message
        return midi.is_note_end(before) and midi.is_note_end(message) and next(turns) % 30 == 0

    return dropping(is_lost)


def _stale_program() -> Filter:
    last = [b"\x00"]

    def forward(message: bytes) -> list[bytes]:
        if midi.kind_of(message) == midi.PROGRAM:
            return [message[:1] + last[0]]
        last[0] = message[2:] if len(message) == 3 and message[0] < 0xF0 else last[0]
        return [message]

    return forward


def _sysex(shortest: int, longest: int, change: Callable[[bytes], bytes]) -> Filter:
    return lambda each: [change(each) if each[0] == 0xF0 and shortest <= len(each) <= longest else each]


def _end_early(message: bytes) -> bytes:
    return message[:3] + b"\xf7" + message[4:5] + b"\x00"


def _pad(message: bytes) -> bytes:
    return message + bytes(2)


def _split(message: bytes) -> bytes:
    return message[:255] + b"\xf7"


def _overrun(message: bytes) -> bytes:
    return message[:256] + message[512:]
