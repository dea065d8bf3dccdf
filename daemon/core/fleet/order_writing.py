"""Writes the next order, or update, for what traffic control has released."""

from collections.abc import Sequence
from dataclasses import replace

from daemon.core.fleet.instructing import desist, insist
from daemon.core.fleet.missions import HANDLING, stop_kind
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import SentOrder, SentStop, Vehicle
from daemon.core.traffic.model import Step
from schemas.layout import Action
from schemas.vehicles import Order, OrderAction, VehicleState, Waypoint

_HORIZON_NODES = 8
# A layout may mark these as required, but only a call or the battery says when they are due.
_OURS = ("pick", "drop", "startCharging", "stopCharging")


def is_idle(report: VehicleState) -> bool:
    ended = ("FINISHED", "FAILED")
    return (
        report.ahead is None and not report.driving and all(each in ended for each in report.actions.values())
    )


class OrderWriter:
    """An order ends at each stop, so no update ever stitches on a pick or a drop: vehicles differ there."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    def write(self, vehicle: Vehicle, now: float) -> None:
        fleet, order = self._fleet, vehicle.order
        if order and (order.unacknowledged or order.stop):
            return  # the update after a lost one could not stitch
        if vehicle.factsheet and now < (allowed := vehicle.ordered + vehicle.factsheet.order_interval):
            fleet.wake = min(fleet.wake, allowed) if fleet.wake > now else allowed
            return
        steps, released = fleet.traffic.steps(vehicle.id), fleet.traffic.released(vehicle.id)
        sent = order.visits[-1][1] if order else steps[0].number
        rest = steps[sent - steps[0].number + 1 :]
        if order and (not rest or rest[0].lane is None):
            # A stop at the end of the base needs a new order, which a leftover horizon would forbid.
            if order.horizon:
                self._update(vehicle, order, (), released, now)
        elif released <= sent:
            desist(fleet, vehicle, "stopCharging")
        elif order:
            self._update(vehicle, order, rest, released, now)
        elif vehicle.report.charging:
            insist(fleet, vehicle, "stopCharging", now)
        elif is_idle(vehicle.report):
            self._begin(vehicle, steps[0], rest, released, now)

    def _begin(self, vehicle: Vehicle, here: Step, rest: Sequence[Step], released: int, now: float) -> None:
        name, position = self._fleet.new_id(vehicle, now), vehicle.report.position
        base, visits = [Waypoint(here.node, 0, True)], [(0, here.number, here.node)]
        if vehicle.between and position:
            floor = vehicle.report.map or self._fleet.layout.nodes[vehicle.between].map
            base = [Waypoint(name, 0, True, temporary=(*position, floor)), Waypoint(here.node, 2, True)]
            visits = [(0, here.number, name), (2, here.number, here.node)]
        vehicle.order = SentOrder(name, 0, visits, base[-1])
        self._send(vehicle, vehicle.order, base, rest, released, now)

    def _update(
        self, vehicle: Vehicle, order: SentOrder, rest: Sequence[Step], released: int, now: float
    ) -> None:
        order.update += 1
        self._send(vehicle, order, [replace(order.last, lane=None, lane_actions=())], rest, released, now)

    def _send(
        self,
        vehicle: Vehicle,
        order: SentOrder,
        points: list[Waypoint],
        rest: Sequence[Step],
        released: int,
        now: float,
    ) -> None:
        most = (vehicle.factsheet.order_nodes if vehicle.factsheet else 0) or len(points) + len(rest)
        for step in rest:
            if step.stop is not None:
                if step.number <= released:
                    points[-1] = self._with_stop(vehicle, order, points[-1], step.stop, step.number, now)
                break
            if len(points) >= max(2, most) or step.number > released + _HORIZON_NODES:
                break
            points.append(
                self._waypoint(vehicle, step, points[-1].sequence + 2, step.number <= released, now)
            )
            if points[-1].released:
                order.visits.append((points[-1].sequence, step.number, step.node))
        order.last = next(point for point in reversed(points) if point.released)
        order.horizon = not points[-1].released
        order.unacknowledged = Order(order.id, order.update, tuple(points))
        order.tries, vehicle.ordered = 0, now
        self._fleet.send(vehicle, order.unacknowledged)
        self._fleet.unsaved.add(vehicle.id)

    def _waypoint(self, vehicle: Vehicle, step: Step, sequence: int, released: bool, now: float) -> Waypoint:
        layout = self._fleet.layout
        at_node = layout.nodes[step.node].rule(vehicle.type)
        on_lane = layout.lanes[step.lane].rule(vehicle.type) if step.lane else None
        actions = self._required(vehicle, at_node.actions, now) if at_node and at_node.actions else ()
        lane_actions = self._required(vehicle, on_lane.actions, now) if on_lane and on_lane.actions else ()
        return Waypoint(step.node, sequence, released, step.lane, actions, lane_actions)

    def _required(self, vehicle: Vehicle, actions: Sequence[Action], now: float) -> tuple[OrderAction, ...]:
        return tuple(
            OrderAction(self._fleet.new_id(vehicle, now), action.type, action.blocking, action.parameters)
            for action in actions
            if action.required and action.type not in _OURS
        )

    def _with_stop(
        self, vehicle: Vehicle, order: SentOrder, point: Waypoint, key: str, step: int, now: float
    ) -> Waypoint:
        fleet, kind = self._fleet, stop_kind(key)
        if kind not in HANDLING:
            order.stop = SentStop(key, step, None)
            return point
        rule = fleet.layout.nodes[point.node].rule(vehicle.type)
        local = next((each.parameters for each in (rule.actions if rule else ()) if each.type == kind), {})
        parameters = {**fleet.model(vehicle.type).action_parameters, **local}
        call = fleet.calls.open[key.partition(":")[2]]
        height = fleet.layout.stations[call.lies_at if kind == "pick" else call.heading].height
        if height:
            parameters.setdefault("height", height)
        action = OrderAction(fleet.new_id(vehicle, now), kind, "HARD", parameters)
        order.stop = SentStop(key, step, action.id)
        return replace(point, actions=(*point.actions, action))
