"""Finds the keys of a message or file that its model has no field for."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache, lru_cache
from itertools import islice

from pydantic import AliasChoices, BaseModel

from schemas.base import Model
from schemas.lenient import Lenient

MAX_UNKNOWN = 20
_MAX_NAME, _MAX_WAY = 60, 120


class Ignored(Model):
    """A part of a message or file that had no effect, or hardly the one that was meant."""

    field: str
    """With the way to its first occurrence, such as `calls.3.relase`."""
    cause: str
    nearest: str | None = None
    """The known name that is most like it."""


def unknown_fields(parsed: BaseModel, data: object) -> list[Ignored]:
    """`parsed` was made from `data`. A key that recurs in the items of a list is named once."""
    found: dict[tuple[type[BaseModel], str], Ignored] = {}
    for model, way, key in _walk(parsed, data, ""):
        if (model, key) not in found:
            found[model, key] = _describe(model, way[:_MAX_WAY], key[:_MAX_NAME])
            if len(found) == MAX_UNKNOWN:
                break
    doubts = (Ignored(field=field, cause=cause) for field, cause in getattr(parsed, "doubts", tuple)())
    return [*found.values(), *islice(doubts, MAX_UNKNOWN - len(found))]


def unknown_keys(model: type[BaseModel], data: dict[str, object]) -> list[Ignored]:
    """As `unknown_fields`, but only at the top, for data that the model may not take."""
    keys = (key for key in data if key not in _names(model))
    return [_describe(model, "", key[:_MAX_NAME]) for key in islice(keys, MAX_UNKNOWN)]


@lru_cache(maxsize=1000)
def _describe(model: type[BaseModel], way: str, key: str) -> Ignored:
    """Cached, since a vehicle may send the same field many times a second."""
    if shape := _lenient(model).get(key):
        return Ignored(field=way + key, cause=f"the field {way + key!r} is ignored, since it is not {shape}")
    known = [field.alias or name for name, field in model.model_fields.items()]
    snake_case = re.sub("(?<=[a-z])(?=[A-Z])|[ -]", "_", key).lower()
    close = get_close_matches(snake_case, known, n=1, cutoff=0.65)
    nearest = next(iter(close or [name for name in known if name in snake_case.split("_")]), None)
    hint = f"; did you mean {nearest!r}?" if nearest else ""
    return Ignored(
        field=way + key, cause=f"the unknown field {way + key!r} is ignored{hint}", nearest=nearest
    )


def _walk(parsed: object, data: object, way: str) -> Iterator[tuple[type[BaseModel], str, str]]:
    if isinstance(parsed, BaseModel) and isinstance(data, dict):
        names, lenient = _names(type(parsed)), _lenient(type(parsed))
        for key, value in data.items():
            if key not in names or (key in lenient and key not in parsed.model_fields_set):
                yield type(parsed), way, key
            elif isinstance(value, dict | list):
                yield from _walk(getattr(parsed, names[key]), value, f"{way}{key}.")
    elif isinstance(parsed, dict) and isinstance(data, dict):
        for key, value in data.items():
            if isinstance(value, dict | list):
                yield from _walk(parsed.get(key), value, f"{way}{key[:_MAX_NAME]}.")
    elif isinstance(parsed, list | tuple):
        # Some fields take one object in place of a list of them.
        items = data if isinstance(data, list) else [data]
        for place, (item, value) in enumerate(zip(parsed, items, strict=False)):
            if isinstance(value, dict | list):
                yield from _walk(item, value, f"{way}{place}.")


@cache
def _lenient(model: type[BaseModel]) -> dict[str, str]:
    """The fields that the model passes over unless they have this shape."""
    shapes = model.shapes if issubclass(model, Lenient) else {}
    return {name: shape.description for name, shape in shapes.items()}


@cache
def _names(model: type[BaseModel]) -> dict[str, str]:
    """The attribute for each key that the model takes."""
    names: dict[str, str] = {}
    for name, field in model.model_fields.items():
        alias = field.validation_alias
        others = alias.choices if isinstance(alias, AliasChoices) else [alias]
        names |= {key: name for key in (name, *others) if isinstance(key, str)}
    return names
