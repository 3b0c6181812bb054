"""A JACK client that passes MIDI on with one fault, or none. It shares no code with midicert.

Usage: faulty_filter.py FAULT [DESTINATION]

FAULT is one of those below, or of history_faults.py.
"""

import sys
import time
from collections import deque
from itertools import count
from pathlib import Path


def control(number, change):
    """`change` takes a value, and gives another or None."""

    def apply(message):
        if message[0] >> 4 != 0xB or message[1] != number:
            return [message]
        value = change(message[2])
        return [] if value is None else [bytes([message[0], number, value])]

    return apply


def kind(nibble, change):
    return lambda message: (
        [bytes(each) for each in change(*message)] if message[0] >> 4 == nibble else [message]
    )


def adding(number, *extra):
    """Follow a controller with others, as (number, value)."""
    return kind(
        0xB, lambda status, *data: [(status, *each) for each in [data, *(extra if data[0] == number else ())]]
    )


def everywhere(number):
    return kind(
        0xB,
        lambda status, *data: [
            (each, *data) for each in (range(0xB0, 0xC0) if data[0] == number else [status])
        ],
    )


def halve_bend(status, lsb, msb):
    value = 4096 + (msb << 7 | lsb) // 2
    return [(status, value & 127, value >> 7)]


def lose_some(status, key, velocity, turns=count(1)):  # noqa: B008
    return [] if next(turns) % 37 == 0 and key != 69 else [(status, key, velocity)]


def lose_in_bursts(places, most=sys.maxsize):
    """Lose the Note Offs at these places in each burst, and no more than `most` in all."""
    down, place, last = set(), 0, 0.0

    def apply(message):
        nonlocal place, last, most
        note = (message[0] & 15, *message[1:2])
        if message[0] >> 4 == 9 and message[2]:
            down.add(note)
        elif message[0] >> 4 == 8 and note in down:
            down.remove(note)
            place, last = place + 1 if time.monotonic() - last < 0.1 else 1, time.monotonic()
            if place in places and most:
                most -= 1
                return []
        return [message]

    return apply


def data_entry(parameter, change):
    selected = {}

    def apply(status, number, value):
        if number == 100:
            selected[status] = value
        return [
            (status, number, change(value) if number == 6 and selected.get(status) == parameter else value)
        ]

    return kind(0xB, apply)


# Each fault, and the start of the id of a check that must catch it.
FAULTS = {
    "none": ("", lambda message: [message]),
    "volume-ignored": ("rx.volume.", control(7, lambda _: None)),
    "volume-wraps": ("rx.volume.", control(7, lambda value: 0 if value == 127 else value)),
    "volume-omni": ("rx.volume.", everywhere(7)),
    "expression-ignored": ("rx.expression.", control(11, lambda _: None)),
    "pan-inverted": ("rx.pan.", control(10, lambda value: min(128 - value, 127))),
    "pan-narrow": ("rx.pan.", control(10, lambda value: 48 + value // 4)),
    "modulation-ignored": ("rx.modulation.", control(1, lambda _: None)),
    "hold-ignored": ("rx.hold.", control(64, lambda _: None)),
    "hold-threshold-low": ("rx.hold.threshold", control(64, lambda value: 127 * (value >= 63))),
    "bend-ignored": ("rx.pitch-bend.", kind(0xE, lambda *_: [])),
    "bend-halved": ("rx.pitch-bend.", kind(0xE, halve_bend)),
    "bend-bytes-swapped": ("rx.pitch-bend.", kind(0xE, lambda status, lsb, msb: [(status, msb, lsb)])),
    "velocity-fixed": (
        "rx.note-on.velocity",
        kind(9, lambda status, key, hard: [(status, key, hard and 100)]),
    ),
    "velocity-zero-hangs": ("rx.note-on.velocity-zero", kind(9, lambda *note: [note] * bool(note[2]))),
    "semitone-sharp": (
        "rx.note-on.middle-c",
        lambda each: [bytes([each[0], min(each[1] + 1, 127), each[2]]) if each[0] < 0xA0 else each],
    ),
    "channel-16-deaf": ("rx.note-on.sounds", kind(9, lambda *note: [note] * (note[0] != 0x9F))),
    "note-off-127-ignored": ("rx.note-off.", kind(8, lambda *note: [note] * (note[2] != 127))),
    "note-offs-lost-under-load": ("rx.load.", kind(8, lose_some)),
    "all-notes-off-ignored": ("rx.all-notes-off.", control(123, lambda _: None)),
    "all-notes-off-cuts": ("rx.all-notes-off.", adding(123, (120, 0))),
    "reset-ignored": ("rx.reset-all-controllers.resets", control(121, lambda _: None)),
    "reset-clears-volume": ("rx.reset-all-controllers.keeps[setting=volume]", adding(121, (7, 100))),
    "program-ignored": ("rx.program-change.", kind(0xC, lambda status, _: [(status, 73)])),
    "bend-range-doubled": ("rx.bend-range.", data_entry(0, lambda value: min(2 * value, 127))),
    "fine-tuning-inverted": ("rx.fine-tuning.", data_entry(1, lambda value: min(128 - value, 127))),
    "coarse-tuning-ignored": ("rx.coarse-tuning.", data_entry(2, lambda _: 64)),
    "rpn-null-ignored": (
        "rx.rpn.",
        kind(0xB, lambda *each: [each] * (each[1:] not in ((100, 127), (101, 127)))),
    ),
    "gm-on-ignored": ("rx.gm-on.", lambda message: [message] * (message[:2] != b"\xf0\x7e")),
}


def another_build(message):
    """Programs 17 and 34 have changed places, and volume follows another curve."""
    if message[0] >> 4 == 0xC:
        return [bytes([message[0], {17: 34, 34: 17}.get(message[1], message[1])])]
    return control(7, lambda value: round(127 * (value / 127) ** 0.8))(message)


# Filters that only particular cases need, each with the seconds by which it delays every message.
OTHERS = {
    "one-note-off-lost": (0, lose_in_bursts([20], most=1)),
    "many-note-offs-lost": (0, lose_in_bursts(range(10, 128, 2))),
    "another-build": (0, another_build),
    # Whole periods, as FluidSynth acts on a message only at the start of one.
    "32-ms-late": (0.032, FAULTS["none"][1]),
    "160-ms-late": (0.16, FAULTS["none"][1]),
    "one-second-late": (1, FAULTS["none"][1]),
}


def find(fault):
    """The fault's delay, and its filter, which takes a message and its time."""
    from tests.support.history_faults import firmware

    if fault not in FAULTS | OTHERS:
        return 0, firmware(fault)
    delay, change = OTHERS.get(fault) or (0, FAULTS[fault][1])
    return delay, lambda message, _: change(message)


def main(fault, destination=None):
    import jack

    delay, change = find(fault)
    waiting, now = deque(), 0
    client = jack.Client("filter", no_start_server=True)
    source, sink = client.midi_inports.register("in"), client.midi_outports.register("out")

    @client.set_process_callback
    def process(frames):
        nonlocal now
        sink.clear_buffer()
        for offset, data in source.incoming_midi_events():
            changed = change(bytes(data), (now + offset) / client.samplerate)
            waiting.extend((now + offset + round(delay * client.samplerate), each) for each in changed)
        while waiting and waiting[0][0] < now + frames:
            due, message = waiting.popleft()
            sink.write_midi_event(due - now, message)
        now += frames

    with client:
        if destination:
            client.connect(sink, client.get_ports(destination, is_midi=True, is_input=True)[0])
        print("ready", flush=True)
        sys.stdin.read()


if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parents[2])
    main(*sys.argv[1:])
