"""The plan that a search is changing.

A cursor sweeps the order of steps. `now` is the state of every resource at the cursor, and every step
beyond it knows its *tail*, the longest path from its start to the end of the plan.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import Rng
from solvers.jobshop.model import Genome, Records, Shop, unsigned
from solvers.jobshop.timing import (
    Progress,
    awaited_end,
    cost_of,
    is_full,
    lateness_of,
    needs_trip,
    time_trip,
    time_work,
)
from solvers.kernel import Floats, Ints

_INDEXES = ("job", "resource", "origin", "target", "choice", "successor", "following", "position")
STEP = np.dtype(
    [(name, float) for name in ("duration", "tail", "start", "end", "new_start", "new_end", "option_price")]
    + [(name, np.uint32) for name in _INDEXES]
    + [("lifted", np.bool_)],
    align=True,
)
_MEASURES = ("makespan", "cost", "lateness", "option_prices", "best", "best_driven", "driven")
_SETTINGS = ("temperature", "drive_price", "load_price", "lateness_discount", "reinsertions")
_TRIED = ("new_makespan", "new_cost", "new_lateness", "more_option_prices", "more_driven", "more_loaded")
STATUS = np.dtype(
    [(name, float) for name in _MEASURES + _SETTINGS + _TRIED]
    + [(name, np.int64) for name in ("cursor", "lifted", "stop", "newcomer")]
)


class Walk(NamedTuple):
    shop: Shop
    steps: Records
    """`successor` is the job's next step and `following` the resource's. After the steps come two
    markers: the end of a job, and the end of a machine's or a vehicle's work."""
    order: Ints
    now: Records
    drafts: Records
    """By step: what a lifted step would become. It would go in front of `position`."""
    lifted: Ints
    """The lifted steps, in their new order."""
    trial: Records
    stretch: Ints
    marks: Records
    """Two rows, which go with `now` and with `trial`."""
    freed: Floats
    status: Records
    """One record: the measures of the plan, the settings of the search and the move being tried."""
    best: Genome
    rng: Rng


def begin(shop: Shop, genome: Genome, rng: Rng) -> Walk:
    size = len(genome.order)
    steps = np.zeros(size + 2, STEP)
    steps["origin"], steps["position"] = len(shop.travel) - 1, size
    steps["tail"][-1] = -np.inf
    status = np.zeros(1, STATUS)
    lifted, stretch = np.zeros(size, np.int64), np.zeros(size, np.int64)
    now, trial = shop.start.copy(), shop.start.copy()
    order, rules = genome.order.copy(), (np.tile(shop.rules.marks, (2, 1)), shop.rules.freed.copy())
    walk = Walk(
        shop, steps, order, now, steps.copy(), lifted, trial, stretch, *rules, status, genome.copy(), rng
    )
    status["newcomer"] = -1
    _load(walk)
    status["best"], status["best_driven"] = status["cost"], status["driven"]
    return walk


@inlined
def set_trip(shop: Shop, step: Any, origin: int, target: int, vehicle: int) -> None:
    step.choice = vehicle
    if not needs_trip(shop, origin, target):
        step.resource, step.duration = step.job, 0.0
        step.origin = step.target = len(shop.travel) - 1
    else:
        step.resource, step.duration = vehicle, shop.travel[origin, target] + shop.handling
        step.origin, step.target = origin, target


@inlined
def set_work(shop: Shop, step: Any, choice: int) -> None:
    option = shop.options[choice]
    step.choice, step.resource, step.duration, step.option_price = (
        choice,
        option.resource,
        option.duration,
        option.price,
    )


@inlined
def run_step(shop: Shop, state: Records, step: Any) -> float:
    """Starts a step as early as it can. Returns the empty run before it."""
    resource, job = state[step.resource], state[step.job]
    empty: float = shop.travel[resource.at, step.origin]
    end = max(job.free, resource.free + empty) + step.duration
    job.free = resource.free = step.end = end
    resource.at = step.target
    return empty


@inlined
def run_by_rules(shop: Shop, progress: Progress, number: int, step: Any) -> float:
    """Starts a step as early as the shop's rules let it. Returns when, or infinity if it is blocked."""
    if number & 1:
        return time_work(shop, progress, step.job, step.choice)
    job = progress.resources[step.job]
    if number == shop.jobs[step.job].first:
        job.free = max(job.free, awaited_end(shop, progress, step.job))
    if step.resource == step.job or job.free == np.inf:
        return float(job.free)
    if is_full(shop, progress, step.target):
        return np.inf
    return time_trip(shop, progress, step.job, step.resource, step.origin, step.target)


