"""A model's fields as a table. It reads their JSON Schema, which is what `dispatchd schema` prints."""

import json
from collections.abc import Callable, Collection

from docs.generate.markdown import table
from schemas.base import Json

Namer = Callable[[str], str]
"""Gives the words for a nested model, by its key under `$defs`."""

_FORMATS = {"date-time": "instant", "date": "date", "path": "path"}
_TYPES = {"string": "text", "boolean": "true or false"}


def fields(schema: Json, name_of: Namer, first: str = "Field", without: Collection[str] = ()) -> str:
    """Empty if there is no field to show."""
    rows = [
        (
            f"`{name}`",
            type_of(field, name_of),
            "required" if name in schema.get("required", ()) else _default(field),
            field.get("description", ""),
        )
        for name, field in schema["properties"].items()
        if name not in without
    ]
    return table((first, "Type", "Default", "Meaning"), rows) if rows else ""


def options(field: Json) -> list[Json]:
    """What it may be, apart from null."""
    union = field.get("anyOf") or field.get("oneOf")
    if union is None:
        return [] if field.get("type") == "null" else [field]
    return [option for member in union for option in options(member)]


def members(field: Json) -> Json | None:
    """The values of a table whose keys the user chooses."""
    values = field.get("additionalProperties")
    return values if isinstance(values, dict) else None


def model_key(field: Json) -> str:
    return str(field.get("$ref", "")).rpartition("/")[2]


def type_of(field: Json, name_of: Namer) -> str:
    return " or ".join(dict.fromkeys(_one_type(option, name_of) for option in options(field)))


def _one_type(field: Json, name_of: Namer) -> str:
    if key := model_key(field):
        return name_of(key)
    if "enum" in field or "const" in field:
        return ", ".join(f"`{value}`" for value in field.get("enum") or [field["const"]])
    if "prefixItems" in field:
        return "pair of numbers"
    match field.get("type"):
        case "array":
            most = f" (up to {field['maxItems']:,})" if "maxItems" in field else ""
            return f"list{most} of {type_of(field['items'], name_of)}"
        case "object":
            return f"table of {type_of(members(field) or {}, name_of)}"
        case "number" | "integer":
            return f"{field['type']}{_bounds(field)}"
        case None:
            return "any"
        case other:
            return _FORMATS.get(field.get("format", "")) or _TYPES[other]


def _bounds(field: Json) -> str:
    """Limits of a million and more only keep nonsense out, and would clutter the page."""
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    bounds = [f"{sign} {field[key]:g}" for key, sign in signs.items() if abs(field.get(key, 1e6)) < 1e6]
    return f" {', '.join(bounds)}" if bounds else ""


def _default(field: Json) -> str:
    value = field.get("default")
    if value is None or value in ([], {}) or model_key(field):
        return ""
    return f"`{json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value)}`"
