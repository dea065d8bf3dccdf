"""The columns of a table of messages, derived from the messages' model."""

import re
from collections.abc import Iterable, Iterator, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

from schemas.base import Instant
from schemas.files.headings import Column
from schemas.files.times import DATE, Role
from schemas.files.units import SECOND, Unit, find_unit
from schemas.sheets.words import DATE_HEADINGS, ENTRIES, WORDS, Words

Shape = Literal[
    "text", "number", "flag", "instant", "position", "names", "name or names", "amounts", "steps", "json"
]
"""`names` is a list of ids, `amounts` maps ids to numbers, and `steps` is a list of such maps."""

_INSTANT_MARK = get_args(Instant)[1]
_DEADLINE = re.compile("latest|due|deadline|until|_by$")
_TIME_WORD = re.compile(r"( time| at|时间)$")


class Field(NamedTuple):
    name: str
    """As in the message. `load.weight` is a field of a field."""
    shape: Shape
    unit: Unit | None = None


def message_fields(topic: str, model: type[BaseModel]) -> dict[str, Field]:
    fields = {}
    for name, shape in _shapes(model, ""):
        unit = _words(topic, name).unit or find_unit(re.sub(r".*_(?=\w\w)|.*", "", name, count=1))
        fields[name] = Field(name, shape, SECOND if shape == "instant" else unit)
    return fields


def time_roles(fields: Iterable[Field]) -> dict[str, Role]:
    fixed: dict[str, Role] = {"at": "arrival", "reported": "past"}
    return {
        field.name: fixed.get(field.name, "deadline" if _DEADLINE.search(field.name) else "start")
        for field in fields
        if field.shape == "instant"
    }


def table_columns(topic: str, fields: Mapping[str, Field], keys: Iterable[str] = ()) -> Iterator[Column]:
    """`keys` may head columns of their own, as a site's parts do in damage reports."""
    for name, shape, unit in fields.values():
        headings = _headings(topic, name)
        if shape == "instant":
            stems = [_TIME_WORD.sub("", heading) for heading in (name, *headings)]
            yield Column(name, [*headings, *(f"{stem} time" for stem in stems)], unit, numeric=True)
            dates = [f"{stem} date" if stem.isascii() else f"{stem}日期" for stem in stems if stem]
            yield Column(f"{name}.date", dates, unit, numeric=True)
        else:
            members = {"amounts": "names", "steps": "numbers"}.get(shape, "")
            yield Column(name, headings, unit, shape in ("number", "position") or bool(members), members)
    if any(field.shape == "instant" for field in fields.values()):
        yield Column(DATE, DATE_HEADINGS, SECOND, numeric=True)
    if (entries := ENTRIES.get(topic)) and entries.field in fields:
        unit = fields[entries.field].unit
        yield Column(entries.key, _headings(topic, entries.key), members="numbers")
        yield Column(entries.amount, _headings(topic, entries.amount), unit, numeric=True, members="numbers")
        if entries.step:
            yield Column(entries.step, _headings(topic, entries.step))
        yield from (Column(f"{entries.field}.{key}", [key], unit, numeric=True) for key in keys)


def _words(topic: str, name: str) -> Words:
    return WORDS.get(topic, {}).get(name, Words())


def _headings(topic: str, name: str) -> list[str]:
    return [heading for heading in _words(topic, name).headings.split(", ") if heading]


def _shapes(model: type[BaseModel], prefix: str) -> Iterator[tuple[str, Shape]]:
    for key, field in model.model_fields.items():
        name = prefix + (field.alias or key)
        kinds = list(_alternatives(field.rebuild_annotation()))
        yield name, (shape := _shape(kinds))
        if shape == "position":
            yield from ((f"{name}.{axis}", "number") for axis in "xy")
        for kind in kinds:
            if isinstance(kind, type) and issubclass(kind, BaseModel) and not prefix:
                yield from _shapes(kind, f"{name}.")


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The types that a value may have, without their constraints."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated and _INSTANT_MARK in arguments:
        yield Instant
    elif origin in (Annotated, Union, UnionType):
        for inner in arguments[:1] if origin is Annotated else arguments:
            yield from _alternatives(inner)
    elif origin is Literal:
        yield type(arguments[0])
    elif annotation is not NoneType:
        yield annotation


def _shape(kinds: list[Any]) -> Shape:
    kind = kinds[0]
    origin, inner = get_origin(kind), [_shape(list(_alternatives(each))) for each in get_args(kind)]
    if kind is str and any(get_origin(other) is list for other in kinds):
        return "name or names"
    if kind is Instant:
        return "instant"
    if origin is tuple and inner == ["number", "number"]:
        return "position"
    if origin is dict and inner[1] == "number":
        return "amounts"
    if origin in (list, tuple) and inner[0] in ("text", "amounts"):
        return "names" if inner[0] == "text" else "steps"
    plain: dict[Any, Shape] = {str: "text", int: "number", float: "number", bool: "flag"}
    return plain.get(kind, "json")
