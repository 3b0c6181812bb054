"""Hearing a channel's settings in the probe note, once a sequence is over.

The usual laws say what to expect. A note that departs from them is held against a control: the same settings,
reached plainly. So an instrument with laws of its own is not blamed for them.
"""

import contextlib
from collections import deque

from midicert.bench.bench import Bench
from midicert.bench.exploring.hands import Hands
from midicert.bench.exploring.model import Model, Part
from midicert.bench.exploring.repertoire import LEVELS, PITCHES, Repertoire
from midicert.bench.exploring.symptoms import Aspect, Symptom
from midicert.midi import messages as midi
from midicert.observe.profile import LONGEST_LATENCY_SECONDS
from midicert.observe.reading import Reading
from midicert.observe.signal import colour_distance
from midicert.outcomes import Inconclusive, Unobserved

Readings = dict[str, Reading]

_TOLERANCES = {"level": 2.5, "position": 15.0, "pitch": 20.0, "vibrato": 10.0, "timbre": 4.0}
_SHAPED_BY = {"level": (*LEVELS, "pan", *PITCHES), "position": ("pan",), "pitch": PITCHES}
_LATE_SECONDS = 0.1
# For a limiter to give its gain back, and for a glide from the last key to arrive.
_PATIENT_REST_SECONDS, _PATIENT_AGE_SECONDS = 0.6, 0.25
_MOST_CONTROLS = 2000
# How many tolerances the probe note may move in the course of a run.
_DRIFT = 2


