"""The one evaluation that both methods use."""

from typing import NamedTuple

from solvers.evolution.lean import inlined, lean_kernel
from solvers.kernel import Floats
from solvers.repair.arrays import NONE, Field, Schedule

# The columns of a score. Less is better in each, so importance, count and slack are negated.
# The archive needs the broken pins to follow the objectives.
IMPORTANCE, COUNT, LATENESS, BROKEN_PINS, CHANGES, SLACK, LOAD, HARM, TURNS, DRIVING = range(10)
SCORE_SIZE = 10
OBJECTIVES = 3

HASTE = 0.05
"""The harm in waiting for a repair that is not yet due, as a share of the harm in waiting once it is."""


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
    harm: float
    """Of waiting for a repair, weighted by its urgency. Lateness that is already past does not count."""
    turn: float
    driving: float


@lean_kernel
def evaluate(field: Field, plan: Schedule, score: Floats) -> None:
    """Of a plan in which each report has all of its tasks or none."""
    importance = count = lateness = broken = changes = slack = taken = harm = turns = driving = 0.0
    near, far = field.mean_work / 4, field.mean_work * 2
    for index in range(len(field.reports)):
        report, done = field.reports[index], plan.done[index]
        if plan.stops[report.first].crew == NONE:
            broken += report.pinned
        else:
            importance += report.importance
            count += 1.0
            lateness += max(0.0, done - report.due)
            harm += report.urgency * max(0.0, done - max(report.due, 0.0))
            spare = max(0.0, min(report.due, report.limit) - done)
            slack += near * spare / (near + spare)
    for task in range(len(plan.stops)):
        changes += (field.tasks[task].told != NONE) & (field.tasks[task].told != plan.stops[task].crew)
    for crew in range(len(plan.length)):
        own = field.crews[crew]
        place, free = own.start, own.ready
        for position in range(plan.length[crew]):
            task = plan.route[crew, position]
            following, free = field.tasks[task].report, plan.stops[task].finish
            harm += HASTE * field.reports[following].urgency * free
            driving += min(field.travel[following, place], free)
            place = following
        if own.base != NONE and plan.length[crew]:
            driving += min(field.travel[own.base, place], far + free)
        taken += free * free / (far + free)
        turns += own.heading != NONE and not keeps_heading(field, plan, crew)
    score[IMPORTANCE], score[COUNT], score[LATENESS] = -importance, -count, lateness
    score[BROKEN_PINS], score[CHANGES], score[SLACK], score[LOAD] = broken, changes, -slack, taken
    score[HARM], score[TURNS], score[DRIVING] = harm, turns, driving


@inlined
def keeps_heading(field: Field, plan: Schedule, crew: int) -> bool:
    return bool(plan.length[crew] > 0 and plan.route[crew, 0] == field.crews[crew].heading)


@inlined
def cost(score: Floats, prices: Prices) -> float:
    total = 0.0
    for column in range(SCORE_SIZE):
        total += score[column] * prices[column]
    return total


@inlined
def delay_cost(
    field: Field, plan: Schedule, report: int, before: float, finish: float, prices: Prices
) -> float:
    """Of one of the report's tasks finishing later than `before`."""
    own, done = field.reports[report], plan.done[report]
    late = max(0.0, finish - max(own.due, done))
    harm = max(0.0, finish - max(max(own.due, done), 0.0)) + HASTE * (finish - before)
    return float(prices.lateness * late + prices.harm * own.urgency * harm)
