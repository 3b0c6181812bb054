"""From how a controller sounds at its two ends to guesses at its effect, the most telling first."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from midicert.bench.gauges.over_time import ShapeGauge
from midicert.bench.part import Part
from midicert.device.claim import Claim
from midicert.device.settings import behaviour_of
from midicert.observe.impression import TRAITS, shifts, table
from midicert.observe.shape import peak_decibels
from midicert.observe.signal import Floats
from midicert.outcomes import Inconclusive
from midicert.tools.importers.draft import Entry
from midicert.tools.learn.knobs import Table, definition, in_words, standard_name
from midicert.tools.learn.lab import Lab, edge
from midicert.tools.learn.search import Plays, Search, Values, distance

# The standard settings whose effect is heard only if the claim states it.
_STATED = {"resonance": "resonance", "release-time": "release", "attack-time": "attack"}
_STATED |= dict.fromkeys(("portamento", "portamento-time", "portamento-control"), "glide")
_PEDALS = ("hold", "sostenuto", "soft", "portamento")
_BY_EAR = "Found by ear, not seen at power-on."
_LEAST_GLIDE_MS = 60
# The top of a glide's time may be too slow to be heard moving.
_GLIDE_SHARE = 0.7
# A long release is over by then. A voice that fades faster cannot wait.
_HELD_SECONDS, _SLOW_DB_A_SECOND = 0.4, 15
_UNSTEADY_PLAYS = 3
# The traits that name an effect, each with a change that is plain. One brings along those after it.
_PLAIN = {"position": 30, "pitch": 25, "width": 6, "vibrato": 10, "tremolo": 2.5, "brightness": 100}
_PLAIN |= {"attack": 4, "release": 6, "level": 2}
_UNITS = {trait.name: trait.unit.removesuffix(" right") for trait in TRAITS}
_FAINTEST_DB = 30
_ADDED_DB, _FILTER_CENTS, _PAN_PERCENT, _PLAIN_TIMBRE_DB = 0.12, 1000, 100, 6
_PEAK_DB, _PEAK_SHARE, _OTHER_TIMBRE_DB = 5, 0.8, 15
_IS_TIMBRE = [trait.name == "timbre" for trait in TRAITS]


@dataclass
class Finding:
    """A knob that was heard. `effects` are its guessed effects, each with whether a higher value has less."""

    address: str
    needs: Values = field(default_factory=dict)
    effects: list[tuple[str, bool]] = field(default_factory=list)
    words: str = ""
    threshold: int | None = None
    # Where it makes the most difference with the note still heard, for hearing others through it.
    raised: int | None = None
    # An end of its range that sounds as its resting value does. Checks then have the whole range to use.
    end: int | None = None
    # Whether it sets the sound in motion, so that plays with it vary.
    wavers: bool = False

    @property
    def effect(self) -> str | None:
        return self.effects[0][0] if self.effects else None


def holds(lab: Lab, values: Values) -> bool:
    """Whether a note that is released under these values goes on, and ends when they are put back."""

    def experiment(part: Part) -> bool:
        note = part.play()
        try:
            lab.put(values)
            note.release()
            lab.wait(_HELD_SECONDS * (lab.ear.profile.portrait.decay < _SLOW_DB_A_SECOND))
            is_held = note.is_sounding()
        finally:
            lab.put({name: lab.rests[name] for name in values})
        return is_held and note.has_ended()

    return bool(lab.observe(experiment))


def as_pedal(lab: Lab, address: str) -> Finding:
    finding = Finding(address, {}, [("sustain", False)], "Pressed under a note, it holds that note.")
    if lab.knobs[address].limits == (0, 127):
        finding.threshold = _lowest_on(lambda value: holds(lab, {address: value}))
    return finding


def _lowest_on(is_on: Callable[[int], bool]) -> int:
    """Nearly every switch is at 64, and two plays show that."""
    return (edge(63, 0, is_on) if is_on(63) else 64) if is_on(64) else edge(127, 64, is_on)


def examine(search: Search, address: str, needs: Values, *, wavers: bool = False) -> Finding | None:
    """None if, heard by itself, it does nothing after all."""
    lab, count = search.lab, 1 if search.is_steady and not wavers else _UNSTEADY_PLAYS
    low, middle, high = (search.at([address], share)[address] for share in (0, 0.5, 1))

    @cache
    def plays(value: int) -> Plays:
        """None of a note that is silent, or too faint to show anything else."""
        found = search.plays({**needs, address: value}, count)
        faintest = search.home[0]["level"] - _FAINTEST_DB
        return found if all(each.sound.is_heard and each["level"] > faintest for each in found) else []

    heard = [value for value in (low, high) if plays(value)]
    # A value that silences the note shows nothing else.
    by_level = [("level", heard == [low])] * (len(heard) == 1)
    if len(heard) < 2 or not shifts(plays(low), plays(high)):
        between = lab.rests[address] if low < lab.rests[address] < high else middle
        heard = sorted({*heard[:1], *[between] * bool(plays(between))})
    if len(heard) < 2 or not shifts(ends := plays(heard[0]), plays(heard[1])):
        is_silenced = not (plays(low) and plays(high))
        return Finding(address, needs, by_level, "It can silence the note.") if is_silenced else None
    first, last = heard
    changes = _changes(ends, plays(last))
    if changes.keys() == {"second note", "release"}:
        # With one note in place of two, there is less to die away.
        del changes["release"]
    effects = list(_effects(changes, ends, plays(last)))
    if effects and effects[0][0] == "pitch" and first < middle < last and plays(middle):
        # A rank that fades in or out makes the pitch jump. One that is turned passes through the middle.
        share = (plays(middle)[0]["pitch"] - ends[0]["pitch"]) / changes["pitch"]
        effects = effects if 0.1 < share < 0.9 else effects[1:]
    if last < high and plays(high):
        # Its two ends are alike, so it has no more or less of anything.
        effects = [each for each in effects if each[0] == "timbre"]
    sizes = [f"{name} by {size:+.1f} {_UNITS[name]}" for name, size in changes.items() if name in _PLAIN]
    words = f"From {first} to {last} it changes {', '.join(sizes[:3] or list(changes)[:2])}."
    words += f" At {low if heard[0] > low else high} the note is all but silent." * bool(by_level)
    finding = Finding(address, needs, list(dict.fromkeys([*effects[:1], *by_level, *effects])), words)
    finding.raised = max(heard, key=lambda value: abs(value - lab.rests[address]))
    finding.end = next(
        (end for end in (low, high) if plays(end) and not shifts(search.home, plays(end))), None
    )
    if finding.effects[:1] == [("level", finding.end == low)]:
        # Checks turn a level half way down from its default, and from the loud end that may change nothing.
        finding.end = None
    if finding.effect in ("position", "pitch") and not needs:
        # These rest anywhere, and a voice that varies may hide the difference in all but this one trait.
        trait, values = finding.effect, dict.fromkeys((lab.rests[address], middle, first, last))
        usual = _figures(search.home, trait)
        gaps = {each: abs(_figures(plays(each), trait) - usual).sum() for each in values if plays(each)}
        finding.end, lab.rests[address] = None, min(gaps, key=gaps.__getitem__)
        lab.put({address: lab.rests[address]})
    finding.wavers = bool(changes.keys() & {"vibrato", "tremolo", "width", "motion"})
    name = standard_name(lab.knobs[address])
    is_sweep = _is_standard(name, finding) or finding.effect == "position" or lab.knobs[address].is_standard
    if (first, last) == (0, 127) and (name in _PEDALS or not is_sweep):
        finding.threshold = _threshold(search, finding, (ends, plays(last)))
    is_longer = changes.get("release", 0) > _PLAIN["release"]
    if is_longer and holds(lab, {**needs, address: high}):
        threshold = finding.threshold or as_pedal(lab, address).threshold or high
        # A long release holds a note too, but just under a pedal's threshold there is none of it.
        under = [] if finding.threshold or name == "hold" else plays(threshold - 1)
        if not under or under[0]["release"] - ends[0]["release"] < changes["release"] / 4:
            finding.effects.insert(0, ("sustain", False))
            finding.threshold = threshold if high == 127 else None
    elif is_longer and name == "hold":
        # One unclear note must not cost the likeliest guess. Its checks will judge it.
        finding.effects.insert(0, ("sustain", False))
    elif _may_glide(finding, changes, ends, plays(last)) and _glides(search, finding):
        finding.effects.insert(0, ("glide", False))
    if finding.wavers and finding.effect != "position":
        search.settle()
    return finding


def _changes(low: Plays, high: Plays) -> dict[str, float]:
    """How far each trait rose. One that names an effect need be less sure, as its checks will follow."""
    moved = {each.trait.name: each.amount for each in shifts(low, high)}
    changes = {}
    for trait, plain in _PLAIN.items():
        one, other = (np.array([play[trait] for play in plays]) for plays in (low, high))
        change = float(other.mean() - one.mean())
        if trait in moved or abs(change) > max(plain, 3 * math.sqrt(one.var() + other.var())):
            # The less of a note is in its start, the longer its attack.
            changes[trait] = -change if trait == "attack" else change
    return changes | {trait: amount for trait, amount in moved.items() if trait not in changes}


def _effects(changes: dict[str, float], low: Plays, high: Plays) -> Iterator[tuple[str, bool]]:
    named = [trait for trait in _PLAIN if abs(changes.get(trait, 0)) > _PLAIN[trait]]
    if "vibrato" in named and "pitch" in named and abs(changes["pitch"]) < 2 * abs(changes["vibrato"]) < 200:
        named.remove("pitch")
    if abs(changes.get("brightness", 0)) > _FILTER_CENTS + 2 * abs(changes.get("pitch", 0)):
        # What is left of a note behind a closed filter is unlike it in every way.
        named = ["brightness"]
    is_shifted = "position" in named and abs(changes["position"]) < _PAN_PERCENT
    if is_shifted and abs(changes.get("timbre", 0)) > _PLAIN_TIMBRE_DB:
        # A cabinet gives each partial a place and a gain, which depend on where its rotor last stopped.
        yield "timbre", False
        return
    tail, first = changes.get("release", 0), next(iter(named), "release")
    if (first == "width" and tail * changes["width"] > 0) or (
        first == "release" and tail and _touches_held_note(low, high)
    ):
        yield "reverb", tail < 0
        return
    peak, most = _peak(low, high) if "timbre" in changes else (0, 0)
    # However slight, that is more than a change of timbre; if its check cannot show it, it gets no name.
    is_only_peak = peak > _PEAK_SHARE * most
    if named[:1] in ([], ["brightness"], ["level"]) and (peak > _PEAK_DB or is_only_peak):
        yield from [("resonance", False)] * (changes.get("brightness", 0) >= 0)
    # The first that is plain; or else a slight change, if it is all that there is.
    for trait in (named or [trait for trait in changes if trait in _PLAIN and "timbre" not in changes])[:1]:
        yield trait, changes[trait] < 0
    if "timbre" in changes and not is_only_peak:
        yield "timbre", False


def _figures(plays: Plays, trait: str) -> Floats:
    figures: Floats = np.mean([play.figures[[each.name == trait for each in TRAITS]] for play in plays], 0)
    return figures


def _touches_held_note(low: Plays, high: Plays) -> bool:
    """Reverb adds to a note that is still down, where a release cannot."""
    one, other = (np.array([play["level"] for play in plays]) for plays in (low, high))
    return bool(abs(other.mean() - one.mean()) > _ADDED_DB + 3 * math.sqrt(one.var() + other.var()))


def _peak(low: Plays, high: Plays) -> tuple[float, float]:
    """How far one region of the spectrum rises, as a resonance's check measures it; and any band moves."""
    with contextlib.suppress(Inconclusive):
        before, after = (np.mean([play.sound.colour for play in plays], 0) for plays in (low, high))
        return peak_decibels(after, before), float(abs(after - before).max())
    return 0, 0


