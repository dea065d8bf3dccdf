"""Builds a whole plan from part of one, or from nothing."""

from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.jobshop.model import Genome, Shop, signed
from solvers.jobshop.timing import (
    Progress,
    at_start,
    awaited_end,
    is_full,
    needs_trip,
    time_trip,
    time_work,
    work_times,
)
from solvers.kernel import Flags, Floats, Ints

UNDECIDED = -1


class _Draft(NamedTuple):
    genome: Genome
    progress: Progress
    kept: Ints
    known: Flags
    """By step: whether it is in `kept`."""
    delays: Floats
    booked: Floats
    """By resource: the work that is on its way to it."""


def greedy(shop: Shop, delays: Floats | None = None) -> Genome:
    return complete(shop, np.zeros(0, np.int64), np.full(2 * len(shop.operations), UNDECIDED), delays)


def by_urgency(shop: Shop, spread: float, dates: bool) -> Genome:
    """Jobs set off over the time `spread`: the least work for its weight first, or else by their `dates`."""
    least = np.minimum.reduceat(shop.options["duration"], shop.operations["first"].astype(np.int64))
    work = np.bincount(shop.operations["job"], least, len(shop.jobs))
    order = np.lexsort((work / shop.jobs["weight"], shop.jobs["due"] if dates else 0 * work))
    delays = np.zeros(len(work))
    delays[order] = (np.cumsum(work[order]) - work[order]) * spread / max(1e-9, work.sum())
    return greedy(shop, delays)


def complete(shop: Shop, kept: Ints, choice: Ints, delays: Floats | None = None) -> Genome:
    """Merges the missing steps into the order `kept`, each when its job is ready, and fills in the choices.

    `kept` holds the first steps of some jobs, each job's in order. `delays` hold back jobs' missing steps.
    A step that is blocked lets others pass. Some step can always go, because jobs do not wait for each other
    in a circle, and the parts that fill a machine's room can be worked on.
    """
    genome, progress = Genome(np.zeros(len(choice), np.int64), choice.copy()), at_start(shop)
    progress.resources["upcoming"][: len(shop.jobs)] = shop.jobs["first"]
    known = np.zeros(len(choice), np.bool_)
    known[kept] = True
    delays = np.zeros(len(shop.jobs)) if delays is None else delays
    _merge(shop, _Draft(genome, progress, kept, known, delays, np.zeros(len(shop.start))))
    return genome


@inlined
def _place(shop: Shop, genome: Genome, trip: int) -> int:
    job = shop.jobs[shop.operations[trip >> 1].job]
    return int(job.place if trip == job.first else shop.options[genome.choice[trip - 1]].place)


@inlined
def _decide(shop: Shop, draft: _Draft, trip: int) -> None:
    """Takes the vehicle that can load first, and the machine that would finish first."""
    genome, state = draft.genome, draft.progress.resources
    operation, place = shop.operations[trip >> 1], _place(shop, genome, trip)
    ready = pickup = state[operation.job].free
    nearest, least = shop.first_vehicle, np.inf
    for vehicle in range(shop.first_vehicle, len(state)):
        empty = shop.travel[state[vehicle].at, place]
        time = max(ready, state[vehicle].free + empty)
        if time + 0.5 * empty < least:
            least, pickup, nearest = time + 0.5 * empty, time, vehicle
    if genome.choice[trip] == UNDECIDED:
        genome.choice[trip] = nearest
    if genome.choice[trip + 1] == UNDECIDED:
        least = np.inf
        for choice in range(operation.first, operation.first + operation.count):
            option = shop.options[choice]
            drive = shop.travel[place, option.place] + shop.handling
            arrive = pickup + drive if needs_trip(shop, place, option.place) else ready
            # Counting booked work spreads jobs over machines, which costs trips that a makespan cannot spare.
            booked = 0.0 if shop.carried and shop.plain else draft.booked[option.resource]
            turn = state[option.resource].free + booked
            cost = work_times(shop, draft.progress, choice, max(arrive, turn))[1] + option.price
            if cost < least:
                least, genome.choice[trip + 1] = cost, choice


@inlined
def _ready(shop: Shop, draft: _Draft, step: int) -> float:
    """When a job's next step can begin; infinite while it is blocked."""
    progress, job = draft.progress, shop.operations[step >> 1].job
    choice, ready = draft.genome.choice[step | 1], progress.resources[job].free
    if step & 1:
        return float(ready)
    if choice != UNDECIDED:
        target = shop.options[choice].place
        if is_full(shop, progress, target) and _place(shop, draft.genome, step) != target:
            return np.inf
    return float(max(ready, awaited_end(shop, progress, job)))


@inlined
def _next_step(shop: Shop, draft: _Draft, taken: int) -> int:
    """The first step of `kept` that can go, unless a missing step is ready sooner."""
    state, step, soonest = draft.progress.resources, -1, np.inf
    for kept in draft.kept[taken:]:
        if state[shop.operations[kept >> 1].job].upcoming == kept:
            step, soonest = kept, _ready(shop, draft, kept)
            if soonest < np.inf:
                break
    for job in range(len(shop.jobs) if len(draft.kept) < len(draft.known) else 0):
        upcoming = signed(state[job].upcoming)
        missing = upcoming < shop.jobs[job].stop and not draft.known[upcoming]
        if missing and state[job].free + draft.delays[job] < soonest:
            time = _ready(shop, draft, upcoming) + draft.delays[job]
            step, soonest = upcoming if time < soonest else step, min(time, soonest)
    return step


@inlined
def _take(shop: Shop, draft: _Draft, step: int) -> bool:
    """False if the machine that it turns out to need is full."""
    genome, progress, job = draft.genome, draft.progress, shop.operations[step >> 1].job
    if step & 1:
        option = shop.options[genome.choice[step]]
        draft.booked[option.resource] -= option.duration
        time_work(shop, progress, job, genome.choice[step])
    else:
        progress.resources[job].free = _ready(shop, draft, step)
        _decide(shop, draft, step)
        if _ready(shop, draft, step) == np.inf:
            return False
        origin, option = _place(shop, genome, step), shop.options[genome.choice[step + 1]]
        draft.booked[option.resource] += option.duration
        if needs_trip(shop, origin, option.place):
            time_trip(shop, progress, job, genome.choice[step], origin, option.place)
    progress.resources[job].upcoming = step + 1
    return True


@lean_kernel
def _merge(shop: Shop, draft: _Draft) -> None:
    state, kept, position, taken = draft.progress.resources, draft.kept, 0, 0
    while position < len(draft.known):
        step = _next_step(shop, draft, taken)
        if _take(shop, draft, step):
            draft.genome.order[position] = step
            position += 1
        while taken < len(kept) and state[shop.operations[kept[taken] >> 1].job].upcoming > kept[taken]:
            taken += 1
