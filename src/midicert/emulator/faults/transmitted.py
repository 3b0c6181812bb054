"""Faults in what the keys and the panel send."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import filterfalse

from midicert.device.catalog import Kind
from midicert.device.claim import Claim
from midicert.device.schema import Device
from midicert.emulator.faults.fault import Fault, Faults, FaultyInstrument, Seed
from midicert.emulator.faults.seeds import Filter, control, dropping, of_kind, where, wrapping
from midicert.midi import messages as midi

_FADE_SECONDS = 3
_on_first = partial(midi.on_channel, 1)


def unasked(device: Device) -> Faults:
    """Output that no claim is about."""
    if device.complete and "program-change" in device.rx:
        words = "It sends six Program Changes for one received."
        yield Fault("tx-answers-programs", words, wrapping("handle", _answer_programs), "rx.*")
        yield Fault("tx-unasked-clock", "It sends a clock that it does not document.", _send_clock, "rx.*")
    if device.tx:
        stray = _sending(lambda messages: [*messages, b"\xf7"] if messages else [])
        yield Fault("tx-stray-byte", "A stray F7 follows what the panel sends.", stray, "tx.*")


def _answer_programs(own: FaultyInstrument, handle: Callable[..., None], message: bytes, now: float) -> None:
    own.transmit([message] * 6 * (midi.kind_of(message) == midi.PROGRAM), now)
    handle(message, now)


def _send_clock(own: FaultyInstrument) -> None:
    own.transmit([midi.CLOCK], own.now)
    own.later(0.02, lambda: _send_clock(own))


def _sending(change: Callable[[list[bytes]], Iterable[bytes]]) -> Seed:
    """Change what one action at the panel sends."""
    return wrapping("keyboard.perform", lambda _, perform, action: list(change(perform(action))))


def _each(change: Filter) -> Seed:
    return _sending(lambda messages: [new for message in messages for new in change(message)])


def _changing(kind: int, change: Callable[[bytes], Iterable[int]]) -> Seed:
    return _each(where(of_kind(kind), lambda message: [bytes(change(message))]))


def setting(claim: Claim, device: Device) -> Faults:
    def valued(change: Callable[[int], int]) -> Seed:
        def send(own: FaultyInstrument, original: Callable[[str], list[bytes]], name: str) -> list[bytes]:
            if name == claim.name:
                own.keyboard.values[name] = change(own.keyboard.values[name])
            return original(name)

        return wrapping("keyboard.send_setting", send)

    def encoded(change: Filter) -> Seed:
        return wrapping(
            "keyboard.send_setting",
            lambda _, send, name: [
                new for each in send(name) for new in (change(each) if name == claim.name else [each])
            ],
        )

    if not claim.is_setting:
        return
    low, high = claim.limits
    yield Fault("missing", "is never sent", encoded(lambda _: []))
    yield Fault("inverted", "runs backwards", valued(lambda value: low + high - value))
    yield Fault("fixed-channel", "always goes out on channel 1", encoded(lambda each: [_on_first(each)]))
    if not claim.threshold:
        yield Fault("one-short", "stops one short of its top", valued(lambda value: min(value, high - 1)))
    if high < claim.type.maximum:
        yield Fault("past-range", "goes one past its top", valued(lambda value: value + (value == high)))
    if claim.kind is Kind.CONTROLLER:
        renumbered = encoded(lambda each: [bytes([each[0], each[1] + 1, each[2]])])
        yield Fault("next-controller", "has the next controller's number", renumbered)
        if not claim.threshold:
            yield Fault(
                "glitches", "jumps to its top first", encoded(lambda each: [each[:2] + b"\x7f", each])
            )
        stray = encoded(lambda each: [each, midi.program(midi.channel_of(each) or 1, 0)])
        yield Fault("with-stray", "comes with a Program Change", stray)
    if claim.when_off:
        words = f"{claim.name} sends every value with {claim.when_off.switch} off."
        yield Fault("always-continuous", words, misread={"when_off": None})


def note_on(claim: Claim, device: Device) -> Faults:
    changing = partial(_changing, midi.NOTE_ON)
    yield Fault("octave-off", "is an octave low", changing(lambda each: [each[0], each[1] - 12, each[2]]))
    sticking = _each(dropping(lambda each: midi.is_note_end(each) and each[1] >= 72))
    yield Fault("high-keys-stick", "of a high key gets no Note Off", sticking)
    yield Fault("doubled", "is sent twice", _each(where(midi.is_note_start, lambda each: [each] * 2)))
    yield Fault("fixed-channel", "always goes out on channel 1", changing(_on_first))
    if claim.velocity:
        yield Fault("velocity-fixed", "always has velocity 100", changing(lambda each: [*each[:2], 100]))
        too_hard = changing(lambda each: [*each[:2], each[2] + (each[2] == 127)])
        yield Fault("velocity-128", "reaches velocity 128", too_hard)


def note_off(claim: Claim, device: Device) -> Faults:
    changing = partial(_changing, midi.NOTE_OFF)
    yield Fault("missing", "is never sent", _each(dropping(midi.is_note_end)))
    yield Fault("wrong-key", "is for the octave above", changing(lambda each: [each[0], each[1] + 12, 64]))
    yield Fault("without-status", "runs on a status that was never sent", changing(lambda each: each[1:]))
    yield Fault("lost-once-faded", "is not sent once the key's own voice has faded", _fade)
    early = partial(_fade, is_early=True)
    yield Fault("sent-once-faded", "is also sent when the key's own voice fades", early)
    if claim.velocity:
        yield Fault("velocity-fixed", "always has velocity 64", misread={"velocity": False})


def _fade(own: FaultyInstrument, *, is_early: bool = False) -> None:
    """A voice that fades under its key sends a Note Off then, or else takes the key's with it."""
    struck_at: dict[int, float] = {}

    def fade(start: bytes, since: float) -> None:
        if is_early and struck_at.get(start[1]) == since:
            own.transmit([midi.note_off(midi.channel_of(start) or 1, start[1])], own.now)

    def is_lost(message: bytes) -> bool:
        if midi.is_note_start(message):
            struck_at[message[1]] = own.now
            own.later(_FADE_SECONDS, partial(fade, message, own.now))
        age = own.now - struck_at.pop(message[1], own.now) if midi.is_note_end(message) else 0
        return age > _FADE_SECONDS and not is_early

    _each(dropping(is_lost))(own)


