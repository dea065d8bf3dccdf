"""Ruin and recreate: lift related work out of a plan, and insert it again with some that was left out."""

from typing import NamedTuple

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.evolution.random import Rng, below, exponential, uniform
from solvers.kernel import Floats, Ints
from solvers.repair.elite import Elite, offer
from solvers.repair.evaluation import Prices, copy, cost, drop, evaluate, lift, prune
from solvers.repair.insertion import insert
from solvers.repair.model import NEVER, NONE, Field, Schedule

_MOST_LIFTED = 7
_MOST_ADDED = 3
_ONE_TRADE = 0.4
_BLINK = 0.03


class Bench(NamedTuple):
    """Working room."""

    trial: Schedule
    score: Floats
    keys: Floats
    """By report."""
    picked: Ints


@part
def _pick(keys: Floats, picked: Ints, most: int) -> int:
    """Fills `picked` with the reports that have the least keys; returns how many."""
    count = 0
    for _ in range(most):
        least, chosen = NEVER, NONE
        for report in range(len(keys)):
            if keys[report] < least:
                least, chosen = keys[report], report
        if chosen == NONE:
            break
        keys[chosen] = NEVER
        picked[count] = chosen
        count += 1
    return count


@inlined
def _task_of(field: Field, report: int, trade: int) -> int:
    for task in range(field.first_task[report], field.first_task[report + 1]):
        if field.trade[task] == trade:
            return task
    return NONE


@part
def _ruin(field: Field, plan: Schedule, keys: Floats, picked: Ints, rng: Rng) -> int:
    """Lifts work near a random task, in place and time: whole reports, or only their work of its trade."""
    seed = below(rng, len(field.work))
    centre, trade, left_out = field.report[seed], field.trade[seed], plan.crew[seed] == NONE
    time = plan.finish[seed]
    if left_out:
        time = min(field.due[centre], field.limit[centre]) * (0.5 + 0.7 * uniform(rng))
    timely = 2.0 * uniform(rng) ** 2
    for report in range(len(keys)):
        task = _task_of(field, report, trade)
        keys[report] = NEVER
        if task != NONE and plan.crew[task] != NONE:
            apart = field.travel[centre, report] + timely * abs(plan.finish[task] - time)
            keys[report] = apart * (0.5 + uniform(rng))
    picked[0] = centre
    keys[centre] = NEVER
    count = 1 + _pick(keys, picked[1:], below(rng, _MOST_LIFTED))
    one_trade = uniform(rng) < _ONE_TRADE and not left_out
    for index in range(count):
        if one_trade:
            lift(field, plan, _task_of(field, picked[index], trade))
        else:
            drop(field, plan, picked[index])
    return count


@part
def _add_left_out(field: Field, plan: Schedule, keys: Floats, picked: Ints, count: int, rng: Rng) -> int:
    """Picks a few reports that the plan left out, the nearer to the ruin the likelier."""
    for report in range(len(keys)):
        left_out = plan.crew[field.first_task[report]] == NONE and report != picked[0]
        keys[report] = (field.travel[picked[0], report] + 1e-9) * uniform(rng) if left_out else NEVER
    return count + _pick(keys, picked[count:], below(rng, _MOST_ADDED + 1))


@part
def _order(field: Field, keys: Floats, picked: Ints, count: int, rng: Rng) -> None:
    """At random, by due time, by importance, or as picked."""
    rule = below(rng, 5)
    for index in range(count):
        report = picked[index]
        key = uniform(rng)
        if rule == 0:
            key = field.due[report]
        elif rule == 1:
            key = -field.importance[report] * (1.0 + 0.2 * key)
        elif rule == 2 and index == 0:
            key = -1.0
        keys[report] = key
        while index > 0 and keys[picked[index - 1]] > key:
            picked[index] = picked[index - 1]
            index -= 1
        picked[index] = report


@lean_kernel
def anneal(
    field: Field,
    plan: Schedule,
    best: Schedule,
    bench: Bench,
    elite: Elite,
    prices: Prices,
    thrift: float,
    heat: float,
    steps: int,
    rng: Rng,
) -> None:
    """Walks `plan` on. `best` keeps the cheapest plan seen, and `elite` the front of them all."""
    trial, score, keys, picked = bench
    evaluate(field, best, score)
    least = cost(score, prices)
    evaluate(field, plan, score)
    current = cost(score, prices)
    for _ in range(steps):
        copy(plan, trial)
        count = _add_left_out(field, plan, keys, picked, _ruin(field, trial, keys, picked, rng), rng)
        _order(field, keys, picked, count, rng)
        sparing = thrift * uniform(rng)
        for index in range(count):
            insert(field, trial, picked[index], prices, sparing, _BLINK, heat * exponential(rng), rng)
        prune(field, trial)
        evaluate(field, trial, score)
        offer(elite, trial, score)
        tried = cost(score, prices)
        if tried < least:
            least = tried
            copy(trial, best)
        if tried < current + heat * exponential(rng):
            current = tried
            copy(trial, plan)
