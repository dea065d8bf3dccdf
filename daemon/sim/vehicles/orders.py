"""The standard's rules for taking an order, as a strict vehicle applies them."""

import math
from collections import deque
from typing import NamedTuple

from daemon.sim.vehicles.chassis import Chassis
from daemon.sim.vehicles.traits import Limits
from schemas.base import Json

_OWN_TOLERANCE = 0.1
_ENDED = ("FINISHED", "FAILED")
_NO_LIMITS = Limits()


class Cause(NamedTuple):
    """An error's type in 2.x and in 3.0."""

    second: str
    third: str


MALFORMED = Cause("validationError", "VALIDATION_FAILURE")
BAD_ACTION = Cause("orderError", "INVALID_ORDER_ACTION")
UNAVAILABLE = Cause("orderError", "MOBILE_ROBOT_NOT_AVAILABLE")
TOO_LARGE = Cause("orderError", "INSUFFICIENT_MEMORY")
OUTDATED = Cause("orderUpdateError", "OUTDATED_ORDER_UPDATE")
CHANGED = Cause("orderUpdateError", "SAME_ORDER_UPDATE_ID")
BAD_STITCH = Cause("orderUpdateError", "INVALID_ORDER")
CANCELLED = Cause("orderUpdateError", "ORDER_UPDATE_FOLLOWING_CANCEL")
BUSY = Cause("orderUpdateError", "OTHER_ORDER_ACTIVE")
TOO_FAR = Cause("noRouteError", "START_NODE_OUT_OF_RANGE")
NO_LANE = Cause("noRouteError", "NO_ROUTE_TO_TARGET")
NOTHING_TO_CANCEL = Cause("noOrderToCancel", "NO_ORDER_TO_CANCEL")
ACTION_FAILED = Cause("orderActionError", "ACTION_FAILED")


class Refusal(Exception):
    def __init__(self, cause: Cause, text: str) -> None:
        super().__init__(text)
        self.cause = cause


