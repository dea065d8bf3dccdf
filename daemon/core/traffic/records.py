"""Stores what has changed, and brings it all back.

Retiming changes every route, too often to store them all each time. So a route is stored only when it is
planned, together with whom it follows, and the queues are rebuilt from that.
"""

import math
from base64 import b64decode, b64encode
from dataclasses import asdict

import numpy as np
from pydantic import TypeAdapter

from daemon.core.effects import Outbox, Records
from daemon.core.traffic import pose_records
from daemon.core.traffic.body import Body
from daemon.core.traffic.model import Purpose, Stop, Wait
from daemon.core.traffic.requeueing import Precedents, requeue
from daemon.core.traffic.stances import Hold
from daemon.core.traffic.state import State, Vehicle
from schemas.base import Json
from schemas.reasons.reason import Reason
from solvers.routing.graph import NONE, Rows
from solvers.routing.timetable import STEP

_FLOOR, _ROUTE, _VEHICLE = "traffic", "traffic_route", "traffic_vehicle"
_TIMES = ("begin", "end", "seconds", "not_before", "heading", "weight")
_PLAIN = ("loaded", "retired", "planned", "last_stop", "staying", "priority", "sent_at", "failures")
_REASON: TypeAdapter[Reason | None] = TypeAdapter(Reason | None)
_WAIT: TypeAdapter[Wait | None] = TypeAdapter(Wait | None)


def _finite(value: float) -> float | None:
    return value if value < math.inf else None


def _or_infinite(value: float | None) -> float:
    return math.inf if value is None else value


