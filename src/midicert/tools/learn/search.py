"""Finding the few controllers that do anything, in groups, and the values that put them back.

Nothing says where an unknown controller stood, and sending it loses that. So the sound is heard first, as
`home`, and each controller that changes it is turned until it sounds so again.
"""

import contextlib
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from midicert.bench.gauges.any_change import hear_phrase
from midicert.bench.gauges.resting import find_rest
from midicert.observe.ear import HUSHED_DB
from midicert.observe.impression import LEAST, Impression, Shift, shifts
from midicert.outcomes import Inconclusive, require
from midicert.tools.learn.knobs import usual_value
from midicert.tools.learn.lab import COAST_SECONDS, Lab

Values = Mapping[str, int]
Plays = list[Impression]
# Most instruments have these, so a group that held one would only have to be split.
LIKELY = ("cc-7", "cc-11", "cc-10", "cc-1", "cc-64", "channel-pressure")
# Makers number their controllers in rows. This stride spreads a row over the groups.
_STRIDE = 37
_FIRST_GROUP, _LARGEST_GROUP = 12, 32
_STEADY_PLAYS, _UNSTEADY_PLAYS, _MOST_PLAYS = 2, 6, 12
_PLAIN_CLARITY = 3
_MOST_PASSES = 3
_LONGER_TAIL_DB = 10


def distance(known: Plays, plays: Plays) -> float:
    """In no unit; only to find the nearest."""
    if not plays:
        return math.inf
    usual, figures = np.array([each.figures for each in known]), plays[0].figures
    gaps = abs(figures - usual.mean(axis=0)) / (LEAST + 3 * usual.std(axis=0))
    is_lost = np.isnan(figures) & ~np.isnan(usual).any(axis=0)
    return float(np.sqrt(np.where(is_lost, 100, np.nan_to_num(gaps))).sum())


