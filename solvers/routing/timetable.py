"""Every vehicle's route, and the marks that routes leave on the places which they bar.

A place's marks are sorted by time. They are both what a search must avoid and the queue for that place.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.kernel import Ints
from solvers.routing.graph import NONE, Graph, Rows
from solvers.routing.heap import zero

STEP = np.dtype(
    [
        ("node", "i8"),
        ("lane", "i8"),  # NONE for a stop, and for where the vehicle was put
        ("begin", "f8"),
        ("end", "f8"),
        ("seconds", "f8"),
        ("not_before", "f8"),
        ("heading", "f8"),
        ("weight", "f8"),  # the cost of each second by which this stop ends later
    ]
)
VEHICLE = np.dtype(
    [
        ("first", "i8"),  # the number of the step at index 0, the last that it passed
        ("count", "i8"),
        ("released", "i8"),  # an index
        ("longest_base", "i8"),
        ("blocker", "i8"),
        ("frozen", "i8"),  # nobody knows when it will move, so its marks never end
        ("radius", "f8"),
        ("turn_speed", "f8"),
        ("toll", "f8"),  # what others pay to plan through its last node; infinite if it cannot be moved
        ("grace", "f8"),  # the seconds that it is then given to get away
        ("moved_at", "f8"),
    ]
)
MARK = np.dtype(
    [
        ("start", "f8"),  # minus infinity once released
        ("end", "f8"),
        ("room", "f4"),  # the clearance: the mark bars vehicles with a greater radius
        ("owner", "i4"),
        ("step", "i4"),  # the number of the step that claims the place
        ("until", "i4"),  # and of the step whose end clears it
    ]
)
QUEUE = np.dtype([("first", "i8"), ("count", "i4"), ("capacity", "i4")])


class Timetable(NamedTuple):
    graph: Graph
    queues: Rows
    """By place: its stretch of `marks`. One more row at the end holds the first unused index."""
    marks: Rows
    vehicles: Rows
    steps: Rows
    """By vehicle and index."""
    astride: Ints
    """By vehicle: further places that it holds until its first step ends, padded with NONE."""


def timetable_of(graph: Graph, vehicles: int, steps: int, marks: int) -> Timetable:
    """Empty, with room for so many vehicles, steps of each, and marks in all."""
    fleet = np.zeros(vehicles, VEHICLE)
    fleet["toll"] = fleet["turn_speed"] = math.inf
    fleet["blocker"] = NONE
    return Timetable(
        graph,
        np.zeros(len(graph.first_near), QUEUE),
        np.zeros(marks, MARK),
        fleet,
        np.zeros((vehicles, steps), STEP),
        np.full((vehicles, 2), NONE, np.int64),
    )


@inlined
def lane_place(graph: Graph, lane: int) -> int:
    return int(len(graph.first_out) - 1 + graph.lanes[lane].twin)


@inlined
def queue(table: Timetable, place: int) -> range:
    """The indexes in `marks` of a place's marks."""
    stretch = table.queues[place]
    return range(stretch.first, stretch.first + stretch.count)


@inlined
def bars(mark: Any, vehicle: int, radius: float) -> bool:
    return bool(mark.owner != vehicle and mark.room < radius)


@inlined
def span(table: Timetable, vehicle: int, index: int, on_lane: bool) -> tuple[float, float]:
    """From when to when a step holds its lane or its node."""
    state, step, headway = table.vehicles[vehicle], table.steps[vehicle, index], table.graph.headway
    if headway == 0:
        start = -math.inf if index <= state.released else step.begin
    else:
        start = step.begin if on_lane or step.lane == NONE else step.end
    if state.frozen or (index == state.count - 1 and not on_lane):
        return start, math.inf
    if on_lane:
        return start, step.end
    after = table.steps[vehicle, index + 1]
    return start, (after.begin if headway > 0 and after.lane != NONE else after.end) + headway


@inlined
def held_count(table: Timetable, index: int) -> int:
    return 2 if index > 0 else 1 + int(table.astride.shape[1])


@inlined
def held(table: Timetable, vehicle: int, index: int, which: int) -> int:
    """One of the `held_count` places of a step, or NONE: its node, then its lane or what it is astride."""
    step = table.steps[vehicle, index]
    if which == 0:
        return int(step.node)
    if index == 0:
        return int(table.astride[vehicle, which - 1])
    return NONE if step.lane == NONE else lane_place(table.graph, step.lane)


