"""Each vehicle's actions for the ticks of the window, the places that they hold, and what they cost.

A plan always exists: a vehicle may stand where it is. Its cost is its regret: the time that it takes, less
what it takes off the way to the vehicle's stops.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.kernel import Ints
from solvers.routing.graph import NONE, Graph, Rows
from solvers.routing.window.moves import Moves, Numbers
from solvers.routing.window.togo import NEVER, Costs

STOP, PARK, LINGER, HOLD = range(4)
"""It drives to a stop; drives out of the way; stays unless it is pushed; stays whatever happens."""
MOST_STOPS = 2
LEG = np.dtype(
    [
        ("kind", "i4"),
        ("row", "i4"),  # of `charges`: its type of vehicle and its load
        ("table", "i4"),  # of `togo`; without a stop it may be NONE
        ("stay", "i4"),  # for PARK, the table with the price of staying in each state
        ("dwell", "i4"),
        ("not_before", "i4"),  # these two are in ticks, and the next two are the same in seconds
        ("seconds", "f8"),
        ("opens", "f8"),
    ]
)
MEMBER = np.dtype(
    [
        ("state", "i4"),  # at the end of its base
        ("ready", "i4"),  # the tick at which it is there; the window's length if it is not planned
        ("searches", "i8"),  # the most in one attempt to improve its plan
        ("radius", "f8"),
        ("weight", "f8"),
        ("regret", "f8"),
        ("settled", "i8"),  # nobody is in its way, so it has no better plan
        ("locked", "i8"),  # the number of the last attempt in which it could not be pushed any more
    ]
)
FIXED = 1 << 24
"""Is added to a vehicle's number on the places from which it cannot be pushed."""
BLOCKED = -2
# Of the regret of a vehicle with work.
_PARKING_SHARE, _PUSHED_SHARE = 0.1, 0.15


class Window(NamedTuple):
    graph: Graph
    moves: Moves
    charges: Costs
    ticks: NDArray[np.uint8]
    """These two are by row and action. A charge is the regret of an action that brings the goal no nearer."""
    togo: Costs
    members: Rows
    legs: Rows
    """By vehicle: one for each stop, and then one that has no end."""
    actions: Numbers
    """By vehicle and tick; NONE while it stands."""
    holder: Numbers
    """By place and tick."""
    wait: float
    """The regret of standing for a tick."""


@inlined
def wide(number: int) -> int:
    """For a number that is passed on: numba would compile each callee again for a literal or a short one."""
    return int(np.int64(number))


@inlined
def length(window: Window) -> int:
    return int(window.actions.shape[1])


@inlined
def meets(window: Window, vehicle: int, place: int, tick: int, pushed: int) -> int:
    """The one vehicle that has to give way, or NONE, or BLOCKED. `pushed` is the answer so far."""
    sole = window.moves.sole[place]
    if sole != NONE:
        other = window.holder[sole, tick]
        if other < 0 or other == pushed or other % FIXED == vehicle:
            return pushed
        return int(other) if pushed == NONE and other < FIXED else BLOCKED
    graph, radius = window.graph, window.members[vehicle].radius
    for at in range(graph.first_near[place], graph.first_near[place + 1]):
        other = window.holder[graph.near[at].place, tick]
        if other < 0 or other == pushed or other % FIXED == vehicle:
            continue
        if graph.near[at].gap < radius + window.members[other % FIXED].radius:
            if pushed != NONE or other >= FIXED:
                return BLOCKED
            pushed = other
    return pushed


@part
def mark(window: Window, vehicle: int, holder: int) -> None:
    """Writes the vehicle, or NONE, on the places of its plan."""
    member, moves = window.members[vehicle], window.moves
    node = moves.node[member.state]
    for tick in range(member.ready, length(window)):
        if window.actions[vehicle, tick] != NONE:
            action = moves.actions[window.actions[vehicle, tick]]
            node = action.node
            if action.place != NONE:
                window.holder[action.place, tick] = holder
            if window.graph.headway == 0:
                window.holder[moves.node[action.start], tick] = holder
        window.holder[node, tick] = holder


@inlined
def standing_regret(window: Window, leg: Any, state: int) -> float:
    if leg.kind == STOP:
        return window.wait
    if leg.kind != PARK:
        return 0.0
    gain = float(window.togo[leg.stay, state]) - float(window.togo[leg.table, state])
    return _PARKING_SHARE * min(window.wait, max(0.0, gain))


@inlined
def action_regret(window: Window, leg: Any, state: int, action: int) -> float:
    """Infinite if it is forbidden, or leads to where the vehicle cannot go on from."""
    charge = window.charges[leg.row, action]
    if charge == NEVER or leg.kind == HOLD:
        return math.inf
    if leg.table == NONE:
        return _PUSHED_SHARE * window.wait
    after = window.togo[leg.table, window.moves.actions[action].end]
    if after == NEVER:
        return math.inf
    regret = max(0.0, float(charge) + float(after) - float(window.togo[leg.table, state]))
    if leg.kind == STOP:
        return regret
    if leg.kind == PARK and standing_regret(window, leg, state) > 0:
        return _PARKING_SHARE * regret
    return _PUSHED_SHARE * window.wait


@inlined
def may_stop(window: Window, leg: Any, state: int, tick: int) -> bool:
    return bool(leg.kind == STOP and window.togo[leg.table, state] == 0 and tick >= leg.not_before)


@inlined
def action_ends(window: Window, vehicle: int, tick: int) -> int:
    """The tick after the last one of the action that is under way."""
    end = tick + 1
    while end < length(window) and window.actions[vehicle, end] == window.actions[vehicle, tick]:
        end += 1
    return end


@inlined
def makes_stop(window: Window, vehicle: int, leg: Any, state: int, tick: int) -> bool:
    """A plan makes its stop as soon as it stands on it for long enough."""
    if not may_stop(window, leg, state, tick):
        return False
    stands_until = action_ends(window, vehicle, tick) if window.actions[vehicle, tick] == NONE else tick
    return bool(stands_until >= min(tick + leg.dwell, length(window)))


@part
def regret_of(window: Window, vehicle: int) -> float:
    member, total, number = window.members[vehicle], 0.0, 0
    state, tick = member.state, member.ready
    while tick < length(window):
        leg, action = window.legs[vehicle, number], window.actions[vehicle, tick]
        if makes_stop(window, vehicle, leg, state, tick):
            number, tick = number + 1, tick + leg.dwell
        elif action == NONE:
            total += standing_regret(window, leg, state)
            tick += 1
        else:
            total += action_regret(window, leg, state, action)
            state, tick = window.moves.actions[action].end, action_ends(window, vehicle, tick)
    return float(total * member.weight)


@lean_kernel
def step(window: Window, vehicles: Ints) -> None:
    """Time goes on by one tick, in which these vehicles have done exactly as planned."""
    for vehicle in vehicles:
        mark(window, vehicle, wide(NONE))
    for vehicle in vehicles:
        action = window.actions[vehicle, 0]
        if action != NONE and action_ends(window, vehicle, 0) == 1:
            window.members[vehicle].state = window.moves.actions[action].end
        for tick in range(1, length(window)):
            window.actions[vehicle, tick - 1] = window.actions[vehicle, tick]
        window.actions[vehicle, length(window) - 1] = NONE
        mark(window, vehicle, vehicle)
