"""What a VDA 5050 state proves about an order. Pure functions."""

import math

from daemon.core.fleet.orders.life import Evidence, Phase
from daemon.core.fleet.orders.link import LONGEST_FLIGHT, Link, Outcome, SentOrder, SentStop
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.loads import senses
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.vehicles import Fault, VehicleState

TRIES = 3
BUSY = ("INITIALIZING", "RUNNING", "PAUSED", "RETRIABLE")
ENDED = ("FINISHED", "FAILED")
_RAREST_SECONDS = 60.0
_STARTING_SECONDS = 60.0
_OUT_OF_RANGE = 1.0  # metres from an order's first node at which a vehicle cannot take it


def backoff(specs: Specs, tries: int) -> float:
    """Seconds to wait for an answer to something that was sent so many times."""
    return min(_RAREST_SECONDS, specs.settings.resend_seconds * 2.0 ** min(max(0, tries - 2), 10))


def is_idle(state: VehicleState) -> bool:
    running = (name for name, status in state.actions.items() if status not in ENDED)
    return state.ahead is None and not state.driving and all(name in state.instant for name in running)


def names(state: VehicleState, order: SentOrder) -> bool:
    """It has the latest message."""
    return state.order == order.id and state.update >= order.update


def refusal(state: VehicleState, order: SentOrder) -> Fault | None:
    faults = (each for each in state.faults if each.refusal and each.order == order.id)
    return next((each for each in faults if each.update in (None, order.update)), None)


def read(specs: Specs, vehicle: Vehicle, link: Link) -> Evidence | None:
    state, order = vehicle.state, link.order
    if link.phase is Phase.CANCELLING:
        return _of_cancel(specs, vehicle, link)
    if state.ahead is not None and (order is None or state.order != order.id):
        return Evidence.FOREIGN
    if order is None:
        return None
    if order.accepted and state.order != order.id:
        return Evidence.DROPPED
    return _of_sent(specs, vehicle, order) if link.phase is Phase.SENT else _of_running(specs, vehicle, order)


def may_have_forgotten(vehicle: Vehicle, order: SentOrder, stop: SentStop) -> bool:
    """For an order that no state has named: the states that did may all have been lost."""
    state, (node, *loads) = vehicle.state, stop.before
    if state.order != order.previous or vehicle.rebooted > order.sent:
        return True
    reloaded = [state.loaded, state.loads] != loads
    # One that had no order before looks the same after a reboot, but for what it has done.
    if not order.previous and (reloaded or state.node == order.last.node != node):
        return True
    sensed = senses(state, vehicle.loads, stop.load) if stop.load else None
    return reloaded and sensed == (stop.purpose.kind == "pick")


def outcome(vehicle: Vehicle, order: SentOrder, stop: SentStop) -> Outcome | None:
    """What became of a stop's action whose order is void. None: it did not happen."""
    state = vehicle.state
    if stop.status == "FINISHED":
        return "done"
    there = state.node == order.last.node
    short = not there and any(state.node == visit.node for visit in order.visits)
    if state.order == order.id:
        may_have_had_it = state.update >= order.update and order.fence != order.id
    else:
        may_have_had_it = order.accepted or state.order != order.previous
    listed = state.actions.get(stop.action or "") is not None or stop.status == "FAILED"
    unseen = (may_have_had_it or stop.in_doubt) and not (listed or short or stop.instant)
    on_board = senses(state, vehicle.loads, stop.load) if stop.load else None
    if on_board is None:
        return "unknown" if unseen or (stop.begun and stop.status != "FAILED") else None
    if on_board != (stop.purpose.kind == "pick"):
        return None
    # A load that changed hands away from the stop may have been moved by a person.
    return "done" if stop.begun or there else "unknown" if unseen else None


def _of_sent(specs: Specs, vehicle: Vehicle, order: SentOrder) -> Evidence | None:
    state = vehicle.state
    if names(state, order):
        return Evidence.ACKNOWLEDGED
    if vehicle.manual:
        return Evidence.DROPPED if state.ahead is None else None
    if refusal(state, order):
        return Evidence.REFUSED
    # A state that was written before the order could arrive says nothing about it, however late it comes.
    if vehicle.automatic and vehicle.composed - order.sent >= backoff(specs, order.copies):
        if order.stop and order.stop.in_doubt:
            return Evidence.DROPPED  # a copy might have the action done twice
        return Evidence.REFUSED if order.copies > TRIES else Evidence.UNANSWERED
    return None


