"""The elite: the best plans seen so far, none of which dominates another.

It is kept in arrays, so that a kernel can offer it every plan that it tries.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.ranking import crowding
from solvers.kernel import Floats, Ints

REFUSED = -1
# Sums taken in another order differ in their last digits; that must not make a new plan.
_TOLERANCE = 1e-7


class Entries(NamedTuple):
    """An archive as kernels see it."""

    plans: Ints
    scores: Floats
    """The objectives, all minimised, then the number of broken rules, then any columns of the caller's."""
    objectives: int
    size: Ints
    """One number: how many rows are in use."""


@inlined
def _covers(first: Floats, second: Floats, objectives: int) -> bool:
    """Whether the first plan is at least as good. Fewer broken rules count before any objective."""
    if first[objectives] != second[objectives]:
        return bool(first[objectives] < second[objectives])
    covers = True
    for column in range(objectives):
        covers &= first[column] <= second[column] + _TOLERANCE
    return covers


@lean_kernel
def enter(entries: Entries, score: Floats) -> int:
    """Removes the plans that this score covers, and returns the row to which the caller writes its plan.

    It returns `REFUSED` if a plan covers the score, or if no row is free.
    """
    plans, scores, objectives, size = entries
    for row in range(size[0]):
        if _covers(scores[row], score, objectives):
            return REFUSED
    for row in range(size[0] - 1, -1, -1):
        if _covers(score, scores[row], objectives):
            size[0] -= 1
            for column in range(len(score)):
                scores[row, column] = scores[size[0], column]
            for index in range(plans.shape[1]):
                plans[row, index] = plans[size[0], index]
    if size[0] == len(scores):
        return REFUSED
    for column in range(len(score)):
        scores[size[0], column] = score[column]
    size[0] += 1
    return int(size[0] - 1)


class Archive:
    """`plans[i]` has `costs[i]`. Both are views that the next change overwrites.

    Beyond `capacity` the most crowded plans are dropped, but never the cheapest at `prices`. Kernels cannot
    drop them, so there are rows for twice as many, and whoever hands `entries` to a kernel calls `thin`.
    """

    def __init__(
        self,
        objectives: int,
        plan_shape: tuple[int, ...],
        capacity: int = 100,
        prices: Floats | None = None,
        score_size: int | None = None,
    ) -> None:
        self.capacity, self.prices = capacity, prices
        self._plans = np.zeros((2 * capacity, *plan_shape), dtype=np.int64)
        self.entries = Entries(
            self._plans.reshape(2 * capacity, math.prod(plan_shape)),
            np.zeros((2 * capacity, score_size or objectives + 1)),
            objectives,
            np.zeros(1, dtype=np.int64),
        )

    def __len__(self) -> int:
        return int(self.entries.size[0])

    @property
    def plans(self) -> Ints:
        return self._plans[: len(self)]

    @property
    def scores(self) -> Floats:
        return self.entries.scores[: len(self)]

    @property
    def costs(self) -> Floats:
        return self.scores[:, : self.entries.objectives]

    def admits(self, cost: Sequence[float] | Floats) -> bool:
        """Whether no member is at least as good in every objective."""
        return not (self.costs <= np.asarray(cost) + _TOLERANCE).all(axis=1).any()

    def add(self, cost: Sequence[float] | Floats, plan: Ints) -> bool:
        """Takes a copy of a plan that breaks no rule. Returns whether it was new to the front."""
        score = np.zeros(self.entries.scores.shape[1])
        score[: len(cost)] = cost
        if (row := enter(self.entries, score)) == REFUSED:
            return False
        self._plans[row] = plan
        self.thin(self.capacity, self.prices)
        return True

    def in_order(self) -> Ints:
        """The plans from the best in the first objective to the worst."""
        return self.plans[np.lexsort(self.costs.T[::-1])]

    def thin(self, size: int, prices: Floats | None) -> None:
        """Leaves the `size` least crowded plans, and always the cheapest at `prices`."""
        if len(self) <= size:
            return
        kept = np.arange(len(self))
        while len(kept) > size:
            costs = self.costs[kept]
            room = np.minimum(crowding(costs), np.finfo(np.float64).max)
            if prices is not None:
                room[np.argmin(costs @ prices)] = np.inf
            # A few at a time, since each that goes gives its neighbours room.
            kept = np.delete(kept, np.argsort(room, kind="stable")[: (len(kept) - size + 3) // 4])
        self.plans[:size], self.scores[:size] = self.plans[kept], self.scores[kept]
        self.entries.size[0] = size
