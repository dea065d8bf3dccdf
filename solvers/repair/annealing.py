"""Ruin and recreate: lift related work out of a plan, and insert it again with some that was left out."""

from typing import NamedTuple

from solvers.evolution.archive import Entries
from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import Rng, below, exponential, uniform
from solvers.kernel import Floats
from solvers.repair.arrays import Field, Schedule
from solvers.repair.edits import copy, offer, prune
from solvers.repair.evaluation import Prices, cost, evaluate
from solvers.repair.insertion import InsertionRule, insert
from solvers.repair.ruin import Picks, RuinSettings, rank, ruin

_BLINK = 0.03


class Scratch(NamedTuple):
    trial: Schedule
    score: Floats
    picks: Picks


@inlined
def _order(field: Field, picks: Picks, count: int, rng: Rng) -> None:
    """At random, by due time, by importance, by importance for the work, or the seed first."""
    rule = below(rng, 6)
    for index in range(count):
        report, key = field.reports[picks.reports[index]], uniform(rng)
        if rule == 0:
            key = min(report.due, field.tasks[report.first].latest)
        elif rule == 1:
            key = -report.importance * (1.0 + 0.2 * key)
        elif rule == 2 and index == 0:
            key = -1.0
        elif rule == 3:
            key = -report.importance * (0.5 + key) / (field.tasks[report.first].work + field.mean_work)
        rank(picks, 0, index, count, picks.reports[index], key)


@lean_kernel
def anneal(
    field: Field,
    plan: Schedule,
    best: Schedule,
    scratch: Scratch,
    elite: Entries,
    prices: Prices,
    step: RuinSettings,
    time_price: float,
    temperature: float,
    steps: int,
    rng: Rng,
) -> None:
    """Walks `plan` on. `best` keeps the cheapest plan seen, and `elite` the front of them all."""
    trial, score, picks = scratch
    evaluate(field, best, score)
    least = cost(score, prices)
    evaluate(field, plan, score)
    current = cost(score, prices)
    for _ in range(steps):
        copy(field, plan, trial)
        count = ruin(field, plan, trial, step, picks, rng)
        if field.linked:
            prune(field, trial, False)
        _order(field, picks, count, rng)
        rule = InsertionRule(time_price * uniform(rng), step.detour, _BLINK)
        for index in range(count):
            insert(field, trial, picks.reports[index], prices, rule, temperature * exponential(rng), rng)
        prune(field, trial, True)
        evaluate(field, trial, score)
        offer(elite, trial, score)
        tried = cost(score, prices)
        if tried < least:
            least = tried
            copy(field, trial, best)
        if tried < current + temperature * exponential(rng):
            current = tried
            copy(field, trial, plan)
