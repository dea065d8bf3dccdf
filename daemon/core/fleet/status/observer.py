"""What the history notes of the floor. It only reads, and looks at no more vehicles than have news."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from daemon.core.events import Event
from daemon.core.fleet.parts import Parts
from daemon.core.fleet.status.overview import activity_of
from daemon.core.fleet.status.statuses import why_all_wait, why_waiting
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.base import Json
from schemas.reasons.reason import Reason
from schemas.vehicles import Sighting, VehicleState

_BETWEEN_NODES_SECONDS = 2.0
_ROUTINE_LOOKS = 20
# A vehicle with one of these reasons is doing what it should.
_NO_HINDRANCE = {"running_action", "must_charge"}


class Condition(NamedTuple):
    state: str
    """Its activity, or `waiting` while something keeps it from that. Empty once it is gone."""
    loaded: bool = False
    call: str | None = None
    reason: Reason | None = None


class Place(NamedTuple):
    node: str
    x: float | None
    y: float | None
    theta: float | None
    battery: int | None


class _Seen:
    __slots__ = ("condition", "noted", "report")

    def __init__(self) -> None:
        self.condition: Condition | None = None
        self.report: tuple[str, bool, object] = ("", False, None)
        self.noted = 0.0


class FloorObserver:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._vehicles = parts, parts.tracker.vehicles
        self._seen: dict[str, _Seen] = {}
        self._turns: deque[str] = deque()
        self._common: object = None

    def forget(self) -> None:
        """So that every vehicle is news again."""
        self._seen.clear()
        self._common = None

    def with_news(self, events: Iterable[Event], stored: Iterable[str]) -> set[str]:
        """`stored` are the keys of the batch's records."""
        parts, vehicles, seen = self._parts, self._vehicles, self._seen
        if (common := (why_all_wait(parts), parts.controls.alarm)) != self._common:
            self._common = common
            return {*vehicles, *seen}
        names = {key for key in stored if key in vehicles or key in seen}
        for event in events:
            if type(event) is VehicleState or type(event) is Sighting:
                name = parts.tracker.name_of(event)
                if name in vehicles and (name not in seen or seen[name].report != _report(vehicles[name])):
                    names.add(name)
        return names

    def next_in_turn(self) -> list[str]:
        """A few at a time, so that a change which no record shows is noted before long."""
        if not self._turns:
            self._turns.extend(self._vehicles)
        return [self._turns.popleft() for _ in range(min(_ROUTINE_LOOKS, len(self._turns)))]

    def changes(self, names: set[str], now: float) -> Iterator[tuple[str, Place | None, Condition | None]]:
        """The condition is None if only the place has changed."""
        for name in sorted(names):
            if (vehicle := self._vehicles.get(name)) is None:
                if self._seen.pop(name, None):
                    yield name, None, Condition("")
                continue
            seen = self._seen.get(name) or self._seen.setdefault(name, _Seen())
            condition, report = self._condition(vehicle), _report(vehicle)
            same = condition == seen.condition
            soon = report[:2] == seen.report[:2] and now < seen.noted + _BETWEEN_NODES_SECONDS
            if not (same and (soon or report == seen.report)):
                seen.condition, seen.report, seen.noted = condition, report, now
                yield name, self._place(vehicle), None if same else condition

    def floor(self) -> Json:
        parts = self._parts
        return {
            "paused": parts.controls.paused,
            "alarm": parts.controls.alarm,
            "closed_lanes": sorted(parts.traffic.closed),
            "closed_stations": list(parts.controls.closed_stations),
            "doors": {name: door.shake.state for name, door in parts.building.doors.items()},
            "lifts": {
                name: [lift.shake.map, lift.shake.open_at is not None]
                for name, lift in parts.building.lifts.items()
            },
        }

    def arrival(self, call: Json, now: float) -> float:
        """When the first stop of a call began, given the record that first shows it done."""
        vehicle, kind = self._vehicles.get(call["vehicle"]), call["stops"][0][0]
        handling = self._parts.specs.handling(vehicle.type) if vehicle and kind else 0.0
        return float(call["picked"] or now) - handling

    def latest_pickup(self, call: Json) -> float | None:
        """None unless the caller named one: by default a call is due as soon as it may be."""
        usual = max(call["received"], call["release"] - self._parts.specs.settings.patience_seconds)
        return None if abs(call["due"] - usual) < 1e-3 else call["due"]

    def _condition(self, vehicle: Vehicle) -> Condition:
        parts = self._parts
        state: str = activity_of(parts, vehicle)
        reason = None if state in ("idle", "charging") else why_waiting(parts, vehicle)
        if state == "unavailable":
            reason = reason or parts.availability.conditions[vehicle.id].unfit
        elif reason and reason.code in _NO_HINDRANCE:
            reason = None
        loaded = bool(vehicle.state.loaded) or state == "carrying"
        if reason and state != "unavailable":
            state = "waiting"
        elif vehicle.state.charging and not reason:
            state = "charging"
        return Condition(state, loaded, parts.plan.work[vehicle.id].current, reason)

    def _place(self, vehicle: Vehicle) -> Place:
        state, located = vehicle.state, vehicle.located
        name = located.node if located else state.node
        point = (located or vehicle.sighting or state).position
        if point is None and (node := self._parts.specs.layout.nodes.get(name)):
            point = node.x, node.y
        return Place(
            name,
            point and round(point[0], 2),
            point and round(point[1], 2),
            state.theta and round(state.theta, 2),
            None if state.battery is None else round(state.battery),
        )


def _report(vehicle: Vehicle) -> tuple[str, bool, object]:
    """A standing vehicle's position trembles, so it counts only to the decimetre."""
    state = vehicle.state
    point = (vehicle.located or vehicle.sighting or state).position
    level = state.battery and state.battery // 5
    return state.node, state.driving, (point and (point[0] // 0.1, point[1] // 0.1), state.charging, level)
