"""For checks by random playing, and of the recipes that it has found."""

import math
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

from midicert.bench.bench import Bench
from midicert.bench.exploring.explorer import Explorer
from midicert.bench.exploring.findings import Found
from midicert.bench.exploring.recipes import Recipe, kept_recipes
from midicert.bench.exploring.symptoms import Aspect
from midicert.bench.plan import Plan
from midicert.bench.stage import NEEDS_AUDIO
from midicert.midi import messages as midi
from midicert.observe.take import Take
from midicert.outcomes import Inconclusive, OutOfScope, Unobserved, require

_FLOOD_NOTES = 16
# It ends sooner unless it has something to shrink.
_LONGEST_SECONDS = 60
# What a bench has been found to fail. Another take of the check plays just that.
_found: WeakKeyDictionary[Bench, dict[int, Recipe]] = WeakKeyDictionary()


class KeptRecipe(NamedTuple):
    name: str
    recipe: Recipe


def recipes_of(plan: Plan) -> list[KeptRecipe]:
    """Those that are kept beside the device file."""
    return [KeptRecipe(path.stem, recipe) for path, recipe in kept_recipes(plan.device).items()]


def play_at_random(bench: Bench, seed: int, sequences: int) -> None:
    """The instrument does as the device file says after each of so many random sequences."""
    if recipe := _found.get(bench, {}).get(seed):
        return expect_recipe(bench, recipe)
    if not (
        bench.has_audio or (bench.readback.offers("note") and not bench.device.readback["note"].unconfirmed)
    ):
        raise OutOfScope("Random playing needs audio, or a read-back of notes.")
    explorer = Explorer(bench, seed)
    _aside(
        bench,
        lambda: explorer.explore(_LONGEST_SECONDS, until_first=True, sequences=sequences, flood=_FLOOD_NOTES),
    )
    if explorer.failures:
        _found.setdefault(bench, {})[seed] = explorer.failures[0].recipe
    _expect_nothing_found(explorer)
    if explorer.blindness:
        raise explorer.blindness
    tally = explorer.tally
    for doubt in filter(None, map(tally.doubt, Aspect)):
        raise Inconclusive(doubt)
    require(tally.passes[Aspect.ENDS] and tally.passes[Aspect.SOUNDS], tally.problem or "No note was seen.")
    bench.saw(
        tally.observer_of(Aspect.ENDS),
        f"as it should be after {tally.sequences - tally.unsettled} sequences, of {tally.messages} messages",
    )
    return None


def expect_recipe(bench: Bench, recipe: Recipe) -> None:
    """The instrument does as the device file says after this sequence."""
    explorer = Explorer(bench)
    _aside(bench, lambda: explorer.examine(recipe))
    _expect_nothing_found(explorer)
    has_notes = any(midi.is_note_start(line.data) for line in recipe.lines)
    tally, aspect = explorer.tally, recipe.aspect or (Aspect.ENDS if has_notes else Aspect.SETTINGS)
    require(not tally.problem, tally.problem)
    if aspect in (Aspect.ENDS, Aspect.SOUNDS) and explorer.blindness:
        raise explorer.blindness
    seen = {detail: observer for (each, detail), observer in tally.seen.items() if each is aspect}
    if not (observer := seen.get(recipe.detail) if recipe.detail else next(iter(seen.values()), None)):
        is_by_wire = aspect in (Aspect.ANSWERS, Aspect.MIDI_OUT, Aspect.ECHO)
        advice = "Connect MIDI OUT." if is_by_wire else "Name a plainer voice under [probe]."
        if seen:
            advice = f"Its `detail` is {recipe.detail!r}, and it saw {', '.join(map(repr, seen))}. {advice}"
        raise Unobserved(
            "This rig could not see what the recipe is about. "
            + (advice if bench.has_audio or is_by_wire else NEEDS_AUDIO)
        )
    bench.saw(observer, f"as it should be after the recipe's {len(recipe.steps)} messages")


def _aside(bench: Bench, play: Callable[[], object]) -> None:
    """Each trial has its own take, and the check's is for the outcome."""
    take, bench.take = bench.take, Take()
    try:
        play()
    finally:
        bench.take = take


def _expect_nothing_found(explorer: Explorer) -> None:
    take = explorer.bench.take
    for finding in explorer.failures:
        # It has been confirmed already, with the host's stalls allowed for.
        take.saw(finding.symptom.observer, finding.observed, for_seconds=math.inf)
        take.is_beyond_doubt = True
        raise Found(finding)
    for finding in explorer.findings:
        raise Inconclusive(finding.doubt)
    require(not explorer.halted, explorer.halted or "")
