"""Changes to a schedule that keep its times true."""

from solvers.evolution.archive import REFUSED, Entries, enter
from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.kernel import Floats, Ints
from solvers.repair.arrays import FAR, NONE, Field, Schedule
from solvers.repair.links import may_take, synchronise
from solvers.repair.timing import record, retime, start_of, timing, update_done


@inlined
def put(field: Field, plan: Schedule, task: int, crew: int, position: int, hold: float) -> None:
    for later in range(plan.length[crew], position, -1):
        plan.route[crew, later] = plan.route[crew, later - 1]
    plan.route[crew, position] = task
    plan.length[crew] += 1
    plan.stops[task].crew, plan.stops[task].hold = crew, hold
    retime(field, plan, crew, position, position)


@inlined
def unlink(field: Field, plan: Schedule, task: int) -> None:
    """Takes the task out of its route, whose times are stale until it is retimed from the crew's cursor."""
    crew = plan.stops[task].crew
    if crew == NONE:
        return
    position = plan.length[crew] = plan.length[crew] - 1
    moving = plan.route[crew, position]
    while moving != task:
        position -= 1
        moving, plan.route[crew, position] = plan.route[crew, position], moving
    plan.stops[task].crew = NONE
    plan.cursor[crew] = min(plan.cursor[crew], position)
    update_done(field, plan, field.tasks[task].report)


@part
def drop(field: Field, plan: Schedule, report: int) -> None:
    for task in range(field.reports[report].first, field.reports[report].end):
        crew = plan.stops[task].crew
        if crew != NONE:
            plan.cursor[crew] = plan.length[crew]
            unlink(field, plan, task)
            retime(field, plan, crew, plan.cursor[crew], plan.cursor[crew])


@inlined
def placed(field: Field, plan: Schedule, report: int) -> int:
    """How many of the report's tasks are in routes."""
    count = 0
    for task in range(field.reports[report].first, field.reports[report].end):
        count += plan.stops[task].crew != NONE
    return count


@inlined
def _first_unsound(field: Field, plan: Schedule, whole: bool) -> int:
    for crew in range(len(plan.length)):
        for position in range(plan.length[crew]):
            task = plan.route[crew, position]
            index = field.tasks[task].report
            report = field.reports[index]
            if not plan.stops[task].fits or (whole and plan.done[index] > report.limit):
                return int(index)
    for index in range(len(field.reports) if len(field.tasks) > len(field.reports) else 0):
        report = field.reports[index]
        if (whole or report.linked) and 0 < placed(field, plan, index) < report.end - report.first:
            return index
    return NONE


@part
def prune(field: Field, plan: Schedule, whole: bool) -> None:
    """Drops the reports that no longer fit, and with `whole` those that have only some of their tasks.

    Taking a stop out can delay the next: a crew waits for a report where it is, and that may be further off.
    """
    while True:
        report = synchronise(field, plan) if field.linked else NONE
        if report == NONE:
            report = _first_unsound(field, plan, whole)
        if report == NONE:
            return
        drop(field, plan, report)


@inlined
def clear(field: Field, plan: Schedule) -> None:
    for crew in range(len(plan.length)):
        plan.length[crew] = 0
    for task in range(len(plan.stops)):
        plan.stops[task].crew = NONE
    for report in range(len(plan.done)):
        plan.done[report] = field.reports[report].others_finish


@part
def append(field: Field, plan: Schedule, task: int, crew: int) -> None:
    """Puts the task last in the crew's route, if it fits. `room` and `ease` wait for the next `retime`."""
    if not may_take(field, plan, task, crew):
        return
    times = timing(field, plan, crew, task, start_of(field, plan, crew, plan.length[crew]), -FAR)
    if times.fits:
        plan.route[crew, plan.length[crew]] = task
        plan.length[crew] += 1
        plan.stops[task].crew, plan.stops[task].hold = crew, -FAR
        record(field, plan, task, times)


@inlined
def load(field: Field, plan: Schedule, tour: Ints) -> None:
    """Skips what is no longer allowed or in time, so reports may be left with only some of their tasks."""
    clear(field, plan)
    crew = 0
    for task in tour:
        if task == NONE:
            crew += 1
        elif plan.stops[task].crew == NONE:
            append(field, plan, task, crew)
    for crew in range(len(plan.length)):
        retime(field, plan, crew, plan.length[crew], plan.length[crew])


@lean_kernel
def save(plan: Schedule, tour: Ints) -> None:
    for index in range(len(tour)):
        tour[index] = NONE
    index = 0
    for crew in range(len(plan.length)):
        for position in range(plan.length[crew]):
            tour[index + position] = plan.route[crew, position]
        index += plan.length[crew] + 1


@lean_kernel
def offer(elite: Entries, plan: Schedule, score: Floats) -> None:
    row = enter(elite, score)
    if row != REFUSED:
        save(plan, elite.plans[row])


@part
def copy(field: Field, source: Schedule, target: Schedule) -> None:
    """Only the stops that are in routes, which may be few of all."""
    for crew in range(len(target.length)):
        for position in range(target.length[crew]):
            task = target.route[crew, position]
            target.stops[task].crew = NONE
            target.done[field.tasks[task].report] = source.done[field.tasks[task].report]
    for crew in range(len(source.length)):
        target.length[crew] = source.length[crew]
        for position in range(source.length[crew]):
            task = target.route[crew, position] = source.route[crew, position]
            target.stops[task] = source.stops[task]
            target.done[field.tasks[task].report] = source.done[field.tasks[task].report]
            for kind in range(source.stock.shape[1]):
                target.stock[task, kind] = source.stock[task, kind]
