"""Whether something changes the sound by more than the voice varies, when nothing says how it should."""

from collections.abc import Callable
from functools import partial

from midicert.bench.channel import Channel
from midicert.midi import messages as midi
from midicert.observe.impression import RELEASED_AT, SECOND_AT, SECONDS, Impression, Shift, shifts

# Which state comes first in each round. It has no period that an LFO or a row of samples could share.
_FIRST = (0, 1, 1, 0, 0, 0, 1, 0, 1, 1)
_LONGEST_PAUSE_SECONDS = 0.25
_STALL_SECONDS = 0.04
_MOST_TRIES = 3
_CHANGE_AT_SECONDS = 0.1


def hear_phrase(
    part: Channel,
    before: Callable[[], object] = lambda: None,
    after: Callable[[], object] = lambda: None,
    during: Callable[[], object] | None = None,
    is_unspoilt: Callable[[Impression], object] = lambda _: False,
) -> Impression:
    """Call `before`, play the phrase, call `after` and silence the channel.

    It is played again if the host stalled, unless it `is_unspoilt` all the same.
    """
    bench, ear = part.bench, part.bench.ear
    bench.take.relies_on.add("rx.note-on")
    for _ in range(_MOST_TRIES):
        before()
        bench.before_strike()
        bench.pause_irregularly(_LONGEST_PAUSE_SECONDS)
        began, xruns, mark = bench.link.clock.now(), ear.recorder.xruns, ear.now()
        part.send_note_on()
        ear.wait_until(mark + ear.frames(_CHANGE_AT_SECONDS if during else SECOND_AT))
        if during:
            # In place of the second note, which would show a setting that acts only on new notes.
            during()
        else:
            part.send(midi.note_on(part.channel, part.other_key, max(part.velocity // 2, 1)))
        ear.wait_until(mark + ear.frames(RELEASED_AT))
        part.send(*(midi.note_off(part.channel, key) for key in (part.key, part.other_key)))
        # By the usual latency and not by its onset, which a slow attack would move.
        phrase = ear.sound_at(mark + ear.frames(ear.profile.latency), part.key, SECONDS, mark)
        is_clean = ear.recorder.xruns == xruns and bench.link.transport.worst_stall(began) < _STALL_SECONDS
        after()
        part.cut()
        heard = Impression.of(phrase)
        if is_clean or is_unspoilt(heard):
            break
    return heard


def tell_apart(
    part: Channel, put: Callable[[int], object], *, is_sounding: bool = False
) -> tuple[list[Shift], list[Impression], list[Impression]]:
    """What surely differs from state 0 to state 1, if anything; and the plays of each. It ends in state 0.

    `put` brings about a state. The two are heard by turns, so a sound that drifts, or does not come back,
    shows no shift. It stops as soon as none is possible, and takes at least `studies.rounds` to find one.
    With `is_sounding`, each note begins in state 0.
    """
    plays: tuple[list[Impression], list[Impression]] = [], []
    for count, first in enumerate(_FIRST, 1):
        for state in (first, 1 - first):
            # State 1 may hold notes, or lengthen their release.
            back, change = partial(put, 0), partial(put, state)
            steps = (back, back, change) if is_sounding else (change, back)
            plays[state].append(hear_phrase(part, *steps))
        if not shifts(*plays, deviations=0):
            break
        # Student's t at about one in ten million, as there are a hundred figures and several looks.
        if count >= part.bench.studies.rounds and (found := shifts(*plays, deviations=120 / count**1.5)):
            return found, *plays
    return [], *plays
