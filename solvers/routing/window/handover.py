"""Between the timetable and the window. Bases are fixed, and the steps beyond them are the window's plans."""

import math

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.kernel import Flags, Floats
from solvers.routing.execution import retime_base
from solvers.routing.graph import NONE, Rows
from solvers.routing.timetable import Timetable, held, held_count, mark_steps, span, unmark_steps
from solvers.routing.window.moves import state_of
from solvers.routing.window.plans import (
    FIXED,
    Window,
    action_ends,
    action_regret,
    length,
    makes_stop,
    mark,
    may_stop,
    meets,
    wide,
)

CURSOR = [
    ("index", "i8"),
    ("state", "i8"),
    ("tick", "i8"),
    ("leg", "i8"),
    ("stops", "i8"),
    ("last_stop", "i8"),
]
"""By vehicle: how far its steps are read. Once they are written, its stops and the number of the last."""


@inlined
def _tick_at(window: Window, time: float, clock: tuple[float, float]) -> int:
    """`clock` is the time of tick 0, and the seconds in a tick."""
    return int(min(max((time - clock[0]) / clock[1] + 0.5, 0.0), length(window)))


@part
def _fix(table: Timetable, window: Window, vehicle: int, free: bool, clock: tuple[float, float]) -> None:
    """A free vehicle holds its base until it is past. Any other holds its whole route throughout."""
    row, member = table.vehicles[vehicle], window.members[vehicle]
    last = row.released if free else row.count - 1
    member.ready = _tick_at(window, table.steps[vehicle, last].end if free else math.inf, clock)
    for index in range(last + 1):
        for which in range(held_count(table, index)):
            place, until = held(table, vehicle, index, which), length(window)
            if free and (index or not which):
                end = span(table, vehicle, index, which > 0)[1] - (0 if which else table.graph.headway)
                until = min(_tick_at(window, end, clock), member.ready)
            for tick in range(0 if place == NONE else until):
                other = window.holder[place, tick]
                if other == NONE or window.members[other % FIXED].radius <= member.radius:
                    window.holder[place, tick] = FIXED + vehicle
    step = table.steps[vehicle, last]
    member.state = state_of(window.moves, step.node, step.heading)


@part
def _keep_move(table: Timetable, window: Window, vehicle: int, cursor: Rows, tick: int) -> bool:
    """Enters its next move at this tick, if that is allowed and it can then stay where the move ends."""
    at, moves = cursor[vehicle], window.moves
    action, lane = NONE, table.steps[vehicle, at.index].lane
    for each in range(moves.first[at.state], moves.first[at.state + 1]):
        action = each if moves.actions[each].lane == lane else action
    number, free = at.leg, at.tick
    while may_stop(window, window.legs[vehicle, number], at.state, tick):
        done = max(free, window.legs[vehicle, number].not_before) + window.legs[vehicle, number].dwell
        if done > tick:
            break
        number, free = number + 1, done
    leg = window.legs[vehicle, number]
    if action == NONE or action_regret(window, leg, at.state, action) == math.inf:
        return False
    way, end, none = moves.actions[action], tick + window.ticks[leg.row, action], wide(NONE)
    if end > length(window):
        return False
    for each in range(tick, length(window)):
        if meets(window, vehicle, wide(way.node), each, none) != NONE:
            return False
        if each < end and way.place != NONE and meets(window, vehicle, wide(way.place), each, none) != NONE:
            return False
    mark(window, vehicle, none)
    for each in range(tick, end):
        window.actions[vehicle, each] = action
    mark(window, vehicle, vehicle)
    at.index, at.state, at.tick, at.leg = at.index + 1, way.end, end, number
    return True


@lean_kernel
def locate(table: Timetable, window: Window, free: Flags, clock: tuple[float, float]) -> None:
    """Enters the bases into an empty window, with each free vehicle standing at the end of its own."""
    for vehicle in range(len(free)):
        window.members[vehicle].radius = table.vehicles[vehicle].radius
    for vehicle in range(len(free)):
        window.members[vehicle].ready = length(window)
        if table.vehicles[vehicle].count:
            if table.graph.headway == 0:
                retime_base(table, vehicle, clock[0])
            _fix(table, window, vehicle, free[vehicle], clock)
    for vehicle in range(len(free)):
        mark(window, vehicle, vehicle)


@lean_kernel
def keep_plans(table: Timetable, window: Window, cursor: Rows, clock: tuple[float, float]) -> None:
    """Takes over as much of the unreleased steps as still fits, tick by tick."""
    for vehicle in range(len(cursor)):
        member, at = window.members[vehicle], cursor[vehicle]
        at.index, at.state, at.tick, at.leg = (
            table.vehicles[vehicle].released + 1,
            member.state,
            member.ready,
            0,
        )
    for tick in range(length(window)):
        again = True
        while again:
            again = False
            for vehicle in range(len(cursor)):
                at, steps = cursor[vehicle], table.steps[vehicle]
                count = table.vehicles[vehicle].count
                while at.index < count and steps[at.index].lane == NONE:
                    at.index += 1
                due = (
                    at.index < count and max(at.tick, _tick_at(window, steps[at.index].begin, clock)) <= tick
                )
                # A vehicle that follows another can go only once that one's move is entered.
                if due and _keep_move(table, window, vehicle, cursor, tick):
                    again = table.graph.headway > 0


@inlined
def _write_steps(
    table: Timetable, window: Window, vehicle: int, seconds: Floats, cursor: Rows, clock: tuple[float, float]
) -> None:
    row, at, steps = table.vehicles[vehicle], cursor[vehicle], table.steps[vehicle]
    state, tick = window.members[vehicle].state, window.members[vehicle].ready
    row.count = row.released + 1
    while tick < length(window):
        leg, action = window.legs[vehicle, at.stops], window.actions[vehicle, tick]
        step, before, begin = steps[row.count], steps[row.count - 1], clock[0] + tick * clock[1]
        if makes_stop(window, vehicle, leg, state, tick):
            step.node, step.lane, step.heading = before.node, NONE, before.heading
            step.seconds, step.not_before, step.weight = leg.seconds, leg.opens, 1.0
            at.stops, at.last_stop, tick = at.stops + 1, row.first + row.count, tick + leg.dwell
        elif action != NONE:
            way = window.moves.actions[action]
            step.node, step.lane, step.heading = way.node, way.lane, table.graph.lanes[way.lane].heading_in
            step.seconds, step.not_before, step.weight = seconds[leg.row, action], 0.0, 0.0
            state, tick = way.end, action_ends(window, vehicle, tick)
        else:
            tick += 1
            continue
        step.begin, step.end = begin, clock[0] + tick * clock[1]
        row.count += 1


@lean_kernel
def write(
    table: Timetable, window: Window, free: Flags, seconds: Floats, cursor: Rows, clock: tuple[float, float]
) -> bool:
    """The plans become the unreleased steps, timed by ticks. False if the timetable's marks are too few."""
    for vehicle in range(len(free)):
        row = table.vehicles[vehicle]
        if free[vehicle]:
            cursor[vehicle].stops, cursor[vehicle].last_stop = 0, NONE
            unmark_steps(table, vehicle, row.released, row.count)
            _write_steps(table, window, vehicle, seconds, cursor, clock)
            if not mark_steps(table, vehicle, row.released, row.count):
                return False
    return True
