"""Cheapest insertion of a report: a place for each of its tasks."""

from typing import NamedTuple

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.evolution.random import Rng, below, uniform
from solvers.kernel import Flags, Ints
from solvers.repair.arrays import FAR, NEVER, NONE, Field, Schedule
from solvers.repair.edits import drop, load, placed, prune, put
from solvers.repair.evaluation import Prices, delay_cost, keeps_heading
from solvers.repair.links import hold_for, may_take, synchronise
from solvers.repair.timing import Start, start_of, timing


class InsertionRule(NamedTuple):
    """How a place is chosen."""

    time_price: float
    """The price of the time that a stop takes up."""
    detour: float
    """The share of that time which is reckoned as driving and work, and not as the delay to the next stop."""
    blink: float
    """The share of places that is overlooked."""


@inlined
def _knock_on(
    field: Field, plan: Schedule, crew: int, position: int, start: Start, prices: Prices, most: float
) -> tuple[float, float]:
    """What a new stop costs those after it, and how much later the next one finishes.

    NEVER if that is more than `most`, or one of them no longer fits.
    """
    total = delay = 0.0
    for later in range(position, plan.length[crew]):
        task = plan.route[crew, later]
        stop, report = plan.stops[task], field.tasks[task].report
        times = timing(field, plan, crew, task, start, stop.hold)
        if not times.fits:
            return NEVER, NEVER
        if times.finish > stop.finish:
            if later == position:
                delay = times.finish - stop.finish
            total += delay_cost(field, plan, report, stop.finish, times.finish, prices)
            if total > most:
                return NEVER, NEVER
        elif plan.stock.shape[1] == 0:
            break
        start = Start(report, times.finish, times.finish, times.shift)
    return total, delay


@inlined
def _first_position(field: Field, plan: Schedule, task: int, crew: int) -> int:
    """In a plain field, no stop that has to begin before this task could finish can come after it."""
    soonest, low, high = field.tasks[task].earliest + field.tasks[task].work, 0, plan.length[crew]
    while field.plain and low < high:
        middle = (low + high) // 2
        if plan.stops[plan.route[crew, middle]].room < soonest:
            low = middle + 1
        else:
            high = middle
    return low


@part
def best_place(
    field: Field, plan: Schedule, task: int, prices: Prices, rule: InsertionRule, last_only: bool, rng: Rng
) -> tuple[int, int, float]:
    """The crew, or NONE; the position; and what it costs there in lateness, harm and turning round."""
    job, hold = field.tasks[task], hold_for(field, plan, task)
    report = job.report
    best, best_crew, best_position, best_cost = NEVER, NONE, 0, 0.0
    for crew in range(len(plan.length)):
        if not may_take(field, plan, task, crew):
            continue
        change, length = prices.change * ((job.told != NONE) & (job.told != crew)), plan.length[crew]
        for position in range(length if last_only else _first_position(field, plan, task, crew), length + 1):
            start = start_of(field, plan, crew, position)
            times = timing(field, plan, crew, task, start, hold)
            own = delay_cost(field, plan, report, 0.0, times.finish, prices)
            if not times.fits or (position > 0 and change + own >= best):
                # Once the report is known, it can only finish later further down the route.
                if start.free > job.latest or (
                    field.unbroken and start.free >= field.reports[report].release
                ):
                    break
                continue
            if position == 0 and field.crews[crew].heading != NONE:
                kept, keeps = keeps_heading(field, plan, crew), task == field.crews[crew].heading
                own += prices.turn * (int(kept) - int(keeps))
            added, delay, following, known = 0.0, times.finish - times.depart, field.crews[crew].base, True
            if position < length:
                task_after = plan.route[crew, position]
                stop, following = plan.stops[task_after], field.tasks[task_after].report
                leave = max(times.finish, field.reports[following].release)
                arrive = leave + field.travel[following, report]
                if field.plain and arrive > stop.room:
                    continue
                delay = max(0.0, arrive - stop.begin)
                known = field.plain and prices.harm == 0.0 and arrive <= stop.ease
            if not known:
                start_after = Start(report, times.finish, times.finish, times.shift)
                most = best - change - own
                added, delay = _knock_on(field, plan, crew, position, start_after, prices, most)
                if added == NEVER:
                    continue
            detour = field.travel[report, start.place]
            if following != NONE:
                detour += min(FAR, field.travel[following, report]) - min(
                    FAR, field.travel[following, start.place]
                )
            taken = rule.detour * (detour + job.work) + (1.0 - rule.detour) * delay
            total = change + own + added + rule.time_price * taken
            if total < best and uniform(rng) >= rule.blink:
                best, best_crew, best_position, best_cost = total, crew, position, own + added
    return best_crew, best_position, best_cost


@part
def insert(
    field: Field, plan: Schedule, index: int, prices: Prices, rule: InsertionRule, loss: float, rng: Rng
) -> None:
    """Places the report's missing tasks, or drops it all if that costs `loss` more than it is worth.

    Where work is linked, the cheapest places may make crews wait in a ring; the ends of routes never do.
    """
    report = field.reports[index]
    tasks = report.end - report.first
    for attempt in range(1 + field.linked if placed(field, plan, index) < tasks else 0):
        worth = prices.importance * report.importance + prices.repair + prices.pin * report.pinned
        worth += loss - prices.lateness * max(0.0, plan.done[index] - report.due)
        offset = 0 if report.linked or tasks == 1 else below(rng, tasks)
        for step in range(tasks):
            task = report.first + (offset + step) % tasks
            if field.tasks[task].told != NONE:
                worth += prices.change
            if plan.stops[task].crew == NONE:
                crew, position, added = best_place(field, plan, task, prices, rule, attempt > 0, rng)
                worth -= added
                if crew == NONE or worth < 0.0:
                    worth = -1.0
                    break
                put(field, plan, task, crew, position, hold_for(field, plan, task))
        if worth >= 0.0 and (not field.linked or synchronise(field, plan) == NONE):
            return
        if placed(field, plan, index) == 0:
            return
        drop(field, plan, index)
        if field.linked:
            synchronise(field, plan)


@lean_kernel
def rebuild(
    field: Field,
    plan: Schedule,
    tour: Ints,
    wanted: Ints,
    prices: Prices,
    rule: InsertionRule,
    whole: bool,
    rng: Rng,
) -> None:
    """Loads a tour. With `whole`, mends the reports that lost tasks, then tries the `wanted` in order."""
    load(field, plan, tour)
    prune(field, plan, False)
    reports = len(field.reports)
    for step in range(reports + len(wanted) if whole else 0):
        index = step if step < reports else wanted[step - reports]
        count = placed(field, plan, index)
        if (count > 0) == (step < reports) and count < field.reports[index].end - field.reports[index].first:
            insert(field, plan, index, prices, rule, 0.0, rng)
    prune(field, plan, whole)


@lean_kernel
def lacks_room(
    field: Field, plan: Schedule, prices: Prices, rule: InsertionRule, rng: Rng, lacking: Flags
) -> None:
    """Of the tasks that are marked, leaves those marked that fit into no route, at whatever lateness."""
    for task in range(len(lacking)):
        if lacking[task]:
            lacking[task] = best_place(field, plan, task, prices, rule, False, rng)[0] == NONE
