"""The plan that a search is changing, and the exact cost of a change.

A cursor sweeps the order of steps. `now` is the state of every resource at the cursor, and every step
beyond it knows its *tail*, the longest path from its start to the end of the plan. A move changes a
stretch that begins at the cursor, so timing that stretch and adding the tails gives the new makespan.
Tails say nothing of single jobs, calendars or setups, so unless the shop is plain the rest is timed too.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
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
    [(name, float) for name in ("duration", "tail", "start", "end", "new_start", "new_end", "toll")]
    + [(name, np.uint32) for name in _INDEXES]
    + [("lifted", np.bool_)],
    align=True,
)
_MEASURES = ("makespan", "cost", "lateness", "fees", "best", "best_driven", "driven")
_SETTINGS = ("temperature", "drive_price", "load_price", "leniency", "reinsertions")
_TRIED = ("new_makespan", "new_cost", "new_lateness", "more_fees", "more_driven", "more_loaded")
GAUGE = np.dtype(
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
    gauge: Records
    """One record: the measures of the plan, the settings of the search and the move being tried."""
    best: Genome
    rng: Rng


def begin(shop: Shop, genome: Genome, rng: Rng) -> Walk:
    size = len(genome.order)
    steps = np.zeros(size + 2, STEP)
    steps["origin"], steps["position"] = len(shop.travel) - 1, size
    steps["tail"][-1] = -np.inf
    gauge = np.zeros(1, GAUGE)
    lifted, stretch = np.zeros(size, np.int64), np.zeros(size, np.int64)
    now, trial = shop.start.copy(), shop.start.copy()
    order, rules = genome.order.copy(), (np.tile(shop.rules.marks, (2, 1)), shop.rules.freed.copy())
    walk = Walk(
        shop, steps, order, now, steps.copy(), lifted, trial, stretch, *rules, gauge, genome.copy(), rng
    )
    gauge["newcomer"] = -1
    _load(walk)
    gauge["best"], gauge["best_driven"] = gauge["cost"], gauge["driven"]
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
    step.choice, step.resource, step.duration, step.toll = (
        choice,
        option.resource,
        option.duration,
        option.price,
    )


@inlined
def _run(shop: Shop, state: Records, step: Any) -> float:
    """Starts a step as early as it can. Returns the empty run before it."""
    resource, job = state[step.resource], state[step.job]
    empty: float = shop.travel[resource.at, step.origin]
    end = max(job.free, resource.free + empty) + step.duration
    job.free = resource.free = step.end = end
    resource.at = step.target
    return empty


@inlined
def _run_by_rules(shop: Shop, progress: Progress, number: int, step: Any) -> float:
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
def _link(walk: Walk, first: int, stop: int) -> None:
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
    shop, steps, order, gauge = walk.shop, walk.steps, walk.order, walk.gauge[0]
    for resource in range(len(shop.start)):
        walk.now[resource] = walk.trial[resource] = shop.start[resource]
        walk.trial[resource].upcoming = len(order) + (resource >= len(shop.jobs))
    for resource in range(shop.first_vehicle):
        walk.marks[0, resource] = walk.marks[1, resource] = shop.rules.marks[resource]
    progress = Progress(walk.trial, walk.marks[1], walk.freed)
    gauge.cursor, gauge.makespan, gauge.driven, gauge.fees = 0, 0.0, 0.0, 0.0
    for position in range(len(order)):
        number = order[position]
        step = steps[number]
        if not number & 1:
            gauge.driven += shop.travel[walk.trial[step.resource].at, step.origin] + step.duration
        step.start = _run_by_rules(shop, progress, number, step)
        step.end = walk.trial[step.job].free
        gauge.fees += step.toll
        # Work by its start and a trip by its end, so that work can follow its trip; but room at a machine
        # is taken at the pickup. The tail is free for now.
        step.tail = step.start if number & 1 or shop.constrained else step.end
        while position and steps[order[position - 1]].tail > step.tail:
            order[position] = order[position - 1]
            position -= 1
        order[position] = number
    for job in range(len(shop.jobs)):
        gauge.makespan = max(gauge.makespan, walk.trial[job].free)
    gauge.cost, gauge.lateness = cost_of(shop, walk.trial) + gauge.fees, lateness_of(shop, walk.trial)
    _link(walk, 0, len(order))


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
    gauge = walk.gauge[0]
    number = walk.order[gauge.cursor]
    step = walk.steps[number]
    if walk.shop.constrained:
        _run_by_rules(walk.shop, Progress(walk.now, walk.marks[0], walk.freed), number, step)
        step.end = walk.now[step.job].free
    else:
        _run(walk.shop, walk.now, step)
    walk.now[step.resource].upcoming, walk.now[step.job].upcoming = step.following, step.successor
    gauge.cursor += 1


@inlined
def lift(walk: Walk, number: int, position: int) -> Any:
    """Drafts a step's move to in front of `position`, behind the steps that were lifted to there before."""
    gauge, draft = walk.gauge[0], walk.drafts[number]
    walk.drafts[number] = walk.steps[number]
    gauge.stop = max(gauge.stop, position, draft.position + 1)
    walk.steps[number].lifted, draft.position = True, position
    rank = gauge.lifted
    while rank and walk.drafts[walk.lifted[rank - 1]].position > position:
        walk.lifted[rank] = walk.lifted[rank - 1]
        rank -= 1
    walk.lifted[rank] = number
    gauge.lifted += 1
    return draft


@inlined
def drop_drafts(walk: Walk) -> None:
    gauge = walk.gauge[0]
    for rank in range(gauge.lifted):
        walk.steps[walk.lifted[rank]].lifted = False
    gauge.lifted, gauge.stop = 0, gauge.cursor


