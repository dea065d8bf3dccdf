"""The ways to give each group a part type: listed where they are few, searched where they are not."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from random import Random

import numpy as np

from solvers.cell.bounds import Bounds, Prices
from solvers.cell.model import Allocation, Cell, carried
from solvers.kernel import Floats

LIST_LIMIT = 2000
_PRICING_ROUNDS = 2
_PRICED_FLEETS = 4
_CLIMB_STEPS = 40
_NEIGHBOURS = 24

ShouldStop = Callable[[], bool]


def listed(cell: Cell) -> list[Allocation] | None:
    """Every allocation that makes each ordered type somewhere, or None if there are too many."""
    found = list(islice(_extend((), int(cell.group[-1]) + 1, len(cell.demand)), LIST_LIMIT + 1))
    return found if len(found) <= LIST_LIMIT else None


def _extend(begun: Allocation, groups: int, types: int) -> Iterator[Allocation]:
    if len(begun) == groups:
        yield begun
        return
    missing = set(range(types)) - set(begun)
    for part in sorted(missing) if len(missing) == groups - len(begun) else range(types):
        yield from _extend((*begun, part), groups, types)


def balanced(cell: Cell, group_costs: Floats) -> Allocation:
    """Spare groups go to the types with most work, and the cheapest to those with most parts a group."""
    shares = np.ones(len(cell.demand), dtype=np.int64)
    for _ in range(len(group_costs) - len(shares)):
        shares[np.argmax(cell.demand * cell.time / shares)] += 1
    types = np.argsort(-cell.demand / shares, kind="stable")
    allocation = np.empty(len(group_costs), dtype=np.int64)
    allocation[np.argsort(group_costs, kind="stable")] = np.repeat(types, shares[types])
    return tuple(allocation.tolist())


def neighbour(allocation: Allocation, random: Random) -> Allocation:
    """Once or twice: two groups trade types, or a group whose type is made elsewhere takes another's."""
    changed = list(allocation)
    for _ in range(random.randint(1, 2)):
        first, second = random.randrange(len(changed)), random.randrange(len(changed))
        if changed.count(changed[first]) > 1 and random.random() < 0.5:
            changed[first] = changed[second]
        else:
            changed[first], changed[second] = changed[second], changed[first]
    return tuple(changed)


class Ranking:
    """Ranks allocations by their lower bounds, before any route is planned."""

    def __init__(self, cell: Cell, fleets: int, seed: int, stop: ShouldStop) -> None:
        self.cell = cell
        self.all = listed(cell)
        self._random = Random(seed)
        self._bounds = Bounds(cell)
        mean_carry = np.bincount(cell.group, carried(cell)) / np.bincount(cell.group)
        self._extremes = [balanced(cell, mean_carry), balanced(cell, -mean_carry)]
        self._prices = {1: self._bounds.tighten(self._extremes[0], 1)}
        for vehicles in sorted(
            {1 + (fleets - 1) * at // (_PRICED_FLEETS - 1) for at in range(_PRICED_FLEETS)}
        ):
            for _ in range(_PRICING_ROUNDS):
                if not stop():
                    self._prices[vehicles] = self._bounds.tighten(self.ranked(vehicles, stop)[0], vehicles)

    def prices(self, vehicles: int) -> Prices:
        """The prices made for the nearest fleet size."""
        return self._prices[min(self._prices, key=lambda priced: abs(priced - vehicles))]

    def bounds(self, allocations: Sequence[Allocation], vehicles: int) -> Floats:
        return self._bounds.of_allocations(allocations, vehicles)[0]

    def lower_bound(self, vehicles: int) -> float:
        """A bound on the makespan that holds for every allocation."""
        weak = self._bounds.of_any_allocation(vehicles)
        return weak if self.all is None else max(weak, float(self.bounds(self.all, vehicles).min()))

    def ranked(self, vehicles: int, stop: ShouldStop) -> list[Allocation]:
        """The allocations, best score first. If they are too many to list, those met by `_climb`."""
        if self.all is not None:
            scores = dict(zip(self.all, self._scores(self.all, vehicles), strict=True))
        else:
            scores = self._climb(vehicles, stop)
        return sorted(scores, key=scores.__getitem__)

    def _scores(self, allocations: Sequence[Allocation], vehicles: int) -> Floats:
        # Many allocations have the same bound when one machine sets it. Driving breaks such ties.
        makespan, driving = self._bounds.of_allocations(allocations, vehicles)
        return makespan + driving / 10

    def _climb(self, vehicles: int, stop: ShouldStop) -> dict[Allocation, float]:
        """Hill-climbs towards the best and the worst allocation, from where the last call left off."""
        met = dict(zip(self._extremes, self._scores(self._extremes, vehicles), strict=True))
        for _ in range(_CLIMB_STEPS):
            if stop():
                break
            for extreme, pick in enumerate((min, max)):
                near = [neighbour(self._extremes[extreme], self._random) for _ in range(_NEIGHBOURS)]
                met.update(zip(near, self._scores(near, vehicles), strict=True))
                self._extremes[extreme] = pick([*near, self._extremes[extreme]], key=met.__getitem__)
        return met
