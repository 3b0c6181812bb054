"""Faults in Active Sensing, both ways, and in the response to a reception error."""

from collections.abc import Callable, Iterable
from itertools import count

from midicert.device.claim import Claim, Timing
from midicert.device.schema import Device
from midicert.emulator.faults.fault import Fault, Faults, FaultyInstrument, Seed
from midicert.emulator.faults.seeds import after, instead_of, wrapping
from midicert.emulator.instrument import NEVER
from midicert.midi import messages as midi

_EXPIRED = "receiver.sensing_expired"


def sent(claim: Claim, device: Device) -> Faults:
    if claim.period:
        yield Fault("fast", "Active Sensing is sent 12% too often.", _beating(lambda _: 0.88))
        yield Fault("slow", "Active Sensing is sent 12% too seldom.", _beating(lambda _: 1.12))
        uneven = _beating(lambda beat: (0.8, 1.2)[beat % 2])
        yield Fault("uneven", "Active Sensing has the right mean, from wrong intervals.", uneven)
    if claim.longest_gap:
        skipping = _beating(lambda beat: 1 + (beat % 6 == 0))
        yield Fault("skips", "Active Sensing misses one beat in six.", skipping)
    if not claim.optional:
        stopping = _beating(lambda beat: NEVER if beat == 10 else 1)
        yield Fault("stops", "Active Sensing stops after ten beats.", stopping)
    if claim.switch:
        yield Fault("waits-for-event", "Active Sensing does not start again until a key is played.", _wait)


def _beating(periods_after: Callable[[int], float]) -> Seed:
    """Leave this many periods after each beat, by its number."""

    def seed(own: FaultyInstrument) -> None:
        beats = count(1)

        def put_off(_: object) -> None:
            own.sensing_due += own.sensing_period * (periods_after(next(beats)) - 1)

        after("send_sensing", put_off)(own)

    return seed


def _wait(own: FaultyInstrument) -> None:
    def stop(_: object) -> None:
        if not own.keyboard.transmits("active-sensing"):
            own.sensing_due = NEVER

    def restart(_: object, messages: list[bytes], now: float) -> None:
        if messages and own.sensing_due == NEVER:
            own.sensing_due = now

    after("send_sensing", stop)(own)
    after("transmit", restart)(own)


def received(claim: Claim, device: Device) -> Faults:
    def timing(name: str, ms: float) -> Fault:
        return Fault(name, f"It times out after {ms:g} ms.", misread={"timeout": Timing(ms=ms)})

    yield timing("impatient", 240)
    if not claim.timeout:
        return
    yield timing("early", 0.95 * claim.timeout.lowest)
    if claim.timeout.more_than:
        yield timing("slightly-early", 15 / 16 * claim.timeout.more_than)
    yield timing("late", 1.05 * claim.timeout.highest)
    yield Fault("never-expires", "It never times out.", instead_of(_EXPIRED))
    fussy = wrapping(
        "feed_sensing", lambda _, feed, each, now: each == midi.ACTIVE_SENSING and feed(each, now)
    )
    yield Fault("fed-by-itself-only", "Other messages do not hold the timeout off.", fussy)
    yield Fault("stays-armed", "After a timeout, any message arms it again.", _stay_armed)
    if "all-notes-off" in claim.effects:
        yield Fault(
            "first-channel-only", "The timeout ends notes on channel 1 alone.", _expiring(silenced=[1])
        )
        all_but_9 = _expiring(silenced={*midi.CHANNELS} - {9})
        yield Fault("skips-channel-9", "The timeout leaves channel 9 sounding.", all_but_9)
    if "reset-all-controllers" in claim.effects:
        first_only = _expiring(reset=[1])
        yield Fault(
            "resets-first-channel-only", "The timeout resets controllers on channel 1 alone.", first_only
        )
        if "sostenuto" in device.understood:
            keeping = wrapping(_EXPIRED, _keep_sostenuto)
            yield Fault("keeps-sostenuto", "The timeout leaves sostenuto down.", keeping)
    # A cut leaves All Notes Off nothing to show.
    for effect in set(claim.effects) - {"all-notes-off"}:
        others = tuple(each for each in claim.effects if each != effect)
        yield Fault(f"without-{effect}", f"The timeout leaves out {effect}.", misread={"effects": others})


def _expiring(silenced: Iterable[int] = midi.CHANNELS, reset: Iterable[int] = midi.CHANNELS) -> Seed:
    def expire(own: FaultyInstrument) -> None:
        for channel in silenced:
            own.notes.cut_all(channel)
        for channel in reset:
            own.receiver.reset_controllers(channel)

    return instead_of(_EXPIRED, expire)


def _keep_sostenuto(own: FaultyInstrument, expire: Callable[[], None]) -> None:
    pedals = [(part, part.values["sostenuto"]) for part in own.state.channels.values()]
    expire()
    for part, value in pedals:
        part.values["sostenuto"] = value


def _stay_armed(own: FaultyInstrument) -> None:
    seen: set[bytes] = set()

    def feed(original: Callable[..., None], message: bytes, now: float) -> None:
        seen.update({message} & {midi.ACTIVE_SENSING})
        original(midi.ACTIVE_SENSING if seen else message, now)

    own.wrap("feed_sensing", feed)


def reception_error(claim: Claim, device: Device) -> Faults:
    yield Fault("ignored", "A reception error does nothing.", instead_of("receiver.line_error"))
    for pedal in claim.lifts:
        others = tuple(set(claim.lifts) - {pedal})
        yield Fault(f"keeps-{pedal}", f"A reception error leaves {pedal} down.", misread={"lifts": others})
