"""The plain facts of playing an instrument: its channels and parts, keys, bend and programs."""

import contextlib
from collections.abc import Callable, Iterable
from itertools import pairwise, takewhile

from midicert.bench.channel import Channel
from midicert.bench.part import Part
from midicert.bench.profiling.own_settings import distance_from_probe
from midicert.checks.notes import has_own_pitch
from midicert.device.claim import Voice
from midicert.midi import messages as midi
from midicert.observe.signal import Floats, colour_distance, decibels
from midicert.observe.sound import Sound
from midicert.outcomes import Inconclusive
from midicert.report.text import spans
from midicert.tools.importers.draft import Entry
from midicert.tools.learn.lab import COAST_SECONDS, Lab, edge

_SLOW_VOICE_SECONDS = 0.6
_OTHER_COLOUR_DB, _OTHER_LEVEL_DB = 1.3, 3
_STRIDE = 8
_MOST_HARMLESS, _MOST_TRIED_ALONE = 8, 24


class Programs:
    """Telling programs apart by their timbre, and knowing those that were selected at first by it."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self.key = 0
        # How each channel sounded before any Program Change.
        self.as_found: dict[int, Sound] = {}
        self._colours: dict[int, Floats] = {}
        # Whether one has left a change that nothing undid.
        self.is_astray = False

    @property
    def _least(self) -> float:
        return _OTHER_COLOUR_DB + 2 * self._lab.ear.profile.spreads.get("timbre", 0)

    def listen(self, part: Channel) -> Sound:
        return part.listen(self.key, qualities=["timbre"], patience=_SLOW_VOICE_SECONDS)

    def are_alike(self, one: Sound, other: Sound, *, by_level: bool = True) -> bool:
        with contextlib.suppress(Inconclusive):
            gain = abs(decibels(one.power / other.power)) - self._lab.ear.profile.swing
            is_as_loud = gain < _OTHER_LEVEL_DB or not by_level
            return colour_distance(one.colour, other.colour) < self._least and is_as_loud
        return False

    def sweep(self) -> list[Entry]:
        """Every eighth program; and those between, except where a bank is plainly full."""
        lab, new, heard = self._lab, list[int](), set[int]()
        part, marks = lab.fresh_part(), [*range(0, 128, _STRIDE), 127]

        def hear(numbers: Iterable[int]) -> None:
            for number in (number for number in numbers if number not in heard):
                heard.add(number)
                lab.begin()
                # From the probe, so that a number that is ignored sounds like it, and is not new.
                part.select_probe_voice()
                part.select(Voice(program=number))
                with contextlib.suppress(Inconclusive):
                    colour = self.listen(part).colour
                    if all(colour_distance(colour, each) > self._least for each in self._colours.values()):
                        new.append(number)
                    self._colours[number] = colour

        hear([lab.voice.program if lab.voice else 0, *marks])
        for low, high in pairwise(marks):
            hear(range(low, high) if low not in new or high not in new else ())
        # The rest only in search of those that were selected at first.
        hear(
            takewhile(
                lambda _: None in map(self._first_program, lab.selected & self.as_found.keys()), range(128)
            )
        )
        words = (
            f"Of {len(heard)} programs tried, these had a sound unlike all before them: {spans(sorted(new))}."
        )
        words += f" Silent: {spans(silent)}." if (silent := sorted(heard - self._colours.keys())) else ""
        # In a large bank, the last few may happen to be like earlier ones.
        top = max(new, default=0)
        while top + 1 in self._colours and all(
            colour_distance(self._colours[top + 1], self._colours[each]) > self._least
            for each in (top, new[0])
        ):
            top += 1
        tops = dict.fromkeys([top, max(new)]) if len(new) > 1 else {}
        return [Entry("program-change", {"range": [min(new), each]}, words) for each in tops]

    def harmless(self) -> list[Entry]:
        """Some programs switch on what the probe's does not switch off, and would spoil a run."""
        lab, kept = self._lab, dict[int, Sound]()

        def recover() -> None:
            lab.put_back(everything=True)
            lab.wait(COAST_SECONDS * bool(lab.coasting))
            self.is_astray |= lab.follow_probe()

        recover()
        numbers = dict.fromkeys([lab.voice.program if lab.voice else 0, *sorted(self._colours)])
        for number in takewhile(lambda _: len(kept) < _MOST_HARMLESS, [*numbers][:_MOST_TRIED_ALONE]):
            (part := lab.fresh_part()).select(Voice(program=number))
            sound = self.listen(part)
            if lab.has_probe_changed():
                recover()
            elif sound.is_heard and not any(
                self.are_alike(sound, each, by_level=False) for each in kept.values()
            ):
                kept[number] = sound
        voices = [{"name": f"program {number}", "program": number} for number in sorted(kept)]
        words = "Only a few are listed, as some programs leave a change that selecting another does not undo."
        words += " Nothing undid one such change, so its program may be among these." * self.is_astray
        return [Entry("program-change", {"voices": voices}, words)] * (len(kept) > 1)

    def _first_program(self, channel: int) -> int | None:
        """The one that sounds as the channel first did."""
        with contextlib.suppress(Inconclusive, KeyError):
            found = self.as_found[channel].colour
            near = [
                (round(colour_distance(found, colour), 1), each) for each, colour in self._colours.items()
            ]
            return min(near)[1] if near and min(near)[0] < self._least else None
        return None

    def put_back(self) -> list[int]:
        """Select each channel's first program. Returns the channels for which it is not known."""
        programs = {channel: self._first_program(channel) for channel in sorted(self._lab.selected)}
        self._lab.send(*(midi.program(channel, number or 0) for channel, number in programs.items()))
        return [
            channel for channel, number in programs.items() if number is None and channel in self.as_found
        ]


