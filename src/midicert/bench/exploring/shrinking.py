"""Cutting a failing sequence down, where every trial costs bench time.

Hypothesis assumes that trials are free and repeat exactly, and takes hundreds. This takes a few dozen, as it
drops whole channels, kinds of message and keys before single messages.
"""

from collections.abc import Callable, Hashable
from itertools import pairwise

from midicert.midi import messages as midi
from midicert.record.transcript import Line

Fails = Callable[[list[Line]], bool]

_NOTES = (midi.NOTE_ON, midi.NOTE_OFF)
_LONG_PAUSE_MS = 400


def _kind(message: bytes) -> Hashable:
    """None for a note, which this grouping leaves alone."""
    if midi.is_control(message, midi.DATA_MSB, midi.DATA_LSB, *midi.SELECTORS):
        return midi.DATA_MSB
    if midi.is_control(message, midi.BANK_MSB, midi.BANK_LSB):
        return midi.PROGRAM
    kind = midi.kind_of(message)
    return None if kind in _NOTES else (kind, message[1]) if kind == midi.CONTROL else kind


def _key(message: bytes) -> Hashable:
    return message[1] if midi.kind_of(message) in _NOTES else None


def shrink(lines: list[Line], fails: Fails, channel: int | None = None, key: int | None = None) -> list[Line]:
    """`fails` should answer False once the time is up. `channel` and `key` are where it showed, if known."""
    if fails([]):
        return []
    own = [line for line in lines if not channel or midi.channel_of(line.data) in (None, channel)]
    # Most faults need only one channel, and no pause.
    if channel and fails(hurried := [line._replace(ms=0) for line in own]):
        lines = hurried
    else:
        lines = _without_groups(lines, [midi.channel_of(line.data) for line in lines], fails)
        lines = _hurried(lines, fails)
    if fails(rest := [line for line in lines if _key(line.data) in (None, key)]):
        lines = rest
    if fails(rest := [line for line in lines if _kind(line.data) is None]):
        lines = rest
    for group_of in (_kind, _key):
        lines = _without_groups(lines, [group_of(line.data) for line in lines], fails)
    count = None
    while count != len(lines):
        count, lines = len(lines), _without_groups(lines, list(range(len(lines))), fails)
    for index in range(1, len(lines)):
        if lines[index].ms > lines[index - 1].ms and fails(closer := _closed_up(lines, index)):
            lines = closer
    return [line._replace(ms=round(line.ms - lines[0].ms, 1)) for line in lines]


def _hurried(lines: list[Line], fails: Fails) -> list[Line]:
    """With no pauses, or with only the long ones."""
    for least in (float("inf"), _LONG_PAUSE_MS):
        hurried = [line._replace(ms=0) for line in lines[:1]]
        for earlier, line in pairwise(lines):
            pause = line.ms - earlier.ms
            hurried.append(line._replace(ms=hurried[-1].ms + (pause if pause >= least else 0)))
        if fails(hurried):
            return hurried
    return lines


def _closed_up(lines: list[Line], index: int) -> list[Line]:
    pause = lines[index].ms - lines[index - 1].ms
    return lines[:index] + [line._replace(ms=line.ms - pause) for line in lines[index:]]


def _without_groups(lines: list[Line], groups: list[Hashable], fails: Fails) -> list[Line]:
    """Drop half of the groups at a time, then quarters, and so on down to single ones."""
    kept = [group for group in dict.fromkeys(groups) if group is not None]

    def only(wanted: list[Hashable]) -> list[Line]:
        names = {None, *wanted}
        return [line for line, group in zip(lines, groups, strict=True) if group in names]

    size = len(kept)
    while size:
        size, start = (min(size, len(kept)) + 1) // 2, 0
        while start < len(kept):
            if fails(only(rest := kept[:start] + kept[start + size :])):
                kept = rest
            else:
                start += size
        size *= size > 1
    return only(kept)
