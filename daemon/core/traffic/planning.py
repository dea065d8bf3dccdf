"""Gives a vehicle a route: through its stops if it can be done, and otherwise out of the way."""

import math

from daemon.core.traffic import errands, overlaps, reasons
from daemon.core.traffic.jams import resolve_jam
from daemon.core.traffic.model import Wait
from daemon.core.traffic.state import State, Vehicle
from daemon.core.traffic.transaction import Transaction, lift
from schemas.reasons.reason import because
from solvers.routing.router import Errand
from solvers.routing.search import STAY

# A vehicle is planned to a stop that is not yet due only if it would stand there no longer than this.
_EARLY_SECONDS = 15.0
# How long it is given to get out of the way of those that make room for it, in moves.
_GRACE_MOVES = (2, 4, 8, 16, 32, 64)
_LONGEST_RETRY = 60.0
# One that missed a place better by so many seconds tries again, the more rarely the longer it is idle.
_BETTER_PLACE, _PARK_AGAIN, _PARK_AGAIN_AT_MOST = 30.0, 30.0, 600.0
_LEAVE_BLOCK = 5.0  # seconds between tries to get out of a one-vehicle block


def plan(state: State, vehicle: Vehicle) -> None:
    """Leaves in `state.due` when to look at the vehicle again, if ever."""
    state.due.pop(vehicle.name, None)
    state.touched.add(vehicle.name)
    if vehicle.frozen:
        return
    before, vehicle.trouble = vehicle.trouble, None
    make_room_for_load(state, vehicle)
    count = feasible_stops(state, vehicle)
    while count > vehicle.planned and not _serve(state, vehicle, count):
        vehicle.failures += 1
        vehicle.trouble = reasons.jammed(state, vehicle, before.since if before else state.now)
        state.due[vehicle.name] = state.now + min(2.0 ** min(vehicle.failures, 10), _LONGEST_RETRY)
        count = _whole_trips(vehicle, count - 1)
        _straighten(state, (vehicle.name, *vehicle.trouble.blockers))
    if before and vehicle.trouble:
        vehicle.trouble = vehicle.trouble._replace(since=before.since)
    if not vehicle.trouble:
        vehicle.failures = 0
    if not vehicle.planned:
        _rest(state, vehicle)


def make_room_for_load(state: State, vehicle: Vehicle) -> None:
    """An outline that stands on the node of its pick grows there, if it can."""
    picks = vehicle.stops[0].nodes if vehicle.stops and vehicle.stops[0].loaded_after else ()
    if vehicle.profile.outlined and state.floor.network.node_ids[state.base_node(vehicle)] in picks:
        state.resize(vehicle, True)


def _whole_trips(vehicle: Vehicle, count: int) -> int:
    """No load is picked up before there is a way to deliver it."""
    while count and vehicle.stops[count - 1].loaded_after:
        count -= 1
    return count


def feasible_stops(state: State, vehicle: Vehicle) -> int:
    """How many of its stops are within reach and due soon enough."""
    arrivals = errands.ideal_arrivals(state, vehicle)
    for count, (stop, arrival) in enumerate(zip(vehicle.stops, arrivals, strict=True)):
        if arrival == math.inf:
            vehicle.trouble = reasons.cut_off(state, vehicle, count)
            return _whole_trips(vehicle, count)
        if stop.not_before > arrival + _EARLY_SECONDS:
            vehicle.trouble = Wait(because("stop_not_due", stop.nodes[0]), (), state.now)
            state.due[vehicle.name] = state.now + stop.not_before - arrival - _EARLY_SECONDS / 2
            return count
    return len(arrivals)


def _serve(state: State, vehicle: Vehicle, count: int) -> bool:
    promised = errands.ideal_finish(state, vehicle, count)
    served = _by_priority(state, vehicle, count)
    if not served and state.clock.timed < state.now:
        state.retime()
        served = _by_priority(state, vehicle, count)
    if served or resolve_jam(state, vehicle, count):
        vehicle.promised = min(vehicle.promised, promised)
        return True
    return False


