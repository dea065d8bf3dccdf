"""Lower bounds on the makespan, from the driving that must be done and from what machines can make.

Forget time, and choosing each move's successor is a transportation problem. Its dual prices do not depend
on the allocation or the fleet, so the prices from one linear programme bound the driving of them all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from solvers.cell.model import Allocation, Cell, machine_types
from solvers.kernel import Floats, Ints, kernel

_PRECISION = 1e-10


class Prices(NamedTuple):
    """Any plan drives at least the sum of `part` over its parts, plus `vehicle` for each vehicle."""

    part: Floats
    """For a part made on each machine."""
    vehicle: float
    detour: Floats
    """What each pair of successive moves drives beyond these prices."""


def prices(cell: Cell, types: Ints, vehicles: int) -> Prices:
    """The prices that are exact for this fleet and these machines' part types."""
    machines = len(types)
    # A move ends at a machine, the unload station or the start; the next begins at a machine, the load
    # station, or nowhere. One move stands for each of these.
    ends = np.r_[:machines, machines, 2 * machines]
    begins = np.r_[machines : 2 * machines, 0, 2 * machines]
    legs = cell.empty[np.ix_(ends, begins)]
    carried = cell.carry[:machines] + cell.carry[machines:-1]
    leaving = _duals(legs, carried, types, cell.count, vehicles)
    # Worked out afresh, so that the solver's tolerances cannot make the bound too high.
    entering = (legs - leaving[:, None]).min(axis=0)
    after = np.r_[leaving[:machines], np.full(machines, leaving[-2]), leaving[-1]]
    before = np.r_[np.full(machines, entering[-2]), entering[:machines], entering[-1]]
    return Prices(
        carried + leaving[:machines] + entering[:machines] + leaving[-2] + entering[-2],
        float(leaving[-1] + entering[-1]),
        cell.empty - after[:, None] - before,
    )


def _duals(legs: Floats, carried: Floats, types: Ints, count: Ints, vehicles: int) -> Floats:
    """The price of leaving each place. The variables are each leg's use, then each machine's parts."""
    size, machine, leg = len(legs), np.arange(len(types)), np.arange(legs.size)
    rows = np.r_[leg // size, size + leg % size, machine, size + machine, 2 * size + types]
    columns = np.r_[leg, leg, np.tile(legs.size + machine, 3)]
    signs = np.r_[np.ones(2 * legs.size), -np.ones(2 * len(types)), np.ones(len(types))]
    traffic = np.r_[np.zeros(len(types)), count.sum(), vehicles]
    solved = linprog(
        np.r_[legs.ravel(), carried],
        A_eq=coo_array((signs, (rows, columns))),
        b_eq=np.r_[traffic, traffic, count],
    )
    return np.array(solved.eqlin.marginals[:size]) if solved.success else np.zeros(size)


@kernel
def _least_driving(cell: Cell, types: Ints, price: Floats, order: Ints, makespan: float, left: Ints) -> float:
    """Fills the cheapest machines with as many parts as they can finish; infinite if some are left."""
    for part in range(len(left)):
        left[part] = cell.count[part]
    driving = 0.0
    for machine in order:
        part = types[machine]
        window = makespan - cell.carry[machine] - cell.carry[len(types) + machine]
        if window >= 0:
            made = left[part]
            if made * cell.time[part] > window:
                made = int(window / cell.time[part])
            left[part] -= made
            driving += made * price[machine]
    for count in left:
        if count:
            return np.inf
    return driving


@kernel
def _raise(
    cell: Cell,
    types: Ints,
    price: Floats,
    order: Ints,
    fixed: float,
    vehicles: int,
    ceiling: float,
    found: Floats,
) -> None:
    """Raises each row of `found`, a makespan and a total of driving, to what these prices prove."""
    left = cell.count.copy()
    for row in range(len(types)):
        low, high = found[row, 0], ceiling
        middle = low
        found[row, 1] = max(found[row, 1], _least_driving(cell, types[row], price, order, high, left) + fixed)
        while high - low > _PRECISION * ceiling:
            if _least_driving(cell, types[row], price, order, middle, left) + fixed > middle * vehicles:
                low = middle
            else:
                high = middle
            middle = (low + high) / 2
        found[row, 0] = low


class Bounds:
    """Bounds for one cell. They tighten as prices are added."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.prices: list[Prices] = []
        # One vehicle that stays with each part in turn is done by then.
        self._ceiling = float(cell.count @ (cell.time + 2 * cell.empty.max() + 2 * cell.carry.max())) + 1
        values = np.r_[cell.empty.ravel(), cell.carry, cell.time]
        self._step = int(np.gcd.reduce(values.astype(np.int64))) if (values % 1 == 0).all() else 0

    def tighten(self, allocation: Allocation, vehicles: int) -> Prices:
        new = prices(self.cell, machine_types(self.cell, allocation), vehicles)
        if not any(np.allclose(new.part, old.part) and new.vehicle == old.vehicle for old in self.prices):
            self.prices.append(new)
        return new

    def of_allocations(self, allocations: Sequence[Allocation], vehicles: int) -> tuple[Floats, Floats]:
        """For each, the least makespan and the least that a vehicle drives on average."""
        types = np.ascontiguousarray(np.array(allocations, dtype=np.int64)[:, self.cell.group])
        found = np.zeros((len(types), 2))
        for each in self.prices:
            order = np.argsort(each.part, kind="stable").astype(np.int64)
            _raise(
                self.cell, types, each.part, order, each.vehicle * vehicles, vehicles, self._ceiling, found
            )
        return self._round_up(found[:, 0]), found[:, 1] / vehicles

    def of_any_allocation(self, vehicles: int) -> float:
        """Weaker than the least of `of_allocations`, but needs no list."""
        driving = max(self._cheapest_pairing(each) + each.vehicle * vehicles for each in self.prices)
        return float(self._round_up(np.array([driving / vehicles, self._machine_time()])).max())

    def _cheapest_pairing(self, prices: Prices) -> float:
        """The largest order goes to the cheapest group, and so on."""
        cheapest = np.full(self.cell.group[-1] + 1, np.inf)
        np.minimum.at(cheapest, self.cell.group, prices.part)
        counts = np.sort(self.cell.count)[::-1]
        return float(counts @ np.sort(cheapest)[: len(counts)])

    def _machine_time(self) -> float:
        """The time below which the part types together need more machines or groups than there are."""
        cell, machines = self.cell, len(self.cell.group)
        sizes = np.bincount(cell.group)
        low, high = float(cell.time.max()), self._ceiling
        while high - low > _PRECISION * self._ceiling:
            middle = (low + high) / 2
            each = np.floor(middle / np.maximum(cell.time, middle / cell.count.sum() / 2))
            needed = np.ceil(cell.count / each)
            if needed.sum() > machines or np.ceil(needed / sizes.max()).sum() > len(sizes):
                low = middle
            else:
                high = middle
        return low + float((cell.carry[:machines] + cell.carry[machines:-1]).min())

    def _round_up(self, bounds: Floats) -> Floats:
        """With whole times, the best makespan is a multiple of their common divisor."""
        bounds = bounds * (1 - _PRECISION)
        return np.ceil(bounds / self._step) * self._step if self._step else bounds
