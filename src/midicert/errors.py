"""The two ways that a run can go wrong without it being the instrument's fault."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class UsageError(Exception):
    """Bad usage or a bad file. Nothing was sent; the command exits 2."""

    EXIT_CODE = 2


class RigError(Exception):
    """The rig broke. The command exits 4 and keeps the results so far."""

    EXIT_CODE = 4


@contextmanager
def explaining(what: str, advice: str = "") -> Iterator[None]:
    """Turn an OSError into a UsageError that says what could not be done, and why."""
    try:
        yield
    except OSError as error:
        raise UsageError(f"{what}: {error.strerror}. {advice}".rstrip()) from None


def did_you_mean(given: str, choices: Iterable[str]) -> str:
    """Empty when no choice is near."""
    by_folded = {choice.casefold(): choice for choice in sorted(choices)}
    near = get_close_matches(given.casefold(), by_folded, n=3, cutoff=0.6)
    return f"Did you mean {' or '.join(repr(by_folded[name]) for name in near)}?" if near else ""


def suggest(given: str, choices: Iterable[str]) -> str:
    """Name the valid choices nearest to a mistyped one, or all of them when none is near."""
    if not (known := sorted(set(choices))):
        return "There are none to choose from."
    return did_you_mean(given, known) or f"Choose from: {', '.join(known)}."
