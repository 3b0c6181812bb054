"""Counting the notes that sound at once."""

import math
from collections.abc import Sequence

from midicert.bench.bench import Bench
from midicert.bench.part import Part
from midicert.checks.sides import HIGHEST_DAMPED_KEY
from midicert.midi import messages as midi
from midicert.observe import signal
from midicert.outcomes import Unclear, Unobserved, require

# Neighbouring channels take different keys, so that one's tail cannot stand in for the other's note.
_CHORDS = ((0, 4, 8), (2, 6, 10))
# In General MIDI, cymbals and toms: none of them cuts another off.
_LONG_DRUMS = (49, 51, 52, 53, 55, 57, 59, 41, 43, 45, 47, 48, 50, 38, 40, 36)
# Within an octave, no note has a partial on the lowest one of another.
_OCTAVE = 12
_MOST_ON_ONE_CHANNEL = 36
# A note's lowest partial, against the middle one of those that are heard with it.
_PRESENT_DB, _ABSENT_DB = -16, -28


def drum_part(bench: Bench) -> Part:
    if (channel := bench.device.channel_of("drums")) not in bench.plan.all_channels:
        raise Unobserved(f"The rig does not use channel {channel}. Add it to `midi.channels`.")
    return bench.part(channel)


def all_sound(bench: Bench, count: int, drums: int = 0) -> bool:
    """Whether this many pitched notes sound together, with that many drums struck after them."""
    bench.take.depends_on_voice = True
    bench.tidy()
    if not bench.has_audio:
        if not bench.readback.offers("note"):
            raise Unobserved(
                "No operator can count this many notes. Connect audio, or declare a read-back of notes."
            )
        notes = [bench.part().strike(key) for key in range(max(60 - count // 2, 0), 128)[:count]]
        _strike_drums(bench, drums)
        bench.wait(0.1)
        return all(note.is_sounding() for note in notes)
    try:
        return _all_are_heard(bench, count, drums)
    except Unclear:
        # One voice alone leaves nothing to count by.
        bench.tidy()
        note = (part := bench.part()).play()
        part.play(part.other_key)
        if count < 2 or note.is_sounding():
            raise
        return False


def _all_are_heard(bench: Bench, count: int, drums: int) -> bool:
    plan = bench.plan
    if plan.receives("volume") and plan.has_own_parts and len(plan.channels) >= count / 3:
        missing = _solo_channels(bench, count, drums)
    elif count <= _MOST_ON_ONE_CHANNEL:
        missing = _peel_octaves(bench, count, drums)
    else:
        raise Unobserved(f"Counting {count} notes by ear needs volume and {math.ceil(count / 3)} channels.")
    if missing:
        # The control: among so few that none can be stolen, and as old, it is heard.
        channel, key, age = missing
        bench.tidy()
        part = bench.part(channel)
        bench.before_strike()
        _strike([(part, key), (part, key + 3)])
        bench.wait(age)
        if _missing(bench, [key, key + 3]) is not None:
            raise Unclear(f"Key {key} is too faint to count. Name a [probe] voice that holds its level.")
    bench.take.saw(
        "audio", f"key {missing[1]} was missing" if missing else f"all {count} notes were sounding together"
    )
    return not missing


def _strike(notes: Sequence[tuple[Part, int]]) -> float:
    for part, key in notes:
        sent = part.send(midi.note_on(part.channel, key, part.velocity))
    return sent.end


def _strike_drums(bench: Bench, count: int) -> list[Part]:
    drums = [drum_part(bench)] if count else []
    for part in drums:
        _strike([(part, key) for key in _LONG_DRUMS[:count]])
    return drums


def _solo_channels(bench: Bench, count: int, drums: int) -> tuple[int, int, float] | None:
    """Three notes on each channel; volume then lets one channel through at a time."""
    parts = [bench.part(channel) for channel in bench.plan.channels[: math.ceil(count / 3)]]
    notes = [(part, part.key + step) for index, part in enumerate(parts) for step in _CHORDS[index % 2]][
        :count
    ]
    bench.before_strike()
    began = _strike(notes)
    muted = parts + _strike_drums(bench, drums)
    bench.wait(0.1)
    for part in muted:
        part.set("volume", 0)
    for part in parts:
        bench.wait(bench.ear.profile.latest + 0.02)
        require(bench.ear.wait_for_quiet(), "Volume does not mute sounding notes, so they cannot be counted.")
        part.set("volume", 100)
        bench.wait_until_ready()
        age = bench.link.clock.now() - began
        if (key := _missing(bench, [key for each, key in notes if each is part])) is not None:
            return part.channel, key, age
        part.set("volume", 0)
    return None


def _peel_octaves(bench: Bench, count: int, drums: int) -> tuple[int, int, float] | None:
    """Neighbouring keys on one channel. The lowest octave is heard, and let go to uncover the next."""
    part = bench.part()
    keys = range(HIGHEST_DAMPED_KEY + 1 - count, HIGHEST_DAMPED_KEY + 1)
    # The first and the last struck are the likeliest to be lost, and a stolen note may come back later.
    order = [*keys[: _OCTAVE // 2], *keys[_OCTAVE:], *keys[_OCTAVE // 2 : _OCTAVE]]
    bench.before_strike()
    began = _strike([(part, key) for key in order])
    _strike_drums(bench, drums)
    for first in range(0, count, _OCTAVE):
        age, octave = bench.link.clock.now() - began, keys[first : first + _OCTAVE]
        if (key := _missing(bench, octave)) is not None:
            return part.channel, key, age
        part.send(*(midi.note_off(part.channel, key) for key in octave))
        bench.wait(2 * (bench.ear.profile.portrait.release_seconds or 2))
    return None


def _missing(bench: Bench, keys: Sequence[int]) -> int | None:
    """The first of these keys whose lowest partial is not there. They lie within an octave."""
    ear, profile = bench.ear, bench.ear.profile
    assert profile.partials
    ratio = profile.partials.lowest(15) / signal.key_hertz(profile.key)
    spacing = min([abs(one - other) for one in keys for other in keys if one != other], default=4)
    seconds = max(7 / (0.06 * spacing * ratio * signal.key_hertz(keys[0])), profile.window("level", keys[0]))
    start = ear.now() + ear.frames(profile.latest + profile.attack)
    spectrum = signal.Spectrum(ear.record(start, seconds), ear.rate)

    def level(key: float) -> float:
        low, high = (ratio * signal.key_hertz(key + side * min(0.3 * spacing, 0.8)) for side in (-1, 1))
        return signal.decibels(spectrum.band(low, high))

    levels = {key: level(key) for key in keys}
    # With no other note to go by, it is held against the probe note.
    usual = max(sorted(levels.values())[len(keys) // 2], signal.decibels(profile.reference) - 25)
    # The control: where no note was struck, as near as they are to each other, there is none.
    if level(keys[0] - spacing) > usual + _PRESENT_DB - 6:
        raise Unclear(
            "The voice's partials are too wide to count notes by. Name a plainer voice under [probe]."
        )
    faintest = min(levels, key=levels.__getitem__)
    if _ABSENT_DB < levels[faintest] - usual <= _PRESENT_DB:
        raise Unclear(
            f"It is not clear whether key {faintest} is sounding. Name a plainer voice under [probe]."
        )
    return faintest if levels[faintest] - usual <= _ABSENT_DB else None
