"""Telling a note that hangs from the tails of those that have ended."""

import numpy as np

from midicert.bench.bench import Bench
from midicert.bench.exploring.model import SOFTEST_HEARD, Model
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.observe.signal import decibels
from midicert.outcomes import Unclear

# A tail is followed this far down, and its slope is taken over the last part.
_TAIL_DB, _SLOPE_DB = 45, 18
_LONGEST_TAIL_SECONDS = 4.0
_STEEPEST_DB_A_SECOND = 60
# A sound hangs if it falls at less than this share of a tail's slope.
_SLOPE_SHARE = 0.4
_HOLDING_DB_A_SECOND = 3
# Keys differ by this much, and a note that is only turned down has not ended.
_MARGIN_DB, _FAINTEST_GAIN_DB = 20, -24
_TREND_SECONDS, _HASTY_TREND_SECONDS = 0.5, 0.12
PLAINER = "Turn reverb down, or name a voice under [probe] that holds its level and ends when it is let go."


class Tails:
    def __init__(self, bench: Bench) -> None:
        self._ear = bench.ear
        self.seconds, self._slope = 0.0, float(_STEEPEST_DB_A_SECOND)
        # How much fainter than the probe voice the other is.
        self._fainter = 0.0
        self._probe_level: float | None = None

    def _level(self, frame: int) -> float:
        look = self._ear.looks(frame)[0]
        return decibels(float(np.maximum(look - 2 * self._ear.profile.noise_spectrum, 0).sum()))

    def learn(self, held: float) -> bool:
        """Follow a chord of this level that has just been let go. False for a voice that cannot serve."""
        ear, levels = self._ear, list[float]()
        first, noise = ear.now() + ear.frames(ear.profile.latency), decibels(4 * ear.profile.noise)
        gone, is_probe = max(held - _TAIL_DB, noise), self._probe_level is None
        longest = _LONGEST_TAIL_SECONDS if is_probe else 1.3 * self.seconds + 0.15
        while len(levels) < 2 or max(levels[-2:]) > gone:
            if len(levels) * ear.step_seconds > longest:
                break
            levels.append(self._level(first + len(levels) * ear.step))
        has_ended = max(levels[-2:]) <= gone
        if self._probe_level is None:
            self._probe_level = held
        elif not has_ended or held < self._probe_level - 12:
            return False
        self._fainter = max(self._probe_level - held, 0)
        if has_ended or levels[-1] < max(levels[-len(levels) // 3 :]) - 3:
            last = sum(level < levels[-1] + _SLOPE_DB for level in levels) * ear.step_seconds
            self.seconds = max(self.seconds, len(levels) * ear.step_seconds)
            self._slope = min(self._slope, min(_SLOPE_DB, max(levels) - levels[-1]) / last)
        else:
            # A note of the chord itself may hang, so the probe note's own release must do.
            self.seconds = 2 * (ear.profile.portrait.release_seconds or _LONGEST_TAIL_SECONDS / 4)
            self._slope = min(self._slope, _TAIL_DB / self.seconds)
        return True

    def distrust_fading(self) -> None:
        """One key by itself rings on, so only a sound that holds its level can be said to hang."""
        self._slope = _HOLDING_DB_A_SECOND

    def expect_silence(self, model: Model, age: float, *, is_hasty: bool, is_faint: bool = False) -> None:
        """`age` is that of the oldest note. Haste is for shrinking, whose result is confirmed."""
        ear, profile, repertoire = self._ear, self._ear.profile, model.repertoire
        gains = [
            repertoire.decibels({name: min(values) for name, values in note.lived.items()})
            + 2 * decibels(note.velocity / repertoire.velocity)
            for note in model.notes.values()
            if note.velocity >= SOFTEST_HEARD
        ]
        gain = _FAINTEST_GAIN_DB if is_faint else max(min([0, *gains]), _FAINTEST_GAIN_DB)
        faintest = decibels(profile.reference) + gain - self._fainter - _MARGIN_DB
        decay = 0 if profile.portrait.is_sustained else profile.portrait.decay
        slowest = min(_SLOPE_SHARE * self._slope, 3 * decay + _HOLDING_DB_A_SECOND)
        span = max(round((_HASTY_TREND_SECONDS if is_hasty else _TREND_SECONDS) / ear.step_seconds), 2)
        patience = self.seconds / 2 if is_hasty else self.seconds + _TREND_SECONDS
        first, levels = ear.now() + ear.frames(profile.latest), list[float]()
        while (waited := len(levels) * ear.step_seconds) < 3 * self.seconds + 8 * _TREND_SECONDS:
            levels.append(self._level(first + len(levels) * ear.step))
            floor = max(faintest - min(decay * (age + waited), 20), decibels(5 * profile.noise))
            if len(levels) > 1 and waited >= profile.attack and max(levels[-2:]) < floor:
                return
            if len(levels) < 2 * span or waited < patience:
                continue
            level = max(levels[-span:])
            slope = (max(levels[-2 * span : -span]) - level) / (span * ear.step_seconds)
            if slope < slowest and min(max(levels[-2:]), level - 3) > floor:
                is_fading = slope > _HOLDING_DB_A_SECOND
                raise Symptom(
                    Aspect.ENDS,
                    "audio",
                    "silence, as no key or pedal holds a note",
                    f"sound went on {waited:.1f} s after the last release, at {level:.0f} dBFS; "
                    f"a chord that is played plainly ends in {self.seconds:.1f} s",
                    is_clear=not is_faint and level > floor + (12 if is_fading else 3),
                    is_faint=is_faint,
                    is_fading=is_fading,
                )
        raise Unclear(f"The sound neither ended nor hung. {PLAINER}")
