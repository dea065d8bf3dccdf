"""Safe-interval A* through a vehicle's stops and on to a node that it may hold for good.

After Phillips and Likhachev (2011). A label is an arrival in one free window of a node. Each stop is
made as early as it can be, and the search backs up only when there is no way on from there.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.kernel import Floats, Ints
from solvers.routing.graph import NONE, Graph, Rows
from solvers.routing.heap import ENTRY, pop, push
from solvers.routing.timetable import STEP, Timetable, bars, held, held_count, lane_place, queue, span

STAGE = np.dtype(
    [
        ("row", "i8"),  # of `togo`, which is 0 on the stop's nodes
        ("load", "i8"),  # the row of `lane_seconds` on the way there
        ("stay", "i8"),  # the route ends on this stop
        ("dwell", "f8"),
        ("not_before", "f8"),
        ("deadline", "f8"),  # for arriving; later labels are dropped
        ("weight", "f8"),
    ]
)
LABEL = np.dtype(
    [
        ("node", "i4"),
        ("lane", "i4"),
        ("stage", "i4"),
        ("parent", "i4"),
        ("sibling", "i4"),  # the label made before it for the same node and stage
        ("dominated", "i4"),
        ("begin", "f8"),
        ("end", "f8"),
        ("closes", "f8"),  # when its window ends
        ("extra", "f8"),  # cost beyond the time: driving and tolls
        ("heading", "f8"),
    ]
)
QUERY = np.dtype(
    [
        ("vehicle", "i8"),
        ("keep", "i8"),  # the index of the step to go on from
        ("stops", "i8"),  # the stage after these leads to the end of the route
        ("salt", "i8"),  # seeds the choice among equally good ways
        ("now", "f8"),
        ("driving_price", "f8"),  # what a second of driving costs beyond a second of waiting
        ("labels", "i8"),  # how many are made; the search sets this and the next
        ("open", "i8"),  # how many labels are on the heap
    ]
)
GO, STAY = 0, 1

_STAGE_KEY = 1e7
# Multiplies tolls after the last stop: a vehicle moves others aside to park only if nothing else works.
_RESTING_TOLL = 1000.0
# Labels spent on finding a better end for the route, once there is one.
_LABELS_FOR_BETTER_END = 20_000


class Search(NamedTuple):
    """The inputs of one route search, its answer, and its scratch arrays."""

    query: Rows
    stages: Rows
    togo: Floats
    """By row and node: a lower bound on the seconds to a stop, or to the route's end with its price."""
    lane_seconds: Floats
    """By load and lane; infinite where the vehicle may not go."""
    prices: Floats
    """By GO or STAY, and node: the cost of ending there after driving, or without."""
    found: Rows
    labels: Rows
    heap: Rows
    newest: Ints
    """By stage and node: its latest label."""


def search_of(graph: Graph, stops: int, rows: int, labels: int, steps: int) -> Search:
    """With room for so many stops, rows of `togo`, labels and steps of the answer."""
    nodes, stages = len(graph.first_out) - 1, np.zeros(stops + 1, STAGE)
    stages["deadline"] = math.inf
    return Search(
        np.zeros(1, QUERY),
        stages,
        np.zeros((rows, nodes)),
        np.zeros((2, len(graph.lanes))),
        np.zeros((2, nodes)),
        np.zeros(steps, STEP),
        np.zeros(labels, LABEL),
        np.zeros(labels + 1, ENTRY),
        np.full((stops + 1, nodes), NONE, np.int64),
    )


@inlined
def turn_seconds(before: float, after: float, turn_speed: float) -> float:
    angle = abs(before - after)
    return min(angle, 2 * math.pi - angle) / turn_speed if angle > 1e-6 else 0.0


