"""Playing one key by itself, held and released, as the control for what a check does to it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from midicert.bench.channel import Channel
from midicert.midi import messages as midi
from midicert.observe.audio import Control
from midicert.observe.portrait import Portrait
from midicert.observe.signal import Floats

# The frame at which a note was sent, the step at which it was ended, and its spectra: after that, if it was.
_Heard = tuple[int, int, Floats]
_HELD_SECONDS = 1.3
_DECAY_PLAYS = 3
_LONGEST_RELEASE_SECONDS = 3.0
_LONGEST_HELD_SECONDS = 12.0
_GONE = 10 ** (-42 / 10)
# A fall of this many decibels at one stroke is a cut, and no release.
_CUT_DB = 12


def hear_control(part: Channel, control: Control) -> None:
    """Add it to the profile."""
    ear, key = part.bench.ear, control.key
    profile, place = ear.profile, (part.channel, key)
    portrait = profile.portraits.get(place) or Portrait(key, ear.step_seconds, np.zeros((0, 0)))
    is_new = not len(portrait.held)
    # About when a check lets go of a note that it has just heard start.
    age = round((profile.latest + profile.attack / 2) / ear.step_seconds) + 4 if is_new else control.released

    def hear_release(age: int) -> bool:
        if heard := _play(part, key, age, lambda: part.send(midi.note_off(part.channel, key))):
            portrait.released[heard[1]] = heard[2]
        return heard is not None

    if age is not None and not hear_release(age):
        profile.portraits.setdefault(place, None)
        return
    reach = max(each + len(tail) + 4 for each, tail in portrait.released.items())
    if (
        is_new
        or control.held > len(portrait.held)
        or (reach > len(portrait.held) and not portrait.is_sustained)
    ):
        steps = max(control.held, reach, round(_HELD_SECONDS / ear.step_seconds))
        if (heard := _play(part, key, min(steps, round(_LONGEST_HELD_SECONDS / ear.step_seconds)))) is None:
            profile.portraits.setdefault(place, None)
            return
        portrait = replace(portrait, held=heard[2])
    if is_new and not portrait.is_sustained and not profile.is_steady:
        again = (_play(part, key, round(_HELD_SECONDS / ear.step_seconds)) for _ in range(_DECAY_PLAYS))
        rows = [portrait.held, *(each[2] for each in again if each)]
        decays = [replace(portrait, held=each[: len(rows[-1])]).decay for each in rows]
        portrait.decay_spread = max(decays) - min(decays)
    if is_new and age and portrait.release_seconds is None and not portrait.is_sustained:
        _try_other_endings(part, portrait, age)
    profile.portraits[place] = portrait
    if is_new and portrait.is_sustained and profile.is_diffuse:
        # Reverb builds up under a long note.
        hear_release(round(0.8 / ear.step_seconds))


def _try_other_endings(part: Channel, portrait: Portrait, age: int) -> None:
    """Note Off left a fading note as it was. If another message lets it go, that is Note Off's fault."""
    ear, usual = part.bench.ear, portrait.released
    for message in (
        midi.note_on(part.channel, portrait.key, 0),
        midi.control(part.channel, midi.ALL_NOTES_OFF, 0),
    ):
        if heard := _play(part, portrait.key, age, partial(part.send, message)):
            mark, released_at, tail = heard
            portrait.released = {released_at: tail}
            fall = ear.steepest_fall(mark + released_at * ear.step, 0.05)
            if portrait.release_seconds and (midi.is_note_end(message) or (fall or _CUT_DB) < _CUT_DB):
                return
    portrait.released = usual


def _play(part: Channel, key: int, steps: int, end: Callable[[], object] | None = None) -> _Heard | None:
    """A gap in the recording would pass for the voice's own, so it is played again after an xrun."""
    xruns, heard = part.bench.ear.recorder.xruns, _play_once(part, key, steps, end)
    return heard if heard and part.bench.ear.recorder.xruns == xruns else _play_once(part, key, steps, end)


def _play_once(part: Channel, key: int, steps: int, end: Callable[[], object] | None = None) -> _Heard | None:
    bench, ear = part.bench, part.bench.ear
    bench.before_strike(-60)
    mark = ear.now()
    start = mark + ear.frames(ear.profile.latency)
    part.send(midi.note_on(part.channel, key, part.velocity))
    ear.wait_until(mark + steps * ear.step)
    steps = round((ear.now() - mark) / ear.step)
    if end:
        end()
    looks = ear.looks(start + steps * ear.step) if end else ear.looks(start, steps)
    if end:
        gone = max(float(ear.looks(start + (steps - 2) * ear.step).sum()) * _GONE, 3 * ear.profile.noise)
        while looks[-1].sum() > gone and len(looks) * ear.step_seconds < _LONGEST_RELEASE_SECONDS:
            looks = np.vstack(
                [looks, ear.looks(start + (steps + len(looks)) * ear.step, 1 + len(looks) // 4)]
            )
    is_heard = ear.find_onset(mark) is not None
    part.cut()
    return (mark, steps, looks) if is_heard else None
