"""The value that a maker's own setting had before the run, found by ear, so that it can be put back."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from midicert.bench.channel import Channel
from midicert.bench.gauges.any_change import hear_phrase
from midicert.bench.profiling.own_settings import read_before
from midicert.bench.stage import Stage
from midicert.device.claim import Claim
from midicert.device.encoding import encode
from midicert.device.settings import behaviour_of, is_heard_as_any_change, is_makers_own
from midicert.device.wording import likeliest_rest
from midicert.observe.impression import LEAST, Impression, shifts, table
from midicert.observe.signal import Floats

_STEADY_PLAYS, _UNSTEADY_PLAYS = 2, 6
# A 14-bit value is found as finely as a 9-bit one.
_MOST_HALVINGS = 7
# A tenth of the least change that counts.
_AS_FOUND = 0.1


def put(part: Channel, claim: Claim, value: int) -> None:
    """Unlike `part.set`, this does not make the check rely on the claim."""
    part.send(*encode(claim, part.channel, value))


def hear_as_found(part: Channel) -> list[Impression]:
    plays = [hear_phrase(part) for _ in range(_STEADY_PLAYS)]
    if not part.bench.ear.profile.is_steady or shifts(plays[:1], plays[1:]):
        plays += [hear_phrase(part) for _ in range(_UNSTEADY_PLAYS - _STEADY_PLAYS)]
    return plays


def departures(as_found: Sequence[Impression], plays: Sequence[Impression]) -> Floats:
    """A row for each play: how far each figure is from the sound as found. Up to 1 is no change."""
    usual, rows = table(as_found, plays)
    sizes: Floats = abs(rows - usual.mean(axis=0)) / (LEAST + 3 * usual.std(axis=0, ddof=1))
    return np.nan_to_num(sizes)


def sweep(
    part: Channel, put_value: Callable[[int], object], values: Sequence[int], back: int | None = None
) -> dict[int, Impression]:
    """One play at each value. `back`, or else the first, is sent after each, as another may hold notes."""
    return {
        value: hear_phrase(
            part, partial(put_value, value), partial(put_value, values[0] if back is None else back)
        )
        for value in values
    }


def values_to_try(claim: Claim) -> list[int]:
    """The likeliest resting values first."""
    low, high = claim.limits
    shares = (0, 1) if claim.threshold else (0, 1, 0.5, 0.25, 0.75)
    usual = [] if claim.default is None else [claim.default]
    return list(dict.fromkeys([*usual, *(low + int(share * (high - low) + 0.5) for share in shares)]))


def find_rest(
    part: Channel,
    put_value: Callable[[int], object],
    as_found: Sequence[Impression],
    swept: Mapping[int, Impression],
) -> int | None:
    """The value with which the phrase is nearest to `as_found`. None if all that were swept sound so."""
    plays = [*swept.items()]
    # A figure counts by how plainly the setting moves it.
    weights = np.maximum(departures(as_found, [*swept.values()]).max(axis=0) - 1, 0) ** 2
    if not weights.any():
        return None
    weights /= weights.sum()
    # How far a play with the very value may be expected to lie.
    chance = 1.5 * float((departures(as_found, as_found) @ weights).mean())
    low, high = min(swept), max(swept)
    step = (high - low + 1) // (2 * len(swept) - 2)
    for _ in range(_MOST_HALVINGS):
        values, distances = (
            np.array([value for value, _ in plays]),
            departures(as_found, [each for _, each in plays]),
        )
        scores = {value: float(distances[values == value].mean(axis=0) @ weights) for value, _ in plays}
        # Of those that cannot be told apart, the one that was tried first.
        best = next(
            value for value, score in scores.items() if score <= min(scores.values()) + chance / 2 + 0.01
        )
        if not step or scores[best] < chance + (_AS_FOUND if best in swept else 0):
            break
        around = [each for each in (best - step, best + step) if low <= each <= high and each not in scores]
        plays += sweep(part, put_value, around + [best] * (chance > _AS_FOUND)).items()
        step //= 2
    return best


def known_rest(part: Channel, claim: Claim) -> int | None:
    if not is_makers_own(claim):
        return behaviour_of(claim).neutral
    as_found = part.bench.footprint.as_found
    return as_found.get((part.channel, claim.name), as_found.get((0, claim.name)))


def keep_rest(part: Channel, claim: Claim, value: int | None) -> int:
    """Have it put back to this value from now on, and put it there. With None, to the likeliest."""
    bench = part.bench
    bench.studies.guessed.discard(claim.name)
    if value is None and (value := claim.default) is None:
        bench.studies.guessed.add(claim.name)
        value = likeliest_rest(claim)
    bench.footprint.as_found[0, claim.name] = bench.footprint.as_found[part.channel, claim.name] = value
    return value


def rest_of(part: Channel, claim: Claim) -> int:
    """Listens for it the first time, unless the rig can read it back."""
    read_before(part.bench, claim)
    if (rest := known_rest(part, claim)) is not None:
        return rest
    rest = keep_rest(part, claim, None)
    if part.bench.is_profiled:
        as_found, put_value = hear_as_found(part), partial(put, part, claim)
        values = values_to_try(claim)
        swept = sweep(part, put_value, values[:1])
        # A default is nearly always right, and one play shows that.
        if claim.default is None or departures(as_found, [*swept.values()]).max() > 1:
            swept |= sweep(part, put_value, values[1:], values[0])
            put_value(rest := keep_rest(part, claim, find_rest(part, put_value, as_found, swept)))
    return rest


def note_rest(bench: Stage, claim: Claim) -> None:
    """Before a setting is first moved. One of unknown effect is listened to as it is studied."""
    read_before(bench, claim)
    has_effect = claim.effect and claim.direction == "rx" and not is_heard_as_any_change(claim)
    if bench.is_profiled and has_effect and is_makers_own(claim):
        part = Channel(bench, bench.ear.profile.channel)
        if known_rest(part, claim) is None:
            if part.channel not in bench.footprint.plain:
                part.prepare(with_master=False)
            with raised(part, claim.needs):
                rest_of(part, claim)


def remark_on_guesses(part: Channel, names: Iterable[str]) -> None:
    bench = part.bench
    guessed = (name for name in names if name in bench.studies.guessed)
    if listed := ", ".join(f"{name} is left at {bench.footprint.as_found[0, name]}" for name in guessed):
        bench.remark(
            f"Some values from before the run could not be heard, so {listed}. "
            "Load the sound again, or give those claims a `default`."
        )


def prepare_needs(part: Channel, claim: Claim) -> None:
    """Find where they rest before the setting moves, as it may then hide them."""
    for name, value in claim.needs.items():
        rest_of(part, needed := part.bench.device.understood[name])
        # A pedal's checks play their own notes, so these stay set until the check ends.
        if behaviour_of(claim).effect == "sustain":
            put(part, needed, value)
    remark_on_guesses(part, claim.needs)


@contextlib.contextmanager
def raised(part: Channel, values: Mapping[str, int]) -> Iterator[None]:
    """With other settings at these values, and then back at rest."""
    claims = [part.bench.device.understood[name] for name in values]
    rests = [rest_of(part, claim) for claim in claims]
    try:
        for claim in claims:
            put(part, claim, values[claim.name])
        yield
    finally:
        for claim, rest in zip(claims, rests, strict=True):
            put(part, claim, rest)
