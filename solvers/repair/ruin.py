"""What one step of the search takes out of a plan, and which left-out work it tries in its place."""

from typing import NamedTuple

from solvers.evolution.lean import inlined
from solvers.evolution.random import Rng, below, uniform
from solvers.kernel import Floats, Ints
from solvers.repair.arrays import FAR, NONE, Field, Schedule
from solvers.repair.edits import append, unlink
from solvers.repair.timing import retime, start_of

_ONE_TRADE = 0.4
_UNTOUCHED = 2**31


class RuinSettings(NamedTuple):
    """The size and the kind of one step."""

    lifted: int
    added: int
    """At most so many reports, of those in the plan and of those left out."""
    one_route: float
    """The share of steps that lift a stretch of one route,"""
    exchange: float
    """and of those in which two crews first exchange the rest of their routes."""
    detour: float
    """See `InsertionRule`."""
    seed_placed: float
    """The share of steps that start from work in the plan, however much is left out."""
    poorest: float
    """The share of steps that lift what earns least for its time, wherever in a route it is."""
    elsewhere: float
    """The share of searches for left-out work that look at any place in a route, and not at its gap."""


class Picks(NamedTuple):
    """The reports that a step inserts, each with the key that ranked it."""

    keys: Floats
    reports: Ints


@inlined
def rank(picks: Picks, first: int, count: int, end: int, report: int, key: float) -> int:
    """Keeps the reports with the least keys, in order, from `first` up to `end`. Returns the new count."""
    keys, picked = picks
    if count == end and (end == first or key >= keys[end - 1]):
        return count
    index = min(count, end - 1)
    while index > first and keys[index - 1] > key:
        keys[index], picked[index] = keys[index - 1], picked[index - 1]
        index -= 1
    keys[index], picked[index] = key, report
    return min(count + 1, end)


@inlined
def _position_at(plan: Schedule, crew: int, time: float) -> int:
    position = 0
    while position < plan.length[crew] and plan.stops[plan.route[crew, position]].finish < time:
        position += 1
    return position


@inlined
def _exchange(field: Field, plan: Schedule, trial: Schedule, seed: int, rng: Rng) -> None:
    """The seed's crew and another swap what they do from its time on, as far as they can."""
    first, second, time = plan.stops[seed].crew, below(rng, len(plan.length)), plan.stops[seed].finish
    if first == second or not field.able[seed, second]:
        return
    for crew in (first, second):
        for position in range(plan.length[crew] - 1, _position_at(plan, crew, time) - 1, -1):
            unlink(field, trial, plan.route[crew, position])
        trial.cursor[crew] = trial.length[crew]
    for giver, taker in ((first, second), (second, first)):
        for position in range(_position_at(plan, giver, time), plan.length[giver]):
            append(field, trial, plan.route[giver, position], taker)


@inlined
def _pick_near(
    field: Field, plan: Schedule, seed: int, time: float, step: RuinSettings, picks: Picks, rng: Rng
) -> int:
    """Picks the seed's report, and work of its trade that is near it in place and time."""
    centre, trade = field.tasks[seed].report, field.tasks[seed].trade
    timely = 2.0 * uniform(rng) ** 2
    only = plan.stops[seed].crew if uniform(rng) < step.one_route else NONE
    picks.reports[0], count, end = centre, 1, 1 + below(rng, step.lifted)
    for crew in range(len(plan.length)):
        for position in range(plan.length[crew] if only < 0 or only == crew else 0):
            task = plan.route[crew, position]
            report = field.tasks[task].report
            if field.tasks[task].trade == trade and report != centre:
                apart = abs(plan.stops[task].finish - time)
                if only == NONE:
                    apart = (field.travel[centre, report] + timely * apart) * (0.5 + uniform(rng))
                count = rank(picks, 1, count, end, report, apart)
    return count


