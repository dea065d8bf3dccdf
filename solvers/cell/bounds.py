"""Lower bounds on the makespan, from the driving that must be done and from what machines can make.

With waiting left out, choosing each move's successor is a transportation problem. Its dual prices stay
feasible for any allocation and fleet, so one linear programme bounds the driving of them all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from solvers.cell.model import Allocation, Cell, carried, machine_types
from solvers.evolution.lean import inlined, lean_kernel
from solvers.kernel import Floats, Ints

_PRECISION = 1e-10


class Prices(NamedTuple):
    """Any plan drives at least the sum of `part` over its parts, plus `vehicle` for each vehicle."""

    part: Floats
    """For a part made on each machine."""
    cheapest_first: Ints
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
    leaving = _duals(legs, carried(cell), types, cell.demand, vehicles)
    # Worked out afresh, so that the solver's tolerances cannot make the bound too high.
    entering = (legs - leaving[:, None]).min(axis=0)
    after = np.r_[leaving[:machines], np.full(machines, leaving[-2]), leaving[-1]]
    before = np.r_[np.full(machines, entering[-2]), entering[:machines], entering[-1]]
    part = carried(cell) + leaving[:machines] + entering[:machines] + leaving[-2] + entering[-2]
    return Prices(
        part,
        np.argsort(part, kind="stable").astype(np.int64),
        float(leaving[-1] + entering[-1]),
        cell.empty - after[:, None] - before,
    )


def _duals(legs: Floats, loaded: Floats, types: Ints, count: Ints, vehicles: int) -> Floats:
    """The price of leaving each place. The variables are each leg's use, then each machine's parts."""
    size, machine, leg = len(legs), np.arange(len(types)), np.arange(legs.size)
    rows = np.r_[leg // size, size + leg % size, machine, size + machine, 2 * size + types]
    columns = np.r_[leg, leg, np.tile(legs.size + machine, 3)]
    signs = np.r_[np.ones(2 * legs.size), -np.ones(2 * len(types)), np.ones(len(types))]
    traffic = np.r_[np.zeros(len(types)), count.sum(), vehicles]
    solved = linprog(
        np.r_[legs.ravel(), loaded],
        A_eq=coo_array((signs, (rows, columns))),
        b_eq=np.r_[traffic, traffic, count],
    )
    return np.array(solved.eqlin.marginals[:size]) if solved.success else np.zeros(size)


@inlined
def fill(cell: Cell, types: Ints, order: Ints, makespan: float, left: Ints, made: Ints) -> bool:
    """Gives machines, in `order`, as many parts as they can finish. Returns whether all parts are placed."""
    unplaced = 0
    for part in range(len(left)):
        left[part] = cell.demand[part]
        unplaced += left[part]
    for machine in order:
        part = types[machine]
        window = makespan - cell.carry[machine] - cell.carry[len(types) + machine]
        made[machine] = left[part] if window >= 0 else 0
        if made[machine] * cell.time[part] > window >= 0:
            made[machine] = int(window / cell.time[part])
        left[part] -= made[machine]
        unplaced -= made[machine]
    return unplaced == 0


class _Pricing(NamedTuple):
    """One set of prices applied to one fleet size."""

    price: Floats
    cheapest_first: Ints
    fixed: float
    vehicles: int
    left: Ints
    made: Ints


@lean_kernel
def _least_driving(cell: Cell, types: Ints, pricing: _Pricing, makespan: float) -> float:
    if not fill(cell, types, pricing.cheapest_first, makespan, pricing.left, pricing.made):
        return np.inf
    driving = pricing.fixed
    for machine in range(len(types)):
        driving += pricing.made[machine] * pricing.price[machine]
    return driving / pricing.vehicles


@lean_kernel
def _raise_bounds(cell: Cell, types: Ints, pricing: _Pricing, ceiling: float, found: Floats) -> None:
    """Raises each row of `found`, a makespan and a vehicle's driving, to what these prices prove."""
    for row in range(len(types)):
        low, high = found[row, 0], ceiling
        middle = low
        found[row, 1] = max(found[row, 1], _least_driving(cell, types[row], pricing, high))
        while high - low > _PRECISION * ceiling:
            if _least_driving(cell, types[row], pricing, middle) > middle:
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
        # An upper bound on the makespan: one vehicle that stays with each part from start to end.
        self._ceiling = float(cell.demand @ (cell.time + 2 * cell.empty.max() + 2 * cell.carry.max())) + 1
        self._carried = carried(cell)
        quickest = np.argsort(cell.time)
        self._parts = np.r_[0, cell.demand[quickest].cumsum()].astype(np.float64)
        self._work = np.r_[0, (cell.demand * cell.time)[quickest].cumsum()]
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
        scratch = np.zeros_like(self.cell.demand), np.zeros_like(self.cell.group)
        for each in self.prices:
            pricing = _Pricing(each.part, each.cheapest_first, each.vehicle * vehicles, vehicles, *scratch)
            _raise_bounds(self.cell, types, pricing, self._ceiling, found)
        return self._round_up(found[:, 0]), found[:, 1]

    def of_any_allocation(self, vehicles: int) -> float:
        """Weaker than the least of `of_allocations`, but needs no list."""

        def too_short(makespan: float) -> bool:
            return self._machines_lack(makespan) or any(
                self._shared_machines(each, makespan) > (makespan - each.vehicle) * vehicles
                for each in self.prices
            )

        low = max(0, *(self._cheapest_pairing(each) / vehicles + each.vehicle for each in self.prices))
        middle, high = low, self._ceiling
        while high - low > _PRECISION * self._ceiling:
            low, high = (middle, high) if too_short(middle) else (low, middle)
            middle = (low + high) / 2
        return float(self._round_up(np.array(low)))

    def _cheapest_pairing(self, prices: Prices) -> float:
        """The largest order goes to the cheapest group, and so on."""
        cheapest = np.full(self.cell.group[-1] + 1, np.inf)
        np.minimum.at(cheapest, self.cell.group, prices.part)
        counts = np.sort(self.cell.demand)[::-1]
        return float(counts @ np.sort(cheapest)[: len(counts)])

    def _shared_machines(self, prices: Prices, makespan: float) -> float:
        """The driving if machines could mix types: the quickest parts fill the cheapest machines."""
        capacity = np.maximum(makespan - self._carried[prices.cheapest_first], 0).cumsum()
        placed = np.interp(capacity, self._work, self._parts)
        price = prices.part[prices.cheapest_first]
        return float(price[-1] * self._parts[-1] - placed[:-1] @ (price[1:] - price[:-1]))

    def _machines_lack(self, makespan: float) -> bool:
        """Whether the part types together need more machines or groups than there are."""
        cell, window = self.cell, makespan - self._carried.min()
        if window <= cell.time.max():
            return bool(window < cell.time.max())
        each = np.floor(window / np.maximum(cell.time, window / cell.demand.sum() / 2))
        needed, sizes = np.ceil(cell.demand / each), np.bincount(cell.group)
        return bool(needed.sum() > sizes.sum() or np.ceil(needed / sizes.max()).sum() > len(sizes))

    def _round_up(self, bounds: Floats) -> Floats:
        """With whole times, the best makespan is a multiple of their common divisor."""
        bounds = bounds * (1 - _PRECISION)
        return np.ceil(bounds / self._step) * self._step if self._step else bounds
