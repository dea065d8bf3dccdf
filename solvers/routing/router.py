"""The Python interface to the routing kernels. It owns their arrays, and grows them as needed."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel import Floats, Ints
from solvers.routing import execution
from solvers.routing.graph import NONE, Graph, Rows, own_place
from solvers.routing.heap import ENTRY
from solvers.routing.search import Search, find_route, search_of
from solvers.routing.timetable import STEP, Timetable, clashes, rewrite, timetable_of

NO_STEPS = np.zeros(0, STEP)
# What a search costs besides its labels, counted in labels.
_OVERHEAD = 300


class Errand(NamedTuple):
    """What one search is for. There is a stage and a row of `togo` for each stop, and one for the end."""

    stages: Rows
    togo: Sequence[Floats]
    lane_seconds: Floats
    prices: Floats


def standing(node: int, now: float) -> Rows:
    """The route of a vehicle that was put on a node."""
    return np.array([(node, NONE, now, now, 0.0, 0.0, math.nan, 0.0)], STEP)


def _grown(array: NDArray[Any], fresh: NDArray[Any]) -> NDArray[Any]:
    fresh[tuple(slice(size) for size in array.shape)] = array
    return fresh


def _scratch(graph: Graph) -> Search:
    return search_of(graph, 4, 5, 20_000 + 30 * len(graph.first_out), 256)


class Router:
    """Owns a timetable. Its columns by vehicle (`count`, `released` and so on) are replaced as it grows."""

    def __init__(self, graph: Graph, driving_price: float = 0.0) -> None:
        self.driving_price = driving_price
        self.work = 0
        """Labels made so far: a measure of effort that does not depend on the machine."""
        self._search = _scratch(graph)
        self._precedents = np.zeros((1024, 3), np.int64)
        self._adopt(timetable_of(graph, 8, 64, 4096))

    def _adopt(self, table: Timetable) -> None:
        self.table, fleet = table, table.vehicles
        self.first, self.count, self.released = fleet["first"], fleet["count"], fleet["released"]
        self.toll, self.grace, self.blocker = fleet["toll"], fleet["grace"], fleet["blocker"]
        self.nodes, self.lanes, self.ends = table.steps["node"], table.steps["lane"], table.steps["end"]
        self._bytes = table.steps.view(np.uint8).reshape(*table.steps.shape, -1)
        self._empty = table._replace(queues=np.zeros_like(table.queues))
        self._listed, self._heap = np.zeros(len(fleet), np.int64), np.zeros(len(fleet) + 1, ENTRY)

    def make_room(self, vehicles: int = 0, steps: int = 0, astride: int = 0) -> None:
        old = self.table
        sizes = zip((vehicles, steps, astride), (*old.steps.shape, old.astride.shape[1]), strict=True)
        vehicles, steps, astride = (have if need <= have else need * 3 // 2 for need, have in sizes)
        if (vehicles, steps, astride) != (*old.steps.shape, old.astride.shape[1]):
            fresh = timetable_of(old.graph, vehicles, steps, 0)
            wider = old._replace(
                vehicles=_grown(old.vehicles, fresh.vehicles),
                steps=_grown(old.steps, fresh.steps),
                astride=_grown(old.astride, np.full((vehicles, astride), NONE, np.int64)),
            )
            self._adopt(wider)

    def change_graph(self, graph: Graph) -> None:
        """Changes to a graph with the same lanes, or more, and other conflicts."""
        if len(graph.first_out) != len(self.table.graph.first_out):
            self._search = _scratch(graph)
        queues = np.zeros(len(graph.first_near), self.table.queues.dtype)
        self._adopt(self.table._replace(graph=graph, queues=queues))
        for vehicle in range(len(self.count)):
            self.mark_again(vehicle)

    def route(self, vehicle: int) -> Rows:
        return self.table.steps[vehicle, : self.count[vehicle]]

    def tail(self, vehicle: int) -> Rows:
        """The steps that are not released."""
        return self.table.steps[vehicle, self.released[vehicle] + 1 : self.count[vehicle]]

    def copy_of(self, vehicle: int, low: int) -> Rows:
        """Its steps from this index on. Copying records field by field, as numpy does, is far slower."""
        return np.frombuffer(bytearray(self._bytes[vehicle, low : self.count.item(vehicle)]), STEP)

    def rewrite(self, vehicle: int, keep: int, tail: Rows) -> None:
        """Replaces the steps after index `keep`; with -1, all of them."""
        while not rewrite(self.table, vehicle, keep, tail):
            if keep + 1 + len(tail) > self.table.steps.shape[1]:
                self.make_room(steps=keep + 1 + len(tail))
            else:
                self.more_marks()

    def more_marks(self) -> None:
        marks = self.table.marks
        self._adopt(self.table._replace(marks=_grown(marks, np.zeros(2 * len(marks), marks.dtype))))

    def mark_again(self, vehicle: int) -> None:
        """Renews the vehicle's marks, after a change to its radius, its `frozen` or what it is astride."""
        self.rewrite(vehicle, -1, self.copy_of(vehicle, 0))

    def find(
        self, vehicle: int, keep: int, errand: Errand, now: float, *, salt: int = 0, alone: bool = False
    ) -> Rows | None:
        """The steps after index `keep`, valid until the next search. `alone` is as if on an empty floor."""
        scratch, stops = self._search, len(errand.stages) - 1
        if stops >= len(scratch.newest):
            scratch = self._search = search_of(self.table.graph, stops, stops + 1, len(scratch.labels), 256)
        for row, togo in enumerate(errand.togo):
            scratch.togo[row] = togo
        scratch.query[0] = (vehicle, keep, stops, salt, now, self.driving_price, 0, 0)
        search = Search(
            scratch.query, errand.stages, scratch.togo, errand.lane_seconds, errand.prices, *scratch[5:]
        )
        count = find_route(self._empty if alone else self.table, search)
        self.work += _OVERHEAD + scratch.query.item(0)[-2]
        if count > len(scratch.found):
            self._search = scratch._replace(found=np.zeros(2 * count, STEP))
            return self.find(vehicle, keep, errand, now, salt=salt, alone=alone)
        return None if count == NONE else scratch.found[:count]

    def clashes(self, vehicle: int, low: int, high: int) -> list[int]:
        """The vehicles that hold what these steps hold, at the same time; in the order that they are met."""
        found: list[int] = self._listed[: clashes(self.table, vehicle, low, high, self._listed)].tolist()
        return found

    def would_meet(self, vehicle: int, keep: int, tail: Rows) -> list[int]:
        """The clashes that these steps would have after index `keep`. Nothing is marked or changed."""
        end = keep + 1 + len(tail)
        self.make_room(steps=end)
        steps, count = self._bytes[vehicle, keep + 1 : end], self.count[vehicle]
        saved, steps[:] = steps.copy(), tail.view(np.uint8).reshape(steps.shape)
        self.count[vehicle] = end
        met = self.clashes(vehicle, keep, end)
        steps[:], self.count[vehicle] = saved, count
        return met

    def marks(self, place: int) -> Rows:
        first, count, _ = self.table.queues.item(own_place(self.table.graph, place))
        return self.table.marks[first : first + count]

    def release(
        self, now: float, base_seconds: float, shut: Ints | None = None, top_up: float = 0.0
    ) -> list[int]:
        shut = np.zeros(len(self.table.queues), np.int64) if shut is None else shut
        count = execution.release(self.table, now, (base_seconds, base_seconds + top_up), shut, self._listed)
        changed: list[int] = self._listed[:count].tolist()
        return changed

    def retime(self, now: float) -> None:
        execution.retime(self.table, now, self._heap, np.full(len(self.table.queues), -math.inf))

    def precedents(self, vehicle: int) -> list[list[int]]:
        while (count := execution.precedents(self.table, vehicle, self._listed, self._precedents)) == NONE:
            self._precedents = np.zeros((2 * len(self._precedents), 3), np.int64)
        rows: list[list[int]] = self._precedents[:count].tolist()
        return rows
