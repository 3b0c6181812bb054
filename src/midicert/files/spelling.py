"""Letter case and stray spaces: bringing a file's keys and names to the spelling of its model."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from midicert.errors import suggest
from midicert.files.problems import Place, Problems

_INVISIBLE = re.compile("[\u200b\u2060\ufeff\u00ad]")


def trimmed(text: str) -> str:
    """With single plain spaces, none at either end, and accents composed."""
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", text)).split())


def folded(text: str) -> str:
    """Also in lower case, and with full-width letters and digits as plain ones."""
    return trimmed(unicodedata.normalize("NFKC", text)).lower()


def as_key(text: str) -> str:
    """`While Sounding` is `while_sounding`."""
    return re.sub(r"[ _-]+", "_", folded(text))


def as_name(text: str) -> str:
    """`Pitch Bend` is `pitch-bend`."""
    return as_key(text).replace("_", "-")


@dataclass(frozen=True)
class Spelling:
    """In `Annotated`: how to spell a text that is a name."""

    fix: Callable[[str], str]


@cache
def keys_of(model: type[BaseModel]) -> dict[str, Any]:
    """The keys that a file may set, with their types. Excluded fields are the loader's own."""
    return {
        name: field.rebuild_annotation() for name, field in model.model_fields.items() if not field.exclude
    }


def respell(model: type[BaseModel], data: dict[str, Any], path: Path, problems: Problems) -> dict[str, Any]:
    """The data as the model spells it, less any key that is unknown or given twice."""
    return _Speller(path, problems).table(model, data, ())


@dataclass
class _Speller:
    path: Path
    problems: Problems

    def table(self, model: type[BaseModel], data: dict[str, Any], place: Place) -> dict[str, Any]:
        known, result = keys_of(model), {}
        absent = known.keys() - set(map(as_key, data))
        for key, value in self._distinct(data, as_key, place):
            if key not in known:
                self.problems.add(self.path, (*place, key), f"unknown key. {suggest(key[:80], known)}")
                for meant in get_close_matches(key[:80], absent, n=1):
                    self.problems.spoil((*place, meant))
            elif isinstance(value, bool) and not {bool, Any} & set(_choices(known[key])):
                self.problems.add(self.path, (*place, key), "cannot be true or false. Give it a value.")
                self.problems.spoil((*place, key))
            else:
                result[key] = self._value(known[key], value, (*place, key))
        return result

    def _value(self, annotation: Any, value: Any, place: Place) -> Any:
        if isinstance(value, str):
            return _speller_of(annotation)(value)
        for choice in _choices(annotation):
            origin, arguments = get_origin(choice), get_args(choice)
            if isinstance(value, list) and origin in (tuple, list):
                return [self._value(arguments[0], item, (*place, at)) for at, item in enumerate(value)]
            if isinstance(value, dict) and origin is dict and arguments[1] is not Any:
                entries = self._distinct(value, _speller_of(arguments[0]), place)
                return {key: self._value(arguments[1], item, (*place, key)) for key, item in entries}
            if isinstance(value, dict) and isinstance(choice, type) and issubclass(choice, BaseModel):
                return self.table(choice, value, place)
        return value

    def _distinct(
        self, table: dict[str, Any], fix: Callable[[str], str], place: Place
    ) -> Iterator[tuple[str, Any]]:
        first_spellings: dict[str, str] = {}
        for written, value in table.items():
            key = trimmed(fix(written))
            if (first := first_spellings.setdefault(key.casefold(), written)) == written:
                yield key, value
            else:
                text = f"is given twice, as {first!r} and {written!r}. Keep one."
                self.problems.add(self.path, (*place, key), text)


def _choices(annotation: Any) -> Iterator[Any]:
    """Each type that a value may have, and each mark on them."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from (mark for mark in arguments[1:] if isinstance(mark, Spelling))
        yield from _choices(arguments[0])
    elif origin in (Union, UnionType):
        for argument in arguments:
            yield from _choices(argument)
    else:
        yield annotation


def _speller_of(annotation: Any) -> Callable[[str], str]:
    for choice in _choices(annotation):
        if isinstance(choice, Spelling):
            return choice.fix
        if get_origin(choice) is Literal:
            return _one_of(get_args(choice))
        # One name may stand for a list of one.
        if get_origin(choice) is tuple:
            return _speller_of(get_args(choice)[0])
    return str


def _one_of(values: Iterable[Any]) -> Callable[[str], str]:
    by_name = {as_name(str(value)): value for value in values}
    return lambda text: by_name.get(as_name(text), text)
