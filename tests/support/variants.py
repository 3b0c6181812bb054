"""Instruments that conform, but are unlike the emulator. Each function patches one emulated instrument.

with emulated("yamaha-p-60") as rehearsal:
    variants.timeout_at(rehearsal.transport.instrument, 450)
"""

from functools import cache, partial, wraps

from midicert.device.settings import behaviour_of
from midicert.midi import messages as midi

FILLED_PROGRAMS = range(6)


def _lasting(patch):
    """Apply the patch now, and to the new parts that each power cycle makes."""

    @wraps(patch)
    def apply(instrument, *arguments, **named):
        _wrap(
            instrument,
            "power_on",
            lambda power_on, now: (power_on(now), patch(instrument, *arguments, **named)),
        )
        patch(instrument, *arguments, **named)

    return apply


def _wrap(owner, name, wrapper):
    setattr(owner, name, partial(wrapper, getattr(owner, name)))


def _change_tone(instrument, applies_to, **changes):
    toned(instrument, lambda note, _, tone: vars(tone).update(changes if applies_to(note) else {}))


def _route(instrument, part_of):
    """`part_of` gives the part that plays a channel, or None. Memories stay on their own channel."""

    def channel_message(original, channel, message):
        is_selection = midi.kind_of(message) == midi.PROGRAM or midi.is_control(message, 0, 32)
        part = (
            channel
            if is_selection and channel == instrument.device.channel_of("memory")
            else part_of(channel)
        )
        if part:
            original(part, bytes([message[0] & 0xF0 | part - 1]) + message[1:])

    _wrap(instrument.receiver, "channel_message", channel_message)


@_lasting
def timeout_at(instrument, ms=450):
    instrument.sensing_timeout = ms / 1000


@_lasting
def empty_slots_keep_the_sound(instrument, filled=FILLED_PROGRAMS):
    def program_change(original, channel, program):
        if program in filled or channel == instrument.device.channel_of("memory"):
            original(channel, program)

    _wrap(instrument.receiver, "program_change", program_change)


def empty_slots_are_silent(instrument, filled=FILLED_PROGRAMS):
    # A memory's sound has a bank above 127.
    _change_tone(instrument, lambda note: note.voice[0] < 128 and note.voice[2] not in filled, amplitude=0.0)


def first_voice_without_vibrato(instrument):
    """The voice that it has when this is called, which should be before any check."""
    first = instrument.state.channels[1].voice
    _change_tone(instrument, lambda note: note.voice == first, vibrato_cents=0.0)


@_lasting
def one_shared_part(instrument):
    _route(instrument, lambda _: 1)
    _wrap(
        instrument.replies, "value_of", lambda value_of, name, fields: value_of(name, fields | {"channel": 0})
    )


@_lasting
def three_parts(instrument):
    _route(instrument, lambda channel: channel if channel <= 3 else None)


@_lasting
def transfer_of_every_part(instrument, channels_off=0):
    """A procedure sends all 16 parts. With `channels_off` it does not conform: each is on a wrong channel."""
    keyboard = instrument.keyboard
    resting = {name: behaviour_of(keyboard.claims[name]).neutral for name in keyboard.values}

    def run(original, procedure):
        own, values, messages = keyboard.channel, keyboard.values, []
        for part in midi.CHANNELS:
            keyboard.channel = (part - 1 + channels_off) % 16 + 1
            keyboard.values = values if part == own else resting
            messages += original(procedure)
        keyboard.channel, keyboard.values = own, values
        return messages

    _wrap(keyboard, "run", run)


def pure_tone(instrument):
    _change_tone(instrument, lambda _: True, partials=(1.0, *[0.0] * 7))


def toned(instrument, change):
    """`change` takes a note, its channel's values and its tone, and alters the tone."""

    def tone_of(original, note):
        change(note, instrument.state.channels[note.channel].values, tone := original(note))
        return tone

    _wrap(instrument, "tone_of", tone_of)


def evolving(rehearsal, change):
    """`change` takes a note, its age and its tone, and alters the tone as time goes by."""
    instrument, clock = rehearsal.transport.instrument, rehearsal.bench.link.clock
    struck_at = cache(lambda _: clock.now())

    def sleep(original, seconds):
        original(seconds)
        # The emulator shapes a note anew only when a message has changed a value.
        for part in instrument.state.channels.values():
            part.values["time"] = clock.now()
        rehearsal.transport.write(midi.CLOCK)

    toned(instrument, lambda note, _, tone: change(note, clock.now() - struck_at(note), tone))
    _wrap(clock, "sleep", sleep)


def all_notes_off_resets(instrument, name):
    def mode_or_bank(original, channel, number, value):
        original(channel, number, value)
        if number == midi.ALL_NOTES_OFF:
            instrument.receiver.set(channel, name, behaviour_of(instrument.device.rx[name]).neutral)

    _wrap(instrument.receiver, "mode_or_bank", mode_or_bank)
