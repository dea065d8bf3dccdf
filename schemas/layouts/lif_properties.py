"""What LIF's nodes and edges share: properties by vehicle type, actions and angles."""

import math
import re
from collections.abc import Iterable

from schemas.layout import ANY_TYPE, WORK_ACTIONS, Action
from schemas.layouts.draft import Draft, check_id
from schemas.layouts.record import Record

NODE_PROPERTIES = ("vehicleTypeNodeProperties", "mobileRobotTypeNodeProperties")
EDGE_PROPERTIES = ("vehicleTypeEdgeProperties", "mobileRobotTypeEdgeProperties")
ORIENTATIONS = ("vehicleOrientation", "vehicleOrientations", "mobileRobotOrientations")
_SPELLINGS = {kind.lower(): kind for kind in WORK_ACTIONS}
_FOR_PEOPLE = re.compile(r"\w*(name|description|descriptor)|stationposition", re.IGNORECASE)


class Angles:
    """The format asks for radians, but some files hold degrees."""

    def __init__(self, entries: Iterable[Record]) -> None:
        values = (value for entry in entries for value in entry.numbers("theta", *ORIENTATIONS))
        self.in_degrees = any(abs(value) > 2 * math.tau for value in values)

    def radians(self, value: float | None) -> float | None:
        if value is None:
            return None
        return math.remainder(math.radians(value) if self.in_degrees else value, math.tau)


def by_type(draft: Draft, record: Record, id_key: str, what: str, keys: tuple[str, ...]) -> dict[str, Record]:
    """A 2.0 type is named "manufacturer.seriesName", as 1.0 recommends for its ids."""
    owner = record.identify(id_key, what)
    entries = {}
    for entry in (entry for key in keys for entry in record.children(key)):
        names = entry.texts("vehicleTypeId", "vehicleTypeIds", "mobileRobotTypeIds")
        names += [
            f"{robot.required_text('manufacturer')}.{robot.required_text('seriesName')}"
            for robot in entry.children("mobileRobotTypes")
        ]
        for name in list(filter(None, names)) or [ANY_TYPE]:
            check_id(name, f"{entry.where}, vehicle type")
            if name.strip() in entries:
                draft.note("where a vehicle type is listed twice, the last entry counts", owner)
            entries[name.strip()] = entry
    return entries


def note_unread(draft: Draft, owner: str, *records: Record) -> None:
    for key in (key for record in records for key in record.unread()):
        if not _FOR_PEOPLE.fullmatch(key):
            draft.note(f"the field {key[:60]!a} is not used", owner)


def actions(draft: Draft, owner: str, entry: Record, used: Iterable[str] = ()) -> tuple[Action, ...]:
    """`used` are the types that are sent here although they are not required."""
    found = []
    for record in entry.children("actions") + entry.children("feasibleActions"):
        found.append(action := _action(record))
        note_unread(draft, owner, record)
        if action.type not in used and (action.type in WORK_ACTIONS or not action.required):
            draft.note(f"the action {action.type[:60]!a} is never sent on", owner)
    return tuple(found)


def blocking_type(word: str | None) -> str:
    """HARD, the safest, unless the file clearly allows more."""
    word = (word or "").strip().upper()
    return word if word in ("NONE", "SOFT", "SINGLE") else "HARD"


def _action(record: Record) -> Action:
    requirement = (record.text("requirementType") or "").strip().upper()
    kind, flagged = record.required_text("actionType").strip(), record.flag("required")
    if requirement not in ("", "REQUIRED", "CONDITIONAL", "OPTIONAL"):
        raise record.error("requirementType", "must be REQUIRED, CONDITIONAL or OPTIONAL")
    return Action(
        type=_SPELLINGS.get(kind.lower(), kind),
        blocking=blocking_type(record.text("blockingType")),
        parameters={
            item.required_text("key"): item.raw("value")
            for item in record.children("actionParameters")
            if item.raw("value") is not None
        },
        required=requirement == "REQUIRED" or (not requirement and bool(flagged)),
    )
