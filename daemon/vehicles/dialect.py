"""How orders and instant actions are written for one version, vehicle type and set of optional fields."""

import math
from typing import Any, NamedTuple

from daemon.vehicles.trajectories import Point, length_from, polyline, rest_of
from schemas.base import Json
from schemas.layout import Layout, NodeRule
from schemas.settings.fleet import FleetSettings
from schemas.vda5050.fields import RENAMED_IN_3, field_names
from schemas.vehicles import ONLY_IN_3, Factsheet, Instruction, Order, OrderAction, Waypoint

_START_DEVIATION = 0.5
"""Metres that a vehicle may stand from its order's first node."""
_TIGHT = 0.05
"""Metres or radians, for a vehicle that requires a tolerance where nobody has set one."""
_UNKNOWN: Json = {}


class Features(NamedTuple):
    """The parts of a factsheet that shape a message."""

    optional: tuple[str, ...] | None = None
    required: tuple[str, ...] = ()
    numeric_ids: bool = False
    speed: float = 0.0
    turn_speed: float = 0.0
    height: float | None = None

    @classmethod
    def of(cls, sheet: Factsheet | None) -> "Features":
        if sheet is None:
            return cls()
        measures = (
            (sheet.speed, sheet.turn_speed, sheet.height[1]) if sheet.required_fields else (0.0, 0.0, None)
        )
        return cls(sheet.optional_fields, sheet.required_fields, sheet.numeric_ids, *measures)


