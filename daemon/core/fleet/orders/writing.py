"""Writes the next order, or update, for what traffic control has released."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.eligibility import drops_a_part, next_load
from daemon.core.fleet.orders.evidence import is_idle
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.life import Evidence, Phase
from daemon.core.fleet.orders.link import SentOrder, SentStop, Visit
from daemon.core.fleet.orders.rides import Rides
from daemon.core.fleet.orders.setbacks import Setbacks, blocks
from daemon.core.fleet.orders.vda import VdaOrders
from daemon.core.fleet.orders.waypoints import Waypoints
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.geometry import Geometry
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Step
from schemas.vehicles import Instruction, Order, Waypoint

_WRITABLE = (Phase.IDLE, Phase.RUNNING)


class OrderWriter:
    """An order ends at each stop, and on each node with a blocking action.

    So no update stitches on those, where vehicles differ, and nothing is sent past an action that may fail.
    """

    def __init__(
        self,
        specs: Specs,
        calls: CallBook,
        geometry: Geometry,
        traffic: Traffic,
        sender: Sender,
        orders: VdaOrders,
        setbacks: Setbacks,
    ) -> None:
        self._specs, self._calls, self._traffic = specs, calls, traffic
        self._sender, self._orders, self._setbacks = sender, orders, setbacks
        self._horizon = specs.settings.horizon_nodes
        self._rides = Rides(specs, sender)
        self._points = Waypoints(specs, geometry, sender, setbacks)

    def write(self, vehicle: Vehicle, now: float) -> float:
        """Returns when to try again, for a vehicle that asks for a pause between orders."""
        link = self._sender.links[vehicle.id]
        order = link.order
        # One update at a time, since the update after a lost one could not stitch.
        if link.phase not in _WRITABLE or (order and (order.stop or blocks(order.last.actions))):
            return math.inf
        stitches = self._specs.takes_horizon(vehicle.id, vehicle.type)
        if order and not stitches:
            return math.inf
        released = self._traffic.released(vehicle.id)
        sent = order.visits[-1].step if order else self._traffic.last_passed(vehicle.id)
        shown = released - sent + self._horizon * stitches if released > sent else 1
        steps = self._traffic.steps(vehicle.id)
        rest = steps.since(sent + 1, shown)
        # A stop at the end of the base needs a new order, which a leftover horizon would forbid.
        rides = bool(rest) and self._rides.takes_action(vehicle, rest[0])
        ends = order and (not rest or rest[0].lane is None or rides)
        if not (order.horizon if order and ends else released > sent):
            self._sender.stop_repeating(vehicle, "stopCharging")
        elif vehicle.factsheet and now < (allowed := link.ordered + vehicle.factsheet.order_interval):
            return allowed
        elif order:
            order.update += 1
            self._send(vehicle, order, [order.last.as_stitch()], () if ends else rest, now)
        elif rides:
            self._rides.change_map(vehicle, rest[0], now)
        elif now < (settled := self._rides.settled_at(vehicle, now)):
            return settled
        elif vehicle.state.charging:
            self.switch_charging(vehicle, "stopCharging", now)
        elif vehicle.claim and is_idle(vehicle.state) and not self._setbacks.awaited(vehicle):
            name = self._sender.new_id(vehicle, now)
            start = self._points.start(vehicle, vehicle.claim, name, rest[0].stop, now, steps[0].course)
            order = self._begin(vehicle, name, start)
            self._send(vehicle, order, start, rest, now)
        return math.inf

    def switch_charging(
        self, vehicle: Vehicle, kind: Literal["startCharging", "stopCharging"], now: float
    ) -> bool:
        """As an instant action, or as an order of one node if the factsheet says so. True if it was sent."""
        abilities, link = (
            self._specs.abilities(vehicle.type, vehicle.factsheet),
            self._sender.links[vehicle.id],
        )
        if vehicle.claim is None:
            return False
        action = abilities.charging(vehicle.claim.node, kind)
        if abilities.takes(kind, "INSTANT") or not abilities.takes(kind, "NODE"):
            return self._sender.repeat(vehicle, kind, now, **action.parameters) is not None
        ready = link.phase is Phase.IDLE and now >= link.ordered + abilities.sheet.order_interval
        if not (ready and is_idle(vehicle.state) and self._sender.is_due(vehicle, kind, now)):
            return False
        name = self._sender.new_id(vehicle, now)
        start = self._points.start(vehicle, vehicle.claim, name, None, now)[:1]
        order = self._begin(vehicle, name, start)
        points = [replace(start[0], actions=(self._points.action(vehicle, action, now),))]
        self._send(vehicle, order, points, (), now)
        return True

    def _begin(self, vehicle: Vehicle, name: str, start: list[Waypoint]) -> SentOrder:
        step = self._traffic.last_passed(vehicle.id)
        visits = [Visit(point.sequence, step, point.node) for point in start]
        order = SentOrder(name, 0, visits, start[0], start[-1], vehicle.state.order)
        self._sender.links[vehicle.id].order = order
        return order

    def _send(
        self,
        vehicle: Vehicle,
        order: SentOrder,
        points: list[Waypoint],
        rest: Sequence[Step],
        now: float,
    ) -> None:
        """`rest` are the steps that it may be shown."""
        released = self._traffic.released(vehicle.id)
        order.first = points[0] if order.update else replace(points[0], actions=())
        most = (vehicle.factsheet.order_nodes if vehicle.factsheet else 0) or len(points) + len(rest)
        most, point, lifts = max(2, most), points[-1], self._specs.layout.lifts
        order.last = point
        for step in rest:
            number, node, stop = step.number, step.node, step.stop
            blocked = point.actions and blocks(point.actions)
            if stop is not None:
                if number <= released and not (stop.acts and blocked):
                    order.last = points[-1] = self._with_stop(vehicle, order, point, step, now)
                break
            if len(points) >= most or blocked:
                break
            if lifts and self._rides.takes_action(vehicle, step):
                break
            sequence = point.sequence + 2
            point = self._points.next(
                vehicle, node, step.lane, sequence, number <= released, now, step.course
            )
            # Some vehicles go on waiting for the actions of a horizon that an update has replaced.
            if not point.released and (point.actions or point.lane_actions):
                break
            points.append(point)
            if point.released:
                order.visits.append(Visit(point.sequence, number, node))
                order.last = point
        order.horizon = not points[-1].released
        order.unacknowledged = Order(order.id, order.update, tuple(points))
        self._setbacks.expect(
            vehicle, order.id, points[bool(order.update) :], order.stop.action if order.stop else None
        )
        order.copies, order.confirmations = 1, 0
        order.sent = self._sender.links[vehicle.id].ordered = now
        self._orders.step(vehicle, Evidence.WRITTEN, now)
        self._sender.send(vehicle, order.unacknowledged)

    def _with_stop(
        self, vehicle: Vehicle, order: SentOrder, point: Waypoint, step: Step, now: float
    ) -> Waypoint:
        purpose, abilities = step.stop, self._specs.abilities(vehicle.type, vehicle.factsheet)
        assert purpose
        state = vehicle.state
        order.stop = SentStop(purpose, step.number, None, before=(state.node, state.loaded, state.loads))
        if not purpose.acts:
            return point
        call = self._calls.open[purpose.call]
        load = next_load(self._specs, vehicle, call) if purpose.moves_load else None
        order.stop.load = None if drops_a_part(vehicle, call) else load
        named = load.id if load else ""
        action = self._points.action(
            vehicle, abilities.action(step.node, call.stops, call.done, named, call.id), now
        )
        order.stop.action = action.id
        if abilities.takes(action.type, "NODE"):
            return replace(point, actions=(*point.actions, action))
        blocking = "NONE" if vehicle.state.version.startswith("3") else action.blocking
        order.stop.instant = Instruction(action.id, action.type, action.parameters, blocking)
        return point