def key_pressure(claim: Claim, device: Device) -> Faults:
    wrong = _changing(midi.POLY_PRESSURE, lambda each: [each[0], each[1] + 7, each[2]])
    yield Fault("wrong-key", "is sent for another key that is down", wrong)


def program_change(claim: Claim, device: Device) -> Faults:
    changing, is_program = partial(_changing, midi.PROGRAM), of_kind(midi.PROGRAM)
    yield Fault("from-one", "counts from 1", changing(lambda each: [each[0], (each[1] + 1) % 128]))
    yield Fault("repeated", "is sent six times", _each(where(is_program, lambda each: [each] * 6)))
    yield Fault("fixed-channel", "always goes out on channel 1", changing(_on_first))
    if not claim.voices:
        yield Fault("top-bit-lost", "stays under 64", changing(lambda each: [each[0], each[1] % 64]))
    if claim.sent_by:
        without = wrapping("keyboard.run", lambda _, run, name: list(filterfalse(is_program, run(name))))
        yield Fault("not-in-transfer", f"is left out of {claim.sent_by}", without)


def bank_select(claim: Claim, device: Device) -> Faults:
    yield Fault("after-program", "follows its Program Change", _sending(reversed))
    if claim.lsb:
        yield Fault("no-lsb", "has no LSB", _each(dropping(control(midi.BANK_LSB))))


def memory(claim: Claim, device: Device) -> Faults:
    def changing(change: Callable[[bytes], Iterable[int]]) -> Seed:
        return _each(lambda each: [bytes(change(each)) if midi.channel_of(each) == claim.channel else each])

    yield Fault("from-one", "counts from 1", changing(lambda each: [*each[:-1], each[-1] + 1]))
    yield Fault(
        "wrong-channel", "goes out on the next channel", changing(lambda each: [each[0] + 1, *each[1:]])
    )


def rpn(claim: Claim, device: Device) -> Faults:
    yield Fault(
        "no-null", "is not deselected", _each(dropping(control(midi.RPN_MSB, midi.RPN_LSB, value=127)))
    )
    yield Fault("no-msb", "is selected by its LSB alone", _each(dropping(control(midi.RPN_MSB, value=0))))