def _threshold(search: Search, finding: Finding, ends: tuple[Plays, Plays]) -> int | None:
    """Where it switches, if every value that is heard sounds like one end or the other."""
    # Or a slow change would cross from near the one to near the other.
    is_switch = shifts(*ends)[0].clarity > 3

    def is_on(value: int) -> bool:
        nonlocal is_switch
        values = {**finding.needs, finding.address: value}
        plays = search.plays(values) if is_switch else []
        side = distance(ends[1], plays) < distance(ends[0], plays)
        is_switch = is_switch and search.fits(values, [*ends[side]])
        return side

    threshold = _lowest_on(is_on)
    if not is_switch:
        return None
    under, at = (
        search.plays({**finding.needs, finding.address: each}) for each in (threshold - 1, threshold)
    )
    return threshold if under and distance(under, at) > distance(ends[0][:1], ends[1]) / 2 else None


def _may_glide(finding: Finding, changes: dict[str, float], low: Plays, high: Plays) -> bool:
    if finding.effect in ("level", "position") or finding.address in ("cc-1", "channel-pressure"):
        return False
    # A first note that is at its pitch, in any octave, has arrived. A glide leaves its last third as it was.
    has_arrived = abs((high[0]["pitch"] - low[0]["pitch"] + 600) % 1200 - 600) < _PLAIN["pitch"]
    one, other = (each.mean(axis=0)[_IS_TIMBRE].reshape(3, -1)[-1] for each in table(low, high))
    is_other_sound = has_arrived and abs(other - one).max() > _OTHER_TIMBRE_DB
    return bool(changes.keys() & {"pitch", "second note"}) and not is_other_sound


