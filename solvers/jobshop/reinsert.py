"""The move that takes a job out of the queues and puts it back, sooner or later, as a planner would."""

from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, part
from solvers.evolution.random import below, uniform
from solvers.jobshop.changes import lift
from solvers.jobshop.model import signed
from solvers.jobshop.moves import any_job
from solvers.jobshop.timing import needs_trip
from solvers.jobshop.walk import Walk, set_trip, set_work


class _Gap(NamedTuple):
    """A place in a resource's queue."""

    position: int
    start: float
    behind: int
    """The step that would come next."""


@part
def _find_gap(walk: Walk, resource: int, job: int, low: int, ready: float, needed: float) -> _Gap:
    """The first gap from position `low` on that is `needed` long. Below 0, it overtakes work just begun."""
    free, number = walk.now[resource].free, signed(walk.now[resource].upcoming)
    while number < len(walk.order):
        step = walk.steps[number]
        if step.job != job and not step.lifted:
            if step.position >= low and step.start >= max(ready, free) + needed:
                break
            low, free = max(low, step.position + 1), step.end
        number = signed(step.following)
    return _Gap(low, max(ready, free), number)


@inlined
def _draw_option(walk: Walk, trip: int, place: int, low: int, ready: float, fit: float) -> int:
    """Any machine, or the one of two that would finish first."""
    shop, operation = walk.shop, walk.shop.operations[trip >> 1]
    chosen, least = 0, np.inf
    for _ in range(1 + below(walk.rng, min(3, operation.count))):
        choice = operation.first + below(walk.rng, operation.count)
        option = shop.options[choice]
        arrive, resource = ready + shop.travel[place, option.place], signed(option.resource)
        end = _find_gap(walk, resource, signed(operation.job), low, arrive, fit * option.duration).start
        if end + option.duration < least:
            chosen, least = choice, end + option.duration
    return chosen


@part
def _put_back(walk: Walk, first: int, delay: float, fit: float, count: int, redraws: int) -> int:
    """Places `count` operations from the step `first`, and those that have to follow.

    The first `redraws` of them may change their machine. Returns the work that the first now precedes.
    """
    shop, steps = walk.shop, walk.steps
    job, displaced = signed(steps[first].job), -1
    begun = walk.now[job].upcoming == first
    low = walk.status[0].cursor if begun else signed(steps[first - 1].position) + 1
    ready = (walk.now[job].free if begun else steps[first - 1].end) + delay
    place = was = shop.jobs[job].place
    if first > shop.jobs[job].first + 1:
        place = was = shop.options[steps[(first & ~1) - 1].choice].place
    for trip in range(first & ~1, signed(shop.jobs[job].stop), 2):
        rank, choice = (trip >> 1) - (first >> 1), signed(steps[trip + 1].choice)
        if rank >= count and steps[trip].position >= low and place == was:
            break
        was = shop.options[choice].place
        if trip >= first:
            if rank < redraws and shop.operations[trip >> 1].count > 1:
                choice = _draw_option(walk, trip, signed(place), low, ready, fit)
            target, vehicle = shop.options[choice].place, signed(steps[trip].choice)
            if needs_trip(shop, place, target):
                vehicle = shop.first_vehicle + below(walk.rng, len(walk.now) - shop.first_vehicle)
                low, ready, _ = _find_gap(walk, vehicle, job, low, ready, 0.0)
                ready += shop.travel[place, target] + shop.handling
            set_trip(shop, lift(walk, trip, low), place, target, vehicle)
        option, behind = shop.options[choice], len(walk.order)
        if option.resource != job:
            low, ready, behind = _find_gap(
                walk, signed(option.resource), job, low, ready, fit * option.duration
            )
        set_work(shop, lift(walk, trip + 1, low), choice)
        place, ready, displaced = (
            option.place,
            ready + option.duration,
            behind if displaced < 0 else displaced,
        )
    return displaced


@inlined
def reinsert(walk: Walk) -> bool:
    """Moves any job's next operations, and at times those of the job that it gets in the way of."""
    rng, size, cursor = walk.rng, len(walk.order), walk.status[0].cursor
    job = signed(walk.steps[walk.order[cursor]].job) if below(rng, 2) else any_job(walk)
    first = signed(walk.now[job].upcoming)
    if first >= size:
        return False
    work = walk.steps[first | 1].duration
    delay = 0.0 if below(rng, 2) else 4.0 * work * uniform(rng) ** 2
    count, fit = 1 + below(rng, 2) * below(rng, 8), (2.0 * uniform(rng) - 1.0) ** 3
    displaced = _put_back(walk, first, delay, fit, count, below(rng, count + 1))
    if displaced < size and below(rng, 3) == 0:
        first = max(displaced - 1, signed(walk.now[walk.steps[displaced].job].upcoming))
        _put_back(walk, first, work * below(rng, 2), fit, count, 1 + below(rng, count))
    return True
