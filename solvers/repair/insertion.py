"""Cheapest insertion of a report: a place for each of its trades."""

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.evolution.random import Rng, below, uniform
from solvers.kernel import Flags, Ints
from solvers.repair.evaluation import Prices, drop, finish_after, load, placed, prune, put, start_of
from solvers.repair.model import NEVER, NONE, Field, Schedule


@inlined
def _knock_on(
    field: Field, plan: Schedule, crew: int, position: int, place: int, free: float, most: float
) -> tuple[float, float]:
    """The lateness that a new stop adds to those after it, and how much later the next one finishes.

    NEVER if that is more than `most`, or makes one too late to count.
    """
    lateness = delay = was_free = 0.0
    for later in range(position, plan.length[crew]):
        task = plan.route[crew, later]
        if later > position and was_free >= field.release[field.report[task]]:
            # The journey and the pause are as before, so the delay is handed on as it is.
            free += plan.finish[task] - was_free
        else:
            free = finish_after(field, task, place, free, free)
        place, was_free = field.report[task], plan.finish[task]
        if free <= plan.finish[task]:
            break
        if later == position:
            delay = free - plan.finish[task]
        lateness += max(0.0, free - max(field.due[place], plan.done[place]))
        if free > field.limit[place] or lateness > most:
            return NEVER, NEVER
    return lateness, delay


@part
def best_place(
    field: Field, plan: Schedule, task: int, prices: Prices, thrift: float, blink: float, rng: Rng
) -> tuple[int, int, float]:
    """The crew, or NONE; the position; and the lateness added.

    `thrift` prices the time that the stop takes up, and a `blink` share of the places is overlooked.
    """
    report = field.report[task]
    late_after = max(field.due[report], plan.done[report])
    best, best_crew, best_position, best_lateness = NEVER, NONE, 0, 0.0
    for crew in range(len(plan.length)):
        if not field.able[task, crew]:
            continue
        change = prices.change * ((field.told[task] != NONE) & (field.told[task] != crew))
        for position in range(plan.length[crew] + 1):
            place, free, last_finish = start_of(field, plan, crew, position)
            finish = finish_after(field, task, place, free, last_finish)
            own = max(0.0, finish - late_after)
            if finish > field.limit[report] or change + prices.lateness * own >= best:
                # Once the report is known, it can only finish later further down the route.
                if free >= field.release[report]:
                    break
                continue
            most = (best - change) / prices.lateness - own if prices.lateness else NEVER
            added, delay = _knock_on(field, plan, crew, position, report, finish, most)
            if added == NEVER:
                continue
            if position == plan.length[crew]:
                delay = finish - max(free, field.release[report])
            total = change + prices.lateness * (own + added) + thrift * delay
            if total < best and uniform(rng) >= blink:
                best, best_crew, best_position, best_lateness = total, crew, position, own + added
    return best_crew, best_position, best_lateness


@part
def insert(
    field: Field,
    plan: Schedule,
    report: int,
    prices: Prices,
    thrift: float,
    blink: float,
    loss: float,
    rng: Rng,
) -> None:
    """Places the report's missing tasks, or drops it all if that costs `loss` more than it is worth."""
    first, tasks = field.first_task[report], field.first_task[report + 1] - field.first_task[report]
    worth = prices.importance * field.importance[report] + prices.repair + prices.pin * field.pinned[report]
    worth += loss - prices.lateness * max(0.0, plan.done[report] - field.due[report])
    offset = below(rng, tasks)
    for step in range(tasks):
        task = first + (offset + step) % tasks
        if field.told[task] != NONE:
            worth += prices.change
        if plan.crew[task] == NONE:
            crew, position, lateness = best_place(field, plan, task, prices, thrift, blink, rng)
            worth -= prices.lateness * lateness
            if crew == NONE or worth < 0.0:
                drop(field, plan, report)
                return
            put(field, plan, task, crew, position)


@lean_kernel
def rebuild(
    field: Field, plan: Schedule, tour: Ints, wanted: Ints, prices: Prices, thrift: float, rng: Rng
) -> None:
    """Loads a tour, mends the reports that lost some of their tasks, then tries the `wanted` in order."""
    load(field, plan, tour)
    for report in range(len(field.due)):
        if 0 < placed(field, plan, report) < field.first_task[report + 1] - field.first_task[report]:
            insert(field, plan, report, prices, thrift, 0.0, 0.0, rng)
    for report in wanted:
        if placed(field, plan, report) == 0:
            insert(field, plan, report, prices, thrift, 0.0, 0.0, rng)
    prune(field, plan)


@lean_kernel
def lacks_room(field: Field, plan: Schedule, prices: Prices, rng: Rng, lacking: Flags) -> None:
    """Marks the tasks that are left out and fit into no route, at whatever lateness."""
    for task in range(len(lacking)):
        if plan.crew[task] == NONE:
            lacking[task] = best_place(field, plan, task, prices, 0.0, 0.0, rng)[0] == NONE
