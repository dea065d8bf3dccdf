"""Work that waits for other crews: one trade after another, and crews that begin together."""

from solvers.evolution.lean import inlined, part
from solvers.repair.arrays import FAR, NONE, Field, Schedule
from solvers.repair.timing import record, start_of, timing

# Each round moves a joint start past a break or into a later shift.
_MOST_ROUNDS = 100


@inlined
def may_take(field: Field, plan: Schedule, task: int, crew: int) -> bool:
    """No crew is its own partner."""
    allowed = bool(field.able[task, crew])
    if allowed and field.tasks[task].joint:
        report = field.reports[field.tasks[task].report]
        for other in range(report.first, report.end):
            allowed &= not (field.tasks[other].joint and plan.stops[other].crew == crew)
    return allowed


@inlined
def hold_for(field: Field, plan: Schedule, task: int) -> float:
    """When the report's other tasks, as they are now placed, let this one begin."""
    job, hold = field.tasks[task], -FAR
    if field.reports[job.report].linked:
        for other in range(field.reports[job.report].first, field.reports[job.report].end):
            stop = plan.stops[other]
            if stop.crew != NONE and 0 < field.tasks[other].stage < job.stage:
                hold = max(hold, stop.finish)
            elif stop.crew != NONE and job.joint and field.tasks[other].joint:
                hold = max(hold, stop.begin)
    return hold


@inlined
def _with(field: Field, plan: Schedule, task: int, other: int) -> bool:
    joint = field.tasks[task].joint and field.tasks[other].joint and plan.stops[other].crew != NONE
    return bool(other == task or joint)


@inlined
def _try_to_time(field: Field, plan: Schedule, task: int) -> bool:
    """Times the task and its partners, if each is next in its route and all that they wait for is timed."""
    report, hold, stage = field.reports[field.tasks[task].report], -FAR, 0
    for other in range(report.first, report.end):
        if _with(field, plan, task, other):
            crew = plan.stops[other].crew
            if plan.route[crew, plan.cursor[crew]] != other:
                return False
            stage = max(stage, field.tasks[other].stage)
    for other in range(report.first, report.end):
        if plan.stops[other].crew != NONE and 0 < field.tasks[other].stage < stage:
            if not plan.stops[other].timed:
                return False
            hold = max(hold, plan.stops[other].finish)
    agreed = False
    for _ in range(_MOST_ROUNDS):
        first, last = FAR, -FAR
        for other in range(report.first, report.end):
            if _with(field, plan, task, other):
                crew = plan.stops[other].crew
                times = timing(field, plan, crew, other, start_of(field, plan, crew, plan.cursor[crew]), hold)
                record(field, plan, other, times)
                plan.stops[other].hold = hold
                if times.fits:
                    first, last = min(first, times.begin), max(last, times.begin)
        agreed = last <= first
        if agreed:
            break
        hold = last
    for other in range(report.first, report.end):
        if _with(field, plan, task, other):
            plan.stops[other].timed = True
            plan.stops[other].fits &= agreed
            plan.cursor[plan.stops[other].crew] += 1
    return True


@part
def synchronise(field: Field, plan: Schedule) -> int:
    """Times all routes anew. Returns a report that does not fit or whose crews wait in a ring, or NONE."""
    for task in range(len(plan.stops)):
        plan.stops[task].timed = False
    for crew in range(len(plan.cursor)):
        plan.cursor[crew] = 0
    moved, stuck = True, NONE
    while moved:
        moved, stuck = False, NONE
        for crew in range(len(plan.cursor)):
            while plan.cursor[crew] < plan.length[crew]:
                task = plan.route[crew, plan.cursor[crew]]
                if not _try_to_time(field, plan, task):
                    stuck = field.tasks[task].report
                    break
                moved = True
    for task in range(len(plan.stops)):
        if plan.stops[task].timed and not plan.stops[task].fits:
            return int(field.tasks[task].report)
    return stuck
