"""Learning what a reference note sounds like on this bench, before anything is judged by ear."""

import contextlib
import statistics
from collections.abc import Callable, Sequence
from typing import Protocol

from midicert.observe import signal
from midicert.observe.ear import ATTACK_SECONDS, Calibration, Ear
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive, Unobserved

VIBRATO_SECONDS = 0.36
_NOISE_SECONDS = 0.2
_HELD_SECONDS = 1.0
_STEP_SECONDS = 0.08
_LONGEST_RELEASE_SECONDS = 2.5
_RELEASED_DB = -24
_LEAST_HEADROOM_DB = 30
_REPEATS = 4
# Four plays rarely show the whole spread.
_SPREAD_MARGIN = 0.75


class Player(Protocol):
    """A prepared channel on which the probe note can be played."""

    channel: int

    def send_note_on(self) -> None: ...

    def send_note_off(self) -> None: ...

    def cut(self) -> None: ...


def calibrate(ear: Ear, key: int, channels: Sequence[int], prepare: Callable[[int], Player]) -> None:
    """Fill in `ear.calibration`. Raises Inconclusive, with what to change, if the input is unusable."""
    ear.calibration = found = Calibration()
    found.noise = _noise_floor(ear)
    for channel in channels:
        player = prepare(channel)
        mark = ear.now()
        player.send_note_on()
        if (onset := ear.find_onset(mark)) is not None:
            break
        player.cut()
    else:
        raise Inconclusive(
            f"No note was heard over a noise floor of {signal.decibels(found.noise):.0f} dBFS. "
            "Check the MIDI and audio cables, `audio.inputs`, and the instrument's volume."
        )
    try:
        found.channel = channel
        _follow_reference(ear, player, onset)
        latencies = [(onset - mark) / ear.rate]
        found.latency = latencies[0]
        sounds = [_play_again(ear, player, key, latencies) for _ in range(_REPEATS)]
    finally:
        player.cut()
    found.latency = statistics.median(latencies) + 0.003
    found.spreads.update(_spreads([sound for sound in sounds if sound.is_heard]))


def _noise_floor(ear: Ear) -> float:
    """Listen until the level stops falling: something may still be ringing."""
    level = float("inf")
    for _ in range(15):
        earlier, level = level, signal.power(ear.record(ear.now(), _NOISE_SECONDS))
        if level > earlier / 1.5 or level <= signal.LEAST_POWER:
            break
    return max(level, signal.LEAST_POWER)


def _follow_reference(ear: Ear, player: Player, onset: int) -> None:
    found = ear.calibration
    found.reference = signal.power(ear.record(onset + ear.frames(ATTACK_SECONDS), ear.window))
    headroom = signal.decibels(found.reference / found.noise)
    if headroom < _LEAST_HEADROOM_DB:
        raise Inconclusive(
            f"A note is only {int(headroom)} dB over the noise, and {_LEAST_HEADROOM_DB} dB is needed. "
            "Raise the instrument's volume or the input's gain."
        )
    age = ATTACK_SECONDS
    while age < _HELD_SECONDS:
        level = signal.power(ear.record(onset + ear.frames(age), _STEP_SECONDS))
        found.held.append((age + _STEP_SECONDS / 2, signal.decibels(level / found.reference)))
        age += _STEP_SECONDS
    mark = ear.now()
    before = ear.background(mark)
    player.send_note_off()
    for step in range(1, round(_LONGEST_RELEASE_SECONDS / 0.02)):
        level = ear.background(mark + ear.frames(0.02 * step))
        if level < max(before * 10 ** (_RELEASED_DB / 10), 3 * found.noise):
            # A decaying voice gets there by itself; only a fall that beats its decay is a release.
            decay = found.decay_at(age + 0.02 * step) - found.decay_at(age)
            if decay > _RELEASED_DB / 2:
                found.release = 0.02 * step
            break


def _play_again(ear: Ear, player: Player, key: int, latencies: list[float]) -> Sound:
    player.cut()
    ear.wait_until(ear.now() + ear.frames(ear.calibration.latency))
    ear.wait_for_quiet()
    mark = ear.now()
    player.send_note_on()
    if (onset := ear.find_onset(mark)) is not None:
        latencies.append((onset - mark) / ear.rate)
    return ear.capture(mark, key)


def _spreads(sounds: list[Sound]) -> dict[str, float]:
    spreads = {}
    for quality in ("level", "position", "pitch", "softness", "brightness", "width"):
        with contextlib.suppress(Inconclusive, Unobserved, ValueError):
            values = [sound.read(quality).value for sound in sounds]
            spreads[quality] = _SPREAD_MARGIN * (max(values) - min(values))
    with contextlib.suppress(Inconclusive, ValueError):
        spreads["timbre"] = max(signal.colour_distance(a.colour, b.colour) for a in sounds for b in sounds)
    return spreads