class Archive:
    def __init__(self, state: State, out: Outbox) -> None:
        self._state, self._clock, self._out = state, state.clock, out
        self._stamp = 0
        """Tells which of two routes was stored later."""

    def store_closures(self) -> None:
        """As changes to the layout, so that a new layout's own closed lanes still count."""
        floor = self._state.floor
        built = {lane.id for lane in floor.layout.lanes.values() if lane.closed}
        record = {"closed": sorted(floor.closed - built), "opened": sorted(built - floor.closed)}
        self._out.store(_FLOOR, "closures", record)

    def store_changes(self) -> None:
        state = self._state
        if not self._out.keeps_records:
            state.rerouted.clear()
            state.touched.clear()
        if state.rerouted:
            self._stamp += 1
            self._out.store(_FLOOR, "clock", vars(self._clock) | {"stamp": self._stamp})
        for name in sorted(state.rerouted):
            self._out.store(
                _ROUTE, name, self._route(state.vehicles[name]) if name in state.vehicles else None
            )
        for name in sorted(state.rerouted | state.touched):
            self._out.store(
                _VEHICLE, name, self._vehicle(state.vehicles[name]) if name in state.vehicles else None
            )
        state.rerouted.clear()
        state.touched.clear()

    def store_all(self) -> None:
        self._state.rerouted.update(self._state.vehicles)
        self.store_changes()

    def _route(self, vehicle: Vehicle) -> Json:
        state, network, body = self._state, self._state.floor.network, vehicle.profile.body
        route = state.router.route(vehicle.slot)
        if state.windowed:
            route = route[: state.router.released[vehicle.slot] + 1]
        after = [] if state.windowed or state.model.headway else state.router.precedents(vehicle.slot)
        times = route.view("<f8").reshape(len(route), -1)[:, -len(_TIMES) :]
        posed = {}
        if kind := vehicle.profile.kind:
            steering = pose_records.STEERING.dump_python(body.steering, mode="json")
            posed = {"steering": steering, "poses": pose_records.dump_steps(kind, route)}
        return posed | {
            "stamp": self._stamp,
            "epoch": self._clock.epoch,
            "slot": vehicle.slot,
            "body": [body.type, body.speed, _finite(body.turn_speed), body.radius]
            + (
                [body.height, [*body.load_sets], [[*each] for each in body.lacks]]
                if body.height or body.load_sets or body.lacks
                else []
            ),
            "first": state.router.first.item(vehicle.slot),
            "nodes": [network.node_ids[node] for node in route["node"].tolist()],
            "lanes": [None if lane == NONE else network.lane_ids[lane] for lane in route["lane"].tolist()],
            "times": b64encode(times.tobytes()).decode(),
            "after": after,
        }

    def _vehicle(self, vehicle: Vehicle) -> Json:
        state = self._state
        first, _, released, _, blocker, *_, moved_at = state.router.table.vehicles.item(vehicle.slot)
        due = state.due.get(vehicle.name)
        record = {name: getattr(vehicle, name) for name in _PLAIN}
        if state.windowed:
            record["planned"], record["last_stop"] = 0, max(vehicle.purposes, default=NONE)
            blocker, due = NONE, -math.inf
        if (kind := vehicle.profile.kind) and vehicle.hold != Hold():
            record["hold"] = pose_records.dump_hold(kind, vehicle.hold)
        return record | {
            "passed": first,
            "released": released,
            "blocker": blocker,
            "moved_at": moved_at,
            "due": None if due is None else max(due, -1.0),
            "promised": _finite(vehicle.promised),
            "also": list(vehicle.also),
            "overlaps": vehicle.overlaps,
            "purposes": [[number, *purpose] for number, purpose in vehicle.purposes.items()],
            "stops": [
                [[*stop.purpose], [*stop.nodes], stop.dwell, stop.not_before, stop.loaded_after, stop.stay]
                for stop in vehicle.stops
            ],
            "trouble": vehicle.trouble and _WAIT.dump_python(vehicle.trouble, mode="json"),
            "waiting": vehicle.waiting and _WAIT.dump_python(vehicle.waiting, mode="json"),
            "immobile": vehicle.immobile and _REASON.dump_python(vehicle.immobile, mode="json"),
        }

    def restore(self, records: Records) -> None:
        state, floor, shared = self._state, self._state.floor, records.get(_FLOOR, {})
        if closures := shared.get("closures"):
            floor.set_closed(
                (floor.closed - {*closures["opened"]} | {*closures["closed"]}) & floor.layout.lanes.keys()
            )
        clock = asdict(self._clock) | {"stamp": 0} | shared.get("clock", {})
        self._stamp = clock.pop("stamp")
        vars(self._clock).update(clock)
        state.now = self._clock.now
        routes = records.get(_ROUTE, {})
        whole = [self._restore(name, routes[name], records[_VEHICLE][name]) for name in sorted(routes)]
        for vehicle in state.vehicles.values():
            state.note_obstacle(vehicle)
        if not all(whole):
            for vehicle in state.vehicles.values():
                vehicle.overlaps = [name for name in vehicle.overlaps if name in state.vehicles]
                state.drop_tail(vehicle)
                state.plan_soon(vehicle)
                state.rerouted.add(vehicle.name)
        elif len({route["epoch"] for route in routes.values()}) > 1:
            requeue(
                state, {each["slot"]: Precedents(each["stamp"], each["after"]) for each in routes.values()}
            )

    def _restore(self, name: str, route: Json, record: Json) -> bool:
        """False if the layout has changed under its route. It then keeps what is left of its base."""
        state, nodes = self._state, self._state.floor.network.node_number
        steps = self._steps(route, record["passed"] - route["first"])
        if not len(steps):
            return False
        kind, speed, turn_speed, radius, *limits = route["body"]
        height, load_sets, lacks = limits or (0.0, (), ())
        profile = state.floor.profile(
            Body(
                kind,
                speed,
                _or_infinite(turn_speed),
                radius,
                height,
                tuple(load_sets),
                tuple(map(tuple, lacks)),
                pose_records.STEERING.validate_python(route.get("steering")),
            )
        )
        vehicle = state.enrol(name, profile, route["slot"])
        if profile.kind:
            steps = pose_records.load_steps(
                profile.kind, steps, route["poses"][record["passed"] - route["first"] :]
            )
            if "hold" in record:
                vehicle.hold = pose_records.load_hold(profile.kind, record["hold"])
        for field in _PLAIN:
            setattr(vehicle, field, record[field])
        stops = [Stop(Purpose(*what), tuple(places), *rest) for what, places, *rest in record["stops"]]
        vehicle.stops = stops if all(node in nodes for stop in stops for node in stop.nodes) else []
        vehicle.also, vehicle.overlaps = (
            tuple(each for each in record["also"] if each in nodes),
            record["overlaps"],
        )
        vehicle.purposes = {number: Purpose(*what) for number, *what in record["purposes"]}
        vehicle.promised = _or_infinite(record["promised"])
        vehicle.immobile = _REASON.validate_python(record["immobile"])
        vehicle.trouble, vehicle.waiting = (
            _WAIT.validate_python(record[key]) for key in ("trouble", "waiting")
        )
        if record["due"] is not None:
            state.due[name] = record["due"]
        whole = (
            len(steps) == len(route["nodes"]) - record["passed"] + route["first"] and vehicle.stops == stops
        )
        vehicle.planned *= whole
        state.put(
            vehicle, steps, record["passed"], min(record["released"], len(steps) - 1), record["moved_at"]
        )
        state.router.blocker[vehicle.slot] = record["blocker"]
        return bool(whole)

    def _steps(self, route: Json, passed: int) -> Rows:
        """As far as the layout still has them."""
        network = self._state.floor.network
        times = np.frombuffer(b64decode(route["times"]), "<f8").reshape(-1, len(_TIMES)).tolist()
        steps: list[tuple[float, ...]] = []
        for node, lane, row in list(zip(route["nodes"], route["lanes"], times, strict=True))[passed:]:
            if node not in network.node_number or (steps and lane and lane not in network.lane_number):
                break
            steps.append((network.node_number[node], network.lane_number.get(lane, NONE), *row))
        return np.array(steps, STEP)
