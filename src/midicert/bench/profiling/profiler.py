"""Choosing the probe voice by listening, and keeping the profile of each voice that has been heard."""

import contextlib
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain, islice

from midicert.bench.channel import Channel
from midicert.bench.plan import spread
from midicert.bench.profiling.own_settings import distance_from_probe
from midicert.bench.profiling.voice import measure_voice
from midicert.bench.profiling.waits import measure_waits
from midicert.bench.stage import Stage
from midicert.device.claim import Voice
from midicert.observe import signal
from midicert.observe.profile import LONGEST_LATENCY_SECONDS, Profile
from midicert.observe.take import Response, Take
from midicert.outcomes import Failure, Inconclusive

_NOISE_STEPS = 8
MOST_AUDITIONS = 4
_MOST_SECOND_OPINIONS = 3
_MOST_REMEASUREMENTS = 3
_MOST_VOICES_SEARCHED = 32
# Until they are measured, waits are these.
_CAUTIOUS_SECONDS = 0.05
# A voice is good enough if it is within each of these; its demerit is how many times over them it is.
_DECAY_DB_A_SECOND, _RELEASE_SECONDS, _LEVEL_SPREAD_DB, _TUNING_SPREAD_CENTS = 8, 0.6, 0.3, 2.5
_LOWER_KEY_FROM_DB_A_SECOND = 16