class Dialect:
    """The parts of a message that depend only on the layout are built once, and shared between messages."""

    def __init__(
        self, layout: Layout, settings: FleetSettings, version: str, vehicle_type: str, features: Features
    ) -> None:
        number = version.lstrip("vV")
        self.third = number.startswith("3")
        self._first_edition = number == "2" or number.startswith("2.0")
        self._layout, self._type, self._features = layout, vehicle_type, features
        self._model = settings.model(vehicle_type)
        self._listed = None if features.optional is None else field_names(features.optional)
        self._required = field_names(features.required)
        self._positions: dict[str, Json] = {}
        self._lanes: dict[str, Json] = {}

    def order(self, order: Order, repeat_stitch_actions: bool) -> Json:
        nodes = list(map(self._node, order.waypoints))
        if order.update and not repeat_stitch_actions:
            nodes[0]["actions"] = []
        edges = list(map(self._edge, order.waypoints, order.waypoints[1:]))
        body = {"orderId": order.id, "orderUpdateId": order.update, "nodes": nodes, "edges": edges}
        return self._described(body, "orderDescription", order.id)

    def instruction(self, instruction: Instruction) -> Json | None:
        if instruction.type in ONLY_IN_3 and not self.third:
            return None
        parameters = {} if instruction.type == "cancelOrder" and not self.third else instruction.parameters
        kind = "initializePosition" if self.third and instruction.type == "initPosition" else instruction.type
        action = self._action(OrderAction(instruction.id, kind, instruction.blocking, parameters))
        if not self._first_edition:
            return {"actions": [action]}
        # Vehicles built on the first schemas of 2.0 read `actionName`, or the list's name in 1.1.
        action["actionName"] = instruction.type
        return {"actions": [action], "instantActions": [action]}

    def _supports(self, field: str) -> bool:
        return self._listed is None or field.lower() in self._listed

    def _described(self, body: Json, field: str, text: str) -> Json:
        if self._required and field.lower() in self._required:
            body[RENAMED_IN_3.get(field, field) if self.third else field] = text
        return body

    def _action(self, action: OrderAction) -> Json:
        blocking = "HARD" if action.blocking == "SINGLE" and not self.third else action.blocking
        written: Json = {"actionType": action.type, "actionId": action.id, "blockingType": blocking}
        parameters = [{"key": k, "value": v} for k, v in action.parameters.items() if v is not None]
        if parameters or "actionparameters" in self._required:
            written["actionParameters"] = parameters
        if self.third and "retriable" in self._required:
            written["retriable"] = False
        return self._described(written, "actionDescription", action.type)

    def _node(self, waypoint: Waypoint) -> Json:
        if waypoint.sequence == 0 or waypoint.temporary:
            # Not with the node's heading: a vehicle that faces another way would refuse the order.
            any_heading = math.pi if "alloweddeviationtheta" in self._required else None
            position = self._position(waypoint, NodeRule(None, (), _START_DEVIATION, any_heading))
        elif not (position := self._positions.get(waypoint.node, _UNKNOWN)):
            position = self._positions[waypoint.node] = self._position(waypoint, self._rule(waypoint.node))
        node = {
            "nodeId": waypoint.node,
            "sequenceId": waypoint.sequence,
            "released": waypoint.released,
            "nodePosition": position if waypoint.theta is None else {"theta": waypoint.theta} | position,
            "actions": [self._action(action) for action in waypoint.actions] if waypoint.actions else [],
        }
        return self._described(node, "nodeDescription", waypoint.node) if self._required else node

    def _rule(self, node: str) -> NodeRule:
        """The node's own, with the tolerances that it leaves open filled in."""
        rule, usual = self._layout.nodes[node].rule(self._type) or NodeRule(), self._model.tolerance

        def first(field: str, *stated: float | None) -> float | None:
            return next(
                (each for each in stated if each is not None), _TIGHT if field in self._required else None
            )

        turns = (
            (rule.theta_tolerance, usual.theta) if rule.theta is not None or "theta" in self._required else ()
        )
        metres = first("alloweddeviationxy", rule.tolerance, usual.xy)
        return NodeRule(rule.theta, (), metres, first("alloweddeviationtheta", *turns))

    def _position(self, waypoint: Waypoint, rule: NodeRule) -> Json:
        x, y, floor = self._place(waypoint)
        position: Json = {"x": x, "y": y, "mapId": floor}
        if rule.theta is not None and self._supports("theta"):
            position["theta"] = math.remainder(rule.theta, math.tau)
        if (metres := rule.tolerance) is not None and self._supports("allowedDeviationXY"):
            position["allowedDeviationXY"] = (
                {"a": metres, "b": metres, "theta": 0.0} if self.third else metres
            )
            if self._first_edition:
                position["allowedDeviationXy"] = metres
        if rule.theta_tolerance is not None and self._supports("allowedDeviationTheta"):
            position["allowedDeviationTheta"] = rule.theta_tolerance
        return position

    def _place(self, waypoint: Waypoint) -> tuple[float, float, str]:
        if waypoint.temporary:
            return waypoint.temporary
        node = self._layout.nodes[waypoint.node]
        return node.x, node.y, node.map

    def _edge(self, start: Waypoint, end: Waypoint) -> Json:
        if end.lane is None:
            name, course = "0" if self._features.numeric_ids else f"to-{end.node}", self._course(start, end)
            edge = self._written(name, {}, course, math.dist(*course))
        elif start.temporary:
            edge = self._lane(end.lane, start.temporary[:2])
        else:
            edge = (
                self._lanes.get(end.lane) or self._lanes.setdefault(end.lane, self._lane(end.lane))
            ).copy()
        if end.lane_fields:
            told = {key: value for key, value in end.lane_fields.items() if self._supports(key)}
            edge |= _in_third(told) if self.third else told
        edge["sequenceId"] = end.sequence - 1
        edge["released"] = end.released
        edge["actions"] = [self._action(action) for action in end.lane_actions] if end.lane_actions else []
        if not self.third:
            edge["startNodeId"], edge["endNodeId"] = start.node, end.node
        return edge

    def _course(self, *waypoints: Waypoint) -> list[Point]:
        return [self._place(waypoint)[:2] for waypoint in waypoints]

    def _lane(self, name: str, start: Point | None = None) -> Json:
        """With a `start`, only the rest of it from there."""
        lane, nodes = self._layout.lanes[name], self._layout.nodes
        rule, first, last = lane.rule(self._type), nodes[lane.start], nodes[lane.end]
        fields = {key: value for key, value in rule.order_fields.items() if value is not None} if rule else {}
        if rule and math.isfinite(rule.max_speed):
            fields["maxSpeed"] = rule.max_speed
        if "orientation" in fields:
            fields["orientation"] = math.remainder(fields["orientation"], math.tau)
        course, length = [(first.x, first.y), *lane.bends, (last.x, last.y)], lane.length
        edge_id = fields.pop("edgeId", name)
        if start:
            length = length_from(course, start)
            fields |= {"length": length} if "length" in fields else {}
            if "trajectory" in fields or "trajectory" in self._required:
                fields["trajectory"] = rest_of(fields.get("trajectory") or polyline(course), start)
        return self._written(edge_id, fields, course, length)

    def _written(self, name: str, fields: Json, course: list[Point], length: float) -> Json:
        if self._listed and "length" in self._listed:
            fields = {"length": length} | fields
        if self._required:
            fields = {
                k: v for k, v in self._neutral(name, course).items() if k.lower() in self._required
            } | fields
        fields = {key: value for key, value in fields.items() if self._supports(key)}
        return {"edgeId": name} | (_in_third(fields) if self.third else self._in_second(fields))

    def _neutral(self, name: str, course: list[Point]) -> Json:
        """Values that restrict nothing, for the fields that a vehicle requires and the layout leaves out."""
        features, model = self._features, self._model
        return {
            "edgeDescription": name,
            "maxSpeed": model.speed or features.speed or 1.0,
            "maxRotationSpeed": model.turn_speed or features.turn_speed or math.pi,
            "maxHeight": features.height or 100.0,
            "minHeight": 0.0,
            "orientation": 0.0,
            "orientationType": "TANGENTIAL",
            "rotationAllowed": True,
            "trajectory": polyline(course),
        }

    def _in_second(self, fields: Json) -> Json:
        if self._first_edition:
            fields.pop("corridor", None)
        if "trajectory" in fields:
            fields["trajectory"] = {"degree": 1, **fields["trajectory"]}
        return fields


def _in_third(fields: Json) -> Json:
    renamed: dict[str, Any] = {
        RENAMED_IN_3.get(key, key): not value if key == "rotationAllowed" else value
        for key, value in fields.items()
    }
    if "corridorRefPoint" in renamed.get("corridor", ()):
        corridor = renamed["corridor"] = dict(renamed["corridor"])
        point = corridor.pop("corridorRefPoint")
        corridor["corridorReferencePoint"] = point.replace("KINEMATICCENTER", "KINEMATIC_CENTER")
    return renamed
