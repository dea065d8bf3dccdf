"""How orders and instant actions are written for one version, vehicle type and set of optional fields."""

import math
from collections.abc import Mapping
from typing import Any

from schemas.base import Json
from schemas.layout import Layout
from schemas.vehicles import Instruction, Order, OrderAction, Waypoint

_START_DEVIATION = 0.5
"""Metres that a vehicle may stand from its order's first node."""
_ONLY_IN_3 = {"clearInstantActions", "skipRetry"}
_RENAMED_IN_3 = {
    "maxSpeed": "maximumSpeed",
    "maxHeight": "maximumMobileRobotHeight",
    "minHeight": "minimumLoadHandlingDeviceHeight",
    "maxRotationSpeed": "maximumRotationSpeed",
    "edgeDescription": "edgeDescriptor",
}


class Dialect:
    """The parts of a message that depend only on the layout are built once, and shared between messages."""

    def __init__(
        self, layout: Layout, version: str, vehicle_type: str, optional_fields: tuple[str, ...] | None
    ) -> None:
        number = version.lstrip("vV")
        self.third = number.startswith("3")
        self._first_edition = number == "2" or number.startswith("2.0")
        self._layout = layout
        self._type = vehicle_type
        # Makers differ in how they write the path to a field, so any level of it counts.
        names = {level for name in optional_fields or () for level in name.lower().split(".")}
        self._listed = None if optional_fields is None else names
        self._positions: dict[str, Json] = {}
        self._lanes: dict[str, Json] = {}

    def order(self, order: Order, *, repeat_stitch_actions: bool, numeric_ids: bool) -> Json:
        nodes = [self._node(waypoint) for waypoint in order.waypoints]
        if order.update and not repeat_stitch_actions:
            nodes[0]["actions"] = []
        edges = [
            self._edge(start, end, numeric_ids)
            for start, end in zip(order.waypoints, order.waypoints[1:], strict=False)
        ]
        return {"orderId": order.id, "orderUpdateId": order.update, "nodes": nodes, "edges": edges}

    def instruction(self, instruction: Instruction) -> Json | None:
        if instruction.type in _ONLY_IN_3 and not self.third:
            return None
        parameters = {} if instruction.type == "cancelOrder" and not self.third else instruction.parameters
        kind = "initializePosition" if self.third and instruction.type == "initPosition" else instruction.type
        action = self._action(OrderAction(instruction.id, kind, "NONE", parameters))
        if not self._first_edition:
            return {"actions": [action]}
        # Vehicles built on the first schemas of 2.0 read `actionName`, or the list's name in 1.1.
        action["actionName"] = instruction.type
        return {"actions": [action], "instantActions": [action]}

    def _supports(self, field: str) -> bool:
        return self._listed is None or field.lower() in self._listed

    def _action(self, action: OrderAction) -> Json:
        blocking = "HARD" if action.blocking == "SINGLE" and not self.third else action.blocking
        written: Json = {"actionType": action.type, "actionId": action.id, "blockingType": blocking}
        parameters = [{"key": k, "value": v} for k, v in action.parameters.items() if v is not None]
        if parameters:
            written["actionParameters"] = parameters
        return written

    def _node(self, waypoint: Waypoint) -> Json:
        if waypoint.sequence == 0 or waypoint.temporary:
            position = self._start(waypoint)
        else:
            position = self._positions.get(waypoint.node) or self._position(waypoint.node)
        return {
            "nodeId": waypoint.node,
            "sequenceId": waypoint.sequence,
            "released": waypoint.released,
            "nodePosition": position,
            "actions": [self._action(action) for action in waypoint.actions] if waypoint.actions else [],
        }

    def _start(self, waypoint: Waypoint) -> Json:
        """Never with a heading: a vehicle that faces another way would refuse the order."""
        if waypoint.temporary:
            x, y, floor = waypoint.temporary
        else:
            node = self._layout.nodes[waypoint.node]
            x, y, floor = node.x, node.y, node.map
        position: Json = {"x": x, "y": y, "mapId": floor}
        if self._supports("allowedDeviationXY"):
            ellipse = {"a": _START_DEVIATION, "b": _START_DEVIATION, "theta": 0.0}
            position["allowedDeviationXY"] = ellipse if self.third else _START_DEVIATION
            if self._first_edition:
                position["allowedDeviationXy"] = _START_DEVIATION
        return position

    def _position(self, name: str) -> Json:
        node = self._layout.nodes[name]
        position = self._positions[name] = {"x": node.x, "y": node.y, "mapId": node.map}
        rule = node.rule(self._type)
        if rule and rule.theta is not None and self._supports("theta"):
            position["theta"] = math.remainder(rule.theta, math.tau)
        return position

    def _edge(self, start: Waypoint, end: Waypoint, numeric_ids: bool) -> Json:
        if end.lane is None:
            edge: Json = {"edgeId": "0" if numeric_ids else f"to-{end.node}"}
        else:
            edge = dict(self._lanes.get(end.lane) or self._lane(end.lane))
        edge["sequenceId"] = end.sequence - 1
        edge["released"] = end.released
        edge["actions"] = [self._action(action) for action in end.lane_actions] if end.lane_actions else []
        if not self.third:
            edge["startNodeId"], edge["endNodeId"] = start.node, end.node
        return edge

    def _lane(self, name: str) -> Json:
        lane = self._layout.lanes[name]
        rule = lane.rule(self._type)
        fields = {key: value for key, value in rule.order_fields.items() if value is not None} if rule else {}
        edge_id = fields.pop("edgeId", name)
        if rule and math.isfinite(rule.max_speed):
            fields["maxSpeed"] = rule.max_speed
        if "orientation" in fields:
            fields["orientation"] = math.remainder(fields["orientation"], math.tau)
        if self._listed and "length" in self._listed:
            fields["length"] = lane.length
        fields = _in_third(fields) if self.third else self._in_second(fields)
        self._lanes[name] = {"edgeId": edge_id} | {k: v for k, v in fields.items() if self._supports(k)}
        return self._lanes[name]

    def _in_second(self, fields: Json) -> Json:
        if self._first_edition:
            fields.pop("corridor", None)
        if "trajectory" in fields:
            fields["trajectory"] = {"degree": 1, **fields["trajectory"]}
        return fields


def _in_third(fields: Mapping[str, Any]) -> Json:
    renamed = {_RENAMED_IN_3.get(key, key): value for key, value in fields.items()}
    if "rotationAllowed" in renamed:
        renamed["reachOrientationBeforeEntering"] = not renamed.pop("rotationAllowed")
    if "corridorRefPoint" in renamed.get("corridor", ()):
        corridor = renamed["corridor"] = dict(renamed["corridor"])
        point = corridor.pop("corridorRefPoint")
        corridor["corridorReferencePoint"] = point.replace("KINEMATICCENTER", "KINEMATIC_CENTER")
    return renamed
