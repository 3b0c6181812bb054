"""First contact, before there is a profile: a channel and key that sound, and a program to learn on."""

from dataclasses import replace
from typing import NamedTuple

from midicert.midi import messages as midi
from midicert.observe import shape, signal
from midicert.observe.profile import LONGEST_LATENCY_SECONDS
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive
from midicert.tools.learn.lab import Lab
from midicert.tools.learn.survey import Programs

_GM_DRUMS = 10
_OTHER_KEYS = (60, 48)
_SECONDS, _SHORT_PATIENCE_SECONDS, _LOAD_SECONDS = 1.0, 0.4, 0.3
_GONE, _LONGEST_TAIL_SECONDS, _BLOCK_SECONDS = 1e-7, 12, 0.15
_OTHER_COLOUR_DB = 1.3
# A voice within each of these is good enough.
_TAIL_SECONDS, _TREMOLO_DB, _DECAY_DB = 1.2, 1.0, 6


class _Heard(NamedTuple):
    sound: Sound
    # How many times over the limits for a good voice it is.
    demerit: float

    @property
    def is_pitched(self) -> bool:
        return self.sound.partials.is_series_on(self.sound.key)

    def is_like(self, other: "_Heard") -> bool:
        hertz = signal.key_hertz(self.sound.key)
        colours = (each.sound.spectrum.colour(hertz, 0) for each in (self, other))
        return signal.colour_distance(*colours) < _OTHER_COLOUR_DB


def _hear(lab: Lab, channel: int, key: int, patience: float = LONGEST_LATENCY_SECONDS) -> _Heard | None:
    ear = lab.ear
    before = signal.power(ear.record(ear.now(), _BLOCK_SECONDS))
    mark = ear.now()
    lab.send(midi.note_on(channel, key, lab.plan.probe.velocity))
    onset = ear.find_onset(mark, patience)
    sound = None if onset is None else ear.sound_at(onset, key, _SECONDS, mark)
    lab.silence()
    if sound is None:
        return None
    # An echo or a long tail would pass for the next note, or for the noise of the input.
    tail, quiet = 0.0, max(2 * before, sound.power * _GONE)
    while signal.power(ear.record(ear.now(), _BLOCK_SECONDS)) > quiet and tail < _LONGEST_TAIL_SECONDS:
        tail += _BLOCK_SECONDS
    levels = shape.levels(sound.samples[len(sound.samples) // 5 :], ear.rate)
    ratios = (
        tail / _TAIL_SECONDS,
        shape.tremolo_decibels(levels) / _TREMOLO_DB,
        abs(levels[0] - levels[-1]) / _DECAY_DB,
    )
    return _Heard(sound, sum(max(ratio - 1, 0) for ratio in ratios))


def _plainest_program(lab: Lab, channel: int, first: _Heard) -> int:
    """One note of each is far quicker than a profile. A number that changes nothing may be ignored."""
    last, demerits = first, {0: float("inf")}
    for number in [*(voice.program for voice in lab.plan.other_voices), 0]:
        lab.send(midi.program(channel, number))
        lab.wait(_LOAD_SECONDS)
        if heard := _hear(lab, channel, first.sound.key):
            if not heard.is_like(last) or (number == 0 and heard.is_like(first)):
                demerits[number] = heard.demerit
            last = heard
        if demerits.get(number) == 0:
            break
    return min(demerits, key=demerits.__getitem__)


def find_probe(lab: Lab, programs: Programs) -> None:
    """Leaves the lab profiled, with the channel that sounded first among its channels."""
    channels, probe = sorted(lab.channels, key=lambda each: each == _GM_DRUMS), lab.plan.probe
    keys = [probe.key] if "key" in probe.model_fields_set else [probe.key, *_OTHER_KEYS]
    found: list[tuple[int, _Heard]] = []
    for key in keys:
        for channel in channels:
            patience = (
                LONGEST_LATENCY_SECONDS
                if (key, channel) == (keys[0], channels[0])
                else _SHORT_PATIENCE_SECONDS
            )
            if heard := _hear(lab, channel, key, patience):
                found.append((channel, heard))
                if heard.is_pitched:
                    break
        if found:
            break
    else:
        usual = "Check the MIDI and audio cables and the instrument's volume, or run `midicert doctor`."
        raise Inconclusive(f"No note was heard on any channel. {lab.ear.recorder.explain_silence() or usual}")
    # Drums may come first, as on a groovebox.
    channel, first = found[-1] if found[-1][1].is_pitched else found[0]
    # Checks run on the lowest channel, and 10 was left to the last only in case it had drums.
    if channel > _GM_DRUMS and _GM_DRUMS in channels:
        heard = _hear(lab, _GM_DRUMS, key, _SHORT_PATIENCE_SECONDS)
        channel, first = (_GM_DRUMS, heard) if heard and heard.is_like(first) else (channel, first)
    programs.key, programs.as_found[channel] = key, first.sound
    lab.probe |= {"key": key} if key != probe.key else {}
    if lab.voice and probe.program is None:
        lab.probe["program"] = _plainest_program(lab, channel, first)
    lab.channels = [channel]
    lab.suppose()
    lab.warm_up()
    profile = lab.ear.profile
    samples = first.sound.samples[lab.ear.frames(profile.attack) :]
    programs.as_found[channel] = replace(first.sound, samples=samples, profile=profile)
    lab.probe |= {"key": profile.key} | ({"program": profile.voice.program} if profile.voice else {})
    lab.channels += sorted(each for each in channels if each != channel)
