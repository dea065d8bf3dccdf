"""Moves the stored state back in time, after the system clock was set back.

Timeouts, plans and times of receipt were read off the old clock, and move with it. Instants that senders
named mean the same as before, and stay. Moving is the default, so that a new timer cannot be forgotten here.
"""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from daemon.core.effects import Records
from schemas.base import Json

# Instants are floats, and no duration, length or price comes this close to the present in seconds.
_NEAR_SECONDS = 365 * 86_400
# By kind of record, the fields that hold senders' instants, or quantities of any size.
_KEPT = {
    "call": {"release", "due", "latest_drop", "stops"},
    "job": {"release", "due"},
    "machine": {"until", "maintenance"},
    "repair_report": {"details"},
    "repair_crew": {"until"},
    "repair_post": {"choice"},
    "station": {"carriers", "total", "owed", "counted", "used"},
    "lot": {"quantity"},
}
_SENDERS_CLOCK = "stamp"


def set_back(records: Records, then: float, now: float) -> dict[tuple[str, str], Json | None]:
    """The records that change if what was called `then` is called `now`."""
    shift = _Shift(then, now)
    changes: dict[tuple[str, str], Json | None] = {}
    for kind, bodies in records.items():
        for key, body in bodies.items():
            # Ended work stays as it is, or its id would be forgotten too soon.
            if not (body.get("ended") or body.get("outcome")) and (moved := shift.record(kind, body)) != body:
                changes[kind, key] = moved
    for job in records.get("job", {}).values():
        # A job's trip has only planned times, which must not move to before the job's own release.
        if (trip := changes.get(("call", job["trip"]))) and job["release"] != job["received"]:
            trip["release"] = max(trip["release"], job["release"])
    if "plan" in records.get("production", {}):
        changes["production", "plan"] = None
    if vehicles := records.get("vehicle_work"):
        # Their routes' times have moved, and must be set against the calls' releases again.
        changes["fleet", "pending"] = {"replan": True, "redirect": sorted(vehicles)}
    return changes


class _Shift:
    def __init__(self, then: float, now: float) -> None:
        self._then, self._seconds = then, now - then

    def record(self, kind: str, body: Json) -> Json:
        moved: Json = self._value(body, {_SENDERS_CLOCK, *_KEPT.get(kind, ())})
        if body.get("owner") == "production":
            return moved | {field: self._value(body[field]) for field in ("release", "due")}
        if kind in ("call", "job"):
            moved |= self._unless_named(body, "release", body)
        if kind == "call" and "due" in body and body["due"] <= body["received"]:
            moved["due"] = self._value(body["due"])
        if kind == "repair_report" and (details := body.get("details")):
            moved["details"] = details | self._unless_named(details, "reported", body)
        if kind == "traffic_route":
            times = self._value(np.frombuffer(b64decode(body["times"]), "<f8").tolist())
            moved["times"] = b64encode(np.array(times, "<f8").tobytes()).decode()
        return moved

    def _unless_named(self, holder: Json, field: str, work: Json) -> Json:
        """For an instant whose default is the time of receipt."""
        unnamed = field in holder and holder[field] == work["received"]
        return {field: self._value(holder[field])} if unnamed else {}

    def _value(self, value: Any, kept: set[str] | None = None) -> Any:
        if isinstance(value, dict):
            return {
                key: each if kept and key in kept else self._value(each, kept) for key, each in value.items()
            }
        if isinstance(value, list):
            return [self._value(each, kept) for each in value]
        if isinstance(value, float) and abs(value - self._then) < _NEAR_SECONDS:
            return value + self._seconds
        return value


def with_changes(records: Records, changes: Mapping[tuple[str, str], Json | None]) -> Records:
    """It shares nothing with `changes`, so a core may start from it before they are written."""
    changed = {kind: dict(bodies) for kind, bodies in records.items()}
    for (kind, key), body in changes.items():
        if body is None:
            del changed[kind][key]
        else:
            changed.setdefault(kind, {})[key] = deepcopy(body)
    return changed
