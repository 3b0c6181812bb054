"""Measuring one voice: when it starts, what it is made of, and how much it varies."""

import contextlib
import statistics
from dataclasses import replace
from itertools import combinations, cycle

import numpy as np

from midicert.bench.channel import Channel
from midicert.bench.profiling.controls import hear_control
from midicert.observe import signal
from midicert.observe.audio import Control
from midicert.observe.ear import ONSET_DB, Ear
from midicert.observe.portrait import widened
from midicert.observe.profile import CYCLES_SECONDS, SHORTEST_ATTACK_SECONDS, Profile, shortest_window
from midicert.observe.sound import SPREAD, Sound
from midicert.outcomes import Inconclusive, Unobserved, require

_LEAST_HEADROOM_DB = 30
_LONGEST_ATTACK_SECONDS = 0.4
_PLAYS = 4
_UNSTEADY_PLAYS = 9
# Longer than one turn of a slow rotary speaker.
_LONGEST_WINDOW_SECONDS = 1.45
# The spread at which each quality needs no longer window.
_STEADY = {
    "level": 0.2,
    "position": 1.5,
    "side": 1.5,
    "pitch": 1.0,
    "tuning": 1.5,
    "brightness": 0.15,
    "timbre": 0.4,
}
# Transposing a sample moves its own drift and vibrato under the window.
_STRETCHES = (0.92, 1.0, 1.08)
_TIMBRE_SECONDS = 0.2
_TREMOLO_DB = 2.5
_DIFFUSE_DB = -27
# In order of preference. None is a neighbour or an octave, which checks use for keys that must stay apart.
_INTERVALS = (6, -6, 11, -11, 8, 13, -8, 10, 3, -3)
_KEYS = range(36, 85)
_NOT_EVERY_TIME = (
    "The probe note sounds only now and then. "
    "Check the MIDI cable, or give the instrument longer under [waits]."
)


def measure_voice(part: Channel, mark: int, onset: int) -> None:
    """Fill in the ear's profile, from a note that was sent at `mark`, began at `onset`, and still sounds."""
    ear, profile = part.bench.ear, part.bench.ear.profile
    _follow_attack(ear, mark, onset)
    part.cut()
    part.bench.is_profiled = True
    plays = [_play(part, CYCLES_SECONDS) for _ in range(_PLAYS)]
    _compare(profile, plays)
    if profile.spreads.get("level", 0) > _TREMOLO_DB:
        longer = [_play(part, _LONGEST_WINDOW_SECONDS) for _ in range(_UNSTEADY_PLAYS)]
        _compare(profile, plays := longer)
    elif not profile.is_steady:
        plays += [_play(part, CYCLES_SECONDS) for _ in range(_UNSTEADY_PLAYS - _PLAYS)]
        _compare(profile, plays)
    latencies = sorted(latency for latency, _ in plays)
    # The latest is left out, as one host stall would slow the whole run.
    profile.latency, wander = statistics.median(latencies), latencies[-2] - latencies[0]
    profile.earliest, profile.latest = (
        max(latencies[0] - wander / 2 - profile.attack, 0),
        latencies[-2] + wander / 2 + 0.003,
    )
    hear_control(part, Control(part.channel, profile.key))
    require(profile.portraits[part.channel, profile.key], _NOT_EVERY_TIME)
    profile.other_key = _other_key(profile)


def _follow_attack(ear: Ear, mark: int, onset: int) -> None:
    profile, block = ear.profile, ear.frames(0.005)
    powers = signal.envelope(ear.record(onset, _LONGEST_ATTACK_SECONDS + 0.1), block)
    smooth = np.convolve(powers, np.ones(4) / 4, mode="valid")
    first = int(np.argmax(powers > powers.max() * 10 ** (ONSET_DB / 10)))
    attack = (int(np.argmax(smooth > smooth.max() / 2)) - first) * 0.005
    profile.attack = min(max(attack, SHORTEST_ATTACK_SECONDS), _LONGEST_ATTACK_SECONDS)
    profile.latency = (onset - mark) / ear.rate + first * 0.005
    profile.earliest, profile.latest = max(profile.latency * 0.9 - 0.1, 0), profile.latency + 0.05
    start = mark + ear.frames(profile.latency + profile.attack)
    profile.reference = signal.power(ear.record(start, shortest_window(profile.key)))
    headroom = signal.decibels(profile.reference / profile.noise)
    require(
        headroom >= _LEAST_HEADROOM_DB,
        f"A note is only {int(headroom)} dB over the noise, and {_LEAST_HEADROOM_DB} dB is needed. "
        "Raise the instrument's volume or the input's gain.",
    )


