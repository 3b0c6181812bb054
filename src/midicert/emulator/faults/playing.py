"""Faults in how keys become notes: channel modes, glide, key pressure, release velocity and latency."""

from collections.abc import Callable
from functools import partial
from itertools import cycle

from midicert.device.catalog import OPPOSITE_MODES, Kind
from midicert.device.claim import Claim
from midicert.device.encoding import is_message
from midicert.device.schema import Device
from midicert.device.settings import is_glide_source
from midicert.emulator.faults.fault import Fault, Faults, FaultyInstrument
from midicert.emulator.faults.seeds import control, losing, of_kind, receiving, where, wrapping
from midicert.midi import messages as midi


def by_key(claim: Claim, device: Device) -> Faults:
    """Those that the claim's kind or one of its keys allows."""
    if claim.id == "rx.note-off" and claim.velocity:
        yield Fault("velocity-ignored", "ignores its velocity", misread={"velocity": False})
    if claim.kind is Kind.COMMAND:
        yield Fault("ignored", "is ignored", losing(partial(is_message, claim)))
    if claim.kind is Kind.COMMAND and claim.name in OPPOSITE_MODES:
        yield Fault("keeps-notes", "leaves notes sounding", wrapping("receiver.change_mode", _keep_notes))
    if claim.priority:
        other = "low" if claim.priority == "last" else "last"
        yield Fault("wrong-priority", f"gives priority to the {other} key", misread={"priority": other})
    if claim.legato:
        yield Fault("attacks-again", "begins each tied note afresh", misread={"legato": False})
    if claim.shares:
        yield Fault("unshared", "sets a parameter of its own", misread={"shares": None})
    if claim.latency:
        yield Fault("late", "sounds 150 ms late", partial(_delay_notes, [0.15]))
    if claim.jitter:
        yield Fault(
            "uneven", "sounds now sooner and now later", partial(_delay_notes, [0, claim.jitter / 150])
        )


def _delay_notes(seconds: list[float], own: FaultyInstrument) -> None:
    """By each of these in turn."""
    delays = cycle(seconds)

    def delay(take: Callable[[int, bytes], None], channel: int, message: bytes) -> None:
        late = next(delays) if midi.is_note_start(message) else max(seconds)
        own.later(late, lambda: take(channel, message))

    own.wrap("receiver.channel_message", delay)


def _keep_notes(own: FaultyInstrument, change_mode: Callable[..., None], channel: int, name: str) -> None:
    sounding, own.notes.sounding = own.notes.sounding, []
    change_mode(channel, name)
    own.notes.sounding = sounding


def mode(claim: Claim, device: Device) -> Faults:
    if claim.default and len(device.channels) < len(midi.CHANNELS):
        wrong = (claim.default + 1) % 4 + 1
        yield Fault("wrong-default", "starts with Omni the other way", misread={"default": wrong})


def basic_channel(claim: Claim, device: Device) -> Faults:
    def select(_: object, go: Callable[[str, int], list[bytes]], target: str, number: int) -> list[bytes]:
        return [] if target == claim.name else go(target, number)

    if claim.direction == "tx":
        yield Fault(
            "wrong-default", "starts one too high", misread={"channel": (claim.channel or 1) % 16 + 1}
        )
    elif len(device.channels) < len(midi.CHANNELS):
        every = wrapping("receiver.part_for", lambda _, find, channel: find(channel) or claim.channel)
        yield Fault("every-channel", "is not the only one that plays", every)
    if claim.changes:
        yield Fault("fixed", "cannot be changed", wrapping("keyboard.select", select))


def mono(claim: Claim, device: Device) -> Faults:
    def hang(own: FaultyInstrument, release: Callable[[int, int], None], channel: int, key: int) -> None:
        is_glided_to = any(note.key == key and note.glides_from for note in own.notes.on_channel(channel))
        if not (is_glided_to and own.state.channels[channel].is_mono):
            release(channel, key)

    if "portamento" in device.rx:
        yield Fault("glide-hangs", "leaves on a note that was glided to", wrapping("notes.release", hang))


def local_control(claim: Claim, device: Device) -> Faults:
    def deaf(own: FaultyInstrument) -> None:
        losing(lambda message: midi.is_note_start(message) and not own.state.is_local)(own)

    yield Fault("mutes-midi", "parts MIDI IN from the sound too", deaf)


def portamento_control(claim: Claim, device: Device) -> Faults:
    def keep(own: FaultyInstrument, start: Callable[..., None], channel: int, *note: int) -> None:
        source = own.state.channels[channel].glide_source
        start(channel, *note)
        own.state.channels[channel].glide_source = source

    if is_glide_source(claim):
        yield Fault("ignored", "is ignored", losing(control(claim.type.number)))
        yield Fault("stays", "makes every later note glide", wrapping("notes.start", keep))


def pressure_bends(own: FaultyInstrument) -> None:
    def bend(message: bytes) -> list[bytes]:
        own.state.channels[midi.channel_of(message) or 1].values["pitch-bend"] = message[2] << 7 | message[1]
        return []

    receiving(where(of_kind(midi.POLY_PRESSURE), bend))(own)


def key_pressure(claim: Claim, device: Device) -> Faults:
    yield Fault("bends", "is read as pitch bend", pressure_bends)
    if claim.effect:
        yield Fault("ignored", "is ignored", losing(of_kind(midi.POLY_PRESSURE)))
        everywhere = where(
            of_kind(midi.POLY_PRESSURE), lambda m: [bytes([m[0], key, m[2]]) for key in range(128)]
        )
        yield Fault("every-key", "acts on every key", receiving(everywhere))
