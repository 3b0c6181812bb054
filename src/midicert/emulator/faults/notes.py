"""Faults in starting and ending notes."""

from collections.abc import Iterable
from functools import partial
from itertools import count

from midicert.device.claim import Claim
from midicert.device.schema import Device
from midicert.emulator.faults.fault import Fault, Faults, FaultyInstrument, Seed
from midicert.emulator.faults.seeds import detuning, following, losing, of_kind, receiving, wrapping
from midicert.midi import messages as midi


def note_on(claim: Claim, device: Device) -> Faults:
    last = [each for each in device.channels if each != device.channel_of("memory")][-1]
    deaf = losing(lambda each: midi.is_note_start(each) and midi.channel_of(each) == last)
    yield Fault("last-channel-deaf", "The last channel plays no notes.", deaf)
    yield Fault("stretched", "Keys are 104 cents apart.", detuning(lambda _, note, __: 4 * (note.key - 69)))
    yield Fault("lost-after-release", "A Note On straight after its key's Note Off is lost.", _lose_restrike)
    if claim.middle_c is not None:
        yield Fault("semitone-flat", "Every note is a semitone flat.", detuning(lambda *_: -100))
        if any(each.restores_defaults for each in device.rx.values()):
            yield Fault("flat-until-reset", "It is a semitone flat from power-on until a reset.", _start_flat)
    if claim.velocity_zero:
        hangs = losing(lambda each: midi.kind_of(each) == midi.NOTE_ON and not each[2])
        yield Fault("velocity-zero-hangs", "Note On with velocity 0 is ignored.", hangs)
    if claim.velocity:
        fixed = wrapping("notes.start", lambda _, start, channel, key, __: start(channel, key, 100))
        inverted = wrapping("notes.start", lambda _, start, channel, key, hit: start(channel, key, 128 - hit))
        yield Fault("velocity-fixed", "Every note has velocity 100.", fixed)
        yield Fault("velocity-inverted", "Harder notes are quieter.", inverted)


def note_off(claim: Claim, device: Device) -> Faults:
    def ignoring(index: int, value: int) -> Seed:
        return losing(lambda each: midi.kind_of(each) == midi.NOTE_OFF and each[index] == value)

    def releasing(channels: tuple[int, ...] = (), steps: Iterable[int] = (0,)) -> Seed:
        return wrapping(
            "notes.release",
            lambda _, release, own, key: [
                release(channel, key + step) for channel in channels or [own] for step in steps
            ],
        )

    yield Fault("ignored", "Note Off is ignored.", losing(of_kind(midi.NOTE_OFF)))
    yield Fault("velocity-127-ignored", "Note Off with velocity 127 is ignored.", ignoring(2, 127))
    yield Fault("key-21-sticks", "The lowest piano key never ends.", ignoring(1, 21))
    yield Fault("any-channel", "Note Off ends its key on every channel.", releasing(channels=midi.CHANNELS))
    yield Fault("ends-octaves", "Note Off ends the octave below too.", releasing(steps=(0, -12)))
    yield Fault("ends-every-key", "Note Off ends every key.", releasing(steps=range(-24, 25)))
    words = "A Note Off is lost when a Note On follows at once."
    yield Fault("lost-before-note-on", words, _lose_overtaken_note_off, "rx.load.*")
    words = "A Note Off is lost when a controller has moved since its Note On."
    yield Fault("lost-after-controller", words, _lose_note_off_after_controller, "rx.playing.*")


def load(claim: Claim, device: Device) -> Faults:
    yield Fault("loses-note-offs", "One Note Off in 40 is lost.", partial(_lose_note_offs, 40))
    yield Fault("rarely-loses-note-offs", "One Note Off in 200 is lost.", partial(_lose_note_offs, 200))
    yield Fault("clock-sticks-notes", "A Note Off just after a clock is lost.", _lose_note_off_after_clock)


def polyphony(claim: Claim, device: Device) -> Faults:
    if claim.notes:
        yield Fault("one-short", "It has one voice too few.", misread={"notes": claim.notes - 1})


def drums(claim: Claim, device: Device) -> Faults:
    last = midi.note_on(claim.channel or 10, claim.limits[1], 1)[:2]
    silent = losing(lambda each: each[:2] == last)
    yield Fault("last-key-silent", "The percussion map ends one key early.", silent)
    yield Fault("melodic", "The drum channel plays pitched voices.", misread={"channel": None})


def _lose_restrike(own: FaultyInstrument) -> None:
    deaf_until: dict[int, float] = {}

    def is_lost(message: bytes) -> bool:
        if midi.is_note_end(message):
            deaf_until[message[1]] = own.now + 0.002
        return midi.is_note_start(message) and own.now < deaf_until.get(message[1], 0)

    losing(is_lost)(own)


def _lose_overtaken_note_off(own: FaultyInstrument) -> None:
    waiting: list[bytes] = []

    def flush() -> None:
        while waiting:
            own.receiver.handle(waiting.pop(0), own.now)

    def hold_back(message: bytes) -> list[bytes]:
        if midi.is_note_start(message) and waiting and waiting[-1][1] != message[1]:
            waiting.pop()
        flush()
        if not midi.is_note_end(message):
            return [message]
        waiting.append(message)
        own.later(0.0015, lambda: flush() if message in waiting else None)
        return []

    receiving(hold_back)(own)


def _lose_note_offs(one_in: int, own: FaultyInstrument) -> None:
    turns = count(1)
    losing(lambda message: midi.is_note_end(message) and next(turns) % one_in == 0)(own)


def _lose_note_off_after_clock(own: FaultyInstrument) -> None:
    losing(following(of_kind(midi.CLOCK[0]), midi.is_note_end))(own)


def _lose_note_off_after_controller(own: FaultyInstrument) -> None:
    is_spoilt: dict[tuple[int | None, int], bool] = {}

    def is_lost(message: bytes) -> bool:
        channel = midi.channel_of(message)
        if midi.is_note_start(message):
            is_spoilt[channel, message[1]] = False
        elif midi.kind_of(message) == midi.CONTROL:
            is_spoilt.update({note: True for note in is_spoilt if note[0] == channel})
        return midi.is_note_end(message) and is_spoilt.pop((channel, message[1]), False)

    losing(is_lost)(own)


def _start_flat(own: FaultyInstrument) -> None:
    channels = own.state.channels
    detuning(lambda *_: -100 if own.state.channels is channels else 0)(own)
