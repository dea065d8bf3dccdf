"""The two local searches (2.5), on discrete genes."""

from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import Rng, below
from solvers.jobshop.iwoa.decoding import Schedule, decode
from solvers.jobshop.iwoa.encoding import MACHINE, ORDER, VEHICLE
from solvers.jobshop.model import Shop
from solvers.jobshop.roads import Roads
from solvers.kernel import Floats, Ints

_SHAKES = 5
_SWAP, _INSERT, _NEW_MACHINE = range(3)


@lean_kernel
def evaluate(shop: Shop, roads: Roads | None, schedule: Schedule, genes: Ints, costs: Floats) -> None:
    for whale in range(len(genes)):
        costs[whale] = decode(shop, roads, schedule, genes[whale])


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@lean_kernel
def neighbour(shop: Shop, genes: Ints, kind: int, rng: Rng) -> bool:
    """Applies N1, N2 or N3. False if the problem has no such neighbour."""
    count, order = genes.shape[1], genes[ORDER]
    one, other = below(rng, count), below(rng, count)
    if kind == _INSERT:
        for turn in range(max(one, other), min(one, other), -1):
            order[turn], order[turn - 1] = order[turn - 1], order[turn]
        return bool(count > 1)
    found = 0
    for number in range(count):
        if order[number] != order[one] if kind == _SWAP else shop.operations[number].count > 1:
            found += 1
            other = number if below(rng, found) == 0 else other
    if found and kind == _SWAP:
        order[one], order[other] = order[other], order[one]
    elif found:
        machines = 0 + shop.operations[other].count
        genes[MACHINE, other] = (genes[MACHINE, other] + 1 + below(rng, machines - 1)) % machines
    return found > 0


@inlined
def _accepts(cost: float, present: float, rng: Rng) -> bool:
    return cost < present or (cost == present and below(rng, 2) == 0)


@lean_kernel
def vary(shop: Shop, roads: Roads | None, schedule: Schedule, genes: Ints, spare: Ints, rng: Rng) -> float:
    """Variable neighbourhood search over order and machines. Leaves the best that it met in `genes`."""
    present, trial, least = spare[0], spare[1], decode(shop, roads, schedule, genes)
    _copy(genes, present)
    for _ in range(_SHAKES):
        neighbour(shop, present, below(rng, 3), rng)
        cost, kind = decode(shop, roads, schedule, present), 0 * len(genes)
        while kind <= _NEW_MACHINE:
            _copy(present, trial)
            if neighbour(shop, trial, kind, rng):
                tried = decode(shop, roads, schedule, trial)
                if _accepts(tried, cost, rng):
                    _copy(trial, present)
                    cost, kind = tried, -1
            kind += 1
        if cost <= least:
            _copy(present, genes)
            least = cost
    return least


@inlined
def _least_driven(shop: Shop, schedule: Schedule, busiest: int) -> int:
    """Of the other vehicles, if there are any."""
    driven, least = schedule.driven[shop.first_vehicle :], busiest
    for vehicle in range(len(driven)):
        if vehicle != busiest and (least == busiest or driven[vehicle] < driven[least]):
            least = vehicle
    return least


@lean_kernel
def relieve(shop: Shop, roads: Roads | None, schedule: Schedule, genes: Ints, rng: Rng) -> float:
    """Offers each trip of the vehicle that finishes last to the one that has driven least."""
    cost, vehicles, last = decode(shop, roads, schedule, genes), schedule.state[shop.first_vehicle :], 0
    for vehicle in range(len(vehicles)):
        last = vehicle if vehicles[vehicle].free > vehicles[last].free else last
    idlest = _least_driven(shop, schedule, last)
    for number in range(genes.shape[1]):
        if genes[VEHICLE, number] == last and idlest != last:
            genes[VEHICLE, number] = idlest
            tried = decode(shop, roads, schedule, genes)
            if _accepts(tried, cost, rng):
                cost, idlest = tried, _least_driven(shop, schedule, last)
            else:
                genes[VEHICLE, number] = last
    return cost