def _by_priority(state: State, vehicle: Vehicle, count: int) -> bool:
    """Routes the vehicle first and pushes the others aside. Any that cannot yield is moved beforehand."""
    errand, change = errands.through_stops(state, vehicle, count), Transaction(state)
    first: list[Vehicle] = []
    way: list[int] = []
    for grace in _GRACE_MOVES:
        change.lift(vehicle, grace)
        made_room = all(change.route(other, _off_the_way(state, other, vehicle, way)) for other in first)
        if made_room and change.route(vehicle, errand):
            work = state.router.route(vehicle.slot)[
                state.router.released[vehicle.slot] : state.work_end(vehicle) + 1
            ]
            way = way or list(state.held_places(vehicle, work))
            if change.clear_the_way():
                change.commit()
                return True
        failed = change.failed
        change.undo()
        if not way or failed is None or failed.frozen or state.router.toll[failed.slot] == math.inf:
            return False
        if failed is not vehicle:
            first = [failed, *(other for other in first if other is not failed)]
    return False


def _off_the_way(state: State, other: Vehicle, vehicle: Vehicle, way: list[int]) -> Errand:
    zone = state.floor.zone(way, vehicle.profile.radius + other.profile.radius)
    return errands.out_of_the_way(state, other, zone)


def _straighten(state: State, names: tuple[str, ...]) -> None:
    """Those that stand between two nodes take up both, so each is moved to a node, which may make room.

    So may giving up the room for a load, which an empty vehicle keeps on the node of its last stop.
    """
    for vehicle in state.in_order(names):
        state.resize(vehicle, False)
        if vehicle.also and not vehicle.frozen and state.router.count[vehicle.slot] == 1:
            change = Transaction(state)
            errand = errands.out_of_the_way(state, vehicle, [state.base_node(vehicle)])
            if not change.finish(change.route(vehicle, errand)) and state.clock.releasing:
                overlaps.roll_to_node(state, vehicle)


def make_room(state: State, vehicle: Vehicle) -> None:
    """One that overlaps another pushes nobody, so those that idle on its ways out are asked to leave."""
    graph, node = state.floor.graph, state.base_node(vehicle)
    lanes = graph.out[graph.first_out[node] : graph.first_out[node + 1]]
    exits = [*graph.lanes["end"][lanes].tolist(), *(lanes + state.floor.size).tolist()]
    for other in state.in_order(state.vehicles):
        idle = not (other.frozen or other.staying or state.router.count[other.slot] > 1)
        if idle and state.last_node(other) in state.floor.zone(
            exits, vehicle.profile.radius + other.profile.radius
        ):
            change = Transaction(state)
            change.finish(change.route(other, _off_the_way(state, other, vehicle, exits)))


def _rest(state: State, vehicle: Vehicle) -> None:
    """Sends a vehicle without planned stops to where it should wait. Its old route is the fallback."""
    if state.router.toll[vehicle.slot] == math.inf:
        return
    errand, change = errands.out_of_the_way(state, vehicle), Transaction(state)
    change.finish(change.route(vehicle, errand))
    node = state.last_node(vehicle)
    if errand.prices[STAY, node] > errand.togo[0][node] + _BETTER_PLACE:
        wait = min(max(_PARK_AGAIN, state.now - vehicle.sent_at), _PARK_AGAIN_AT_MOST)
        state.due.setdefault(
            vehicle.name, state.now + (_LEAVE_BLOCK if state.parking.in_a_block[node] else wait)
        )


def mend(state: State) -> None:
    """Takes away the broken tails, and restores the rule that every route ends on a node held for good.

    A vehicle that cannot get out of the others' way stays, and their tails are broken in turn.
    At worst that ends with every vehicle at the end of its base, which is always safe.
    """
    todo = [vehicle for vehicle in state.in_order(state.broken) if not vehicle.frozen]
    state.broken.clear()
    pinned = []
    for vehicle in todo:
        lift(state, vehicle)
    for vehicle in todo:
        state.rerouted.add(vehicle.name)
        state.plan_soon(vehicle)
        change = Transaction(state)
        if change.finish(change.route(vehicle, errands.out_of_the_way(state, vehicle, park=False))):
            continue
        state.drop_tail(vehicle)
        state.router.toll[vehicle.slot] = math.inf
        pinned.append(vehicle)
        for other in state.clashing(vehicle):
            if not other.frozen and other not in pinned:
                lift(state, other)
                todo.append(other)
    for vehicle in pinned:
        state.set_toll(vehicle)
