"""The usual ways to make the emulator faulty: at one of its methods, at its input, or in its sound."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from midicert.emulator.faults.fault import FaultyInstrument, Seed
from midicert.emulator.notes import Note
from midicert.emulator.tone import Tone
from midicert.midi import messages as midi

Condition = Callable[[bytes], object]
Filter = Callable[[bytes], Iterable[bytes]]


def wrapping(path: str, wrapper: Callable[..., Any]) -> Seed:
    """The wrapper gets the instrument, the original method and its arguments."""
    return lambda own: own.wrap(path, partial(wrapper, own))


def instead_of(path: str, action: Callable[..., object] = lambda *_: None) -> Seed:
    """Here and in `after`, the action gets the instrument and the method's arguments."""
    return wrapping(path, lambda own, _, *arguments: action(own, *arguments))


def after(path: str, action: Callable[..., object]) -> Seed:
    def both(own: FaultyInstrument, method: Callable[..., None], *arguments: object) -> None:
        method(*arguments)
        action(own, *arguments)

    return wrapping(path, both)


def receiving(change: Filter) -> Seed:
    """Change messages on their way in."""
    return wrapping("handle", lambda _, handle, message, now: [handle(each, now) for each in change(message)])


def losing(condition: Condition) -> Seed:
    return receiving(dropping(condition))


def detuning(cents: Callable[[FaultyInstrument, Note, float], float]) -> Seed:
    """`cents` says how far out a note is, given the hertz that it should have."""

    def detuned(own: FaultyInstrument, tone_of: Callable[[Note], Tone], note: Note) -> Tone:
        tone = tone_of(note)
        tone.hertz *= 2 ** (cents(own, note, tone.hertz) / 1200)
        return tone

    return wrapping("tone_of", detuned)


def where(condition: Condition, change: Filter) -> Filter:
    return lambda message: change(message) if condition(message) else [message]


def dropping(condition: Condition) -> Filter:
    return where(condition, lambda _: [])


def control(*numbers: int, value: int | None = None) -> Condition:
    return lambda message: midi.is_control(message, *numbers) and value in (None, message[2])


def of_kind(kind: int) -> Condition:
    return lambda message: midi.kind_of(message) == kind


def following(first: Condition, second: Condition) -> Condition:
    """Holds for the second of two messages in a row."""
    last = b"\x00"

    def holds(message: bytes) -> object:
        nonlocal last
        before, last = last, message
        return first(before) and second(message)

    return holds