@inlined
def _passable_from(table: Timetable, mark: Any, now: float) -> tuple[float, float]:
    """When a mark ends, and the toll: the price of moving its owner aside, if that stands there for good."""
    owner = table.vehicles[mark.owner]
    if mark.end < math.inf or owner.toll == math.inf:
        return mark.end, 0.0
    return max(table.steps[mark.owner, owner.count - 1].end, now) + owner.grace, owner.toll


@inlined
def _open_label(search: Search, turn_speed: float) -> None:
    """Opens the label that was just filled in, unless another in its window is as good."""
    query, labels = search.query[0], search.labels
    new = labels[query.labels]
    stage, other = search.stages[new.stage], search.newest[new.stage, new.node]
    togo = search.togo[stage.row, new.node]
    if new.end + togo > stage.deadline or query.labels + 2 > len(labels):
        return
    new.sibling, new.dominated = other, 0
    while other != NONE:
        old = labels[other]
        if old.closes == new.closes:
            turn = turn_seconds(old.heading, new.heading, turn_speed)
            if old.end + turn <= new.end + 1e-6 and old.extra <= new.extra + 1e-6:
                return
            if new.end + turn <= old.end and new.extra <= old.extra:
                old.dominated = 1
        other = old.sibling
    search.newest[new.stage, new.node] = query.labels
    noise = (((new.node + query.salt) * 2654435761 >> 12) * query.salt & 255) * 1e-7
    key = max(new.end + togo, stage.not_before) - query.now + new.extra + noise
    key += togo * (query.driving_price + 1e-4) - new.stage * _STAGE_KEY
    push(search.heap, query.open, key, query.labels)
    query.labels += 1
    query.open += 1


@inlined
def _enter_lane(table: Timetable, query: Any, lane: int, begin: float, seconds: float) -> tuple[float, float]:
    """The first departure from `begin` on at which the lane itself is free, and the toll."""
    tolls, radius = 0.0, table.vehicles[query.vehicle].radius
    for slot in queue(table, lane_place(table.graph, lane)):
        mark = table.marks[slot]
        if mark.start >= begin + seconds:
            break
        if mark.end > begin and bars(mark, query.vehicle, radius):
            free, toll = _passable_from(table, mark, query.now)
            begin, tolls = max(begin, free), tolls + toll
    return begin, tolls


@inlined
def _drive(table: Timetable, search: Search, parent: int, lane: int) -> None:
    """Offers an arrival in each window of the lane's far node that can be reached."""
    query, label, headway = search.query[0], search.labels[parent], table.graph.headway
    state, stage, way = table.vehicles[query.vehicle], search.stages[label.stage], table.graph.lanes[lane]
    seconds = search.lane_seconds[stage.load, lane]
    if seconds + search.togo[stage.row, way.end] == math.inf:
        return
    seconds += turn_seconds(label.heading, way.heading_out, state.turn_speed)
    early, node_held = (seconds, headway) if headway > 0 else (0.0, seconds)
    stretch, begin, tolls = table.queues[way.end], label.end, 0.0
    marks = table.marks[stretch.first : stretch.first + stretch.count]
    for at in range(len(marks) + 1):
        if at < len(marks) and (marks[at].end <= begin or not bars(marks[at], query.vehicle, state.radius)):
            continue
        closes = marks[at].start if at < len(marks) else math.inf
        if begin + seconds + headway <= closes:
            leave, toll = _enter_lane(table, query, lane, begin, seconds)
            if leave + node_held > label.closes or leave == math.inf:
                return
            if leave + seconds + headway <= closes:
                new = search.labels[query.labels]
                new.node, new.lane, new.stage, new.parent = way.end, lane, label.stage, parent
                new.begin, new.end, new.closes, new.heading = leave, leave + seconds, closes, way.heading_in
                toll = (tolls + toll) * (_RESTING_TOLL if label.stage == query.stops else 1.0)
                new.extra = label.extra + query.driving_price * seconds + toll
                _open_label(search, state.turn_speed)
        if at < len(marks):
            free, toll = _passable_from(table, marks[at], query.now)
            begin, tolls = max(begin, free - early), tolls + toll
            if begin + node_held > label.closes or begin == math.inf:
                return


