"""Building a model from a file's data, with each problem told in the file's own terms."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from midicert.errors import suggest
from midicert.files.problems import MISSING, Place, Problems

Model = TypeVar("Model", bound=BaseModel)
_Key = tuple[str | int, ...]

_STAND_IN = "?"
_SHAPES = {
    "bool": "true or false",
    "date": "a date, such as 2027-01-31",
    "dict": "a table",
    "float": "a number",
    "int": "a whole number",
    "list": "a list in [ ]",
    "model": "a table",
    "string": "text in quotes",
    "tuple": "a list in [ ]",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def salvage(
    model: type[Model], data: dict[str, Any], file_of: Callable[[Place], Path], problems: Problems
) -> Model | None:
    """Note each problem, set the value at fault aside and try again, so that no problem hides another."""
    attempts: Counter[_Key] = Counter()
    while True:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            by_place: dict[_Key, list[ErrorDetails]] = {}
            for detail in error.errors():
                by_place.setdefault(_place_in(data, detail), []).append(detail)
        # A value that may take several shapes fails as each; the failure that reached furthest is the one.
        parents = {place[:-1] for place in by_place if place}
        places = [place for place, details in by_place.items() if place not in parents or _is_own(details)]
        for place in places:
            problems.add(file_of(place), place, _explain(by_place[place]))
        data = data if attempts else deepcopy(data)
        for place in places:
            attempts[place] += 1
            if not _set_aside(data, place, attempts[place], problems):
                return None


def _is_own(details: Sequence[ErrorDetails]) -> bool:
    """pydantic also calls a list too short when its items are bad."""
    return any(not _shape(detail) and detail["type"] != "too_short" for detail in details)


def _place_in(data: Any, detail: ErrorDetails) -> _Key:
    """The place as the file has it: pydantic adds the names of types, and of keys that shorthand implies."""
    place: list[str | int] = []
    for part in detail["loc"]:
        if _holds(data, part):
            place.append(part)
            data = data[part]
    if detail["type"] == "missing" and isinstance(data, dict):
        place.append(detail["loc"][-1])
    return tuple(place)


def _holds(data: Any, part: str | int) -> bool:
    if isinstance(data, list):
        return isinstance(part, int) and part < len(data)
    return isinstance(data, dict) and part in data


def _set_aside(data: dict[str, Any], place: _Key, attempt: int, problems: Problems) -> bool:
    """Drop a bad value; if it is needed, put in a stand-in; if that will not do, drop its table."""
    place = place[:-1] if attempt > 2 else place
    while place and isinstance(place[-1], int):
        place = place[:-1]
    if not place or attempt > 4:
        return False
    problems.spoil(place)
    table: Any = data
    for part in place[:-1]:
        table = table[part] if _holds(table, part) else None
    if isinstance(table, dict) and table.pop(place[-1], None) is None and attempt <= 2:
        table[place[-1]] = _STAND_IN
    return True


def _shape(detail: ErrorDetails) -> str | None:
    if detail["type"] == "literal_error":
        return str(detail["ctx"]["expected"])
    kind, _, fault = detail["type"].partition("_")
    return _SHAPES.get(kind) if fault.startswith(("type", "parsing", "from", "attributes")) else None


def _explain(details: Sequence[ErrorDetails]) -> str:
    detail = next((each for each in details if not _shape(each)), details[0])
    kind, context, given = detail["type"], detail.get("ctx", {}), _shown(detail["input"])
    if kind == "literal_error" and len(details) == 1 and isinstance(detail["input"], str):
        choices = re.findall(r"'([^']*)'", context["expected"])
        if choices:
            return f"{given} is not a choice. {suggest(detail['input'][:80], choices)}"
    if _shape(detail):
        return f"should be {' or '.join(dict.fromkeys(filter(None, map(_shape, details))))}, not {given}."
    if kind == "missing":
        return (
            MISSING if isinstance(detail["loc"][-1], str) else "has too few items. Give two: [first, second]."
        )
    if kind == "value_error":
        text = detail["msg"].removeprefix("Value error, ")
        return text if text.endswith((".", "?")) else f"{text}."
    if kind in ("too_short", "string_too_short"):
        return "is empty. Fill it in, or remove the key."
    if kind == "too_long":
        return f"has too many items. Give at most {context['max_length']}."
    for bound in context.keys() & _BOUNDS.keys():
        return f"is {given}, and should be {_BOUNDS[bound]} {context[bound]:.10g}."
    return f"{detail['msg'].removeprefix('Input ').removeprefix('String ')}, not {given}."


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return f"{value[:80]!r}" if isinstance(value, str) else str(value).lower()
