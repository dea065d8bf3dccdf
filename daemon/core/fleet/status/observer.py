"""What the history notes of the floor. It only reads, and looks at no more vehicles than have news."""

from collections import deque
from collections.abc import Collection, Iterable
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
_TREMBLE_METRES = 0.1
# A vehicle with one of these reasons is doing what it should.
_NO_HINDRANCE = {"running_action", "must_charge"}


class Condition(NamedTuple):
    state: str
    """Its activity, or `waiting` while something keeps it from that. Empty once it is gone."""
    loaded: bool = False
    call: str | None = None
    reason: Reason | None = None


Place = tuple[str, float | None, float | None, float | None, int | None]
"""Its last node, x, y, heading and battery."""
Change = tuple[str, Place | None, Condition | None]
"""A vehicle and its place, with its condition if that is new too."""


class _Seen:
    __slots__ = ("charging", "condition", "driving", "node", "place", "quiet_until", "since")

    def __init__(self) -> None:
        self.condition: Condition | None = None
        self.place: Place = ("", None, None, None, None)
        self.node, self.driving, self.charging, self.quiet_until = "", False, False, 0.0
        self.since = 0.0
        """When it reached its node, took up its call or ceased to wait, whichever was last."""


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

    def changes(
        self, events: Iterable[Event], stored: Collection[tuple[str, str]], routine: bool, now: float
    ) -> list[Change]:
        """`stored` are the batch's records, by kind and key. Most batches have none, and cost very little."""
        vehicles, seen = self._vehicles, self._seen
        news = self._with_news(stored, routine) if stored or routine else {}
        for event in events:
            if type(event) is VehicleState or type(event) is Sighting:
                vehicle = vehicles.get(event.vehicle)
                if vehicle is None or vehicle.state.address != event.address:
                    vehicle = vehicles.get(self._parts.tracker.name_of(event))
                if vehicle is None:
                    continue
                last, state = seen.get(vehicle.id), vehicle.state
                if last is None or state.charging != last.charging or state.driving != last.driving:
                    news[vehicle.id] = True
                elif state.node != last.node or now >= last.quiet_until:
                    news.setdefault(vehicle.id, False)
        return [change for name, whole in news.items() if (change := self._look(name, whole, now))]

    def _with_news(self, stored: Iterable[tuple[str, str]], routine: bool) -> dict[str, bool]:
        """The vehicles whose condition may have changed."""
        parts, vehicles, seen = self._parts, self._vehicles, self._seen
        if (common := (why_all_wait(parts), parts.controls.alarm)) != self._common:
            self._common = common
            return dict.fromkeys([*vehicles, *seen], True)
        news = {key: True for _, key in stored if key in vehicles or key in seen}
        if routine:
            # A few in turn, so that a change which no record shows is noted before long.
            if not self._turns:
                self._turns.extend(vehicles)
            for _ in range(min(len(self._turns), 2 + len(vehicles) // 100)):
                news[self._turns.popleft()] = True
        return news

    def _look(self, name: str, whole: bool, now: float) -> Change | None:
        if (vehicle := self._vehicles.get(name)) is None:
            return (name, None, Condition("")) if self._seen.pop(name, None) else None
        seen, state = self._seen.get(name) or self._seen.setdefault(name, _Seen()), vehicle.state
        condition = self._condition(vehicle) if whole else None
        condition = None if condition == seen.condition else condition
        eventful = condition or state.node != seen.node or state.driving != seen.driving
        if state.node != seen.node or (condition and _starts_afresh(seen.condition, condition)):
            seen.since = now
        seen.node, seen.driving, seen.charging = state.node, state.driving, state.charging
        if not eventful and now < seen.quiet_until:
            return None
        place, seen.quiet_until = self._place(vehicle), now + _BETWEEN_NODES_SECONDS
        if not eventful and _is_near(place, seen.place):
            return None
        seen.place, seen.condition = place, condition or seen.condition
        return name, place, condition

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
        vehicle, seen = self._vehicles.get(call["vehicle"]), self._seen.get(call["vehicle"])
        done: float = call["picked"] or now
        # Asked before the batch's changes are, so this is how the vehicle stood until now.
        return min(seen.since, done) if vehicle and seen and seen.node == vehicle.state.node else done

    def latest_pickup(self, call: Json) -> float | None:
        """None unless the caller named one: by default a call is due as soon as it may be."""
        if call["owner"] == "production":
            # A trip is due when the schedule expects it. What can be late is its job.
            return None
        usual = max(call["received"], call["release"] - self._parts.specs.settings.patience_seconds)
        return None if abs(call["due"] - usual) < 1e-3 else call["due"]

    def _condition(self, vehicle: Vehicle) -> Condition:
        parts = self._parts
        state: str = activity_of(parts, vehicle)
        reason = None if state in ("idle", "charging") else why_waiting(parts, vehicle)
        if state == "unavailable":
            reason = reason or parts.availability.conditions[vehicle.id].unfit
        elif reason and (vehicle.state.driving or reason.code in _NO_HINDRANCE):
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
        # To the hundredth, and several times quicker than `round`.
        x, y = ((point[0] + 0.005) // 0.01 / 100, (point[1] + 0.005) // 0.01 / 100) if point else (None, None)
        theta, battery = state.theta, state.battery
        return name, x, y, theta and (theta + 0.005) // 0.01 / 100, None if battery is None else int(battery)


def _starts_afresh(before: Condition | None, after: Condition) -> bool:
    """A vehicle that is overdue may only be slow at its stop."""
    waited = before and before.reason and before.reason.code != "overdue"
    return before is None or bool(waited) or before.call != after.call


def _is_near(one: Place, other: Place) -> bool:
    """A standing vehicle's position and battery tremble, which is not worth noting."""
    (node, x, y, _, battery), (old_node, old_x, old_y, _, old_battery) = one, other
    moved = abs((x or 0) - (old_x or 0)) + abs((y or 0) - (old_y or 0))
    return node == old_node and moved < _TREMBLE_METRES and abs((battery or 0) - (old_battery or 0)) < 2