@inlined
def _pick_poorest(
    field: Field, plan: Schedule, seed: int, crew: int, step: RuinSettings, picks: Picks, rng: Rng
) -> int:
    """Picks the seed's report, and work of its trade that earns little for the time that it takes."""
    centre, place = field.tasks[seed].report, field.crews[crew].start
    picks.reports[0], count, end = centre, 1, 2 + below(rng, step.lifted // 2)
    for position in range(plan.length[crew]):
        job, following = field.tasks[plan.route[crew, position]], field.crews[crew].base
        if position + 1 < plan.length[crew]:
            following = field.tasks[plan.route[crew, position + 1]].report
        taken = field.travel[job.report, place] + job.work
        if following != NONE:
            taken += field.travel[following, job.report] - field.travel[following, place]
        if job.trade == field.tasks[seed].trade and job.report != centre:
            key = field.reports[job.report].urgency * uniform(rng) / max(taken, job.work)
            count = rank(picks, 1, count, end, job.report, key)
        place = job.report
    return count


@inlined
def _pick_for_gap(
    field: Field,
    plan: Schedule,
    trial: Schedule,
    crew: int,
    position: int,
    picks: Picks,
    first: int,
    end: int,
    rng: Rng,
) -> int:
    """Adds left-out reports that could fill that gap: the more they earn for their time, the likelier."""
    start, following, room = (
        start_of(field, trial, crew, position),
        field.crews[crew].base,
        field.crews[crew].until,
    )
    if position < trial.length[crew]:
        task = trial.route[crew, position]
        following, room = field.tasks[task].report, trial.stops[task].room if field.plain else FAR
    count, direct = first, 0.0 if following == NONE else field.travel[following, start.place]
    for index in range(len(field.reports)):
        task = field.reports[index].first
        job = field.tasks[task]
        if job.latest < start.free or job.earliest > room or plan.stops[task].crew != NONE:
            continue
        there, on = (
            field.travel[index, start.place],
            0.0 if following == NONE else field.travel[following, index],
        )
        begin = max(start.free + there, job.earliest)
        if begin <= job.latest and begin + job.work + on <= room and index != picks.reports[0]:
            key = (there + job.work + on - 0.5 * direct) * uniform(rng) / field.reports[index].urgency
            count = rank(picks, first, count, end, index, key)
    return count


@inlined
def ruin(field: Field, plan: Schedule, trial: Schedule, step: RuinSettings, picks: Picks, rng: Rng) -> int:
    """Lifts work out of `trial`, a copy of `plan`: whole reports, or only their work of one trade.

    Returns how many reports it has picked for insertion.
    """
    seed, crew = below(rng, len(field.tasks)), below(rng, len(plan.length))
    if plan.length[crew] and uniform(rng) < step.seed_placed:
        seed = plan.route[crew, below(rng, plan.length[crew])]
    job, left_out, time = field.tasks[seed], plan.stops[seed].crew == NONE, plan.stops[seed].finish
    owner = crew if left_out else plan.stops[seed].crew
    for crew in range(len(trial.cursor)):
        trial.cursor[crew] = _UNTOUCHED
    if left_out:
        opens, centre = max(0.0, job.earliest), field.reports[job.report]
        closes = min(min(centre.due, centre.limit), job.latest)
        time = opens + (closes - opens) * (uniform(rng) if opens else 0.5 + 0.7 * uniform(rng))
    elif uniform(rng) < step.exchange:
        _exchange(field, plan, trial, seed, rng)
    if uniform(rng) < step.poorest:
        count = _pick_poorest(field, plan, seed, owner, step, picks, rng)
    else:
        count = _pick_near(field, plan, seed, time, step, picks, rng)
    one_trade = uniform(rng) < _ONE_TRADE and not left_out
    for index in range(count):
        report = field.reports[picks.reports[index]]
        for task in range(report.first, report.end):
            if not one_trade or report.linked or field.tasks[task].trade == job.trade:
                unlink(field, trial, task)
    touched = 0
    for crew in range(len(trial.cursor)):
        touched += trial.cursor[crew] != _UNTOUCHED
    if not touched:
        return count
    lifted, added = count, below(rng, step.added + 1)
    for crew in range(len(trial.cursor)):
        if trial.cursor[crew] != _UNTOUCHED:
            retime(field, trial, crew, trial.cursor[crew], trial.length[crew])
            end = count + (lifted + added - count + below(rng, touched)) // touched
            touched -= 1
            # In two halves, each for a place of its own.
            for half in ((count + end) // 2, end):
                position = trial.cursor[crew]
                if uniform(rng) < step.elsewhere:
                    position = below(rng, trial.length[crew] + 1)
                if half > count:
                    count = _pick_for_gap(field, plan, trial, crew, position, picks, count, half, rng)
    return count
