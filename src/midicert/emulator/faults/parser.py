"""Faults in the byte-stream parser."""

from collections.abc import Callable, Iterator

from midicert.device.schema import Device
from midicert.emulator.faults.fault import Fault, FaultyInstrument, Seed
from midicert.midi import messages as midi
from midicert.midi.stream import Parsed, StreamParser

# Takes one byte in place of the right parser, or returns None to leave it to that.
Quirk = Callable[[StreamParser, int], list[Parsed] | None]


def faults(device: Device) -> Iterator[Fault]:
    quirks: dict[str, dict[str, tuple[str, Quirk]]] = {
        "running-status": {
            "unknown": ("Running status is not understood.", _without_running_status(range(0x80, 0xF0))),
            "notes-only": ("Only notes may use running status.", _without_running_status(range(0xA0, 0xF0))),
            "becomes-note-off": ("A velocity of 0 turns the status into Note Off.", _zero_velocity_sticks),
            "survives-system-common": ("System Common does not cancel running status.", _survive_common),
        },
        "real-time": {
            "clears-status": ("A clock cancels running status.", _clock_clears_status),
            "breaks-message": ("A clock inside a message destroys it.", _clock_breaks_message),
            "changes-channel": ("A clock's low bits become the channel.", _clock_changes_channel),
            "ends-sysex": ("A clock ends a SysEx.", _clock_in_sysex(b"\xf7")),
            "joins-sysex": ("A clock inside a SysEx is stored as data.", _clock_in_sysex(b"\x78")),
        },
        "sysex": {
            "never-ends": ("Only F7 ends a SysEx.", _only_f7_ends),
            "resumes-message": (
                "A message that a SysEx cut off is finished after it.",
                _ResumingAfterSysex(),
            ),
        },
    }
    if "program-change" not in device.rx:
        del quirks["running-status"]["notes-only"]
    else:
        quirks["running-status"]["two-data-bytes-only"] = (
            "Messages of one data byte may not use running status.",
            _without_running_status(range(0xC0, 0xE0)),
        )
    if not {"master-volume", "gm-on"} & device.rx.keys():
        del quirks["real-time"]["ends-sysex"], quirks["real-time"]["joins-sysex"]
    for rule in device.stream.keys() & quirks.keys():
        for name, (description, quirk) in quirks[rule].items():
            yield Fault(f"{rule}-{name}", description, f"stream.{rule}.*", _parsing(quirk))
    if "channel-pressure" in device.rx:
        description = "Channel Pressure takes two data bytes, and eats the next status."
        yield Fault("channel-pressure-too-long", description, "rx.channel-pressure.*", _eat_after_pressure)


def _parsing(quirk: Quirk) -> Seed:
    def seed(instrument: FaultyInstrument) -> None:
        def take(byte: int) -> list[Parsed]:
            found = quirk(instrument.parser, byte)
            return instrument.parser.feed(bytes([byte])) if found is None else found

        instrument.wrap("parse", lambda _, data: [parsed for byte in data for parsed in take(byte)])

    return seed


def _in_sysex(parser: StreamParser) -> bool:
    return parser.pending[:1] == b"\xf0"


def _without_running_status(statuses: range) -> Quirk:
    return lambda parser, byte: (
        [] if byte < 0x80 and not parser.pending and parser.running_status in statuses else None
    )


def _zero_velocity_sticks(parser: StreamParser, byte: int) -> list[Parsed]:
    found = parser.feed(bytes([byte]))
    for data, problem in found:
        if not problem and midi.is_note_end(data):
            parser.running_status = midi.NOTE_OFF | data[0] & 0x0F
    return found


def _survive_common(parser: StreamParser, byte: int) -> list[Parsed]:
    status, found = parser.running_status, parser.feed(bytes([byte]))
    parser.running_status = status if 0xF1 <= byte <= 0xF6 else parser.running_status
    return found


def _clock_clears_status(parser: StreamParser, byte: int) -> None:
    if byte == midi.CLOCK[0] and not parser.pending:
        parser.running_status = None


def _clock_breaks_message(parser: StreamParser, byte: int) -> None:
    if byte == midi.CLOCK[0] and parser.pending and not _in_sysex(parser):
        parser.pending.clear()
        parser.running_status = None


def _clock_changes_channel(parser: StreamParser, byte: int) -> None:
    if byte == midi.CLOCK[0] and parser.running_status:
        parser.running_status = parser.running_status & 0xF0 | byte & 0x0F


def _clock_in_sysex(taken_as: bytes) -> Quirk:
    return lambda parser, byte: parser.feed(taken_as) if byte == midi.CLOCK[0] and _in_sysex(parser) else None


def _only_f7_ends(parser: StreamParser, byte: int) -> list[Parsed] | None:
    return [] if _in_sysex(parser) and 0x80 <= byte < 0xF7 else None


class _ResumingAfterSysex:
    unfinished = b""

    def __call__(self, parser: StreamParser, byte: int) -> list[Parsed]:
        if byte == 0xF0:
            self.unfinished = bytes(parser.pending)
        found = parser.feed(bytes([byte]))
        if byte == 0xF7:
            parser.feed(self.unfinished)
        return found


def _eat_after_pressure(instrument: FaultyInstrument) -> None:
    seen = [b"\x00"]

    def eat(message: bytes) -> list[bytes]:
        is_eaten = midi.kind_of(seen[0]) == midi.CHANNEL_PRESSURE
        seen[0] = b"\x00" if is_eaten else message
        return [] if is_eaten else [message]

    instrument.filter_input(eat)
