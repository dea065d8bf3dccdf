"""Carries a plan over from one state of the shop to the next."""

from typing import NamedTuple

import numpy as np

from schemas.jobshop import Plan
from solvers.jobshop.construct import UNDECIDED, complete
from solvers.jobshop.model import Genome, Key, Model


class Sketch(NamedTuple):
    """A plan by names, which outlives the problem that it was made for."""

    order: list[tuple[Key, int]]
    """Each step's operation, with 0 for the trip and 1 for the work."""
    machines: dict[Key, str]
    vehicles: dict[Key, int]


def sketch_plan(plan: Plan | None) -> Sketch:
    if plan is None:
        return Sketch([], {}, {})
    timed = [(each.start, each.index, 1, each.job) for each in plan.operations]
    timed += [(each.pickup, each.index, 0, each.job) for each in plan.trips]
    return Sketch(
        [((job, index), half) for _, index, half, job in sorted(timed)],
        {(each.job, each.index): each.machine for each in plan.operations},
        {(each.job, each.index): each.vehicle for each in plan.trips},
    )


def sketch_genome(model: Model, genome: Genome) -> Sketch:
    places = model.shop.options["place"][genome.choice[1::2]].tolist()
    vehicles = (genome.choice[::2] - model.shop.first_vehicle).tolist()
    return Sketch(
        [(model.keys[step >> 1], step & 1) for step in genome.order.tolist()],
        {key: model.problem.locations[place] for key, place in zip(model.keys, places, strict=True)},
        {key: model.vehicles[each] for key, each in zip(model.keys, vehicles, strict=True) if model.vehicles},
    )


def repair(model: Model, sketch: Sketch, delay: float = 0.0) -> Genome:
    """Drops what is done or gone, and leaves to the greedy rule what is new or no longer possible.

    New work is merged in as if it were ready `delay` later.
    """
    shop = model.shop
    numbers = {key: number for number, key in enumerate(model.keys)}
    resources = {vehicle: shop.first_vehicle + rank for rank, vehicle in enumerate(model.vehicles)}
    places, operations = shop.options["place"].tolist(), shop.operations.tolist()
    choice: list[int] = []
    for key, (_, first, count) in zip(model.keys, operations, strict=True):
        place, allowed = model.places.get(sketch.machines.get(key, "")), places[first : first + count]
        choice.append(resources.get(sketch.vehicles.get(key, UNDECIDED), UNDECIDED))
        choice.append(first + allowed.index(place) if place in allowed else UNDECIDED)
    upcoming = shop.jobs["first"].tolist()
    kept: list[int] = []
    for key, half in sketch.order:
        if key in numbers:
            job, stop = operations[numbers[key]][0], 2 * numbers[key] + half + 1
            kept += range(upcoming[job], stop)
            upcoming[job] = max(upcoming[job], stop)
    return complete(
        shop, np.array(kept, np.int64), np.array(choice, np.int64), np.full(len(shop.jobs), delay)
    )