@part
def _widen(queues: Rows, marks: Rows, place: int) -> bool:
    """Moves a full queue to a stretch of twice the size."""
    stretch, spare = queues[place], queues[len(queues) - 1]
    capacity = max(4, 2 * stretch.capacity)
    if spare.first + capacity >= len(marks):  # the last mark is kept spare, for sorting
        return False
    for at in range(stretch.count):
        marks[spare.first + at] = marks[stretch.first + at]
    stretch.first, stretch.capacity = spare.first, capacity
    spare.first += capacity
    return True


@part
def mark_steps(table: Timetable, vehicle: int, low: int, high: int) -> bool:
    """For the indexes from `low` to before `high`. False if `marks` is too small."""
    graph, marks, state = table.graph, table.marks, table.vehicles[vehicle]
    for index in range(low, high):
        for which in range(held_count(table, index)):
            place, on_lane = held(table, vehicle, index, which), index > 0 and which > 0
            if place == NONE:
                continue
            start, end = span(table, vehicle, index, on_lane)
            for near in graph.near[graph.first_near[place] : graph.first_near[place + 1]]:
                stretch = table.queues[near.place]
                if stretch.count == stretch.capacity and not _widen(table.queues, marks, near.place):
                    return False
                at = stretch.first + stretch.count
                while at > stretch.first and marks[at - 1].start > start:
                    marks[at] = marks[at - 1]
                    at -= 1
                mark = marks[at]
                mark.start, mark.end, mark.room, mark.owner = start, end, near.gap - state.radius, vehicle
                mark.step = state.first + index
                mark.until = mark.step + (0 if on_lane else 1)
                stretch.count += 1
    return True


@part
def unmark_steps(table: Timetable, vehicle: int, low: int, high: int) -> None:
    graph, marks, first = table.graph, table.marks, table.vehicles[vehicle].first
    for index in range(low, high):
        for which in range(held_count(table, index)):
            place = held(table, vehicle, index, which)
            if place == NONE:
                continue
            for near in graph.near[graph.first_near[place] : graph.first_near[place + 1]]:
                stretch = table.queues[near.place]
                kept = stretch.first
                for at in queue(table, near.place):
                    if marks[at].owner != vehicle or marks[at].step != first + index:
                        if kept != at:
                            marks[kept] = marks[at]
                        kept += 1
                stretch.count = kept - stretch.first


@lean_kernel
def rewrite(table: Timetable, vehicle: int, keep: int, tail: Rows) -> bool:
    """Replaces the steps after index `keep`; with -1, all of them. False if the timetable is too small."""
    state, low = table.vehicles[vehicle], max(keep, zero())
    if keep + 1 + len(tail) > table.steps.shape[1]:
        return False
    unmark_steps(table, vehicle, low, state.count)
    for index in range(len(tail)):
        table.steps[vehicle, keep + 1 + index] = tail[index]
    state.count = keep + 1 + len(tail)
    return mark_steps(table, vehicle, low, state.count)


@inlined
def clear(table: Timetable) -> None:
    """Forgets every route."""
    for stretch in table.queues:
        stretch.count = 0
    for state in table.vehicles:
        state.count = 0


@lean_kernel
def clashes(table: Timetable, vehicle: int, low: int, high: int, found: Ints) -> int:
    """Lists the vehicles whose marks overlap these steps of this one, and returns how many they are."""
    count, radius = 0, table.vehicles[vehicle].radius
    for index in range(low, high):
        for which in range(held_count(table, index)):
            place = held(table, vehicle, index, which)
            if place == NONE:
                continue
            start, end = span(table, vehicle, index, index > 0 and which > 0)
            for slot in queue(table, place):
                mark = table.marks[slot]
                if mark.start >= end:
                    break
                if mark.end > start and bars(mark, vehicle, radius):
                    count = add_once(found, count, mark.owner)
    return count


@inlined
def add_once(found: Ints, count: int, vehicle: int) -> int:
    for at in range(count):
        if found[at] == vehicle:
            return count
    found[count] = vehicle
    return count + 1
