"""The base model and the value types that device, rig and waiver files share."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from midicert.midi.template import Template

_HEX_NUMBER = re.compile(r"0x([0-9a-f]+)|([0-9a-f]+)h", re.IGNORECASE)
_BYTE_PAIR = re.compile(r"([0-7][0-9a-f])h? +([0-7][0-9a-f])h?", re.IGNORECASE)


class FileModel(BaseModel):
    """A table in a user's file: an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, allow_inf_nan=False)


def _number(value: Any) -> Any:
    """Take numbers as manuals print them: "7FH", "0x7F", or an MSB and an LSB as "40 00H"."""
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    if not isinstance(value, str):
        return value
    if single := _HEX_NUMBER.fullmatch(value.strip()):
        return int(single[1] or single[2], 16)
    if pair := _BYTE_PAIR.fullmatch(value.strip()):
        return int(pair[1], 16) << 7 | int(pair[2], 16)
    raise ValueError(f'{value!r} could be decimal or hex; write decimal without quotes, or hex as "7FH"')


def _template(text: str) -> str:
    Template.parse(text)
    return text


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Byte = Annotated[int, Field(ge=0, le=127), BeforeValidator(_number)]
Value = Annotated[int, Field(ge=0, le=16383), BeforeValidator(_number)]
Channel = Annotated[int, Field(ge=1, le=16), BeforeValidator(_number)]
Text = Annotated[str, Field(min_length=1)]
Names = Annotated[tuple[Text, ...], BeforeValidator(_as_list)]
Bytes = Annotated[str, AfterValidator(_template)]
