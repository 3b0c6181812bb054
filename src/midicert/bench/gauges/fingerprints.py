"""Keeping a fingerprint of the voices and curves that a check has heard in any case."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from midicert.bench.gauges.base import Gauge, Sample
from midicert.bench.gauges.by_ear import AudioGauge, TimbreGauge
from midicert.bench.gauges.unnamed import ChangeGauge
from midicert.bench.plan import spread
from midicert.observe.impression import TRAITS, table
from midicert.observe.signal import colour_distance, decibels, key_hertz, width
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive
from midicert.record.clip import Clip
from midicert.record.fingerprint import Fingerprint

# Every profile's window for timbre is at least this long.
_VOICE_SECONDS = 0.2
_CLIP_RATE, _MOST_CLIP_NOTES, _LONGEST_NOTE_SECONDS, _FADE_FRAMES = 11_025, 9, 0.25, 48
# Further under a curve's top, a level is the noise's or the last note's.
_LEVEL_RANGE_DB = 45
# Of a curve's whole span, as any effect but these varies in proportion to its size.
_LOOSE_SHARE, _EXACT_EFFECTS = 0.1, ("level", "position", "pitch")
# A chorus turns too slowly for two plays in a row to show what it does to a level, a timbre and a tuning.
_CHORUS_DB, _CHORUS_TIMBRE_DB, _CHORUS_CENTS = 2.5, 1, 4
# Each voice has its own send, so one that is this wide may have a chorus though the probe has none.
_WIDE_DB = -20
_SWELL_DB = 1.5
# An overtone, or the end of a short note, that has less than this many times the noise's power depends on it.
_OVER_NOISE = 10


def keep_voice(gauge: Gauge, name: str, sample: Sample) -> None:
    if isinstance(gauge, TimbreGauge) and sample.sound:
        sound = sample.sound
        found = Fingerprint(
            kind="voice",
            name=name,
            heard_with=f"key {sound.key}, velocity {gauge.part.velocity}",
            unit="dB",
            points=[],
            age=round(1000 * sound.profile.attack),
        )
        try:
            _measure_voice(found, sound)
        except Inconclusive:
            # The start of a slow voice may be too faint to measure, which is no concern of the check's.
            found.is_measured = False
        gauge.bench.take.fingerprints.append(found)


def _measure_voice(found: Fingerprint, sound: Sound) -> None:
    profile, frames = sound.profile, round(_VOICE_SECONDS * sound.sample_rate)
    if sound.is_heard:
        if len(sound.samples) > frames:
            again = [replace(each, samples=each.samples[:frames]) for each in sound.again]
            sound = replace(sound, samples=sound.samples[:frames], again=again)
        doubt = max((colour_distance(*pair) for pair in combinations(sound.colours, 2)), default=0)
        halves = _halves(sound)
        if (swell := decibels(halves[1].power) - decibels(halves[0].power)) > _SWELL_DB:
            # The noise decides where a swelling note is found to begin, and so which part is heard.
            base = key_hertz(sound.key)
            doubt = max(doubt, swell, colour_distance(*(each.spectrum.colour(base, 0) for each in halves)))
        is_wide = profile.is_diffuse or decibels(width(sound.samples)) > _WIDE_DB
        doubt = round(max(doubt, profile.spreads.get("timbre", 0), _CHORUS_TIMBRE_DB * is_wide), 1)
        found.points = [(place / 2, y, doubt) for place, y in enumerate(sound.colour.round(1).tolist(), 1)]
        hidden = _OVER_NOISE * profile.noise_spectrum.max() / sound.spectrum.power.max()
        found.floor = round(decibels(hidden), 1)
        levels = [decibels(each.power) for each in (sound, *sound.again)]
        swing = max(max(levels) - min(levels), profile.spreads.get("level", 0), doubt)
        swing = max(swing, _CHORUS_DB * is_wide)
        found.level, found.clip = (round(sum(levels) / len(levels), 1), round(swing, 1)), _clip([sound])
        found.tuning = _tuning(sound, _CHORUS_CENTS * is_wide)
        found.decay, found.dies_away = _decay(sound, swing)


def _halves(sound: Sound) -> list[Sound]:
    return [replace(sound, samples=each, again=[]) for each in np.array_split(sound.samples, 2)]


def _tuning(sound: Sound, least_doubt: float) -> tuple[float, float] | None:
    """Its halves count as plays, as a vibrato may be anywhere in its turn the next time."""
    plays = [each.partials for play in (sound, *sound.again) for each in (play, *_halves(play))]
    cents = [each.cents_from_key(sound.key) for each in plays]
    if not all(each.is_series_on(sound.key + statistics.median(cents) / 100) for each in plays):
        return None
    doubt = max(max(cents) - min(cents), least_doubt)
    return round(statistics.median(cents), 1), round(doubt, 1)


def _decay(sound: Sound, swing: float) -> tuple[tuple[float, float], bool]:
    """And whether it dies into the noise, so that it may fall faster than that."""
    plays = [_halves(each) for each in (sound, *sound.again)]
    floor = _OVER_NOISE * (sound.profile.noise + sound.residue)
    falls = [decibels(early.power) - decibels(max(late.power, floor)) for early, late in plays]
    apart, doubt = len(sound.samples) / sound.sample_rate / 2, max(max(falls) - min(falls), swing)
    decay = round(statistics.fmean(falls) / apart, 1), round(doubt / apart, 1)
    return decay, any(late.power <= floor for _, late in plays)


def keep_curve(gauge: Gauge, samples: Mapping[int, Sample]) -> None:
    if not isinstance(gauge, AudioGauge):
        return
    points, ordered = [], dict(sorted(samples.items()))
    readings = {value: each.reading for value, each in ordered.items() if each.reading}
    if isinstance(gauge, TimbreGauge) and all(
        each.sound and each.sound.is_heard for each in ordered.values()
    ):
        first = next(iter(ordered.values()))
        points = [
            (x, gauge.distance(each, first), 0.5 + 2 * gauge.spread(each, first))
            for x, each in ordered.items()
        ]
    floor = max((each.value for each in readings.values()), default=0) - _LEVEL_RANGE_DB
    for value, each in readings.items():
        low, y, high = (
            max(y, floor) if gauge.quality == "level" else y for y in (each.low, each.value, each.high)
        )
        points.append((value, y, max(y - low, high - y) + gauge.tolerance / 2 + gauge.hearing.drift))
    velocity, age, _ = gauge.hearing
    _keep(
        gauge,
        gauge.effect,
        next((each.unit for each in readings.values()), "dB"),
        points,
        [each.sound for each in ordered.values() if each.sound],
        f"velocity {velocity or gauge.part.velocity}{f', {age:g} s into the note' * bool(age)}",
    )


def keep_response(gauge: ChangeGauge) -> None:
    """A curve for each trait that moved, the clearest first."""
    showing = gauge.showing
    values = sorted(showing.plays)
    plays = [showing.plays[value] for value in values]
    [rows] = table(plays)
    others = "".join(f", {name} {value}" for name, value in showing.context.items())
    sounds = [play.sound for play in plays]
    how = f"velocity {gauge.part.velocity}{others}"
    has_two_heard = sum(sound.is_heard for sound in sounds) > 1
    for shift in showing.shifts:
        figures = rows[:, [each == shift.trait for each in TRAITS]]
        if shift.trait.figures > 2:
            # A spectrum, as its distance from the first that was heard.
            first = next((row for row in figures if not np.isnan(row).any()), figures[0])
            figures = np.sqrt(np.mean((figures - first) ** 2, axis=1, keepdims=True))
        doubt = shift.trait.least / 2 + 3 * shift.deviation
        # The level of a play that was not heard is only the noise's.
        points = [
            (x, y, doubt)
            for x, y in zip(values, figures.mean(axis=1), strict=True)
            if not np.isnan(y) and (showing.plays[x].sound.is_heard or not has_two_heard)
        ]
        _keep(gauge, shift.trait.name, shift.trait.unit, points, sounds, how)
        sounds = []


def _keep(
    gauge: Gauge,
    effect: str | None,
    unit: str,
    points: Sequence[Sequence[float]],
    sounds: list[Sound],
    how: str,
) -> None:
    ys, voice, kept = [y for _, y, _ in points], gauge.bench.voice, gauge.bench.take.fingerprints
    loose = _LOOSE_SHARE * (max(ys, default=0) - min(ys, default=0)) * (effect not in _EXACT_EFFECTS)
    name = f"{effect} by {gauge.name}"
    numbers = (
        [] if voice is None else [each for each in (voice.msb, voice.lsb, voice.program) if each is not None]
    )
    sound = f"voice {'/'.join(map(str, numbers))}" if numbers else "the sound that was selected"
    if earlier := sum(each.name.startswith(name) for each in kept):
        name += f", take {earlier + 1}"
    kept.append(
        Fingerprint(
            kind="curve",
            name=name,
            heard_with=f"{sound}, channel {gauge.part.channel}, key {gauge.part.key}, {how}",
            unit=unit,
            points=[(x, round(y, 2), round(doubt + loose, 2)) for x, y, doubt in points],
            is_measured=len(points) > 1,
            is_level=effect in ("level", "softness"),
            clip=_clip(spread(sounds, _MOST_CLIP_NOTES)) if sounds else None,
        )
    )


def _clip(sounds: Sequence[Sound]) -> Clip:
    """One after another, each faded in and out so that the cuts do not click."""
    rate, fade = sounds[0].sample_rate, np.linspace(0, 1, _FADE_FRAMES, dtype=np.float32)[:, None]
    notes = [
        Clip(each.samples[: round(_LONGEST_NOTE_SECONDS * rate)], rate).reduced(_CLIP_RATE) for each in sounds
    ]
    for note in notes:
        note.samples[:_FADE_FRAMES] *= fade
        note.samples[-_FADE_FRAMES:] *= fade[::-1]
    return Clip(np.concatenate([note.samples for note in notes]), notes[0].sample_rate)