def _glides(search: Search, finding: Finding) -> bool:
    lab, claim = search.lab, Claim(id="rx.portamento", source="tried", effect="glide")

    def milliseconds(share: float) -> float | None:
        values = {**finding.needs, **search.at([finding.address], share)}

        def experiment(part: Part) -> float:
            lab.put(values)
            reading = ShapeGauge(part, claim).read().reading
            return reading.value if reading else 0

        found = lab.observe(experiment)
        lab.put({name: lab.rests[name] for name in values})
        return found

    return (milliseconds(_GLIDE_SHARE) or 0) > _LEAST_GLIDE_MS and milliseconds(0) == 0


def _standard_effect(name: str) -> str | None:
    return _STATED.get(name) or behaviour_of(Claim(id=f"rx.{name}", source="tried")).effect


def _is_standard(name: str | None, finding: Finding) -> bool:
    """Whether it does what the standard gives its number to do."""
    effect = _standard_effect(name) if name else None
    if effect == "softness":
        return finding.effects[:1] in ([("level", True)], [("brightness", True)])
    if effect == "reverb" and finding.effects[:1] == [("width", False)]:
        # A little reverb shows first as width. Its check listens to the tail.
        return True
    return (effect, False) in finding.effects[: 2 if effect == "level" else 1]


