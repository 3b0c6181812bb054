"""Finding how a setting of unknown effect can be heard: by itself, or with others raised."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from midicert.bench.channel import Channel
from midicert.bench.gauges import resting
from midicert.bench.gauges.any_change import tell_apart
from midicert.bench.gauges.resting import departures, known_rest, put, raised
from midicert.bench.state.studies import Showing
from midicert.device.catalog import Kind
from midicert.device.claim import Claim
from midicert.device.settings import SUGGESTED_TRAITS, behaviour_of, is_visible_setting
from midicert.device.wording import is_amount, relatives
from midicert.observe.impression import TRAITS, Impression, Shift, shifts, table

_SLOW_SECONDS = 4.0
# No value that can be sent may be the very one that was found. That explains so much of its effect.
_NEAR_ENOUGH = 0.3
_MOST_AMOUNTS, _MOST_RELATIVES = 2, 10
# They would hold the notes, or move them out of the windows that are listened to.
_NEVER_RAISED = ("sustain", "pitch", "position", "attack")


def study(part: Channel, claim: Claim) -> Showing | str:
    """How the setting is heard on the probe voice, or why it was not. Each is studied once in a run."""
    bench, moved = part.bench, []
    if (key := (claim.name, bench.voice)) not in bench.studies.found:
        if part.channel != bench.ear.profile.channel:
            part = Channel(bench, bench.ear.profile.channel)
            part.prepare(with_master=False)
        is_first = not any(name == claim.name for name, _ in bench.studies.found)
        earlier = set(bench.studies.guessed)
        bench.studies.found[key] = _Study(part, claim).search(with_others=is_first)
        moved = sorted(bench.studies.guessed - earlier - {claim.name})
    resting.remark_on_guesses(part, [claim.name, *moved, *claim.needs])
    return bench.studies.found[key]


class _Study:
    def __init__(self, part: Channel, claim: Claim) -> None:
        self._part, self._claim, self._put = part, claim, partial(put, part, claim)
        self._others = [
            each
            for each in part.bench.device.understood.values()
            if is_visible_setting(each) and each.kind in (Kind.CONTROLLER, Kind.NRPN, Kind.PRESSURE)
            if each.name not in part.bench.device.sharing(claim.name) and each.name not in claim.needs
            if behaviour_of(each).effect not in _NEVER_RAISED and each.name != "portamento-control"
        ]
        self._relatives = relatives(claim, self._others)
        self._amounts = [each for each in self._relatives if is_amount(each)][:_MOST_AMOUNTS]
        self._doubt, self._seems_to_act = "", False
        self._is_rest_unknown = known_rest(part, claim) is None

    def search(self, *, with_others: bool) -> Showing | str:
        part, claim = self._part, self._claim
        contexts = list(self._contexts()) if with_others else [claim.needs]
        # Once it has been moved its first value is lost, so the sound as found is heard beforehand.
        before: dict[int, list[Impression]] = {}
        is_at_stake = self._is_rest_unknown and not is_amount(claim)
        if (rest := known_rest(part, claim)) is not None:
            self._put(rest)
        for index, context in enumerate(contexts[: 1 + len(self._amounts) * is_at_stake]):
            if not index or context.keys() <= {*part.bench.studies.under_test, *claim.needs}:
                with raised(part, context):
                    before[index] = resting.hear_as_found(part)
        if rest is None:
            resting.keep_rest(part, claim, None)
        for index, context in enumerate(contexts):
            with raised(part, context):
                if showing := self._try(context, before.get(index)):
                    return showing
                is_slow = not index and with_others and self._seems_to_act
                if is_slow and (showing := self._try_slowly(context, before.get(index))):
                    return showing._replace(wait=_SLOW_SECONDS)
            if self._doubt:
                return self._doubt
        tried = list(dict.fromkeys(name for context in contexts for name in context))
        listed = ", ".join(tried[:4]) + f" and {len(tried) - 4} more" * (len(tried) > 4)
        return (
            f"{claim.name} did not change this sound{f', nor with {listed} raised' * bool(tried)}. "
            "Name what it `needs`, or a [probe] voice on which it acts."
        )

    def _contexts(self) -> Iterator[dict[str, int]]:
        """By itself; with a depth or a mix of a like name; with all of a like name; and with all the rest."""
        needs, family = self._claim.needs, self._relatives[:_MOST_RELATIVES]
        # Finding where each of these rests would take too long, and move what the run was not asked to.
        settled = [each for each in self._others if known_rest(self._part, each) is not None]
        amounts = [each for each in settled if is_amount(each) and each not in family]
        groups = [
            {},
            *({each.name: _at(each, 0.9)} for each in self._amounts),
            *(
                {each.name: _at(each, 0.8 if is_amount(each) else share) for each in members}
                for members, share in ((family, 0.3), (family, 0.7), (family + amounts, 0.5), (settled, 0.6))
            ),
        ]
        for index, group in enumerate(groups):
            if group not in groups[:index]:
                yield group | needs

    def _try(self, context: dict[str, int], as_found: list[Impression] | None) -> Showing | None:
        part, claim = self._part, self._claim
        rest = resting.rest_of(part, claim)
        values = resting.values_to_try(claim)
        try:
            if as_found and self._is_rest_unknown:
                plays = resting.sweep(part, self._put, values)
                found = resting.find_rest(part, self._put, as_found, plays)
                rest = rest if found is None else resting.keep_rest(part, claim, found)
            else:
                self._put(rest)
                as_found = as_found or resting.hear_as_found(part)
                plays = resting.sweep(part, self._put, [each for each in values if each != rest])
            for contrast in self._likeliest(as_found, plays, rest):
                moved, at_rest, changed = tell_apart(part, partial(self._put_one_of, (rest, contrast)))
                self._seems_to_act = True
                is_telling = moved or (not context and (len(at_rest) > 1 or part.bench.ear.profile.is_steady))
                if is_telling and (stays := _lasting(as_found, at_rest, changed)):
                    self._doubt = (
                        f"The sound changed while {claim.name} was tried ({stays}), and did not come back "
                        "with it. If it rightly does that, give it an `effect` or a [readback]."
                    )
                    break
                if moved:
                    return Showing(context, rest, contrast, moved, len(at_rest), plays | {rest: at_rest[0]})
        finally:
            self._put(rest)
        return None

    def _try_slowly(self, context: dict[str, int], as_found: list[Impression] | None) -> Showing | None:
        """A rotor takes seconds to gather speed. Every play waits alike, lest a wait pass for a change."""
        waits = self._part.bench.waits
        usual, waits.given = waits.given, waits.given | {"controller": _SLOW_SECONDS}
        try:
            return self._try(context, as_found)
        finally:
            waits.given = usual

    def _put_one_of(self, values: tuple[int, int], state: int) -> None:
        self._put(values[state])

    def _likeliest(self, as_found: list[Impression], plays: dict[int, Impression], rest: int) -> list[int]:
        """At most two values that seem to change it. One that leaves a note to listen to comes first."""
        rows = dict(zip(plays, departures(as_found, list(plays.values())), strict=True))
        wanted, _ = SUGGESTED_TRAITS.get(self._claim.effect or "", ("", 0))
        is_wanted = np.array([trait.name == wanted for trait in TRAITS])

        def promise(value: int) -> tuple[bool, bool, float]:
            row = rows[value]
            return bool((row[is_wanted] > 1).any()), plays[value].sound.is_heard, float(row.max())

        changing = [value for value, row in rows.items() if row.max() > 1 and value != rest]
        return sorted(changing, key=promise, reverse=True)[:2]


def _lasting(
    as_found: list[Impression], at_rest: list[Impression], changed: list[Impression]
) -> Shift | None:
    """A plain difference between the sound as found and with the setting back."""
    back, away = table(at_rest, changed)
    effect = np.nan_to_num(abs(away.mean(axis=0) - back.mean(axis=0)))
    for shift in shifts(as_found, at_rest, deviations=8):
        is_of_trait = [each == shift.trait for each in TRAITS]
        if abs(shift.amount) > max(2 * shift.trait.least, _NEAR_ENOUGH * effect[is_of_trait].max()):
            return shift
    return None


def _at(claim: Claim, share: float) -> int:
    """So far up its range, and never so low as to silence the note."""
    low, high = claim.limits[:: -1 if claim.backwards else 1]
    share = 1 if claim.threshold else max(share, 0.8) if behaviour_of(claim).effect == "level" else share
    return low + round(share * (high - low))
