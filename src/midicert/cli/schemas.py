"""JSON Schemas for editors. They describe one file as it is written, before anything is merged into it."""

import json
from typing import Any

from pydantic import BaseModel

from midicert.cli.file_kinds import FileKind
from midicert.device.catalog import CATALOG, STREAM_RULES
from midicert.files.spelling import keys_of
from midicert.files.values import FileModel

Schema = dict[str, Any]
_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def schema_text(kind: FileKind) -> str:
    schema = kind.model.model_json_schema()
    tables = {kind.model.__name__: schema, **schema.get("$defs", {})}
    for model in _subclasses(FileModel):
        if table := tables.get(model.__name__):
            for internal in model.model_fields.keys() - keys_of(model).keys():
                table["properties"].pop(internal, None)
    if kind is FileKind.DEVICE:
        _allow_for_extends(tables)
    schema = _for_toml(schema) | {"title": f"midicert {kind} file"}
    schema.pop("description", None)
    return json.dumps({"$schema": _DIALECT, **schema}, indent=2, sort_keys=True) + "\n"


def _subclasses(model: type[BaseModel]) -> list[type[BaseModel]]:
    return [each for child in model.__subclasses__() for each in (child, *_subclasses(child))]


def _allow_for_extends(tables: dict[str, Schema]) -> None:
    for name in ("Device", "Claim", "Readback"):
        tables[name].pop("required")
    claim = tables["Claim"]["properties"]
    claim["voices"] = {"anyOf": [claim["voices"], {"const": "rx"}]}
    # Naming the known messages lets an editor complete them.
    known = {
        "rx": [name for name, type_ in CATALOG.items() if type_.rx is not None],
        "tx": [name for name, type_ in CATALOG.items() if type_.tx is not None],
        "stream": list(STREAM_RULES),
    }
    for direction, names in known.items():
        tables["Device"]["properties"][direction] = {
            "type": "object",
            "properties": {name: {"$ref": "#/$defs/Claim"} for name in names},
            "additionalProperties": {"$ref": "#/$defs/Claim"},
        }


def _for_toml(schema: Schema) -> Schema:
    """TOML has no null; and generated titles and empty defaults are only noise in an editor."""
    result: Schema = {}
    for keyword, value in schema.items():
        if keyword in ("properties", "$defs"):
            result[keyword] = {name: _for_toml(each) for name, each in value.items()}
        elif keyword in ("anyOf", "prefixItems"):
            result[keyword] = [_for_toml(each) for each in value if each != {"type": "null"}]
        elif keyword == "default":
            result |= {keyword: value} if isinstance(value, int | float | str) and value != "" else {}
        elif keyword != "title":
            result[keyword] = _for_toml(value) if isinstance(value, dict) else value
    if len(result.get("anyOf", ())) == 1:
        result |= result.pop("anyOf")[0]
    return result
