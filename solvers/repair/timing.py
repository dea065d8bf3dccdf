"""When a crew can do a task: the one place that knows of rests, appointments, shifts, breaks and spares."""

import math
from typing import NamedTuple

from solvers.evolution.lean import inlined, part
from solvers.repair.arrays import FAR, NONE, Field, Schedule
from solvers.repair.hours import after, first_gap

_EPSILON = 1e-9


class Start(NamedTuple):
    """A crew between two stops."""

    place: int
    free: float
    last_finish: float
    shift: int


class Timing(NamedTuple):
    fits: bool
    depart: float
    begin: float
    finish: float
    shift: int
    depot: int


@inlined
def start_of(field: Field, plan: Schedule, crew: int, position: int) -> Start:
    """The crew before that stop. Its spares go to the last row of the plan's stock, for `timing`."""
    trying = len(field.tasks)
    if position == 0:
        for kind in range(plan.stock.shape[1]):
            plan.stock[trying, kind] = field.spares[trying + crew, kind]
        own = field.crews[crew]
        return Start(own.start, own.ready, own.last_finish, own.first_shift)
    task = plan.route[crew, position - 1]
    for kind in range(plan.stock.shape[1]):
        plan.stock[trying, kind] = plan.stock[task, kind]
    stop = plan.stops[task]
    return Start(field.tasks[task].report, stop.finish, stop.finish, stop.shift)


@inlined
def _duration(work: float, rested: float, fatigue: float) -> float:
    if fatigue == 0.0 or fatigue * rested > 30.0:
        return work
    return work / max(-math.expm1(-fatigue * rested), 1e-12)


@inlined
def timing(field: Field, plan: Schedule, crew: int, task: int, start: Start, hold: float) -> Timing:
    """As early as it can be done, but not begun before `hold`."""
    if not field.unbroken:
        return _timing_in_shifts(field, plan, crew, task, start, hold)
    job, own = field.tasks[task], field.crews[crew]
    report = field.reports[job.report]
    depart = max(start.free, report.release)
    arrive = depart + field.travel[job.report, start.place]
    begin = max(max(arrive, start.last_finish + job.pause), max(job.earliest, hold))
    finish = begin + _duration(job.work, max(begin - start.last_finish, job.pause), field.fatigue)
    home = finish if own.base == NONE else finish + field.travel[own.base, job.report]
    fits = (begin <= job.latest + _EPSILON) & (finish <= report.limit) & (home <= own.until)
    return Timing(fits, depart, begin, finish, start.shift, NONE)


@inlined
def _best_depot(field: Field, base: int, place: int, target: int) -> tuple[int, float]:
    """The depot or base that makes the shortest way, and the time for that way with stocking up."""
    best, least = NONE, math.inf
    for index in range(field.depots + (base != NONE)):
        depot = base if index == field.depots else len(field.reports) + index
        way = field.travel[depot, place] + field.travel[target, depot]
        if way < least:
            best, least = depot, way
    return best, least + field.restock


@part
def _timing_in_shifts(
    field: Field, plan: Schedule, crew: int, task: int, start: Start, hold: float
) -> Timing:
    """In the first shift that holds the journey, the work and the way back to base."""
    job, own = field.tasks[task], field.crews[crew]
    report, breaks = field.reports[job.report], field.periods[own.first_break : own.end_break]
    trying, full = len(field.tasks), len(field.tasks) + len(field.crews) + crew
    for shift in range(start.shift, own.end_shift):
        from_base = shift != start.shift and own.base != NONE
        place = own.base if from_base else start.place
        lacking = False
        for kind in range(plan.stock.shape[1]):
            on_board = field.spares[full, kind] if from_base else plan.stock[trying, kind]
            lacking |= on_board < field.spares[task, kind]
        depot, way = NONE, field.travel[job.report, place]
        if lacking:
            depot, way = _best_depot(field, own.base, place, job.report)
        depart = max(max(start.free, report.release), field.periods[shift, 0])
        if way > FAR or depart > job.latest:
            break
        begin = max(max(after(breaks, depart, way), start.last_finish + job.pause), max(job.earliest, hold))
        # Crews that work together do not stop for each other's breaks, so their work lies between them.
        unpaused = _duration(job.work, max(begin - start.last_finish, job.pause), field.fatigue) * job.joint
        begin = first_gap(breaks, begin, unpaused)
        work = _duration(job.work, max(begin - start.last_finish, job.pause), field.fatigue)
        finish = after(breaks, begin, work)
        home = finish if own.base == NONE else after(breaks, finish, field.travel[own.base, job.report])
        if home > field.periods[shift, 1]:
            continue
        for kind in range(plan.stock.shape[1]):
            on_board = field.spares[full, kind] if from_base or lacking else plan.stock[trying, kind]
            plan.stock[trying, kind] = max(0, on_board - field.spares[task, kind])
        fits = begin <= job.latest + _EPSILON and finish <= report.limit
        return Timing(fits, depart, begin, finish, shift, depot)
    return Timing(False, start.free, start.free, start.free, start.shift, NONE)


@inlined
def record(field: Field, plan: Schedule, task: int, times: Timing) -> Start:
    """Enters the times that were tried last. Returns the crew after that stop."""
    stop = plan.stops[task]
    stop.fits, stop.depart, stop.begin, stop.finish = times.fits, times.depart, times.begin, times.finish
    stop.shift, stop.depot = times.shift, times.depot
    for kind in range(plan.stock.shape[1]):
        plan.stock[task, kind] = plan.stock[len(field.tasks), kind]
    report = field.tasks[task].report
    update_done(field, plan, report)
    return Start(report, times.finish, times.finish, times.shift)


@inlined
def update_done(field: Field, plan: Schedule, report: int) -> None:
    done = field.reports[report].others_finish
    for task in range(field.reports[report].first, field.reports[report].end):
        if plan.stops[task].crew != NONE:
            done = max(done, plan.stops[task].finish)
    plan.done[report] = done


@part
def retime(field: Field, plan: Schedule, crew: int, position: int, changed: int) -> None:
    """From `position` on; after `changed`, the stops follow each other as they did before.

    Waits for other crews stay as they were, until `links.synchronise`.
    """
    start, end = start_of(field, plan, crew, position), plan.length[crew]
    for later in range(position, end):
        task = plan.route[crew, later]
        before = plan.stops[task].finish
        start = record(field, plan, task, timing(field, plan, crew, task, start, plan.stops[task].hold))
        if field.plain and later > changed and start.free == before:
            end = later + 1
            break
    if field.plain:
        _measure_room(field, plan, crew, end)


@inlined
def _measure_room(field: Field, plan: Schedule, crew: int, end: int) -> None:
    """Of the stops before `end`."""
    room, ease, following = field.crews[crew].until, FAR, field.crews[crew].base
    if end < plan.length[crew]:
        task = plan.route[crew, end]
        room, ease, following = plan.stops[task].room, plan.stops[task].ease, field.tasks[task].report
    for position in range(end - 1, -1, -1):
        job, stop = field.tasks[plan.route[crew, position]], plan.stops[plan.route[crew, position]]
        report = field.reports[job.report]
        way = 0.0 if following == NONE else min(FAR, field.travel[following, job.report])
        room = stop.room = min(job.latest, min(room - way, report.limit) - job.work)
        ease = stop.ease = min(ease - way, max(report.due, stop.finish)) - job.work
        following = job.report
