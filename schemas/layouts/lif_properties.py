"""What LIF's nodes and edges share: properties by vehicle type, actions and angles."""

import math
from collections.abc import Iterable

from schemas.layout import ANY_TYPE, Action
from schemas.layouts.draft import check_id
from schemas.layouts.record import Record

NODE_PROPERTIES = ("vehicleTypeNodeProperties", "mobileRobotTypeNodeProperties")
EDGE_PROPERTIES = ("vehicleTypeEdgeProperties", "mobileRobotTypeEdgeProperties")
ORIENTATIONS = ("vehicleOrientation", "mobileRobotOrientations")


class Angles:
    """The format asks for radians, but some files hold degrees."""

    def __init__(self, entries: Iterable[Record]) -> None:
        values = (value for entry in entries for value in entry.numbers("theta", *ORIENTATIONS))
        self.in_degrees = any(abs(value) > 2 * math.tau for value in values)

    def radians(self, value: float | None) -> float | None:
        if value is None:
            return None
        return math.remainder(math.radians(value) if self.in_degrees else value, math.tau)


def by_type(record: Record, id_key: str, what: str, keys: tuple[str, ...]) -> dict[str, Record]:
    """A 2.0 type is named "manufacturer.seriesName", as 1.0 recommends for its ids."""
    record.identify(id_key, what)
    entries = {}
    for entry in (entry for key in keys for entry in record.children(key)):
        names = entry.texts("vehicleTypeId", "mobileRobotTypeIds")
        names += [
            f"{robot.required_text('manufacturer')}.{robot.required_text('seriesName')}"
            for robot in entry.children("mobileRobotTypes")
        ]
        for name in list(filter(None, names)) or [ANY_TYPE]:
            check_id(name, f"{entry.where}, vehicle type")
            entries[name.strip()] = entry
    return entries


def actions(entry: Record) -> tuple[Action, ...]:
    return tuple(map(_action, entry.children("actions") + entry.children("feasibleActions")))


def blocking_type(word: str | None) -> str:
    """HARD, the safest, unless the file clearly allows more. VDA 5050 2.x has no SINGLE."""
    word = (word or "").strip().upper()
    return word if word in ("NONE", "SOFT") else "HARD"


def _action(record: Record) -> Action:
    requirement = (record.text("requirementType") or "").strip().upper()
    return Action(
        type=record.required_text("actionType"),
        blocking=blocking_type(record.text("blockingType")),
        parameters={
            item.required_text("key"): item.raw("value")
            for item in record.children("actionParameters")
            if item.raw("value") is not None
        },
        required=requirement == "REQUIRED" or (not requirement and bool(record.flag("required"))),
    )
