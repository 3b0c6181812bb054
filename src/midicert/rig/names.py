"""Matching the name in a rig file against the ports that there are."""

from collections.abc import Sequence

from midicert.errors import UsageError, suggest


def match_name(wanted: str, names: Sequence[str], key: str, what: str) -> int:
    """The index of the one name that is, or else contains, what was asked for."""
    folded = wanted.casefold()
    found = (
        [index for index, name in enumerate(names) if name == wanted]
        or [index for index, name in enumerate(names) if name.casefold() == folded]
        or [index for index, name in enumerate(names) if folded in name.casefold()]
    )
    if not found:
        raise UsageError(f"{key}: no {what} matches {wanted!r}. {suggest(wanted, names)}")
    if len(found) > 1 and len({names[index] for index in found}) == 1:
        raise UsageError(
            f"{key}: {wanted!r} is ambiguous: {len(found)} ports are called {names[found[0]]!r}. "
            "Rename or unplug all but one."
        )
    if len(found) > 1:
        choices = ", ".join(repr(names[index]) for index in found)
        raise UsageError(f"{key}: {wanted!r} is ambiguous: it matches {choices}. Write more of the name.")
    return found[0]
