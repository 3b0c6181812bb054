"""Reading TOML into a model, with errors that name the file, the key and the fix."""

import tomllib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from midicert.errors import UsageError, suggest
from midicert.files.text import read_text

Model = TypeVar("Model", bound=BaseModel)
Place = Sequence[str | int]


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    try:
        data = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path}: is not valid TOML: {error}.") from None
    version = data.get("format", 1)
    if isinstance(version, int) and version > newest_format:
        raise UsageError(
            f"{path}: format: is {version}, and this midicert reads up to {newest_format}. Upgrade midicert."
        )
    return data


def validate(model: type[Model], data: dict[str, Any], file_of: Callable[[Place], Path]) -> Model:
    """Build the model, or raise one UsageError that lists every problem."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = []
        for problem in error.errors():
            place = problem["loc"]
            if problem["type"] == "extra_forbidden":
                text = f"unknown key. {suggest(str(place[-1]), _keys_at(model, place[:-1]))}"
            elif problem["type"] == "missing":
                text = "is missing. Add it."
            elif problem["type"] == "value_error":
                text = problem["msg"].removeprefix("Value error, ").rstrip(".") + "."
            else:
                text = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r}."
            lines.append(problem_line(file_of(place), place, text))
        raise UsageError("\n".join(lines)) from None


def problem_line(path: Path, place: Place, text: str) -> str:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    return f"{path}: {key}: {text}" if key else f"{path}: {text}"


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    for part in place:
        if field := model.model_fields.get(str(part)):
            model = next(_models_in(field.annotation), model)
    return [name for name, field in model.model_fields.items() if not field.exclude]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
