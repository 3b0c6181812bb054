"""Reading TOML into a model, with errors that name the file, the key and the fix."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from midicert.errors import UsageError
from midicert.files.problems import Problems
from midicert.files.spelling import as_key, respell
from midicert.files.text import read_text
from midicert.files.validation import Model, salvage

DEEPEST_NESTING = 32

# tomllib's time and memory grow with the square of a dotted key's length.
_ENDLESS_KEY = re.compile(r"""(?:(?:(?<![\w-])[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""")
# Text pasted from a page or a PDF has spaces that TOML does not know. Those in strings stay.
_STRING_OR_ODD_SPACE = re.compile(
    r'"""(?:\\.|(?!""")[^\\])*+"{0,5}|"(?:\\.|[^"\\\n])*+"?|'
    r"'''(?:(?!''').)*+'{0,5}|'[^'\n]*+'?|#[^\n]*+|([\u00a0\u2000-\u200b\u202f\u3000\ufeff])",
    re.DOTALL,
)
_SLIPS = (
    (r"[\u2018\u2019\u201c-\u201e]", 'Use straight quotes ("), not curly ones.'),
    (r"^\s*```", "Remove the ``` lines, which belong to Markdown."),
    (r'"[^"]*\\', "A backslash in double quotes is an escape. Put a Windows path in 'single quotes'."),
    (r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)", "Write true or false, in lower case."),
    (r"(?i)[=\[,]\s*([0-9a-f]+h\b|[0-9a-f]{2} +[0-9a-f]{2})", 'Put hex in quotes, as "7FH" or "F0 7E".'),
    (r"=\s*\d+,\d+\s*(#|$)", "Write a number with a decimal point and no separators."),
    (r"[=\[,]\s*0\d", "Write a number with no leading zero, or hex as 0x07."),
    (r"=\s*[^\W\d]", "Put text in quotes."),
    (r"^\s*\[?[\w.-]+ +\w", "Join the words of a name with - or _, or put it in quotes."),
)


def load_file(model: type[Model], path: Path, newest_format: int) -> Model:
    return validate(model, read_toml(path, newest_format), path)


def validate(
    model: type[Model], written: dict[str, Any], path: Path, internal: Mapping[str, Any] | None = None
) -> Model:
    """Raises one UsageError that lists every problem. Only `internal` can set excluded fields."""
    problems = Problems()
    data = {**respell(model, written, path, problems), **(internal or {})}
    built = salvage(model, data, lambda _: path, problems)
    if built is None or problems:
        raise problems.as_error()
    return built


def read_toml(path: Path, newest_format: int | None = None) -> dict[str, Any]:
    text = read_text(path)
    if not text.isascii():
        text = _STRING_OR_ODD_SPACE.sub(lambda found: " " if found[1] else found[0], text)
    try:
        if _ENDLESS_KEY.search(text):
            raise RecursionError
        data = tomllib.loads(text)
        _check_size(data, DEEPEST_NESTING)
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path}: is not valid TOML: {error}.{_advice(text, error)}") from None
    except RecursionError:
        raise UsageError(
            f"{path}: is nested over the limit of {DEEPEST_NESTING} levels. Flatten it."
        ) from None
    except ValueError:
        raise UsageError(f"{path}: holds a number of more than 64 bits. Shorten it.") from None
    version = next((value for key, value in data.items() if as_key(key) == "format"), None)
    if newest_format and isinstance(version, int) and version > newest_format:
        raise UsageError(
            f"{path}: format: is {version}, and this midicert reads up to {newest_format}. Upgrade midicert."
        )
    return data


def _check_size(value: Any, levels_left: int) -> None:
    if levels_left < 0:
        raise RecursionError
    if isinstance(value, int) and value.bit_length() > 64:
        raise ValueError
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _check_size(item, levels_left - 1)


def _advice(text: str, error: tomllib.TOMLDecodeError) -> str:
    if re.search("twice|overwrite|Duplicate", str(error)):
        return " Give each key and table once."
    lines = text.split("\n")
    found = re.search(r"at line (\d+)", str(error))
    line = lines[int(found[1]) - 1 if found else -1][:300]
    return next((f" {advice}" for pattern, advice in _SLIPS if re.search(pattern, line)), "")