def guesses(lab: Lab, finding: Finding) -> Iterator[Entry]:
    """Under the standard's name if it has the standard's effect, then its number, then with no effect."""
    knob, address = lab.knobs[finding.address], finding.address
    comment = f"{in_words(address)}. {finding.words}"
    needs: Table = {"needs": dict(finding.needs)} if finding.needs else {}
    threshold: Table = {"threshold": finding.threshold} if finding.threshold else {}
    if (name := standard_name(knob)) and _is_standard(name, finding):
        keys: Table = {"effect": _STATED[name]} if name in _STATED else {}
        if _STATED.get(name) == "glide" and finding.needs.keys() <= {"cc-5", "cc-65"} and finding.needs:
            # Checks raise the other of the standard's pair by themselves.
            yield Entry(name, keys | threshold, comment)
            return
        yield Entry(name, keys | needs | (threshold if name in _PEDALS else {}), comment)
    is_own, default = not knob.is_standard, lab.rests[address] if finding.end is None else finding.end
    # With another raised, there was no first sound to find its value by.
    rest: Table = {"default": default, "unobservable": {"default": _BY_EAR}} if is_own and not needs else {}
    for effect, is_backwards in finding.effects:
        if is_own or not is_backwards:
            keys = {"effect": effect} | ({"backwards": True} if is_backwards else threshold if is_own else {})
            yield Entry(address, definition(knob) | keys | needs | rest, comment)
    yield Entry(address, definition(knob) | needs | rest, comment)
