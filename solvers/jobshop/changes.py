"""Drafting a move, finding its exact cost, and making it.

A move changes a stretch that begins at the cursor, so timing that stretch and adding the tails gives the
new makespan. Tails say nothing of single jobs, calendars or setups, so unless the shop is plain the rest
is timed too.
"""

from typing import Any

import numpy as np

from solvers.evolution.lean import inlined, part
from solvers.jobshop.model import unsigned
from solvers.jobshop.timing import (
    Progress,
    cost_of,
    lateness_of,
)
from solvers.jobshop.walk import Walk, link_tails, run_by_rules, run_step


@inlined
def lift(walk: Walk, number: int, position: int) -> Any:
    """Drafts a step's move to in front of `position`, behind the steps that were lifted to there before."""
    status, draft = walk.status[0], walk.drafts[number]
    walk.drafts[number] = walk.steps[number]
    status.stop = max(status.stop, position, draft.position + 1)
    walk.steps[number].lifted, draft.position = True, position
    rank = status.lifted
    while rank and walk.drafts[walk.lifted[rank - 1]].position > position:
        walk.lifted[rank] = walk.lifted[rank - 1]
        rank -= 1
    walk.lifted[rank] = number
    status.lifted += 1
    return draft


@inlined
def drop_drafts(walk: Walk) -> None:
    status = walk.status[0]
    for rank in range(status.lifted):
        walk.steps[walk.lifted[rank]].lifted = False
    status.lifted, status.stop = 0, status.cursor


@inlined
def _time_stretch(walk: Walk) -> None:
    """Runs the drafted stretch in `trial`, and notes its order and how its driving differs."""
    shop, steps, trial, status = walk.shop, walk.steps, walk.trial, walk.status[0]
    position, length, empty, loaded, option_prices = status.cursor, 0, 0.0, 0.0, 0.0
    for rank in range(status.lifted + 1):
        until = walk.drafts[walk.lifted[rank]].position if rank < status.lifted else status.stop
        while position < until:
            number = unsigned(walk.order[unsigned(position)])
            step = steps[number]
            trial[step.resource].upcoming, trial[step.job].upcoming = step.following, step.successor
            empty -= shop.travel[step.target, steps[step.following].origin]
            if not step.lifted:
                known = step.end
                empty += run_step(shop, trial, step)
                step.end, walk.stretch[unsigned(length)] = known, number
                length += 1
            position += 1
        if rank < status.lifted:
            moved = walk.stretch[length] = walk.lifted[rank]
            draft = walk.drafts[moved]
            empty += run_step(shop, trial, draft)
            loaded += 0.0 if moved & 1 else draft.duration - steps[moved].duration
            option_prices += draft.option_price - steps[moved].option_price
            length += 1
    status.more_driven, status.more_loaded, status.more_option_prices = empty + loaded, loaded, option_prices


@part
def _time_rest(walk: Walk) -> None:
    """Costs the drafted move by timing all that lies beyond the cursor."""
    shop, status = walk.shop, walk.status[0]
    progress = Progress(walk.trial, walk.marks[1], walk.freed)
    for resource in range(len(walk.now)):
        walk.trial[resource].free, walk.trial[resource].at = walk.now[resource].free, walk.now[resource].at
    for resource in range(shop.first_vehicle if shop.constrained else 0):
        walk.marks[1, resource] = walk.marks[0, resource]
    status.new_cost = np.inf
    for position in range(status.cursor, len(walk.order)):
        drafted = position < status.stop
        number = unsigned(
            walk.stretch[position - status.cursor] if drafted else walk.order[unsigned(position)]
        )
        step = walk.drafts[number] if walk.steps[number].lifted else walk.steps[number]
        if shop.constrained:
            step.new_start = run_by_rules(shop, progress, number, step)
            if step.new_start == np.inf:
                return
        else:
            known = step.end
            run_step(shop, walk.trial, step)
            step.new_start, step.end = step.end - step.duration, known
        step.new_end = walk.trial[step.job].free
    status.new_cost = cost_of(shop, walk.trial) + status.option_prices + status.more_option_prices
    status.new_lateness = lateness_of(shop, walk.trial)


@inlined
def evaluate(walk: Walk, allowed: float) -> bool:
    """Whether the drafted move worsens the plan, with its driving priced, by no more than `allowed`."""
    shop, steps, now, trial, status = walk.shop, walk.steps, walk.now, walk.trial, walk.status[0]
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
        status.more_driven += empty - shop.travel[now[resource].at, steps[now[resource].upcoming].origin]
    status.new_makespan, status.new_cost = (
        makespan,
        makespan + status.option_prices + status.more_option_prices,
    )
    limit = (
        status.cost
        + allowed
        - status.drive_price * status.more_driven
        - status.load_price * status.more_loaded
    )
    if not shop.plain:
        _time_rest(walk)
        limit += status.lateness_discount * (status.new_lateness - status.lateness)
    return bool(status.new_cost <= limit)


@inlined
def commit(walk: Walk) -> None:
    """Makes the move that was just evaluated."""
    status = walk.status[0]
    for rank in range(status.lifted):
        walk.steps[walk.lifted[rank]] = walk.drafts[walk.lifted[rank]]
    for offset in range(status.stop - status.cursor):
        walk.order[status.cursor + offset] = walk.stretch[offset]
    link_tails(walk, status.cursor, status.stop)
    for position in range(status.cursor, 0 if walk.shop.plain else len(walk.order)):
        step = walk.steps[unsigned(walk.order[unsigned(position)])]
        step.start, step.end = step.new_start, step.new_end
    status.makespan, status.cost, status.lateness = status.new_makespan, status.new_cost, status.new_lateness
    status.option_prices += status.more_option_prices
    status.driven += status.more_driven


@inlined
def keep_if_best(walk: Walk) -> None:
    """Of two plans that cost the same, the one with less driving is better."""
    status = walk.status[0]
    margin = 1e-9 * (1.0 + status.best)
    tied = status.cost <= status.best + margin and status.driven < status.best_driven - margin
    if tied or status.cost < status.best - margin:
        status.best, status.best_driven = status.cost, status.driven
        for number in range(len(walk.order)):
            walk.best.order[number], walk.best.choice[number] = walk.order[number], walk.steps[number].choice
