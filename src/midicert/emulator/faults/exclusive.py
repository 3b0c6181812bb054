"""Faults in System Exclusive: addressing, scale tuning, replies, and messages meant for others."""

from collections.abc import Callable

from midicert.device.catalog import Kind
from midicert.device.claim import Claim
from midicert.device.schema import Device
from midicert.emulator.faults.fault import Fault, Faults, FaultyInstrument, Seed
from midicert.emulator.faults.playing import pressure_bends
from midicert.emulator.faults.seeds import Condition, after, detuning, instead_of, receiving, where, wrapping
from midicert.emulator.notes import Note
from midicert.midi import messages as midi


def addressing(claim: Claim, device: Device) -> Faults:
    def taking(condition: Callable[[int], bool]) -> Seed:
        return wrapping(
            "receiver.is_addressed",
            lambda _, original, which, device_id: (
                condition(device_id) if which.name == claim.name else original(which, device_id)
            ),
        )

    if claim.device_ids and not claim.why_unobservable("device_ids"):
        yield Fault("broadcast-only", "is taken only under device id 7FH", taking(lambda each: each == 0x7F))
        if claim.device_ids != "any":
            yield Fault("any-device-id", "is taken under another device's id", taking(lambda _: True))


def by_kind(claim: Claim, device: Device) -> Faults:
    def replying(change: Callable[[bytes], bytes]) -> Seed:
        return wrapping("replies.identity", lambda _, answer, ask: (reply := answer(ask)) and change(reply))

    if claim.kind is Kind.IDENTITY:
        yield Fault("short-reply", "is answered with no version", replying(lambda each: each[:-5] + b"\xf7"))
        if claim.manufacturer:
            wrong = replying(lambda each: each[:-6] + b"\x55" + each[-5:])
            yield Fault("wrong-model", "is answered with another model's number", wrong)
    elif claim.kind is Kind.EXCHANGE:
        wrong = wrapping(
            "replies.answer", lambda _, answer, ask: [each[:-2] + b"\x55\xf7" for each in answer(ask)]
        )
        yield Fault("wrong-reply", "gets a wrong reply", wrong)
    if len(claim.steps) > 2:
        stalling = wrapping(
            "replies.dialogues.replies", lambda _, reply, each, at: reply(each, at) * (at < 2)
        )
        yield Fault("stalls", "gets no reply after its second step", stalling)
    if claim.holds:
        yield Fault(
            "not-restored", "is ignored when it is sent back", instead_of("replies.dialogues.restore")
        )


def master_volume(claim: Claim, device: Device) -> Faults:
    def is_it(message: bytes) -> bool:
        return message[:2] == b"\xf0\x7f" and message[3:5] == b"\x04\x01" and len(message) == 8

    def mute(own: FaultyInstrument, take: Callable[..., None], channel: int, name: str, value: int) -> None:
        is_muted = name == claim.name and (value < 127 or not own.state.channels[channel].values[name])
        take(channel, name, 0 if is_muted else value)

    muting = wrapping("receiver.take_setting", mute)
    yield Fault("mutes-for-good", "below its top mutes it until a power cycle", muting)
    from_lsb = where(is_it, lambda each: [midi.device_control(1, each[5] << 7, each[2])])
    yield Fault("from-lsb", "is taken from its LSB", receiving(from_lsb))
    if claim.device_ids == "any":
        zero = where(is_it, lambda each: [each if each[2] == midi.ALL_DEVICES else midi.device_control(1, 0)])
        yield Fault("mutes-under-other-ids", "mutes it under any device id but 7FH", receiving(zero))


def master_tuning(claim: Claim, device: Device) -> Faults:
    def centre(own: FaultyInstrument, channel: int, name: str, _: int) -> None:
        if name == claim.name:
            own.state.channels[channel].values |= {"fine-tuning": midi.CENTRE_14_BIT, "coarse-tuning": 64}

    if "fine-tuning" in device.rx:
        centring = after("receiver.take_setting", centre)
        yield Fault("replaces-own-tuning", "replaces the channel's tuning", centring)


def scale_tuning(claim: Claim, device: Device) -> Faults:
    def mistaking(mask: Callable[[int], int] = int, offsets: Callable[[list[int]], list[int]] = list) -> Seed:
        return wrapping("receiver.tune_scale", lambda _, tune, bits, cents: tune(mask(bits), offsets(cents)))

    def untune(own: FaultyInstrument, note: Note, _: float) -> int:
        return 0 if 60 <= note.key < 72 else 64 - own.state.channels[note.channel].scale_tuning[note.key % 12]

    def centre(own: FaultyInstrument, *_: object) -> None:
        own.state.channels[1].values["fine-tuning"] = midi.CENTRE_14_BIT

    yield Fault("ignored", "is ignored", mistaking(mask=lambda _: 0))
    yield Fault("mask-ignored", "tunes every channel", mistaking(mask=lambda _: 0xFFFF))
    eight_bit = mistaking(mask=lambda bits: bits & 0x7F | (bits >> 7 & 0x7F) << 8)
    yield Fault("mask-eight-bit", "reads its mask as bytes of eight bits", eight_bit)
    yield Fault("mask-loses-16", "never tunes channel 16", mistaking(mask=lambda bits: bits & 0x7FFF))
    yield Fault("from-a", "starts its offsets at A", mistaking(offsets=lambda cents: cents[3:] + cents[:3]))
    wide = mistaking(offsets=lambda cents: [64 + (each - 64) * 100 // 64 for each in cents])
    yield Fault("wrong-scale", "spans 100 cents each way", wide)
    yield Fault("one-octave", "tunes only the middle octave", detuning(untune))
    if "fine-tuning" in device.rx:
        yield Fault("replaces-own-tuning", "replaces fine tuning", after("receiver.tune_scale", centre))


def foreign_messages(claim: Claim, device: Device) -> Faults:
    def hanging_on(condition: Condition) -> Seed:
        return after("receiver.handle", lambda own, message, _: condition(message) and own.hang(2))

    def taken_as(kind: int) -> Seed:
        return wrapping(
            "receiver.universal",
            lambda _, take, each, now: take(each.replace(b"\xf0\x7d", bytes([0xF0, kind])), now),
        )

    short = hanging_on(lambda each: each[:2] == b"\xf0\x7f" and len(each) < 6)
    yield Fault("short-sysex-hangs", "that are very short hang it", short)
    yield Fault("long-sysex-hangs", "that are long hang it", hanging_on(lambda each: len(each) > 256))
    yield Fault("clock-hangs", "such as a clock stop its reader", hanging_on(lambda each: each == midi.CLOCK))
    if "pitch-bend" in device.rx and "key-pressure" not in device.rx:
        yield Fault("key-pressure-bends", "such as key pressure are read as pitch bend", pressure_bends)
    if "master-volume" in device.rx:
        yield Fault("read-as-master-volume", "can pass for master volume", taken_as(midi.REAL_TIME))
    if "scale-tuning" in device.rx:
        yield Fault("read-as-tuning", "can pass for tuning or a reset", taken_as(midi.NON_REAL_TIME))