@inlined
def _time_stretch(walk: Walk) -> None:
    """Runs the drafted stretch in `trial`, and notes its order and how its driving differs."""
    shop, steps, trial, gauge = walk.shop, walk.steps, walk.trial, walk.gauge[0]
    position, length, empty, loaded, fees = gauge.cursor, 0, 0.0, 0.0, 0.0
    for rank in range(gauge.lifted + 1):
        until = walk.drafts[walk.lifted[rank]].position if rank < gauge.lifted else gauge.stop
        while position < until:
            number = unsigned(walk.order[unsigned(position)])
            step = steps[number]
            trial[step.resource].upcoming, trial[step.job].upcoming = step.following, step.successor
            empty -= shop.travel[step.target, steps[step.following].origin]
            if not step.lifted:
                known = step.end
                empty += _run(shop, trial, step)
                step.end, walk.stretch[unsigned(length)] = known, number
                length += 1
            position += 1
        if rank < gauge.lifted:
            moved = walk.stretch[length] = walk.lifted[rank]
            draft = walk.drafts[moved]
            empty += _run(shop, trial, draft)
            loaded += 0.0 if moved & 1 else draft.duration - steps[moved].duration
            fees += draft.toll - steps[moved].toll
            length += 1
    gauge.more_driven, gauge.more_loaded, gauge.more_fees = empty + loaded, loaded, fees


@part
def _time_rest(walk: Walk) -> None:
    """Costs the drafted move by timing all that lies beyond the cursor."""
    shop, gauge = walk.shop, walk.gauge[0]
    progress = Progress(walk.trial, walk.marks[1], walk.freed)
    for resource in range(len(walk.now)):
        walk.trial[resource].free, walk.trial[resource].at = walk.now[resource].free, walk.now[resource].at
    for resource in range(shop.first_vehicle if shop.constrained else 0):
        walk.marks[1, resource] = walk.marks[0, resource]
    gauge.new_cost = np.inf
    for position in range(gauge.cursor, len(walk.order)):
        drafted = position < gauge.stop
        number = unsigned(
            walk.stretch[position - gauge.cursor] if drafted else walk.order[unsigned(position)]
        )
        step = walk.drafts[number] if walk.steps[number].lifted else walk.steps[number]
        if shop.constrained:
            step.new_start = _run_by_rules(shop, progress, number, step)
            if step.new_start == np.inf:
                return
        else:
            known = step.end
            _run(shop, walk.trial, step)
            step.new_start, step.end = step.end - step.duration, known
        step.new_end = walk.trial[step.job].free
    gauge.new_cost = cost_of(shop, walk.trial) + gauge.fees + gauge.more_fees
    gauge.new_lateness = lateness_of(shop, walk.trial)


@inlined
def evaluate(walk: Walk, allowed: float) -> bool:
    """Whether the drafted move worsens the plan, with its driving priced, by no more than `allowed`."""
    shop, steps, now, trial, gauge = walk.shop, walk.steps, walk.now, walk.trial, walk.gauge[0]
    for resource in range(len(now)):
        trial[resource] = now[resource]
    _time_stretch(walk)
    makespan = 0.0
    for resource in range(shop.first_vehicle):
        makespan = max(makespan, trial[resource].free + steps[trial[resource].upcoming].tail)
    for resource in range(shop.first_vehicle, len(now)):
        vehicle, after = trial[resource], steps[trial[resource].upcoming]
        empty = shop.travel[vehicle.at, after.origin]
        makespan = max(makespan, vehicle.free + empty + after.tail)
        gauge.more_driven += empty - shop.travel[now[resource].at, steps[now[resource].upcoming].origin]
    gauge.new_makespan, gauge.new_cost = makespan, makespan + gauge.fees + gauge.more_fees
    limit = (
        gauge.cost + allowed - gauge.drive_price * gauge.more_driven - gauge.load_price * gauge.more_loaded
    )
    if not shop.plain:
        _time_rest(walk)
        limit += gauge.leniency * (gauge.new_lateness - gauge.lateness)
    return bool(gauge.new_cost <= limit)


@inlined
def commit(walk: Walk) -> None:
    """Makes the move that was just evaluated."""
    gauge = walk.gauge[0]
    for rank in range(gauge.lifted):
        walk.steps[walk.lifted[rank]] = walk.drafts[walk.lifted[rank]]
    for offset in range(gauge.stop - gauge.cursor):
        walk.order[gauge.cursor + offset] = walk.stretch[offset]
    _link(walk, gauge.cursor, gauge.stop)
    for position in range(gauge.cursor, 0 if walk.shop.plain else len(walk.order)):
        step = walk.steps[unsigned(walk.order[unsigned(position)])]
        step.start, step.end = step.new_start, step.new_end
    gauge.makespan, gauge.cost, gauge.lateness = gauge.new_makespan, gauge.new_cost, gauge.new_lateness
    gauge.fees += gauge.more_fees
    gauge.driven += gauge.more_driven


@inlined
def keep_if_best(walk: Walk) -> None:
    """Of two plans that cost the same, the one with less driving is better."""
    gauge = walk.gauge[0]
    margin = 1e-9 * (1.0 + gauge.best)
    tied = gauge.cost <= gauge.best + margin and gauge.driven < gauge.best_driven - margin
    if tied or gauge.cost < gauge.best - margin:
        gauge.best, gauge.best_driven = gauge.cost, gauge.driven
        for number in range(len(walk.order)):
            walk.best.order[number], walk.best.choice[number] = walk.order[number], walk.steps[number].choice
