"""The first population (2.3): global, local and random choice, from chaotic numbers, with opposites."""

import numpy as np

from solvers.jobshop.iwoa.encoding import MACHINE, VEHICLE, Encoding
from solvers.jobshop.model import Shop
from solvers.kernel import Floats, Ints

_GLOBAL, _LOCAL, _OPPOSED = 0.2, 0.3, 0.25


def first_whales(shop: Shop, encoding: Encoding, count: int, rng: np.random.Generator) -> Floats:
    """`count` whales and the opposites of a quarter of them, for the caller to keep the best."""
    whales = (2 * gauss_map(rng.random((count, 3)), len(shop.operations)) - 1) * encoding.bound
    balanced = round(count * (_GLOBAL + _LOCAL))
    genes = encoding.genes(whales[:balanced])
    for number in range(balanced):
        balance(shop, genes[number], rng.permutation(len(shop.jobs)), local=number >= round(count * _GLOBAL))
    whales[:balanced] = encoding.whales(genes, whales[:balanced])
    return np.concatenate([whales, -whales[rng.permutation(count)[: round(count * _OPPOSED)]]])


def gauss_map(seeds: Floats, length: int) -> Floats:
    """Equation 25: each number is the fractional part of the reciprocal of the one before."""
    orbit = [seeds]
    while len(orbit) < length:
        last = orbit[-1]
        orbit.append(np.divide(1.0, last, out=np.zeros_like(last), where=last > 0) % 1.0)
    return np.stack(orbit, axis=-1)


def balance(shop: Shop, genes: Ints, jobs: Ints, local: bool) -> None:
    """Gives each operation the machine and the vehicle that would then have worked least.

    Global choice adds up the work of all the jobs; `local` choice starts from nothing for each.
    """
    options, operations, travel = shop.options.tolist(), shop.operations.tolist(), shop.travel
    worked = [0.0] * len(shop.start)
    vehicles, at = range(shop.first_vehicle, len(worked)), shop.start["at"].tolist()
    for _, _, first, stop, place in shop.jobs[jobs].tolist():
        if local:
            worked = [0.0] * len(worked)
        for number in range(first // 2, stop // 2):
            _, lowest, count = operations[number]
            totals = [worked[machine] + time for time, _, machine, _ in options[lowest : lowest + count]]
            genes[MACHINE, number] = rank = totals.index(min(totals))
            _, _, machine, target = options[lowest + rank]
            worked[machine] = totals[rank]
            if target != place:
                totals = [worked[each] + travel.item(at[each], place) for each in vehicles]
                genes[VEHICLE, number] = rank = totals.index(min(totals))
                worked[vehicles[rank]] = totals[rank] + travel.item(place, target)
                at[vehicles[rank]] = place = target