@part
def _stand(search: Search, parent: int, node: int, stage: int, when: tuple[float, float, float]) -> None:
    """Opens a label without a move: `when` is its begin and end, and the close of its window."""
    query = search.query[0]
    new = search.labels[query.labels]
    new.node, new.lane, new.stage, new.parent = node, NONE, stage, parent
    new.begin, new.end, new.closes = when
    if parent != NONE:
        new.extra, new.heading = search.labels[parent].extra, search.labels[parent].heading
    _open_label(search, math.inf)


@inlined
def _open_start(table: Timetable, search: Search) -> None:
    query = search.query[0]
    step, radius = table.steps[query.vehicle, query.keep], table.vehicles[query.vehicle].radius
    since, closes = span(table, query.vehicle, query.keep, False)[0], math.inf
    for which in range(held_count(table, query.keep) if query.keep == 0 else 1):
        place = held(table, query.vehicle, query.keep, which)
        if place != NONE:
            for slot in queue(table, place):
                mark = table.marks[slot]
                if mark.start >= since and bars(mark, query.vehicle, radius):
                    closes = min(closes, mark.start)
    query.labels = query.open = 0
    search.labels[0].extra, search.labels[0].heading = 0.0, step.heading
    ready = max(step.end, query.now)
    _stand(search, query.open + NONE, step.node, query.open, (ready, ready, closes))


@inlined
def _explore(table: Timetable, search: Search) -> int:
    """The label that ends the best route, or NONE."""
    query, graph = search.query[0], table.graph
    best, least, labels_left = NONE, math.inf, _LABELS_FOR_BETTER_END
    while query.open and search.heap[0].key < least and labels_left:
        query.open -= 1
        at = pop(search.heap, query.open)
        label = search.labels[at]
        stage = search.stages[label.stage]
        if label.dominated:
            continue
        labels_left -= best != NONE
        if label.stage == query.stops:
            if label.closes == math.inf:
                if query.stops and search.stages[query.stops - 1].stay:
                    return at
                price = search.prices[STAY if label.lane == NONE else GO, label.node]
                key = label.end - query.now + label.extra + price - label.stage * _STAGE_KEY
                if key < least:
                    best, least = at, key
        elif search.togo[stage.row, label.node] == 0 and (label.closes == math.inf or not stage.stay):
            begin = max(label.end, stage.not_before)
            if begin + stage.dwell + graph.headway <= label.closes:
                when = (begin, begin + stage.dwell, label.closes)
                _stand(search, at, label.node + 0, label.stage + 1, when)
        for lane in graph.out[graph.first_out[label.node] : graph.first_out[label.node + 1]]:
            _drive(table, search, at, lane)
    return best


@inlined
def _write_steps(search: Search, last: int) -> int:
    labels, count, at = search.labels, 0, last
    while labels[at].parent != NONE:
        count, at = count + 1, labels[at].parent
    if count > len(search.found):
        return count
    at = last
    for index in range(count - 1, -1, -1):
        label, step = labels[at], search.found[index]
        step.node, step.lane, step.heading = label.node, label.lane, label.heading
        step.begin, step.end, step.seconds = label.begin, label.end, label.end - label.begin
        step.not_before = step.weight = 0.0
        if label.lane == NONE:
            stage = search.stages[label.stage - 1]
            step.not_before, step.weight = stage.not_before, stage.weight
        at = label.parent
    return count


@lean_kernel
def find_route(table: Timetable, search: Search) -> int:
    """Leaves in `search.found` the steps after the kept one, and returns their count, or NONE.

    If they are more than it has room for, only their count is right.
    """
    _open_start(table, search)
    last = _explore(table, search)
    for label in search.labels[: search.query[0].labels]:
        search.newest[label.stage, label.node] = NONE
    return NONE if last == NONE else _write_steps(search, last)