class OrderBook:
    """The order in hand. A refused message leaves it as it was."""

    def __init__(self, chassis: Chassis) -> None:
        self.third = chassis.traits.version.startswith("3")
        self.limits = _NO_LIMITS
        self.id = ""
        self.update = self.sequence = 0
        self.ahead: deque[tuple[Json, Json]] = deque()
        """Each edge still to drive, with the node at its end."""
        self.to_do: deque[Json] = deque()
        """Actions of the node last reached that have not ended."""
        self.actions: dict[str, tuple[str, str]] = {}
        """Type and status by id."""
        self._chassis = chassis
        self._decision: Json | None = None
        self._last: Json = {}
        self._taken_at = -math.inf

    @property
    def active(self) -> bool:
        return bool(self.ahead or self.to_do)

    def repeats(self, order: Json) -> bool:
        if (order["orderId"], order["orderUpdateId"]) != (self.id, self.update):
            return False
        if self.third and any(order[part] != self._last[part] for part in ("nodes", "edges")):
            raise Refusal(CHANGED, "the same update came with other content")
        return True

    def take(self, order: Json, now: float) -> None:
        """Raises Refusal, or KeyError or TypeError for a message of the wrong shape."""
        nodes, fresh = order["nodes"], order["orderId"] != self.id
        steps = self._steps(nodes, order["edges"])
        kept = [] if fresh else [step for step in self.ahead if step[1]["released"]]
        added = _actions(steps)
        if fresh:
            self._check_start(order)
            added = nodes[0]["actions"] + added
        else:
            self._check_stitch(order)
        known = {} if fresh else self.actions.copy()
        for dropped in _actions(list(self.ahead)[len(kept) :]) if known else ():
            known.pop(dropped["actionId"], None)
        if added:
            self._check_actions(added, known)
        if self.limits is not _NO_LIMITS:
            self._check_limits(order, kept + steps, added, now)
        for action in added:
            known[action["actionId"]] = (action["actionType"], "WAITING")
        self.actions = known
        self.ahead = deque(kept + steps)
        if fresh:
            self._chassis.start_from(nodes[0]["nodeId"])
            self._chassis.left_route_at, self.sequence = None, 0
            self.to_do = deque(nodes[0]["actions"])
            self._decision = nodes[0]
        for _, node in steps:
            self._decision = node if node["released"] else self._decision
        self.id, self.update = order["orderId"], order["orderUpdateId"]
        self._last, self._taken_at = order, now

    def mark(self, action: Json, status: str) -> None:
        self.actions[action["actionId"]] = (action["actionType"], status)

    def clear(self) -> None:
        """The ids stay, and actions that have not ended fail."""
        self.ahead.clear()
        self.to_do.clear()
        self._decision = None
        for key, (kind, status) in self.actions.items():
            if status not in _ENDED:
                self.actions[key] = (kind, "FAILED")

    def _steps(self, nodes: list[Json], edges: list[Json]) -> list[tuple[Json, Json]]:
        if len(nodes) != len(edges) + 1 or not nodes[0]["released"]:
            raise Refusal(MALFORMED, "an order needs a released first node and one edge between two nodes")
        steps, start = list(zip(edges, nodes[1:], strict=True)), nodes[0]
        layout = self._chassis.layout
        for edge, end in steps:
            if not start["sequenceId"] + 2 == edge["sequenceId"] + 1 == end["sequenceId"]:
                raise Refusal(MALFORMED, "sequence ids must run on without a gap")
            if edge["released"] != end["released"] or end["released"] > start["released"]:
                raise Refusal(MALFORMED, "the base must be the start of the order, and end on a node")
            ends = (start["nodeId"], end["nodeId"])
            if not self.third and (edge["startNodeId"], edge["endNodeId"]) != ends:
                raise Refusal(MALFORMED, f"edge {edge['edgeId']} does not join its neighbours")
            if ends[1] not in layout.nodes:
                raise Refusal(NO_LANE, f"node {ends[1]} is unknown")
            lane = layout.lanes.get(edge["edgeId"])
            if (lane is None or (lane.start, lane.end) != ends) and not self._joined(*ends):
                raise Refusal(NO_LANE, f"no lane runs from {ends[0]} to {ends[1]}")
            start = end
        return steps

    def _joined(self, start: str, end: str) -> bool:
        layout = self._chassis.layout
        temporary = start not in layout.nodes
        return (
            temporary or start == end or any((x.start, x.end) == (start, end) for x in layout.lanes.values())
        )

    def _check_start(self, order: Json) -> None:
        first, chassis = order["nodes"][0], self._chassis
        if self.active:
            raise Refusal(BUSY, f"order {self.id} has not ended")
        if first["sequenceId"] != 0 or (self.third and order["orderUpdateId"] != 0):
            raise Refusal(MALFORMED, "a new order counts from 0")
        if chassis.traits.line_guided and first["nodeId"] == chassis.node:
            return
        position = first["nodePosition"]
        deviation = position.get("allowedDeviationXY") or _OWN_TOLERANCE
        radius = min(deviation["a"], deviation["b"]) if isinstance(deviation, dict) else deviation
        off = math.dist((position["x"], position["y"]), (chassis.x, chassis.y))
        askew = abs(math.remainder(position.get("theta", chassis.theta) - chassis.theta, math.tau))
        if off > radius or position["mapId"] != chassis.map or askew > _OWN_TOLERANCE:
            raise Refusal(TOO_FAR, f"the vehicle does not stand on {first['nodeId']}")

    def _check_stitch(self, order: Json) -> None:
        first, decision = order["nodes"][0], self._decision
        if order["orderUpdateId"] < self.update:
            raise Refusal(OUTDATED, f"update {self.update} has already come")
        if decision is None:
            raise Refusal(CANCELLED, f"order {self.id} was cancelled")
        if (first["nodeId"], first["sequenceId"]) != (decision["nodeId"], decision["sequenceId"]):
            raise Refusal(BAD_STITCH, f"the base ends on {decision['nodeId']} ({decision['sequenceId']})")
        if first["actions"] != decision["actions"] and (self.third or first["actions"]):
            raise Refusal(BAD_STITCH, "the stitching node's actions have changed")

    def _check_actions(self, added: list[Json], known: dict[str, tuple[str, str]]) -> None:
        ids = {action["actionId"] for action in added}
        if len(ids) < len(added) or not ids.isdisjoint(known):
            raise Refusal(MALFORMED, "an action id is used twice")
        for action in added:
            kind = action["actionType"]
            if self.limits.actions is not None and kind not in self.limits.actions:
                raise Refusal(BAD_ACTION, f"{kind} is not supported")
            keys = {parameter["key"] for parameter in action.get("actionParameters", ())}
            if kind == "pick" and not self.third and not {"stationType", "loadType"} <= keys:
                raise Refusal(BAD_ACTION, "pick needs stationType and loadType")

    def _check_limits(
        self, order: Json, ahead: list[tuple[Json, Json]], added: list[Json], now: float
    ) -> None:
        limits = self.limits
        if 0 < limits.order_nodes < len(order["nodes"]):
            raise Refusal(TOO_LARGE, f"more than {limits.order_nodes} nodes")
        if limits.base_nodes and sum(node["released"] for _, node in ahead) > limits.base_nodes:
            raise Refusal(TOO_LARGE, f"a base of more than {limits.base_nodes} nodes")
        if now < self._taken_at + limits.order_interval - 1e-3:
            raise Refusal(UNAVAILABLE, f"orders must be {limits.order_interval} s apart")
        for name in (order["orderId"], *(action["actionId"] for action in added)):
            if 0 < limits.id_length < len(name) or (limits.numeric_ids and not name.isdecimal()):
                raise Refusal(MALFORMED, f"the id {name} does not fit")


def _actions(steps: list[tuple[Json, Json]]) -> list[Json]:
    actions: list[Json] = []
    for edge, node in steps:
        actions += edge["actions"]
        actions += node["actions"]
    return actions
