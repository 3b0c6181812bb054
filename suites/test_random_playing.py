"""Received: sequences that nobody wrote a check for, and those that once failed."""

from midicert.checks import Bench, Plan, claim
from midicert.checks.exploring import KeptRecipe, expect_recipe, play_at_random, recipes_of

SEED = 1


@claim("rx.playing", needs=["note-on", "note-off"], each=lambda plan, _: plan.pick([], [{}]))
def test_random(bench: Bench, plan: Plan) -> None:
    """After any sequence of documented messages, the notes and settings are as the document says."""
    play_at_random(bench, SEED, sequences=plan.pick(0, 3, 24))


@claim("rx.playing", each=lambda plan, _: [{"name": each} for each in recipes_of(plan)])
def test_recipe(bench: Bench, name: KeptRecipe) -> None:
    """After a sequence that once failed, the notes and settings are as the document says."""
    expect_recipe(bench, name.recipe)
