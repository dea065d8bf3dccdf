"""The one evaluation that both methods use, and the edits that keep a schedule's times true."""

import math
from typing import NamedTuple

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.kernel import Floats, Ints
from solvers.repair.model import NONE, Field, Schedule

# The columns of a score. Less is better in each, so importance, count and slack are negated.
IMPORTANCE, COUNT, LATENESS, BROKEN_PINS, CHANGES, SLACK, LOAD = range(7)
SCORE_SIZE = 7
OBJECTIVES = 3


class Prices(NamedTuple):
    """One for each column of a score."""

    importance: float
    repair: float
    lateness: float
    pin: float
    change: float
    slack: float
    """Of time to spare before a due time, which a later report can use. The first minutes count most."""
    load: float
    """Of the time for which a crew is taken up. It counts more the longer that is, so work is spread."""


@inlined
def finish_time(arrive: float, last_finish: float, work: float, pause: float, fatigue: float) -> float:
    if fatigue == 0.0:
        return arrive + work
    rested = max(arrive - last_finish, pause)
    begin = max(arrive, last_finish + pause)
    if fatigue * rested > 30.0:
        return begin + work
    return begin + work / max(1.0 - math.exp(-fatigue * rested), 1e-12)


@inlined
def update_done(field: Field, plan: Schedule, report: int) -> None:
    done = field.others_finish[report]
    for task in range(field.first_task[report], field.first_task[report + 1]):
        if plan.crew[task] != NONE:
            done = max(done, plan.finish[task])
    plan.done[report] = done


@inlined
def start_of(field: Field, plan: Schedule, crew: int, position: int) -> tuple[int, float, float]:
    """Where the crew is before that stop, when it can leave, and when it last finished a repair."""
    if position == 0:
        return len(field.due) + crew, field.ready[crew], field.last_finish[crew]
    before = plan.route[crew, position - 1]
    return field.report[before], plan.finish[before], plan.finish[before]


@inlined
def finish_after(field: Field, task: int, place: int, free: float, last_finish: float) -> float:
    report = field.report[task]
    arrive = max(free, field.release[report]) + field.travel[place, report]
    return finish_time(arrive, last_finish, field.work[task], field.pause[task], field.fatigue)


@part
def retime(field: Field, plan: Schedule, crew: int, position: int) -> None:
    place, free, last_finish = start_of(field, plan, crew, position)
    for later in range(position, plan.length[crew]):
        task = plan.route[crew, later]
        free = last_finish = plan.finish[task] = finish_after(field, task, place, free, last_finish)
        place = field.report[task]
        update_done(field, plan, place)


@part
def put(field: Field, plan: Schedule, task: int, crew: int, position: int) -> None:
    for later in range(plan.length[crew], position, -1):
        plan.route[crew, later] = plan.route[crew, later - 1]
    plan.route[crew, position] = task
    plan.length[crew] += 1
    plan.crew[task] = crew
    retime(field, plan, crew, position)


@part
def lift(field: Field, plan: Schedule, task: int) -> None:
    crew = plan.crew[task]
    if crew == NONE:
        return
    position = plan.length[crew] = plan.length[crew] - 1
    moving = plan.route[crew, position]
    while moving != task:
        position -= 1
        moving, plan.route[crew, position] = plan.route[crew, position], moving
    plan.crew[task] = NONE
    update_done(field, plan, field.report[task])
    retime(field, plan, crew, position)


@part
def drop(field: Field, plan: Schedule, report: int) -> None:
    for task in range(field.first_task[report], field.first_task[report + 1]):
        lift(field, plan, task)


@inlined
def placed(field: Field, plan: Schedule, report: int) -> int:
    """How many of the report's tasks are in routes."""
    count = 0
    for task in range(field.first_task[report], field.first_task[report + 1]):
        count += plan.crew[task] != NONE
    return count


@part
def prune(field: Field, plan: Schedule) -> None:
    """Drops the reports that have only some of their tasks, or are completed too late to count.

    Taking a stop out can delay the next: a crew waits for a report where it is, and that may be further off.
    """
    report = 0
    while report < len(field.due):
        count = placed(field, plan, report)
        whole = count == field.first_task[report + 1] - field.first_task[report]
        if count and not (whole and plan.done[report] <= field.limit[report]):
            drop(field, plan, report)
            report = 0
        else:
            report += 1


@part
def clear(field: Field, plan: Schedule) -> None:
    for crew in range(len(plan.length)):
        plan.length[crew] = 0
    for task in range(len(plan.crew)):
        plan.crew[task] = NONE
    for report in range(len(plan.done)):
        plan.done[report] = field.others_finish[report]


@part
def append(field: Field, plan: Schedule, task: int, crew: int) -> None:
    """Puts the task last in the crew's route, unless it would finish too late to count."""
    place, free, last_finish = start_of(field, plan, crew, plan.length[crew])
    if finish_after(field, task, place, free, last_finish) <= field.limit[field.report[task]]:
        put(field, plan, task, crew, plan.length[crew])


@part
def load(field: Field, plan: Schedule, tour: Ints) -> None:
    """Skips what is no longer allowed or in time, so reports may be left with only some of their tasks."""
    clear(field, plan)
    crew = 0
    for task in tour:
        if task == NONE:
            crew += 1
        elif field.able[task, crew] and plan.crew[task] == NONE:
            append(field, plan, task, crew)


@lean_kernel
def save(plan: Schedule, tour: Ints) -> None:
    for index in range(len(tour)):
        tour[index] = NONE
    index = 0
    for crew in range(len(plan.length)):
        for position in range(plan.length[crew]):
            tour[index + position] = plan.route[crew, position]
        index += plan.length[crew] + 1


@part
def copy(source: Schedule, target: Schedule) -> None:
    for crew in range(len(source.length)):
        target.length[crew] = source.length[crew]
        for position in range(source.length[crew]):
            target.route[crew, position] = source.route[crew, position]
    for task in range(len(source.crew)):
        target.crew[task] = source.crew[task]
        target.finish[task] = source.finish[task]
    for report in range(len(source.done)):
        target.done[report] = source.done[report]


@lean_kernel
def evaluate(field: Field, plan: Schedule, score: Floats) -> None:
    """Of a plan in which each report has all of its tasks or none."""
    importance = count = lateness = broken = changes = slack = taken = 0.0
    near, far = field.mean_work / 4, field.mean_work * 2
    for report in range(len(field.due)):
        if plan.crew[field.first_task[report]] == NONE:
            broken += field.pinned[report]
        else:
            importance += field.importance[report]
            count += 1.0
            lateness += max(0.0, plan.done[report] - field.due[report])
            spare = max(0.0, min(field.due[report], field.limit[report]) - plan.done[report])
            slack += near * spare / (near + spare)
    for task in range(len(plan.crew)):
        changes += (field.told[task] != NONE) & (field.told[task] != plan.crew[task])
    for crew in range(len(plan.length)):
        free = start_of(field, plan, crew, plan.length[crew])[1]
        taken += free * free / (far + free)
    score[IMPORTANCE], score[COUNT], score[LATENESS] = -importance, -count, lateness
    score[BROKEN_PINS], score[CHANGES], score[SLACK], score[LOAD] = broken, changes, -slack, taken


@inlined
def cost(score: Floats, prices: Prices) -> float:
    total = 0.0
    for column in range(SCORE_SIZE):
        total += score[column] * prices[column]
    return total