def find_parts(lab: Lab, programs: Programs) -> tuple[list[int], Entry | None]:
    """The channels that sound, and a guess at drums. The lab keeps those that play the probe's sound."""
    first, *others = lab.channels
    sounds = {each: programs.listen(Channel(lab, each)) for each in others}
    # Twice, so that no stray sound makes a channel.
    sounding = [
        each for each, sound in sounds.items() if sound.is_heard and Channel(lab, each).listen().is_heard
    ]
    lab.channels = [first]
    lab.suppose()

    def has_one_part(part: Part) -> bool:
        note = part.play()
        goes_on = note.is_sounding()
        lab.send(midi.note_off(sounding[0], note.key))
        return goes_on and note.has_ended()

    lab.is_shared = bool(sounding and lab.observe(has_one_part))
    programs.as_found |= {
        each: programs.as_found[first] if lab.is_shared else sounds[each] for each in sounding
    }
    home, drums = programs.listen(lab.fresh_part()), None
    for channel in sounding:
        part = Part(lab, channel)
        if not lab.is_shared and not drums and _is_percussion(lab, part):
            del programs.as_found[channel]
            drums = _drums(part)
            continue
        elif not lab.is_shared:
            if lab.voice:
                part.select(lab.voice)
            if not any(programs.are_alike(programs.listen(part), home) for _ in range(2)):
                continue
        # Checks run on the lowest channel that is not the drums', and the probe was measured on `first`.
        lab.channels += [channel] * (channel > first)
    lab.suppose()
    return sorted([first, *sounding]), drums


def _is_percussion(lab: Lab, part: Part) -> bool:
    """Whether its keys are not the notes of a scale, and no program makes them so."""

    def is_melodic(each: Part) -> bool:
        return any(lab.observe(lambda _, key=key: has_own_pitch(each, key)) for key in (62, 65, 71))  # type: ignore[misc]

    if is_melodic(part) or not is_melodic(lab.fresh_part()):
        return False
    if lab.voice:
        part.select(lab.voice)
    return not is_melodic(part)


def _drums(part: Part) -> Entry:
    if part.bench.voice:
        part.select(Voice(program=0))

    def reach(keys: range) -> int:
        return [60, *takewhile(lambda key: part.listen(key, 127, qualities=()).is_heard, keys)][-1]

    keys = {"channel": part.channel, "range": [reach(range(59, -1, -1)), reach(range(61, 128))]}
    return Entry("drums", keys, "Its keys are not the notes of a scale.")


def key_range(lab: Lab) -> tuple[int, int]:
    part = lab.fresh_part()

    def sounds(key: int) -> bool:
        return part.listen(key, qualities=()).is_heard

    low, high = (end if sounds(end) else edge(part.key, end, sounds) for end in (0, 127))
    return low, high


def bend_cents(lab: Lab, part: Part) -> tuple[float, float]:
    """How far a whole bend goes, down and up."""
    pitches = []
    try:
        for value in (0, 16383, midi.CENTRE_14_BIT):
            lab.put({"pitch-bend": value})
            pitches.append(part.listen(qualities=["tuning"]).read("tuning").value)
    finally:
        lab.put_back()
    return pitches[0] - pitches[2], pitches[1] - pitches[2]


def try_banks(lab: Lab, claim: Callable[[Entry], bool]) -> None:
    """With a claim, runs select bank 0; so it is made only if the probe is in that bank."""
    part = lab.fresh_part()
    lab.put({"cc-0": 0})
    part.select_probe_voice()
    if distance_from_probe(part) > 1:
        return
    voice, lab.voice = lab.voice, lab.voice and lab.voice.model_copy(update={"msb": 0})
    if not claim(
        Entry("bank-select", {"latched": True}, "The probe's program has another sound in another bank.")
    ):
        lab.voice = voice
