"""The waypoints of an order, each with what the layout requires on its node and on the lane to it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.setbacks import Setbacks
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.footing import ON_NODE, TOLERANCE, Claim
from daemon.core.fleet.tracking.geometry import Geometry, Pose
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.course import Course
from daemon.core.traffic.model import Purpose
from schemas.layout import WORK_ACTIONS, Action, LaneRule, NodeRule
from schemas.vda5050.fields import field_names
from schemas.vehicles import OrderAction, Waypoint

_ASKEW = 0.05  # radians, on a node without a tolerance of its own


class Waypoints:
    def __init__(self, specs: Specs, geometry: Geometry, sender: Sender, setbacks: Setbacks) -> None:
        self._specs, self._layout, self._geometry = specs, specs.layout, geometry
        self._sender, self._setbacks = sender, setbacks
        self._nodes_with_actions, self._lanes_with_actions = (
            {name for name, each in places.items() if any(rule.actions for rule in each.rules.values())}
            for places in (specs.layout.nodes, specs.layout.lanes)
        )

    def start(
        self,
        vehicle: Vehicle,
        claim: Claim,
        name: str,
        stop: Purpose | None,
        now: float,
        course: Course | None = None,
    ) -> list[Waypoint]:
        """From where it stands to the first node of its route. `stop` is one that is due on that node."""
        seen, node = vehicle.located or vehicle.sighting or vehicle.state, self._layout.nodes[claim.node]
        theta = (vehicle.state.theta or 0.0) if _requires_theta(vehicle) else None
        handles = bool(stop and stop.acts)
        done = self._setbacks.is_done(vehicle, node.id, handles)
        first, lane = Waypoint(node.id, 0, True, theta=theta), claim.lane
        if claim.between and seen.position and (vehicle.reports_position or vehicle.sighting):
            first = Waypoint(name, 0, True, temporary=(*seen.position, seen.map or node.map), theta=theta)
            lane = lane or self._lane_back(claim, Pose(seen.position, node.map))
        elif claim.between and lane:
            first = replace(first, node=self._layout.lanes[lane].start)
        else:
            actions = () if done else self._required(vehicle, node.rule(vehicle.type), now)
            # Some vehicles take a first node that they already report as passed, actions and all.
            skipped = (handles or actions) and vehicle.state.position and vehicle.state.sequence == 0
            # Nor can a first node carry a heading. In both cases the same node follows again.
            if not (skipped or (stop and not done and self._is_misaligned(vehicle, node.id))):
                return [replace(first, actions=actions)]
        second = self.next(vehicle, node.id, lane, 2, True, now, course)
        if lane and self._setbacks.is_done(vehicle, lane):
            second = replace(second, lane_actions=())
        return [first, replace(second, actions=()) if done else second]

    def next(
        self,
        vehicle: Vehicle,
        node: str,
        lane: str | None,
        sequence: int,
        released: bool,
        now: float,
        course: Course | None = None,
    ) -> Waypoint:
        special = node in self._nodes_with_actions or lane in self._lanes_with_actions
        if not (special or course or (vehicle.factsheet and vehicle.factsheet.required_fields)):
            return Waypoint(node, sequence, released, lane)
        at_node = self._layout.nodes[node].rule(vehicle.type)
        on_lane = self._layout.lanes[lane].rule(vehicle.type) if lane else None
        actions, lane_actions = self._required(vehicle, at_node, now), self._required(vehicle, on_lane, now)
        theta = self._heading(vehicle, lane, on_lane) if _requires_theta(vehicle) else None
        if course is None:
            return Waypoint(node, sequence, released, lane, actions, lane_actions, theta=theta)
        # With its heading named on each node, a vehicle does not turn early for a lane that is not released.
        if course.heading is not None and (course.rigid or theta is not None):
            theta = course.heading
        fields = _lane_fields(course, on_lane)
        return Waypoint(
            node, sequence, released, lane, actions, lane_actions, theta=theta, lane_fields=fields
        )

    def action(self, vehicle: Vehicle, action: Action, now: float) -> OrderAction:
        return OrderAction(self._sender.new_id(vehicle, now), action.type, action.blocking, action.parameters)

    def _required(
        self, vehicle: Vehicle, rule: NodeRule | LaneRule | None, now: float
    ) -> tuple[OrderAction, ...]:
        actions: Sequence[Action] = rule.actions if rule else ()
        if not actions:
            return ()
        abilities, scope = (
            self._specs.abilities(vehicle.type, vehicle.factsheet),
            "NODE" if isinstance(rule, NodeRule) else "EDGE",
        )
        due = (each for each in actions if each.required and each.type not in WORK_ACTIONS)
        # No route leads through one that it cannot do, but it may have been put there.
        return tuple(
            self.action(vehicle, abilities.fitted(each), now)
            for each in due
            if abilities.can_do(each.type, scope)
        )

    def _lane_back(self, claim: Claim, pose: Pose) -> str | None:
        """The lane that a vehicle drives when it returns to the node that it has left."""
        geometry = self._geometry
        lanes = [
            each
            for each in geometry.lanes_at(claim.node)
            if each.end == claim.node and each.start in claim.also
        ]
        gap, lane = min(
            ((geometry.to_lane(pose, each).gap, each.id) for each in lanes), default=(math.inf, None)
        )
        return lane if gap <= ON_NODE < geometry.to_node(pose, claim.node).gap else None

    def _is_misaligned(self, vehicle: Vehicle, name: str) -> bool:
        state, node, usual = (
            vehicle.state,
            self._layout.nodes[name],
            self._specs.model(vehicle.type).tolerance,
        )
        rule = node.rule(vehicle.type) or NodeRule()
        if state.position is None:
            return False
        if math.dist(state.position, (node.x, node.y)) > (rule.tolerance or usual.xy or TOLERANCE):
            return True
        askew = (
            math.inf
            if state.theta is None
            else abs(math.remainder(state.theta - (rule.theta or 0), math.tau))
        )
        return rule.theta is not None and askew > (rule.theta_tolerance or usual.theta or _ASKEW)

    def _heading(self, vehicle: Vehicle, name: str | None, rule: LaneRule | None) -> float:
        """That with which it arrives."""
        if name is None:
            return vehicle.state.theta or 0.0
        lane, fields, point = (
            self._layout.lanes[name],
            rule.order_fields if rule else {},
            self._geometry.point,
        )
        (x, y), (to_x, to_y) = (point(lane.start), *lane.bends, point(lane.end))[-2:]
        course = 0.0 if fields.get("orientationType") == "GLOBAL" else math.atan2(to_y - y, to_x - x)
        return math.remainder(course + fields.get("orientation", 0.0), math.tau)


def _lane_fields(course: Course, rule: LaneRule | None) -> dict[str, Any]:
    if course.orientation is None:
        return {}
    fields: dict[str, Any] = {
        "orientation": course.orientation,
        "orientationType": "GLOBAL" if course.is_global else "TANGENTIAL",
    }
    if course.rigid:
        fields["rotationAllowed"] = False
    if course.speed:
        fields["maxSpeed"] = min(course.speed, rule.max_speed if rule else math.inf)
    return fields


def _requires_theta(vehicle: Vehicle) -> bool:
    sheet = vehicle.factsheet
    return bool(sheet and sheet.required_fields and "theta" in field_names(sheet.required_fields))