class Profiler:
    def __init__(self, bench: Stage) -> None:
        self._bench = bench
        self._profiles: dict[Voice, Profile | None] = {}
        self._responses: dict[str, dict[Voice, float]] = {}
        self._remeasurements = 0
        self._has_measured_waits = False

    def measure(self) -> None:
        """Raises Inconclusive, with what to change, if the input is unusable."""
        bench, plan = self._bench, self._bench.plan
        if not self._has_measured_waits:
            bench.waits.learnt = dict.fromkeys(bench.waits.learnt, _CAUTIOUS_SECONDS)
        self._use(Profile(voice=bench.voice, key=plan.probe.key, channel=plan.channel))
        self._measure_noise()
        xruns = bench.ear.recorder.xruns
        try:
            best = self._measure(bench.voice, plan.probe.key, is_first=True)
        except Inconclusive:
            if bench.ear.recorder.xruns == xruns:
                raise
            best = None
        # Every later verdict rests on this, so what an xrun may have spoiled is heard again.
        if best is None or (bench.ear.recorder.xruns > xruns and not best.is_steady):
            best = self._measure(bench.voice, plan.probe.key, is_first=True)
        if not self._has_measured_waits:
            measure_waits(Channel(bench, best.channel))
            self._has_measured_waits = True
        if plan.probe.program is None:
            others = islice(self._other_profiles(), MOST_AUDITIONS)
            while _demerit(best) > 1 and (other := next(others, None)):
                best = min(best, other, key=_demerit)
        if best.portrait.decay > _LOWER_KEY_FROM_DB_A_SECOND and "key" not in plan.probe.model_fields_set:
            # Longer strings and bars ring longer.
            with contextlib.suppress(Inconclusive):
                best = min(best, self._measure(best.voice, best.key - 12), key=_demerit)
        self._use(best)
        bench.is_profiled = True

    def forget(self) -> None:
        """The probe no longer sounds as it did, so it is measured again before the next check."""
        self._bench.is_profiled = False
        self._bench.controls.forget()
        self._profiles.clear()

    def confirm(self) -> None:
        """Measure the probe again if something has changed it for good, as another voice's settings may."""
        bench, profile = self._bench, self._bench.ear.profile
        with contextlib.suppress(Inconclusive):
            part = Channel(bench, profile.channel)
            part.prepare()
            is_changed = all(1 < distance_from_probe(part) < float("inf") for _ in range(3))
            if is_changed and self._remeasurements < _MOST_REMEASUREMENTS:
                self._remeasurements += 1
                self._use(self._measure(profile.voice, profile.key))

    def each_other_voice(self, response: Response | None) -> Generator[Voice, None, None]:
        """The likeliest few, and then those that a quick hearing of many shows to have an effect."""
        home, tried = self._bench.ear.profile, set[Voice]()
        usual = islice(self._other_profiles(), _MOST_SECOND_OPINIONS)
        self._bench.has_stand_in = True
        try:
            for profile in chain(
                usual, self._other_profiles(self._responsive(*response)) if response else ()
            ):
                assert profile.voice
                if profile.voice not in tried:
                    tried.add(profile.voice)
                    self._use(profile)
                    yield profile.voice
                    self._use(home)
        finally:
            self._use(home)
            self._bench.has_stand_in = False

    def _responsive(self, name: str, response: Callable[[Voice], float]) -> Iterator[Voice]:
        bench = self._bench
        if name not in self._responses:
            self._responses[name] = sizes = {}
            # What is heard here is no part of any check's record.
            bench.take = Take()
            for voice in spread(bench.plan.every_voice, _MOST_VOICES_SEARCHED):
                with contextlib.suppress(Inconclusive, Failure):
                    sizes[voice] = min(first := response(voice), response(voice) if first > 1 else 0)
            bench.silence()
        sizes = self._responses[name]
        yield from (each for each in sorted(sizes, key=lambda each: -sizes[each])[:2] if sizes[each] > 1)

    def _other_profiles(self, voices: Iterable[Voice] | None = None) -> Iterator[Profile]:
        """An empty slot may be silent, or keep the last sound, so each is heard before it is measured."""
        bench, home = self._bench, self._bench.ear.profile
        for voice in voices or dict.fromkeys([*filter(None, [bench.plan.voice]), *bench.plan.other_voices]):
            if voice != home.voice and voice not in self._profiles:
                self._profiles[voice] = None
                self._use(home)
                with contextlib.suppress(Inconclusive):
                    part = Channel(bench, home.channel)
                    part.prepare()
                    part.select(voice)
                    if distance_from_probe(part) > 1:
                        self._measure(voice, bench.plan.probe.key)
            if voice != home.voice and (profile := self._profiles[voice]):
                yield profile

    def _use(self, profile: Profile) -> None:
        self._bench.ear.profile, self._bench.voice = profile, profile.voice

    def _measure_noise(self) -> None:
        """Listen until the level stops falling: something may still be ringing."""
        ear, level = self._bench.ear, float("inf")
        for _ in range(30):
            start = ear.now()
            earlier, level = level, signal.power(ear.record(start, (_NOISE_STEPS + 1) * ear.step_seconds))
            if level > earlier / 1.2 or level <= signal.LEAST_POWER:
                break
        ear.profile.noise = max(level, signal.LEAST_POWER)
        ear.profile.noise_spectrum = (
            1.5 * ear.looks(start, _NOISE_STEPS).mean(axis=0) + signal.LEAST_POWER / 100
        )

    def _measure(self, voice: Voice | None, key: int, *, is_first: bool = False) -> Profile:
        """The ear keeps its earlier profile, unless this is the first."""
        bench, ear = self._bench, self._bench.ear
        earlier = ear.profile
        # A second try on the first channel, as a note is lost while its voice loads.
        channels = [bench.plan.channel, *bench.plan.channels] if is_first else [earlier.channel] * 2
        if not is_first:
            bench.before_strike()
        try:
            for attempt, channel in enumerate(channels):
                profile = Profile(
                    voice, channel, key, noise=earlier.noise, noise_spectrum=earlier.noise_spectrum
                )
                self._use(profile)
                bench.is_profiled = False
                part = Channel(bench, channel)
                part.key = key
                part.prepare()
                bench.wait((0.1, 1.5, 0.1)[min(attempt, 2)])
                bench.before_strike()
                mark = ear.now()
                part.send_note_on()
                patience = LONGEST_LATENCY_SECONDS if is_first and attempt < 2 else earlier.latency
                if (onset := ear.find_onset(mark, patience + 0.4)) is not None:
                    measure_voice(part, mark, onset)
                    if voice and key == bench.plan.probe.key:
                        self._profiles[voice] = profile
                    return profile
                part.cut()
        finally:
            if not is_first:
                self._use(earlier)
            # An interruption may have left the first half made.
            bench.is_profiled = bool(ear.profile.portraits.get((ear.profile.channel, ear.profile.key)))
            bench.silence()
        usual = "Check the MIDI and audio cables, `audio.inputs`, and the instrument's volume."
        if voice:
            usual += f" If program {voice.program} is an empty slot, name another under [probe]."
        raise Inconclusive(
            f"No note was heard over a noise floor of {signal.decibels(earlier.noise):.0f} dBFS; a "
            f"click is none. {ear.recorder.explain_silence() or usual}"
        )


def _demerit(profile: Profile) -> float:
    """1 for a voice that is good enough in every way."""
    portrait = profile.portrait
    ratios = (
        portrait.decay / _DECAY_DB_A_SECOND,
        (portrait.release_seconds or 10) / _RELEASE_SECONDS,
        profile.spreads.get("level", 3) / _LEVEL_SPREAD_DB,
        profile.spreads.get("tuning", 25) / _TUNING_SPREAD_CENTS,
    )
    return 1 + sum(max(ratio - 1, 0) for ratio in ratios)
