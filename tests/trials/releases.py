"""First property: nobody is released onto floor that delivered evidence says may be taken.

A vehicle may be where its newest delivered message puts it, on the base that its newest delivered state
lists, and on whatever was released in orders of which that state shows no fate. No message is more than
`LATEST` seconds late, so a state written that long after an order's last copy shows its fate by silence.
"""

from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from daemon.sim.faults import LATEST
from tests.trials.geometry import gap, lane_points, rest_of

_TOLERANCE = 0.02
_ENDED = ("FINISHED", "FAILED")


class Sent(NamedTuple):
    order: str
    update: int
    stitch: int
    """The sequence id of its first node."""
    moves: dict
    """Lines of points, by the sequence id of the released node that they end on."""


class Evidence:
    """What the daemon has been told of one vehicle, and has told it."""

    def __init__(self, vehicle):
        self.vehicle = vehicle
        self.point = None
        self.base = []
        self._sent = []
        self._settled = set()
        """Places in `_sent`."""
        self._cancels = {}
        """By action id, how many orders had been sent before."""
        self._last_copy = {}
        self._state_stamp = self._point_stamp = (0, 0)
        self._horizon_of = None

    @property
    def newest(self):
        """When the newest state was written."""
        return self._state_stamp[0]

    def lines(self):
        if self.point is None:
            return []
        unsettled = (sent for place, sent in enumerate(self._sent) if place not in self._settled)
        return [[self.point], *self.base, *(line for sent in unsettled for line in sent.moves.values())]

    def written(self, message):
        """By the true clock. Timestamps are cut to milliseconds."""
        return (
            datetime.fromisoformat(message["timestamp"]).timestamp() - self.vehicle.traits.clock_offset + 1e-3
        )

    def note_order(self, order, now):
        """Returns the moves that it releases for the first time."""
        key, nodes = (order["orderId"], order["orderUpdateId"]), order["nodes"]
        self._last_copy[key] = now
        if any(sent[:2] == key for sent in self._sent):
            return []
        moves = {
            end["sequenceId"]: self._line(start, edge, end)
            for (start, end), edge in zip(pairwise(nodes), order["edges"], strict=True)
            if end["released"]
        }
        if nodes[0]["sequenceId"] == 0 and 2 in moves and self.point is not None:
            moves[2] = rest_of(moves[2], self.point) if gap(moves[2], [self.point]) < _TOLERANCE else moves[2]
        self._sent.append(Sent(*key, nodes[0]["sequenceId"], moves))
        return list(moves.values())

    def note_cancel(self, key):
        self._cancels.setdefault(key, len(self._sent))

    def note_position(self, message, point):
        if (stamp := (self.written(message), 0)) >= self._point_stamp:
            self._point_stamp, self.point = stamp, point
            if self.base:
                self.base = self._base_from(point)

    def note_state(self, state, point):
        stamp = (self.written(state), state["headerId"])
        if stamp < self._state_stamp:
            return
        self._state_stamp = stamp
        self._settle(state)
        if point is not None:
            moves = {
                n: line for s in self._sent if s.order == state["orderId"] for n, line in s.moves.items()
            }
            self.base = [moves[node["sequenceId"]] for node in state["nodeStates"] if node["released"]]
            self.note_position(state, point)

    def note_operator(self, now, point):
        """An operator's word replaces all that was known. Without a point the vehicle is gone."""
        self._state_stamp = self._point_stamp = (now, 0)
        self.point, self.base = point, []
        self._settled.update(range(len(self._sent)))

    def _base_from(self, point):
        on = [place for place, line in enumerate(self.base) if gap(line, [point]) < _TOLERANCE]
        first = on[0] if on else 0
        return [rest_of(self.base[first], point), *self.base[first + 1 :]]

    def _settle(self, state):
        named = (state["orderId"], state["orderUpdateId"])
        actions = (*state["actionStates"], *state.get("instantActionStates", ()))
        before = [
            self._cancels.get(each["actionId"], 0) for each in actions if each["actionStatus"] in _ENDED
        ]
        before += [place + 1 for place, sent in enumerate(self._sent) if sent[:2] == named]
        self._settled.update(range(max(before, default=0)))
        refused = {
            each["referenceValue"]
            for error in state["errors"]
            for each in error.get("errorReferences", ())
            if each["referenceKey"] == "orderId"
        }
        if any(not node["released"] for node in state["nodeStates"]):
            self._horizon_of = named
        wiped = not state["nodeStates"] and (self._horizon_of == named or state["operatingMode"] == "MANUAL")
        for place, sent in enumerate(self._sent):
            first = next(at for at, each in enumerate(self._sent) if each.order == sent.order)
            if first < place and first in self._settled and place - 1 in self._settled:
                # An update needs its order, and the end of the base that it is stitched to.
                stranded = not state["nodeStates"] and state["lastNodeSequenceId"] != sent.stitch
                if state["orderId"] != sent.order or wiped or stranded:
                    self._settled.update(range(place, self._end_of(sent.order)))
            if sent.order in refused or self.written(state) > self._last_copy[sent[:2]] + LATEST:
                self._settled.add(place)

    def _end_of(self, order):
        return max(place + 1 for place, sent in enumerate(self._sent) if sent.order == order)

    def _line(self, start, edge, end):
        layout = self.vehicle.chassis.layout
        ends = [complex(node["nodePosition"]["x"], node["nodePosition"]["y"]) for node in (start, end)]
        lane = layout.lanes.get(edge["edgeId"])
        if lane is None or lane.end != end["nodeId"]:
            return ends
        return rest_of(lane_points(layout, lane), ends[0])


class Releases:
    """Is shown the wire, as the daemon hears and writes it."""

    def __init__(self, fleet, truth):
        """`truth(vehicle, time)` says where a message without coordinates puts a vehicle."""
        self.evidence = {vehicle.name: Evidence(vehicle) for vehicle in fleet}
        self._truth = truth

    def hear(self, name, topic, payload, now):
        """Returns what is wrong with the message."""
        own = self.evidence[name]
        if topic == "order":
            return [fault for move in own.note_order(payload, now) for fault in self._intrusions(own, move)]
        if topic == "instantActions":
            for action in payload["actions"]:
                if action["actionType"] == "cancelOrder":
                    own.note_cancel(action["actionId"])
        elif topic == "state":
            own.note_state(payload, self._point(own, payload))
        elif topic == "visualization" and (point := self._point(own, payload)) is not None:
            own.note_position(payload, point)
        return []

    def _point(self, own, message):
        if "distanceSinceLastNode" in message:
            return self._truth(own.vehicle, own.written(message))
        pose = message.get("agvPosition") or message.get("mobileRobotPosition") or {}
        valid = pose.get("positionInitialized") or pose.get("localized")
        return complex(pose["x"], pose["y"]) if valid else None

    def _intrusions(self, own, move):
        for other in self.evidence.values():
            reach = own.vehicle.traits.radius + other.vehicle.traits.radius
            for line in other.lines() if other is not own else ():
                # One that is too near already may drive away.
                if gap(move, line) < min(reach, gap(move[:1], line)) - _TOLERANCE:
                    where = f"{_text(move)}, and {other.vehicle.name} may be on {_text(line)}"
                    yield f"{own.vehicle.name} is released onto {where}"
                    break


def _text(line):
    return " > ".join(f"({point.real:.2f}, {point.imag:.2f})" for point in line)
