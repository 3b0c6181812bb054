"""Faults in how hold and sostenuto keep track of notes."""

from collections.abc import Callable

from midicert.device.claim import Claim
from midicert.device.schema import Device
from midicert.emulator.faults.fault import Fault, Faults, FaultyInstrument, Seed
from midicert.emulator.faults.seeds import after, losing, wrapping
from midicert.emulator.notes import Note
from midicert.midi import messages as midi


def hold(claim: Claim, device: Device) -> Faults:
    yield from _common("hold", device)
    yield Fault("misses-earlier-notes", "Hold catches only notes begun under it.", _miss_earlier_notes)
    restruck = _inheriting(lambda _, note, key: note.key == key)
    yield Fault("lift-ends-restruck-key", "Lifting hold ends a re-struck key that is down.", restruck)
    yield Fault("blocks-restrike", "A held key cannot be struck again.", _block_restrike)
    if "polyphony" in device.rx:
        stolen = _inheriting(lambda own, *_: len(own.notes.sounding) >= own.notes.polyphony)
        yield Fault("stolen-voice-stays-held", "A reused voice keeps its held flag.", stolen)


def sostenuto(claim: Claim, device: Device) -> Faults:
    def capture(own: FaultyInstrument, channel: int, *_: int) -> None:
        own.notes.sounding[-1].is_captured = own.state.is_down(channel, "sostenuto")

    def recapture(own: FaultyInstrument, channel: int, name: str, value: int) -> None:
        for note in own.notes.on_channel(channel) if name == "sostenuto" and value >= 64 else ():
            note.is_captured |= note.is_down

    yield from _common("sostenuto", device)
    yield Fault("catches-later-notes", "Sostenuto holds later notes too.", after("notes.start", capture))
    again = after("receiver.take_setting", recapture)
    yield Fault("catches-again", "A repeated value catches the notes that are down then.", again)
    if "hold" in device.rx:
        overriding = _on_lift("sostenuto", lambda note: not note.is_down)
        yield Fault("lift-overrides-hold", "Lifting sostenuto ends notes that hold should keep.", overriding)


def _common(pedal: str, device: Device) -> Faults:
    def forget(own: FaultyInstrument, take: Callable[..., None], channel: int, name: str, value: int) -> None:
        if name == pedal and value >= 64 and own.state.is_down(channel, pedal):
            for note in own.notes.on_channel(channel):
                note.is_down = True
        take(channel, name, value)

    yield Fault(
        "lift-ends-keys", f"Lifting {pedal} ends keys that are down.", _on_lift(pedal, lambda _: True)
    )
    forgetting = wrapping("receiver.take_setting", forget)
    yield Fault("second-value-sticks", f"A second {pedal} value loses track of held notes.", forgetting)
    others = [each for each in device.channels[1:] if each != device.channel_of("memory")]
    if len(others) > 2 and not device.shared_part:
        words = f"On channels {others[1]} and {others[-1]}, lifting {pedal} ends nothing."
        yield Fault("lift-lost-on-two-channels", words, _lose_lift(device.rx[pedal], others[1], others[-1]))


def _lose_lift(pedal: Claim, *channels: int) -> Seed:
    """The value is stored, and later notes are not held."""

    def strand(own: FaultyInstrument, handle: Callable[..., None], message: bytes, now: float) -> None:
        channel = midi.channel_of(message) or 0
        if channel in channels and midi.is_control(message, pedal.type.number) and message[2] < 64:
            for note in own.notes.on_channel(channel):
                note.is_down = True
        handle(message, now)

    return wrapping("handle", strand)


def _on_lift(pedal: str, is_ended: Callable[[Note], bool]) -> Seed:
    def lift(own: FaultyInstrument, take: Callable[..., None], channel: int, name: str, value: int) -> None:
        was_down = own.state.is_down(channel, pedal)
        take(channel, name, value)
        if was_down and not own.state.is_down(channel, pedal):
            for note in filter(is_ended, own.notes.on_channel(channel)):
                own.notes.end(note)

    return wrapping("receiver.take_setting", lift)


def _miss_earlier_notes(own: FaultyInstrument) -> None:
    early: set[Note] = set()

    def mark(_: object, channel: int, *note: int) -> None:
        if not own.state.is_down(channel, "hold"):
            early.add(own.notes.sounding[-1])

    def end(_: object, channel: int, key: int) -> None:
        for note in own.notes.on_channel(channel):
            if note in early and not note.is_down and not note.is_captured:
                own.notes.end(note)

    after("notes.start", mark)(own)
    after("notes.release", end)(own)


def _inheriting(is_donor: Callable[[FaultyInstrument, Note, int], bool]) -> Seed:
    """A new note counts as released if it takes the place of one that was."""

    def inherit(own: FaultyInstrument, start: Callable[..., None], channel: int, key: int, hit: int) -> None:
        released = (note for note in own.notes.on_channel(channel) if not note.is_down)
        inherits = any(is_donor(own, note, key) for note in released)
        start(channel, key, hit)
        own.notes.sounding[-1].is_down = not inherits

    return wrapping("notes.start", inherit)


def _block_restrike(own: FaultyInstrument) -> None:
    def is_held(message: bytes) -> bool:
        notes = own.notes.on_channel(midi.channel_of(message) or 0) if midi.is_note_start(message) else []
        held = [note for note in notes if note.key == message[1] and not note.is_down]
        for note in held:
            note.is_down = True
        return bool(held)

    losing(is_held)(own)
