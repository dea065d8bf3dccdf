"""The elite: the best plans seen so far, none of which dominates another."""

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from solvers.evolution.ranking import crowding
from solvers.kernel import Floats

T = TypeVar("T")

# Sums taken in another order differ in their last digits; that must not make a new plan.
_TOLERANCE = 1e-7


class Archive(Generic[T]):
    """`items[i]` has `costs[i]`; every objective is minimised. Items are kept as given, so pass copies.

    When it is full the most crowded plan is dropped, but never the cheapest at `prices`.
    """

    def __init__(self, objectives: int, capacity: int = 100, prices: Floats | None = None) -> None:
        self.capacity = capacity
        self.prices = prices
        self.items: list[T] = []
        self.costs: Floats = np.empty((0, objectives))

    def __len__(self) -> int:
        return len(self.items)

    def admits(self, cost: Sequence[float] | Floats) -> bool:
        """Whether no member is at least as good in every objective."""
        return not (self.costs <= np.asarray(cost) + _TOLERANCE).all(axis=1).any()

    def add(self, cost: Sequence[float] | Floats, item: T) -> bool:
        """Returns whether the plan was new to the front."""
        if not self.admits(cost):
            return False
        kept = np.flatnonzero((self.costs < np.asarray(cost) - _TOLERANCE).any(axis=1))
        self.items = [*(self.items[index] for index in kept), item]
        self.costs = np.vstack((self.costs[kept], cost))
        if len(self) > self.capacity:
            self._thin()
        return True

    def in_order(self) -> list[T]:
        """The items from the best in the first objective to the worst."""
        return [self.items[index] for index in np.lexsort(self.costs.T[::-1])]

    def _thin(self) -> None:
        distance = np.minimum(crowding(self.costs), np.finfo(np.float64).max)
        if self.prices is not None:
            distance[np.argmin(self.costs @ self.prices)] = np.inf
        crowded = int(np.argmin(distance))
        del self.items[crowded]
        self.costs = np.delete(self.costs, crowded, axis=0)
