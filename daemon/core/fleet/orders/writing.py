"""Writes the next order, or update, for what traffic control has released."""

import math
from collections.abc import Sequence
from dataclasses import replace

from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.orders.evidence import is_idle
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.life import Evidence, Phase
from daemon.core.fleet.orders.link import SentOrder, SentStop, Visit
from daemon.core.fleet.orders.vda import VdaOrders
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.footing import Claim
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Purpose, Step
from schemas.layout import Action
from schemas.vehicles import Order, OrderAction, Waypoint

_HORIZON_NODES = 8
# A layout may mark these as required, but only a call or the battery says when they are due.
_OURS = ("pick", "drop", "startCharging", "stopCharging")


class OrderWriter:
    """An order ends at each stop, so no update ever stitches on a pick or a drop: vehicles differ there."""

    def __init__(
        self, specs: Specs, calls: CallBook, traffic: Traffic, sender: Sender, orders: VdaOrders
    ) -> None:
        self._specs, self._layout, self._calls, self._traffic = specs, specs.layout, calls, traffic
        self._sender, self._orders = sender, orders

    def write(self, vehicle: Vehicle, now: float) -> float:
        """Returns when to try again, for a vehicle that asks for a pause between orders."""
        link, stitches = self._sender.links[vehicle.id], self._specs.takes_horizon(vehicle.id, vehicle.type)
        order = link.order
        # One update at a time, since the update after a lost one could not stitch.
        if link.phase not in (Phase.IDLE, Phase.RUNNING) or (order and (order.stop or not stitches)):
            return math.inf
        steps, released = self._traffic.steps(vehicle.id), self._traffic.released(vehicle.id)
        sent = order.visits[-1].step if order else steps[0].number
        rest = steps[sent - steps[0].number + 1 :]
        # A stop at the end of the base needs a new order, which a leftover horizon would forbid.
        ends = order and (not rest or rest[0].lane is None)
        if not (order.horizon if order and ends else released > sent):
            self._sender.stop_repeating(vehicle, "stopCharging")
        elif vehicle.factsheet and now < (allowed := link.ordered + vehicle.factsheet.order_interval):
            return allowed
        elif order:
            order.update += 1
            stitch = replace(order.last, lane=None, lane_actions=())
            self._send(vehicle, order, [stitch], () if ends else rest, released + _HORIZON_NODES, now)
        elif vehicle.state.charging:
            self._sender.repeat(vehicle, "stopCharging", now)
        elif vehicle.claim and is_idle(vehicle.state):
            name = self._sender.new_id(vehicle, now)
            start = self._start(vehicle, vehicle.claim, name)
            visits = [Visit(point.sequence, steps[0].number, point.node) for point in start]
            link.order = SentOrder(name, 0, visits, start[0], start[-1], vehicle.state.order)
            self._send(vehicle, link.order, start, rest, released + _HORIZON_NODES * stitches, now)
        return math.inf

    def _start(self, vehicle: Vehicle, claim: Claim, name: str) -> list[Waypoint]:
        """From where it stands to the first node of its route."""
        seen = vehicle.located or vehicle.sighting or vehicle.state
        if claim.between and seen.position:
            place = (*seen.position, seen.map or self._layout.nodes[claim.node].map)
            return [Waypoint(name, 0, True, temporary=place), Waypoint(claim.node, 2, True)]
        if claim.between and claim.lane:
            return [
                Waypoint(self._layout.lanes[claim.lane].start, 0, True),
                Waypoint(claim.node, 2, True, claim.lane),
            ]
        return [Waypoint(claim.node, 0, True)]

    def _send(
        self,
        vehicle: Vehicle,
        order: SentOrder,
        points: list[Waypoint],
        rest: Sequence[Step],
        last: int,
        now: float,
    ) -> None:
        """`last` is the number of the furthest step that it may be shown."""
        released, order.first = self._traffic.released(vehicle.id), points[0]
        most = (vehicle.factsheet.order_nodes if vehicle.factsheet else 0) or len(points) + len(rest)
        for step in rest:
            if step.stop is not None:
                if step.number <= released:
                    actions = (
                        self._handling(vehicle, step.node, step.stop, now) if step.stop.moves_load else ()
                    )
                    order.stop = SentStop(step.stop, step.number, actions[0].id if actions else None)
                    points[-1] = replace(points[-1], actions=(*points[-1].actions, *actions))
                break
            if len(points) >= max(2, most) or step.number > last:
                break
            points.append(
                self._waypoint(vehicle, step, points[-1].sequence + 2, step.number <= released, now)
            )
            if points[-1].released:
                order.visits.append(Visit(points[-1].sequence, step.number, step.node))
        order.last = next(point for point in reversed(points) if point.released)
        order.horizon = not points[-1].released
        order.unacknowledged = Order(order.id, order.update, tuple(points))
        order.copies, order.confirmations = 1, 0
        order.sent = self._sender.links[vehicle.id].ordered = now
        self._orders.step(vehicle, Evidence.WRITTEN, now)
        self._sender.send(vehicle, order.unacknowledged)

    def _waypoint(self, vehicle: Vehicle, step: Step, sequence: int, released: bool, now: float) -> Waypoint:
        at_node = self._layout.nodes[step.node].rule(vehicle.type)
        on_lane = self._layout.lanes[step.lane].rule(vehicle.type) if step.lane else None
        actions = self._required(vehicle, at_node.actions, now) if at_node and at_node.actions else ()
        lane_actions = self._required(vehicle, on_lane.actions, now) if on_lane and on_lane.actions else ()
        return Waypoint(step.node, sequence, released, step.lane, actions, lane_actions)

    def _required(self, vehicle: Vehicle, actions: Sequence[Action], now: float) -> tuple[OrderAction, ...]:
        return tuple(
            OrderAction(self._sender.new_id(vehicle, now), action.type, action.blocking, action.parameters)
            for action in actions
            if action.required and action.type not in _OURS
        )

    def _handling(self, vehicle: Vehicle, node: str, purpose: Purpose, now: float) -> tuple[OrderAction, ...]:
        kind, rule = purpose.kind, self._layout.nodes[node].rule(vehicle.type)
        local = next((each.parameters for each in (rule.actions if rule else ()) if each.type == kind), {})
        parameters = {**self._specs.model(vehicle.type).action_parameters, **local}
        station = next(stop.station for stop in self._calls.open[purpose.call].stops if stop.kind == kind)
        if height := self._layout.stations[station].height:
            parameters.setdefault("height", height)
        return (OrderAction(self._sender.new_id(vehicle, now), kind, "HARD", parameters),)