def _play(part: Channel, seconds: float) -> tuple[float, Sound]:
    """Its latency, and its sound from the onset."""
    ear = part.bench.ear
    for _ in range(3):
        part.bench.before_strike(-55)
        part.bench.fall_out_of_step()
        mark = ear.now()
        part.send_note_on()
        onset = ear.find_onset(mark, 1)
        sound = onset and ear.sound_at(onset, part.key, _STRETCHES[-1] * (ear.profile.attack + seconds), mark)
        part.cut()
        if onset and sound:
            return (onset - mark) / ear.rate, sound
    raise Inconclusive(_NOT_EVERY_TIME)


def _compare(profile: Profile, plays: list[tuple[float, Sound]]) -> None:
    """Choose each quality's window: the shortest that is steady, or else the longest that is not much
    worse.
    """
    rate, shortest = plays[0][1].sample_rate, shortest_window(profile.key)
    longest = len(plays[0][1].samples) / rate / _STRETCHES[-1] - profile.attack
    windows = [each for each in (shortest, 2.5 * shortest, CYCLES_SECONDS) if each < longest - 0.01] + [
        longest
    ]
    profile.spreads, profile.partials = {}, None

    def cut(seconds: float, stretch: float = 1) -> list[Sound]:
        first, last = (round(each * stretch * rate) for each in (profile.attack, profile.attack + seconds))
        # A check finds the onset no better than this.
        slips = cycle(round(each * (0.001 + profile.attack / 40) * rate) for each in (0, -1, -2))
        return [
            replace(sound, samples=sound.samples[first + slip : last + slip])
            for (_, sound), slip in zip(plays, slips, strict=False)
        ]

    def spread(quality: str, seconds: float) -> float:
        if quality == "timbre":
            colours = [sound.colour for sound in cut(seconds)]
            return 1.3 * statistics.fmean(signal.colour_distance(*pair) for pair in combinations(colours, 2))
        stretches = _STRETCHES if quality == "tuning" else (1,)
        values = [sound.read(quality).value for stretch in stretches for sound in cut(seconds, stretch)]
        # Few plays rarely show the whole spread.
        return SPREAD * float(np.std(values, ddof=1)) * (1 + 1.5 / len(plays))

    profile.windows = dict.fromkeys([*_STEADY, "vibrato", "width", "softness"], longest)
    template = cut(min(longest, CYCLES_SECONDS))[0]
    profile.tuning, profile.partials = template.partials.cents_from_key(profile.key), template.partials
    with contextlib.suppress(Inconclusive, Unobserved):
        profile.is_diffuse = max(sound.read("width").value for sound in cut(longest)) > _DIFFUSE_DB
    chosen: dict[str, tuple[float, float]] = {}
    for quality in profile.windows:
        # Another voice may swell slowly, or scoop up to its pitch.
        least = {"timbre": _TIMBRE_SECONDS}.get(quality, 0) if quality in _STEADY else CYCLES_SECONDS
        for seconds in dict.fromkeys(max(each, least) for each in (windows if quality in _STEADY else [0])):
            try:
                found = spread(quality, seconds)
            except (Inconclusive, Unobserved):
                continue
            if quality not in chosen or found < max(1.4 * chosen[quality][1], _STEADY.get(quality, 0)):
                chosen[quality] = seconds, found
            if found < _STEADY.get(quality, 0):
                break
    levels = [signal.decibels(sound.power) for sound in cut(shortest)]
    profile.swing = max(levels) - min(levels)
    profile.windows = {quality: seconds for quality, (seconds, _) in chosen.items()}
    profile.reference = statistics.median(sound.power for sound in cut(profile.window("level", profile.key)))
    with contextlib.suppress(Inconclusive):
        profile.colour = np.mean([each.colour for each in cut(profile.window("timbre", profile.key))], axis=0)
    profile.spreads = {quality: found for quality, (_, found) in chosen.items()}


def _other_key(profile: Profile) -> int:
    """The first key with which each of the two keeps much of its power to itself; or else the best."""
    first = replace(profile.portrait, held=profile.portrait.most_from(0)[None])

    def apartness(key: int) -> float:
        one, other = first.held[0], first.moved_to(key).held[0]
        return min(float(a @ (a > 300 * widened(b)) / a.sum()) for a, b in ((one, other), (other, one)))

    return max(
        (profile.key + step for step in _INTERVALS if profile.key + step in _KEYS),
        key=lambda key: min(apartness(key), 0.4),
    )
