"""What an instrument says of itself on MIDI OUT, and what it does when Active Sensing stops."""

import statistics
from collections.abc import Iterator
from itertools import pairwise

from midicert.bench.part import Part
from midicert.checks.timing import keep_alive
from midicert.midi import messages as midi
from midicert.tools.doctor.greeting import greet, in_words
from midicert.tools.importers.draft import Entry
from midicert.tools.learn.lab import Lab, edge

# MIDI 1.0 has 300 ms, and instruments take up to about 500.
_STEP_MS, _LONGEST_STEPS = 10, 128


def transmitted(lab: Lab) -> Iterator[tuple[str, Entry]]:
    greeting = greet(lab.link, lab.plan.channel)
    beats = [each.time for each in lab.wire.since(0) if each.data == midi.ACTIVE_SENSING]
    for identity in greeting.identities[:1]:
        keys = {key: getattr(identity, key) for key in ("manufacturer", "family", "model")}
        yield "identity", Entry("identity", keys, f"It answered with {in_words(identity)}.")
    if len(beats) > 2:
        period = round(1000 * statistics.median(later - earlier for earlier, later in pairwise(beats)))
        entry = Entry("active-sensing", {"period": max(period, 1)}, "Sent while nothing was played.", "tx")
        yield "tx.active-sensing", entry


def timeout(lab: Lab) -> Entry | None:
    def outlasts(steps: int, opening: bytes = midi.ACTIVE_SENSING) -> bool | None:
        def experiment(part: Part) -> bool:
            note = part.play()
            lab.link.sleep_until(lab.send(opening).end + steps * _STEP_MS / 1000)
            if opening == midi.ACTIVE_SENSING:
                keep_alive(lab)
            return note.is_sounding()

        goes_on = lab.observe(experiment)
        # Any timer that is still running must run out.
        lab.wait(_LONGEST_STEPS * _STEP_MS / 1000 * (steps < _LONGEST_STEPS or not goes_on))
        return goes_on

    # The control is the same silence after a message that means nothing.
    if outlasts(_LONGEST_STEPS) is not False or not outlasts(
        _LONGEST_STEPS, midi.note_off(lab.plan.channel, 0)
    ):
        return None
    ms = _STEP_MS * edge(0, _LONGEST_STEPS, outlasts) + _STEP_MS // 2
    return Entry("active-sensing", {"timeout": ms}, "After Active Sensing, a silence this long ends notes.")