@inlined
def link_tails(walk: Walk, first: int, stop: int) -> None:
    """Sets the tails of a stretch, given in `trial` the steps that come after it."""
    steps, state = walk.steps, walk.trial
    for position in range(stop - 1, first - 1, -1):
        number = unsigned(walk.order[unsigned(position)])
        step = steps[number]
        step.position, step.following = position, state[step.resource].upcoming
        after = steps[step.following]
        onward = walk.shop.travel[step.target, after.origin] + after.tail
        step.tail = step.duration + max(steps[step.successor].tail, onward)
        state[step.resource].upcoming = state[step.job].upcoming = number
    for resource in range(len(state)):
        walk.now[resource].upcoming = state[resource].upcoming


@lean_kernel
def rewind(walk: Walk) -> None:
    """Times the whole plan, sorts its steps by time and puts the cursor at the start."""
    shop, steps, order, status = walk.shop, walk.steps, walk.order, walk.status[0]
    for resource in range(len(shop.start)):
        walk.now[resource] = walk.trial[resource] = shop.start[resource]
        walk.trial[resource].upcoming = len(order) + (resource >= len(shop.jobs))
    for resource in range(shop.first_vehicle):
        walk.marks[0, resource] = walk.marks[1, resource] = shop.rules.marks[resource]
    progress = Progress(walk.trial, walk.marks[1], walk.freed)
    status.cursor, status.makespan, status.driven, status.option_prices = 0, 0.0, 0.0, 0.0
    for position in range(len(order)):
        number = order[position]
        step = steps[number]
        if not number & 1:
            status.driven += shop.travel[walk.trial[step.resource].at, step.origin] + step.duration
        step.start = run_by_rules(shop, progress, number, step)
        step.end = walk.trial[step.job].free
        status.option_prices += step.option_price
        # Work by its start and a trip by its end, so that work can follow its trip; but room at a machine
        # is taken at the pickup. The tail is free for now.
        step.tail = step.start if number & 1 or shop.constrained else step.end
        while position and steps[order[position - 1]].tail > step.tail:
            order[position] = order[position - 1]
            position -= 1
        order[position] = number
    for job in range(len(shop.jobs)):
        status.makespan = max(status.makespan, walk.trial[job].free)
    status.cost, status.lateness = (
        cost_of(shop, walk.trial) + status.option_prices,
        lateness_of(shop, walk.trial),
    )
    link_tails(walk, 0, len(order))


@lean_kernel
def _load(walk: Walk) -> None:
    shop, choice = walk.shop, walk.best.choice
    for number in range(len(shop.jobs)):
        job = shop.jobs[number]
        place = job.place
        for first in range(job.first, job.stop, 2):
            trip, work = walk.steps[first], walk.steps[first + 1]
            trip.job = work.job = number
            trip.successor = first + 1
            work.successor = first + 2 if first + 2 < job.stop else len(walk.order)
            work.target = work.origin
            target = shop.options[choice[first + 1]].place
            set_trip(shop, trip, place, target, choice[first])
            set_work(shop, work, choice[first + 1])
            place = target
    rewind(walk)


@inlined
def advance(walk: Walk) -> None:
    """Moves the cursor past one step."""
    status = walk.status[0]
    number = walk.order[status.cursor]
    step = walk.steps[number]
    if walk.shop.constrained:
        run_by_rules(walk.shop, Progress(walk.now, walk.marks[0], walk.freed), number, step)
        step.end = walk.now[step.job].free
    else:
        run_step(walk.shop, walk.now, step)
    walk.now[step.resource].upcoming, walk.now[step.job].upcoming = step.following, step.successor
    status.cursor += 1
