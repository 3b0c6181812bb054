"""Faults in receiving Bank Select, Program Change and memories."""

from collections.abc import Callable

from midicert.device.claim import Claim
from midicert.device.schema import Device
from midicert.device.settings import behaviour_of
from midicert.emulator.faults.fault import Fault, Faults, FaultyInstrument, Seed
from midicert.emulator.faults.seeds import after, control, instead_of, losing, receiving, where, wrapping
from midicert.emulator.instrument import NEVER
from midicert.midi import messages as midi

_PROGRAM, _BANK = "receiver.program_change", "receiver.bank_select"


def _renumbering(change: Callable[[int], int], channel: int | None = None) -> Seed:
    return wrapping(
        _PROGRAM,
        lambda _, select, own, number: select(own, change(number) if channel in (None, own) else number),
    )


def program_change(claim: Claim, device: Device) -> Faults:
    def everywhere(_: object, select: Callable[[int, int], None], channel: int, program: int) -> None:
        memory = device.channel_of("memory")
        for each in [memory] if channel == memory else set(midi.CHANNELS) - {memory}:
            select(each or channel, program)

    def resetting(name: str) -> Seed:
        neutral = behaviour_of(device.rx[name]).neutral
        return after(_PROGRAM, lambda own, channel, _: own.receiver.set(channel, name, neutral))

    yield Fault("ignored", "Program Change is ignored.", instead_of(_PROGRAM))
    yield Fault("always-first", "Every Program Change picks program 0.", _renumbering(lambda _: 0))
    yield Fault("omni", "Program Change acts on every channel.", wrapping(_PROGRAM, everywhere))
    if claim.voices:
        yield Fault(
            "shifted", "Program numbers are 12 too low.", _renumbering(lambda each: (each - 12) % 128)
        )
        first, second = (claim.voices[index % len(claim.voices)].program for index in (2, 3))
        swapped = _renumbering(lambda each: {first: second, second: first}.get(each, each))
        yield Fault("two-swapped", "Two voices have each other's numbers.", swapped)
    else:
        low = _renumbering(lambda each: each % 64)
        yield Fault("top-bit-lost", "Programs from 64 on repeat those below.", low)
    for name in set(claim.keeps) & device.rx.keys():
        yield Fault(f"resets-{name}", f"Program Change resets {name}.", resetting(name))


def bank_select(claim: Claim, device: Device) -> Faults:
    def at_once(own: FaultyInstrument, channel: int, *_: int) -> None:
        if channel != device.channel_of("memory"):
            own.receiver.program_change(channel, own.state.channels[channel].voice[2])

    late = wrapping(_BANK, lambda own, select, *bank: own.later(0.004, lambda: select(*bank)))
    yield Fault("too-slow", "A Program Change that follows at once uses the old bank.", late)
    crashing = after(_BANK, lambda own, _, *bank: bank == (midi.BANK_MSB, 17) and own.hang(NEVER))
    yield Fault("crashes", "A bank that it lacks hangs it.", crashing)
    # With no list of voices, nothing says that a second bank exists.
    if (programs := device.rx.get("program-change")) and programs.voices:
        yield Fault("ignored", "Bank Select is ignored.", instead_of(_BANK))
        if claim.lsb:
            yield Fault("lsb-ignored", "Only the bank's MSB counts.", losing(control(midi.BANK_LSB)))
    if claim.latched:
        yield Fault("not-latched", "Bank Select alone changes the sound.", after(_BANK, at_once))
    if claim.default is not None:
        wrong = claim.default + 1
        yield Fault("wrong-default", f"The bank starts at {wrong}.", misread={"default": wrong})


def memory(claim: Claim, device: Device) -> Faults:
    def is_selection_on_2(message: bytes) -> bool:
        is_selection = midi.kind_of(message) == midi.PROGRAM or midi.is_control(message, midi.BANK_MSB)
        return is_selection and midi.channel_of(message) == 2

    last = (claim.programs or (0, 0))[1]
    following = _renumbering(lambda each: min(each + 1, last), claim.channel)
    yield Fault("off-by-one", "The next memory is recalled.", following)
    missing = _renumbering(lambda each: 127 if each == last else each, claim.channel)
    yield Fault("last-missing", "The last memory cannot be recalled.", missing)
    copied = where(is_selection_on_2, lambda each: [each, midi.on_channel(claim.channel or 1, each)])
    yield Fault("on-channel-2", "Channel 2 recalls memories too.", receiving(copied))