class Probes:
    def __init__(self, bench: Bench, repertoire: Repertoire, hands: Hands) -> None:
        self._bench, self._ear, self._repertoire, self._hands = bench, bench.ear, repertoire, hands
        self._controls: dict[tuple[object, ...], deque[Reading]] = {}
        self._neutral: Readings = {}
        # By channel, the qualities that have been heard to be as on the probe's.
        self._lawful: set[tuple[int, str]] = set()
        # From the last probe's Note On to its sound, unless the host may have held it up.
        self.latency: float | None = None
        # Whether the last `expect` undid settings that another channel's probe would need.
        self.has_gone_neutral = False
        # Set once a level has been wrong only without a rest before it.
        self.needs_rest = False

    def learn(self, channel: int) -> None:
        """The channel is as prepared."""
        with contextlib.suppress(Symptom):
            self._neutral = self._play(channel, list(_TOLERANCES), is_patient=False)

    def _play(self, channel: int, qualities: list[str], *, is_patient: bool) -> Readings:
        bench, ear, profile = self._bench, self._ear, self._ear.profile
        self._hands.await_quiet()
        bench.wait(_PATIENT_REST_SECONDS * (is_patient or self.needs_rest))
        mark, began, xruns = ear.now(), bench.link.clock.now(), ear.recorder.xruns
        bench.send(midi.note_on(channel, profile.key, self._repertoire.velocity))
        note, self.latency = f"a note on channel {channel}", None
        try:
            if (onset := ear.find_onset(mark, LONGEST_LATENCY_SECONDS)) is None:
                raise Symptom(Aspect.SOUNDS, "audio", f"{note} to sound", "silence", "probe", channel=channel)
            seconds = max(profile.window(each, profile.key) for each in ["level", *qualities])
            start = onset + ear.frames(profile.attack + _PATIENT_AGE_SECONDS * is_patient)
            sound = ear.sound_at(start, profile.key, seconds, mark)
        finally:
            bench.silence(channel)
        if xruns == ear.recorder.xruns and bench.link.transport.worst_stall(began) < _LATE_SECONDS / 4:
            self.latency = (onset - mark) / ear.rate
        readings = {}
        for quality in qualities:
            with contextlib.suppress(Inconclusive, Unobserved):
                if quality != "timbre":
                    readings[quality] = sound.read(quality)
                elif profile.colour is not None:
                    distance = colour_distance(sound.colour, profile.colour)
                    readings[quality] = Reading.around(distance, profile.spreads.get(quality, 0), "dB")
        return readings

    def expect(self, model: Model, channel: int, like: Symptom | None, *, is_patient: bool) -> list[str]:
        """Returns the qualities that could be heard. With `like`, only that symptom is listened for."""
        part, profile, self.has_gone_neutral = model.part(channel), self._ear.profile, False
        qualities = ["level", "position", "pitch"]
        # These two are read at the probe's own partials.
        if not self._repertoire.cents(part.values):
            qualities += ["vibrato"] * bool(part.moved & {"modulation", "channel-pressure"})
            qualities += ["timbre"] * bool(part.upsets)
        qualities = [
            each for each in qualities if each in self._neutral and (not like or each == like.detail)
        ]
        heard = self._play(channel, qualities, is_patient=is_patient)
        latency, limit = self.latency, profile.latest + profile.attack + _LATE_SECONDS
        if latency and latency > limit and (not like or like.aspect is Aspect.LATENCY):
            # A stall in another process does not show here, but it does not hold up the next note too.
            self._play(channel, [], is_patient=False)
            is_lasting, self.latency = (self.latency or 0) > limit, latency
            raise Symptom(
                Aspect.LATENCY,
                "audio",
                f"a note within {1000 * limit:.0f} ms, as at first it took {1000 * profile.latency:.0f} ms",
                f"{1000 * latency:.0f} ms, on channel {channel}",
                is_clear=is_lasting,
                channel=channel,
            )
        odd = [each for each in heard if is_patient or not self._is_usual(part, each, heard[each])]
        # While shrinking, a control that is known is not played again.
        plain = {each: known[-1] for each in odd if (known := self._known(part, each))}
        if odd and (is_patient or not like or not plain):
            self._control(model, channel)
            plain = self._play(channel, odd, is_patient=is_patient)
            # The control is played now, and so may be as wrong.
            strange = [
                each for each in plain if each in _SHAPED_BY and not self._is_lawful(part, each, plain[each])
            ]
            self._expect_as_at_first(channel, strange, is_patient=is_patient)
        self.latency = latency
        for quality, control in plain.items():
            if not is_patient and not self._is_ignored(part, quality, control):
                self._known(part, quality).append(control)
            self._judge(part, channel, quality, heard[quality], control)
        self._lawful |= {
            (channel, each)
            for each in heard
            if not self._shift(part, each) and self._is_lawful(part, each, heard[each])
        }
        return list(heard)

    def _expect_as_at_first(self, channel: int, qualities: list[str], *, is_patient: bool) -> None:
        """With neutral settings. A channel that was never heard so may have a sound of its own."""
        if not qualities:
            return
        is_known = all((channel, each) in self._lawful for each in qualities)
        heard_on = channel if is_known else self._ear.profile.channel
        self._control(Model(self._repertoire), heard_on)
        self.has_gone_neutral = True
        self._bench.wait(_PATIENT_REST_SECONDS * is_patient)
        for quality, now in self._play(heard_on, qualities, is_patient=False).items():
            if (apart := _apart(now, self._neutral[quality]) / _TOLERANCES[quality]) > _DRIFT:
                first = self._neutral[quality]
                expected = f"the {quality} on channel {heard_on} at {first} when neutral, as at first"
                raise Symptom(
                    Aspect.SETTINGS, "audio", expected, str(now), quality, apart > 3, channel, is_reading=True
                )

    def _control(self, model: Model, channel: int) -> None:
        self._hands.set_plainly(model, {channel: model.part(channel).values})

    def _known(self, part: Part, quality: str) -> deque[Reading]:
        names = _SHAPED_BY.get(quality, PITCHES)
        key = quality, *(None if name in part.doubted else part.values.get(name) for name in names)
        if len(self._controls) > _MOST_CONTROLS:
            self._controls.clear()
        return self._controls.setdefault(key, deque(maxlen=3))

    def _shift(self, part: Part, quality: str) -> float:
        """From neutral, by the usual law."""
        pan = part.values.get("pan", 64) - self._repertoire.neutral.get("pan", 64)
        laws = self._repertoire.decibels(part.values), 100 * pan / 64, self._repertoire.cents(part.values)
        return dict(zip(_SHAPED_BY, laws, strict=True)).get(quality, 0)

    def _is_lawful(self, part: Part, quality: str, reading: Reading) -> bool:
        lawful = self._neutral[quality] - Reading.around(-self._shift(part, quality), 0, reading.unit)
        return _apart(reading, lawful) < _TOLERANCES[quality]

    def _is_usual(self, part: Part, quality: str, reading: Reading) -> bool:
        is_known = any(_apart(reading, each) < _TOLERANCES[quality] for each in self._known(part, quality))
        return is_known or self._is_lawful(part, quality, reading)

    def _is_ignored(self, part: Part, quality: str, reading: Reading) -> bool:
        """Whatever its law, a setting that is far from neutral must change something."""
        shift, change = self._shift(part, quality), reading - self._neutral[quality]
        names = LEVELS if quality == "level" else _SHAPED_BY.get(quality, ())
        moved = [name for name in names if part.values.get(name) != self._repertoire.neutral.get(name)]
        is_alone = len(set(moved) - {"bend-range"}) == 1 and not part.doubted & set(names)
        # A limiter may rightly hold a louder note down.
        is_far = (-shift if quality == "level" else abs(shift)) > 2 * _TOLERANCES[quality]
        is_far &= not (quality == "level" and self._repertoire.cents(part.values))
        return is_alone and is_far and max(change.high, -change.low) < _TOLERANCES[quality] / 4

    def _judge(self, part: Part, channel: int, quality: str, heard: Reading, plain: Reading) -> None:
        what, apart = f"the {quality} on channel {channel}", _apart(heard, plain) / _TOLERANCES[quality]
        if apart > 1:
            expected = f"{what} at {plain}, as when the same settings are sent plainly"
        elif self._is_ignored(part, quality, heard) and self._is_ignored(part, quality, plain):
            expected = f"{what} to move from {self._neutral[quality]}, where neutral settings put it"
        else:
            return
        is_clear = apart > 3 and quality in _SHAPED_BY
        raise Symptom(
            Aspect.SETTINGS, "audio", expected, str(heard), quality, is_clear, channel, is_reading=True
        )


def _apart(one: Reading, other: Reading) -> float:
    """The least that they differ by."""
    difference = one - other
    return max(difference.low, -difference.high, 0)