def _of_running(specs: Specs, vehicle: Vehicle, order: SentOrder) -> Evidence | None:
    state, stop = vehicle.state, order.stop
    arrived = len(order.visits) == 1 and state.ahead is None
    if stop and stop.action:
        completed = stop.status == "FINISHED" or (stop.status == "FAILED" and arrived and vehicle.automatic)
    else:
        completed = arrived and not order.horizon and not state.driving
    if completed:
        return Evidence.COMPLETED
    working = stop and state.actions.get(stop.action or "") in BUSY
    wiped = vehicle.manual or (is_idle(state) and not working and _is_confirmed(specs, vehicle, order))
    return Evidence.DROPPED if wiped and state.ahead is None else None


def _is_confirmed(specs: Specs, vehicle: Vehicle, order: SentOrder) -> bool:
    """Some vehicles name a new order a moment before they list its nodes, and look idle meanwhile."""
    return order.confirmations > 1 and vehicle.composed - order.sent >= specs.settings.resend_seconds


def _of_cancel(specs: Specs, vehicle: Vehicle, link: Link) -> Evidence:
    state, order = vehicle.state, link.order
    statuses = {name: state.actions.get(name) for name in link.cancels}
    answers = [
        sent
        for name, sent in link.cancels.items()
        if statuses[name] in ENDED or any(fault.action == name for fault in state.faults)
    ]
    ignored = "cancelOrder" in link.requests and link.requests["cancelOrder"].tries >= TRIES and not answers
    action = state.actions.get(order.stop.action or "") if order and order.stop else None
    working = action in BUSY or (action == "WAITING" and not (answers or vehicle.manual))
    if working or (state.driving and not vehicle.manual) or any(each in BUSY for each in statuses.values()):
        return Evidence.UNPROVED
    if order and order.stop and _sensor_is_starting(vehicle, order.stop):
        return Evidence.UNPROVED
    if state.ahead is not None:
        at_end_of_base = order and state.order == order.id and not state.base
        return Evidence.EXPOSED if ignored and at_end_of_base else Evidence.UNPROVED
    if order is None or state.order == order.fence != order.id:
        return Evidence.VOID
    if names(state, order):
        proved = answers or vehicle.manual or order.fence or _is_confirmed(specs, vehicle, order)
        return Evidence.VOID if proved else Evidence.UNPROVED
    # An order that was cancelled takes no more updates.
    closed = state.order == order.id and "FINISHED" in statuses.values()
    if closed or not _may_yet_be_taken(specs, vehicle, order, max(answers, default=0.0)):
        return Evidence.VOID
    return Evidence.EXPOSED if answers or ignored else Evidence.UNPROVED


def _sensor_is_starting(vehicle: Vehicle, stop: SentStop) -> bool:
    """The first states after a reboot may leave out the loads, which are to settle the stop."""
    _, loaded, _ = stop.before
    awaited = stop.load is not None and loaded is not None and vehicle.state.loaded is None
    return awaited and vehicle.composed < vehicle.rebooted + _STARTING_SECONDS


def _may_yet_be_taken(specs: Specs, vehicle: Vehicle, order: SentOrder, cancelled: float) -> bool:
    """For a message that the vehicle does not name. `cancelled` is when the last answered cancel was sent."""
    if order.copies == 1 and not order.fence and (order.confirmations or refusal(vehicle.state, order)):
        return False
    if cancelled >= order.sent + LONGEST_FLIGHT:
        return False
    # One that can take no fence is safe only once the order can no longer arrive: a person may bring it back.
    can_be_fenced = not vehicle.manual and _in_range(specs, vehicle.state, order)
    return can_be_fenced or vehicle.composed < order.sent + 2 * LONGEST_FLIGHT


def _in_range(specs: Specs, state: VehicleState, order: SentOrder) -> bool:
    """Whether it stands where it could take the order."""
    first = order.first
    node = specs.layout.nodes.get(first.node)
    start = first.temporary[:2] if first.temporary else node and (node.x, node.y)
    if state.position and start:
        return math.dist(state.position, start) <= _OUT_OF_RANGE
    return state.node == first.node or state.node not in specs.layout.nodes or first.temporary is not None