class Search:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        # Whether selecting the program again has been heard to undo a controller.
        self._reloads = False
        self._heard: dict[Hashable, Plays] = {}
        self.home: Plays = []
        self.is_steady = False
        self._make_home()
        require(self.home, "The instrument will not fall silent between notes.")
        # The knobs after which the first sound was not found again.
        self.astray: list[str] = []
        # Those of them that set it in motion, as a rotor's switch does. It never stops where it began.
        self.restless: list[str] = []

    def _make_home(self) -> None:
        """The sound as it is now, heard as often as it takes to know how far it varies."""
        self.forget()
        if len(plays := self.plays({}, _STEADY_PLAYS)) == _STEADY_PLAYS:
            self.is_steady = self.lab.ear.profile.is_steady and not shifts(plays[:1], plays[1:])
            self.lab.is_steady = self.is_steady
            self.home = plays + self.plays({}, 0 if self.is_steady else _UNSTEADY_PLAYS - _STEADY_PLAYS)

    def plays(self, values: Values, count: int = 1) -> Plays:
        """The phrase with these values, which are then put back. Fewer if it would not begin from silence."""
        lab, rests = self.lab, {name: self.lab.rests[name] for name in values}
        state = frozenset(values), frozenset((lab.rests | dict(values)).items()), self._reloads
        plays = self._heard.setdefault(state, []) if values else []
        for _ in range(count - len(plays)):
            lab.begin()
            lab.rig.check()
            try:
                steps = partial(lab.put, values), partial(lab.put, rests)
                plays.append(hear_phrase(lab.part(), *steps, is_unspoilt=self._sounds_like_home))
                if self.home and plays[-1]["release"] > self.home[0]["release"] + _LONGER_TAIL_DB:
                    # What is left of it would pass for an effect of the next knob.
                    lab.before_strike(HUSHED_DB)
            except Inconclusive:
                lab.put(rests)
            if self._reloads and values:
                self.reload()
        return plays[:count]

    def _sounds_like_home(self, play: Impression) -> bool:
        """A stall can pass for a change, and cannot hide one. Most plays show none."""
        return self.is_steady and bool(self.home) and not shifts(self.home, [play])

    def forget(self) -> None:
        """Have every state heard afresh."""
        self._heard.clear()

    def reload(self) -> None:
        """Many instruments keep their controllers in the program, and ignore one that is already selected."""
        for voice in self.lab.plan.other_voices[:1]:
            self.lab.part().select(voice)
            self.lab.part().select_probe_voice()

    def fits(self, values: Values, known: Plays) -> bool:
        """Whether these values sound like a known state. If so they join it, to show how far it varies."""
        if not (plays := self.plays(values)):
            return False
        if moved := shifts(known, plays):
            if self._is_plain(moved):
                return False
            if shifts(known, plays := self.plays(values, 2) if values else plays + self.plays({})):
                return False
        if not self.is_steady:
            known += [each for each in plays if each not in known][: _MOST_PLAYS - len(known)]
        return True

    def _is_plain(self, moved: list[Shift]) -> bool:
        return self.is_steady and moved[0].clarity > _PLAIN_CLARITY

    def differ(self, one: Values, other: Values, *, wavers: bool) -> bool:
        """Whether two states that are not known differ, when heard by turns."""
        for count in range(1, 5):
            first, second = self.plays(one, count), self.plays(other, count)
            if not (moved := shifts(first, second) if first and second else []):
                return False
            if self._is_plain(moved) and not wavers:
                break
        return True

    def at(self, names: Sequence[str], share: float) -> dict[str, int]:
        """Each of these knobs, so far up its range."""
        limits = ((name, *self.lab.knobs[name].limits) for name in names)
        return {name: low + math.ceil(share * (high - low)) for name, low, high in limits}

    def coast(self) -> bool:
        """Wait for home, as a rotary speaker takes seconds to come back to it. Whether it came."""
        until = self.lab.link.clock.now() + COAST_SECONDS
        while not self.fits({}, self.home):
            if self.lab.link.clock.now() > until or self._is_still():
                return False
        return True

    def _is_still(self) -> bool:
        """Whether a voice that was steady is so again."""
        plays = self.plays({}, _STEADY_PLAYS * self.is_steady)
        return len(plays) == _STEADY_PLAYS and not shifts(plays[:1], plays[1:])

    def settle(self, but: Sequence[str] = ()) -> None:
        """Come home by the knobs that are known, as one may undo another; or else be at home here."""
        lab = self.lab
        if but or not self.fits({}, self.home):
            self._rest({name: lab.rests[name] for name in lab.knobs if name in lab.heard and name not in but})
            if not self.coast():
                self._make_home()

    def audible(self, names: Sequence[str]) -> Iterator[str]:
        """Those that change the sound by themselves. Groups grow while they are empty, and shrink if not."""
        for name in (name for name in LIKELY if name in names):
            yield from self._among([name])
        others = [name for name in names if name not in LIKELY]
        waiting, size = sorted(others, key=lambda name: others.index(name) * _STRIDE % 127), _FIRST_GROUP
        while waiting:
            found, waiting = self._among(waiting[:size]), waiting[size:]
            size = max(size // len(found), 3) if found else min(2 * size, _LARGEST_GROUP)
            yield from found

    def _among(self, group: list[str]) -> list[str]:
        self.forget()
        shares = [share for share in (1, 0) if not self.fits(self.at(group, share), self.home)]
        is_inert, was_home = not shares, not shares or len(group) == 1 or self._is_home()
        found = (
            [] if is_inert else group if len(group) == 1 else self._split(group, shares if was_home else None)
        )
        self.lab.heard.update(found)
        if not is_inert and not self._come_home(found):
            self.astray += found
            self.settle(but=found)
        for name in found if len(found) > 1 else ():
            # With the others back it may do nothing, and any value would have seemed right.
            usual = {name: usual_value(self.lab.knobs[name])}
            if not usual.items() <= self.lab.rests.items() and self.fits(usual, self.home):
                self._rest(usual)
        if not self._reloads:
            # What has no effect by itself may still have been moved.
            self.reload()
        # Away from home, one may have hidden another.
        others = [name for name in group if name not in found]
        return found + (self._among(others) if found and others and not was_home else [])

    def _split(self, group: list[str], shares: list[int] | None) -> list[str]:
        """Those that act, at the ends that `shares` names. None if sending the group has left home behind."""
        lab, base = self.lab, self.home
        usual = {name: lab.rests[name] for name in group}
        if shares is None:
            states = [usual, self.at(group, 0.5), self.at(group, 1)]
            self._rest(min(states, key=lambda state: distance(self.home, self.plays(state))))
            base = self.plays({}, 1 if self.is_steady else _UNSTEADY_PLAYS - 2) or base

        def acts(names: list[str]) -> bool:
            ends = (self.at(names, share) for share in shares or (1, 0))
            return any(not self.fits(end, base) for end in ends if not end.items() <= lab.rests.items())

        found, left = list[str](), group
        while left and (left is group or acts(left)):
            # The first that acts. Those before it do not, and those after it are heard together.
            start, end = 0, len(left)
            while end - start > 1:
                middle = (start + end) // 2
                start, end = (start, middle) if acts(left[start:middle]) else (middle, end)
            is_found = acts(left[start:end])
            # The control: it may be the sound itself that has moved.
            if is_found and not (self.is_steady and shares) and not self.fits({}, base):
                self.forget()
                base = self.plays({}, _UNSTEADY_PLAYS - 2) or base
                is_found = acts(left[start:end])
            found += left[start:end] * is_found
            left = left[end:]
        self._rest({name: value for name, value in usual.items() if name not in found})
        return found

    def _rest(self, values: Values) -> None:
        self.lab.rests |= values
        self.lab.put(values)
        if self._reloads:
            self.reload()

    def _is_home(self) -> bool:
        if self.fits({}, self.home):
            return True
        if not self._reloads and self.lab.voice:
            self.reload()
            self._reloads = self.fits({}, self.home)
            return self._reloads
        return False

    def _come_home(self, names: list[str]) -> bool:
        """Find the value that each had. Where a program puts it back, that value is wanted all the same."""
        if self.fits({name: self.lab.rests[name] for name in names}, self.home):
            return True
        self._is_home()
        if len(names) > 1 and not self._reloads and self._approach(names):
            return True
        for name in names * (1 + (len(names) > 1 and not self._reloads)):
            if self._turn(name) and not self._reloads:
                return True
        if self._reloads and self._is_home():
            return True
        return not self._is_still() and self._stop(names)

    def _stop(self, names: list[str]) -> bool:
        """Find values with which a sound in motion comes home, or at least to a stand. Whether home."""
        nearest = {name: self.lab.rests[name] for name in names}
        # On a voice that wavers by itself, nothing says that one of several has set it off.
        suspects = names if self.is_steady or len(names) == 1 else []
        for moved in [{}, *(self.at([name], share) for name in suspects for share in (0, 0.5, 1))]:
            self._rest(nearest | moved)
            if self.coast():
                return True
            if self._is_still():
                self.restless += moved or names
                return False
        self.restless += names * self.is_steady
        # One that no value stops may act each time that it is sent, as a toggle does.
        self._rest({name: usual_value(self.lab.knobs[name]) for name in names} if self.is_steady else nearest)
        return False

    def _approach(self, names: list[str]) -> bool:
        """Move each to an end or the middle while that brings home nearer. Whether it got there.

        A fine search needs the others to be nearly right, and is misled while several are far out.
        """
        for _ in range(_MOST_PASSES):
            before = dict(self.lab.rests)
            for name in names:
                states = [{name: before[name]}, *(self.at([name], share) for share in (0, 0.5, 1))]
                self._rest(best := min(states, key=lambda state: distance(self.home, self.plays(state))))
                if self.fits(best, self.home):
                    return True
            if self.lab.rests == before:
                break
        return False

    def _turn(self, name: str) -> bool:
        """Rest a knob at the value that is nearest to home. Whether that is home."""
        lab, swept = self.lab, dict[int, Impression]()
        values = [self.at([name], share)[name] for share in (1, 0, 0.5)]
        for value in dict.fromkeys([lab.rests[name], *values]):
            if (plays := self.plays({name: value})) and not shifts(self.home, plays):
                self._rest({name: value})
                return True
            if plays and value in values:
                swept[value] = plays[0]
        best = None
        with contextlib.suppress(Inconclusive):
            if len(swept) > 1:
                best = find_rest(lab.part(), lambda value: lab.put({name: value}), self.home, swept)
        self._rest({name: lab.rests[name] if best is None else best})
        return self.fits({name: lab.rests[name]}, self.home)


def fewest(
    names: list[str], shows: Callable[[list[str]], object], given: Sequence[str] = (), most: int = 3
) -> list[str]:
    """Of names that show something together, a set from which none can be spared.

    Empty if it would take more than `most`, which is how a showing by chance looks.
    """
    if len(names) == 1:
        return names
    first, second = names[: len(names) // 2], names[len(names) // 2 :]
    for half in (first, second):
        if shows([*given, *half]):
            return fewest(half, shows, given, most)
    needed = fewest(second, shows, [*given, *first], most - 1) if most > 1 else []
    others = fewest(first, shows, [*given, *needed], most - len(needed)) if needed else []
    return others + needed if others else []
