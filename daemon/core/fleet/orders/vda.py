"""Runs the life of a VDA 5050 vehicle's order."""

import math

from daemon.core.effects import Outbox
from daemon.core.fleet.orders import evidence
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.life import LIFE, Action, Evidence, Phase
from daemon.core.fleet.orders.link import Link, Outcome, Progress, SentOrder
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.footing import ON_NODE
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.vehicles import Order, Waypoint

_REST_SECONDS = 30.0
# An update that is acknowledged at once goes through these two rows, neither of which has an action.
_UPDATE_STEPS = (Evidence.WRITTEN, Evidence.ACKNOWLEDGED)


class VdaOrders:
    def __init__(self, specs: Specs, sender: Sender, out: Outbox) -> None:
        self._specs, self._sender, self._links, self._out = specs, sender, sender.links, out

    def hear(self, vehicle: Vehicle, now: float) -> Progress:
        link = self._links[vehicle.id]
        if link.order and vehicle.state.order == link.order.id:
            self._book(vehicle, link.order, now)
        elif link.order and not link.order.accepted:
            self._doubt(vehicle, link.order)
        while found := evidence.read(self._specs, vehicle, link):
            phase = link.phase
            if ended := self.step(vehicle, found, now):
                return ended
            if link.phase is phase:
                break
        return self.progress(vehicle)

    def progress(self, vehicle: Vehicle) -> Progress:
        state, order = vehicle.state, self._links[vehicle.id].order
        if order and state.position and state.order == order.id:
            return Progress(True, False, order.visits[0].step)
        foreign = state.ahead is not None and (order is None or state.order != order.id)
        elsewhere = (state.node, *state.base) if foreign and not state.position else state.base * foreign
        if order is None:
            return Progress(False, elsewhere=elsewhere)
        named = state.node == order.first.node or any(state.node == visit.node for visit in order.visits)
        if not (named or state.position) and state.node in self._specs.layout.nodes:
            elsewhere = (*elsewhere, state.node)
        return Progress(True, step=order.visits[0].step, elsewhere=elsewhere)

    def step(self, vehicle: Vehicle, found: Evidence, now: float, why: str = "") -> Progress | None:
        """Runs one row of the table. Returns what became of the base, if the order has ended."""
        link = self._links[vehicle.id]
        before, order = link.phase, link.order
        link.phase, action = LIFE[before, found]
        if order and order.update and order.copies == 1 and found in _UPDATE_STEPS:
            self._links.advanced.add(vehicle.id)
            # A restart that misses the acknowledgement finds it in the next state.
            if found is Evidence.WRITTEN:
                self._links.unsaved.add(vehicle.id)
            return None
        if link.phase is not before:
            self._links.save(vehicle.id)
            if link.phase is Phase.CANCELLING:
                self._out.note("order withdrawn", vehicle=vehicle.id, reason=why or found.value)
        if action in (Action.FINISH, Action.FREE):
            return self._end(vehicle, link, found, now)
        if action in (Action.CANCEL, Action.FENCE):
            self._sender.cancel_order(vehicle, now)
        if order and action is Action.FENCE:
            self._fence(vehicle, order, now)
        elif order and action is Action.COUNT_REFUSAL:
            self._count_refusal(vehicle, link, order, now)
        elif order and order.unacknowledged and action is Action.RESEND:
            order.copies, order.sent, link.ordered = order.copies + 1, now, now
            self._sender.send(vehicle, order.unacknowledged)
            self._links.save(vehicle.id)
        return None

    def forgive(self, vehicle: Vehicle) -> None:
        link = self._links[vehicle.id]
        link.refusals, link.resting = 0, 0.0
        self._links.save(vehicle.id)

    def _doubt(self, vehicle: Vehicle, order: SentOrder) -> None:
        stop = order.stop
        if stop is None or stop.action is None or stop.instant or stop.in_doubt:
            return
        if evidence.may_have_forgotten(vehicle, order, stop):
            stop.in_doubt = True
            self._links.save(vehicle.id)

    def _book(self, vehicle: Vehicle, order: SentOrder, now: float) -> None:
        """Notes how far the state says that the order has got."""
        state, stop, link = vehicle.state, order.stop, self._links[vehicle.id]
        noted = (order.accepted, stop and stop.status)
        order.accepted = True
        if evidence.names(state, order):
            order.unacknowledged, order.confirmations = None, order.confirmations + 1
        # The nodes ahead are the better witness: a new order's first state may keep the old sequence number.
        reached = state.sequence if state.ahead is None else state.ahead - 2
        for place, visit in enumerate(order.visits):
            if place and visit.sequence == reached and visit.node == state.node:
                del order.visits[:place]
                link.refusals = 0
                (self._links.save if stop else self._links.save_progress)(vehicle.id)
                break
        if stop and stop.instant and link.phase is not Phase.CANCELLING and not order.unacknowledged:
            there = len(order.visits) == 1 and state.node == order.last.node and evidence.is_idle(state)
            if there and self._sender.may_send(vehicle, stop.instant.type):
                self._sender.send(vehicle, stop.instant)
                stop.instant, order.sent, link.ordered = None, now, now
                self._links.save(vehicle.id)
        if stop and stop.action and stop.status != "FINISHED":
            stop.status = state.actions.get(stop.action, stop.status)
            stop.begun |= stop.status in evidence.BUSY
            if stop.status == "RETRIABLE":
                self._sender.repeat(vehicle, "skipRetry", now, actionId=stop.action)
        if noted != (True, stop and stop.status):
            self._links.save(vehicle.id)

    def _end(self, vehicle: Vehicle, link: Link, found: Evidence, now: float) -> Progress:
        order, link.order, link.cancels = link.order, None, {}
        self._sender.stop_repeating(vehicle, "cancelOrder", "fence", "skipRetry")
        state, void, stop = vehicle.state, found is not Evidence.COMPLETED, order.stop if order else None
        if order is None or stop is None:
            return Progress(False, void, order.visits[0].step if order else None)
        outcome: Outcome | None = None
        if not void:
            outcome, link.refusals = "failed" if stop.status == "FAILED" else "done", 0
        elif stop.action:
            # The last state of a vehicle that is overruled does not show what it has done since.
            unheard = found is Evidence.OVERRULED and stop.status != "FINISHED"
            outcome = "unknown" if unheard else evidence.outcome(vehicle, order, stop)
        detail = next((fault.text for fault in state.faults if fault.action == stop.action), "")
        step = order.visits[0].step if void and stop.status != "FINISHED" else stop.step
        return Progress(False, void, step, outcome and (stop.purpose, outcome, detail))

    def _count_refusal(self, vehicle: Vehicle, link: Link, order: SentOrder, now: float) -> None:
        state = vehicle.state
        fault = evidence.refusal(state, order) or next((each for each in state.faults if each.refusal), None)
        link.refusals += 1
        link.refusal = (fault.text or fault.type) if fault else "it does not acknowledge them"
        if link.refusals >= evidence.TRIES:
            link.resting = now + _REST_SECONDS
        self._out.sample("refused_orders_total")
        self._out.note("order refused", warning=True, vehicle=vehicle.id, reason=link.refusal)

    def _fence(self, vehicle: Vehicle, order: SentOrder, now: float) -> None:
        """Sends an order that releases nothing. A state that names it proves that the vehicle stays.

        Under the same id and update, it makes the message that may be on its way a duplicate. As a further
        update, it takes away the horizon of a vehicle that will not cancel.
        """
        state = vehicle.state
        had_it = order.accepted or state.order != order.previous or (order.stop and order.stop.in_doubt)
        forgotten = state.order != order.id and had_it
        start = self._where_it_stands(vehicle, now) if forgotten else order.first
        if start is None or not self._sender.is_due(vehicle, "fence", now):
            return
        if forgotten:
            renewed = order.fence in (None, order.id)
            order.fence = name = self._sender.new_id(vehicle, now) if renewed else order.fence or ""
            self._sender.send(vehicle, Order(name, 0, (start,)))
            return
        if evidence.names(state, order):
            order.update, order.first = order.update + 1, order.last.as_stitch()
        order.fence = order.id
        self._sender.send(vehicle, Order(order.id, order.update, (order.first,)))

    def _where_it_stands(self, vehicle: Vehicle, now: float) -> Waypoint | None:
        state, node = vehicle.state, self._specs.layout.nodes.get(vehicle.state.node)
        if node and (state.position is None or math.dist(state.position, (node.x, node.y)) <= ON_NODE):
            return Waypoint(node.id, 0, True)
        place = state.position and (*state.position, state.map)
        return place and Waypoint(self._sender.new_id(vehicle, now), 0, True, temporary=place)
