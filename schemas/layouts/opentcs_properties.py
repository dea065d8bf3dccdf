"""The `vda5050:` properties with which openTCS models configure that protocol."""

import math
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from schemas.layout import Action
from schemas.layouts.lif_properties import blocking_type
from schemas.layouts.record import Record

MAP_ID = "vda5050:mapId"


def properties(element: Element | None) -> dict[str, str]:
    items = [] if element is None else element.findall("property")
    return {item.get("name", "").strip(): item.get("value", "") for item in items}


def radians(degrees: float) -> float:
    return math.remainder(math.radians(degrees), math.tau)


def deviations(values: Mapping[str, str], where: str) -> tuple[float | None, float | None]:
    """A point's, in metres and radians."""
    record = Record(values, where)
    degrees = record.number("vda5050:deviationTheta")
    return record.number("vda5050:deviationXY"), degrees and math.radians(degrees)


def order_fields(values: Mapping[str, str], direction: str, where: str) -> dict[str, Any]:
    record = Record(values, where)
    fields: dict[str, Any] = {}
    if (angle := record.number(f"vda5050:orientation.{direction}")) is not None:
        fields["orientation"] = radians(angle)
    if (kind := (record.text(f"vda5050:orientationType.{direction}") or "").upper()) in (
        "GLOBAL",
        "TANGENTIAL",
    ):
        fields["orientationType"] = kind
    if (allowed := record.flag(f"vda5050:rotationAllowed.{direction}")) is not None:
        fields["rotationAllowed"] = allowed
    return fields


def actions(values: Mapping[str, str], where: str) -> tuple[Action, ...]:
    """Those of a point or a path. One that applies to passing vehicles goes into every order."""
    return tuple(
        _action(values, key, values[key], "PASSING" in values.get(f"{key}.when", "PASSING").upper(), where)
        for key in _groups(values, "vda5050:action.")
        if values.get(key)
    )


def destination_actions(values: Mapping[str, str], where: str) -> tuple[Action, ...]:
    """How a location wants its operations, such as `pick`, to be sent."""
    prefix = "vda5050:destinationAction."
    # Older models leave the operation out of the key, and so mean every one.
    general = tuple(prefix + part for part in ("blockingType", "parameter."))
    for_both = {
        key.replace(prefix, f"{prefix}{operation}."): value
        for key, value in values.items()
        if key.startswith(general)
        for operation in ("pick", "drop")
    }
    values = for_both | {key: value for key, value in values.items() if not key.startswith(general)}
    return tuple(
        _action(values, key, key.removeprefix(prefix), False, where) for key in _groups(values, prefix)
    )


def _groups(values: Mapping[str, str], prefix: str) -> list[str]:
    return sorted(
        {prefix + key.removeprefix(prefix).split(".")[0] for key in values if key.startswith(prefix)}
    )


def _action(values: Mapping[str, str], key: str, kind: str, required: bool, where: str) -> Action:
    prefix = f"{key}.parameter."
    parameters = {
        name.removeprefix(prefix): _typed(name, value, where)
        for name, value in values.items()
        if name.startswith(prefix)
    }
    return Action(kind, blocking_type(values.get(f"{key}.blockingType")), parameters, required)


def _typed(name: str, value: str, where: str) -> object:
    """A prefix such as "float:" gives a parameter its type."""
    kind, colon, rest = value.partition(":")
    record = Record({name: rest}, where)
    match kind if colon else "":
        case "float":
            return record.required_number(name)
        case "integer":
            return int(record.required_number(name))
        case "boolean":
            return bool(record.flag(name))
        case "string":
            return rest
    return value
