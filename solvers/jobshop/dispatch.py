"""Annealing over the order in which jobs are served, with rules choosing vehicles and machines.

After a change of order the rules rebuild the rest of the plan around it. That costs a pass over the plan,
but on a small shop it crosses between good plans far more often than moves of single trips do.
An operation can carry exceptions to the rules, so that plans which no rule builds are in reach too.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.random import Rng, below, exponential
from solvers.jobshop.model import Genome, Records, Shop
from solvers.jobshop.timing import cost_of
from solvers.kernel import Floats

_BY_RULE = -1
_SECOND_VEHICLE, _OVERTAKE = 1, 2
_EXCEPTION = np.dtype([("option", np.int32), ("flags", np.int32)])
_SERVICE = np.dtype([(name, np.uint32) for name in ("operation", "option", "vehicle", "overtakes")])
# A job has `since` its arrival, and `next` its next operation. A machine has `since` the end of its work
# before the last, and `next` the job of the last while that job still lies there, or else its own number.
# A vehicle has in `since` how long it has driven.
_SLOT = np.dtype(
    [("free", float), ("since", float), ("at", np.uint32), ("next", np.uint32), ("option", np.uint64)]
)
# `energy` is the present plan's cost with `shaping`, the price of its driving. `cost` is the last trial's.
_STATUS = np.dtype(
    [(name, float) for name in ("energy", "cost", "best", "time_price", "drive_price", "shaping")]
)


class Dispatch(NamedTuple):
    shop: Shop
    tails: Floats
    """By option: the least time from its end to the job's."""
    sequences: Records
    """Two rows, the present and the one being tried. Each names a job once for each of its operations."""
    exceptions: Records
    states: Records
    """Three rows: the resources at the start, at the cursor, and in the trial."""
    services: Records
    """Two rows of what the rules did: in the last trial, and in the best plan."""
    status: Records
    rng: Rng


def begin_dispatch(shop: Shop, tails: Floats, time_price: float, drive_price: float, rng: Rng) -> Dispatch:
    """Starts from a random order. `time_price` is what the rules pay for a vehicle's time."""
    count, jobs = len(shop.operations), len(shop.jobs)
    sequence = np.random.default_rng(rng).permutation(shop.operations["job"])
    exceptions = np.zeros(count, _EXCEPTION)
    exceptions["option"] = _BY_RULE
    start = np.zeros(len(shop.start), _SLOT)
    start["free"], start["at"], start["next"] = shop.start["free"], shop.start["at"], range(len(start))
    start["at"][:jobs], start["next"][:jobs] = shop.jobs["place"], shop.jobs["first"] // 2
    status = np.array([(np.inf, np.inf, np.inf, time_price, drive_price, 0.0)], _STATUS)
    services = np.zeros((2, count), _SERVICE)
    return Dispatch(
        shop, tails, np.tile(sequence, (2, 1)), exceptions, np.tile(start, (3, 1)), services, status, rng
    )


def best_genome(dispatch: Dispatch) -> Genome:
    machines = dispatch.shop.options["resource"].tolist()
    choice = np.zeros(2 * len(dispatch.exceptions), np.int64)
    order: list[int] = []
    latest: dict[int, int] = {}
    for operation, option, vehicle, overtakes in dispatch.services[1].tolist():
        choice[2 * operation], choice[2 * operation + 1] = vehicle, option
        order += [2 * operation, 2 * operation + 1]
        if overtakes:
            order.remove(latest[machines[option]])
            order.append(latest[machines[option]])
        else:
            latest[machines[option]] = 2 * operation + 1
    return Genome(np.array(order, np.int64), choice)


@inlined
def _choose_vehicle(dispatch: Dispatch, state: Records, job: Any, second: bool) -> tuple[int, float]:
    """The vehicle that loads soonest, with its waste counted against it, or the runner-up; and when."""
    shop, time_price = dispatch.shop, dispatch.status[0].time_price
    first = other = shop.first_vehicle
    least = next_least = np.inf
    for vehicle in range(shop.first_vehicle, len(state)):
        slot = state[np.uint32(vehicle)]
        pickup = max(job.free, slot.free + shop.travel[slot.at, job.at])
        score = pickup + time_price * (pickup - slot.free)
        other = first if score < least else vehicle if score < next_least else other
        first = vehicle if score < least else first
        least, next_least = min(least, score), min(next_least, max(least, score))
    chosen = other if second else first
    slot = state[np.uint32(chosen)]
    return chosen, max(job.free, slot.free + shop.travel[slot.at, job.at])


@inlined
def _choose_option(dispatch: Dispatch, state: Records, job: Any, pickup: float) -> int:
    """The machine that lets the job end soonest, with the driving counted against it."""
    shop, operation = dispatch.shop, dispatch.shop.operations[job.next]
    chosen, least = operation.first, np.inf
    if operation.count > 1:
        for choice in range(operation.first, operation.first + operation.count):
            option = shop.options[choice]
            drive = 0.0 if option.place == job.at else shop.travel[job.at, option.place] + shop.handling
            start = max(state[option.resource].free, job.free if option.place == job.at else pickup + drive)
            score = start + option.duration + dispatch.tails[choice] + option.price
            score += dispatch.status[0].time_price * drive
            chosen, least = choice if score < least else chosen, min(least, score)
    return int(chosen)


@inlined
def _serve(dispatch: Dispatch, state: Records, number: int, service: Any) -> float:
    """Carries a job to its next operation and does that. Returns a time before which the plan cannot end."""
    shop, job = dispatch.shop, state[np.uint32(number)]
    exception = dispatch.exceptions[job.next]
    vehicle, pickup = _choose_vehicle(dispatch, state, job, exception.flags & _SECOND_VEHICLE != 0)
    choice = np.uint32(
        _choose_option(dispatch, state, job, pickup) if exception.option < 0 else exception.option
    )
    option, left = shop.options[choice], np.uint32(len(shop.jobs) + job.at)
    service.operation, service.option, service.vehicle, service.overtakes = job.next, choice, vehicle, 0
    state[left].next = left if state[left].next == number else state[left].next
    if option.place != job.at:
        carrier = state[np.uint32(vehicle)]
        carrier.since += shop.travel[carrier.at, job.at] + shop.travel[job.at, option.place]
        job.free = carrier.free = pickup + shop.travel[job.at, option.place] + shop.handling
        job.at = carrier.at = option.place
    job.since, job.next, job.option = job.free, job.next + 1, choice
    if option.resource < len(shop.jobs):
        return float(job.free)
    machine = state[option.resource]
    if machine.next < len(shop.jobs) and job.free < machine.free:
        other = state[machine.next]
        end = max(job.free, machine.since) + option.duration
        later = max(end, other.since) + shop.options[other.option].duration
        if later <= machine.free or exception.flags & _OVERTAKE:
            job.free = machine.since = end
            other.free = machine.free = later
            service.overtakes = 1
            return float(max(end + dispatch.tails[choice], later + dispatch.tails[other.option]))
    machine.since, machine.next = machine.free, number
    job.free = machine.free = max(job.free, machine.free) + option.duration
    return float(job.free + dispatch.tails[choice])


@inlined
def _energy(dispatch: Dispatch, cursor: int, limit: float) -> float:
    """Of the sequence being tried; infinite as soon as its makespan must pass `limit`."""
    shop, trial, services = dispatch.shop, dispatch.states[2], dispatch.services[0]
    for resource in range(len(trial)):
        trial[resource] = dispatch.states[1, resource]
    for position in range(cursor, len(services)):
        if (
            _serve(dispatch, trial, dispatch.sequences[1, np.uint32(position)], services[np.uint32(position)])
            > limit
        ):
            return np.inf
    cost, driven = cost_of(shop, trial), 0.0
    for service in services:
        cost += shop.options[service.option].price
    for vehicle in range(shop.first_vehicle, len(trial)):
        driven += trial[vehicle].since
    dispatch.status[0].cost = cost
    return float(cost + dispatch.status[0].drive_price * driven)


@inlined
def _reorder(dispatch: Dispatch, cursor: int) -> bool:
    """Changes the sequence being tried, from the cursor on."""
    present, sequence, rng = dispatch.sequences[0], dispatch.sequences[1], dispatch.rng
    later, kind = cursor + 1 + below(rng, len(sequence) - cursor - 1), below(rng, 8)
    if later == len(sequence) or present[later] == present[cursor]:
        return False
    if kind < 3:
        sequence[cursor], sequence[later] = present[later], present[cursor]
    elif kind < 7:
        ahead = kind & 1
        for position in range(cursor, later):
            sequence[position + 1 - ahead] = present[position + ahead]
        sequence[later if ahead else cursor] = present[cursor if ahead else later]
    else:
        one, other, second = present[cursor], present[later], cursor
        for first in range(cursor, len(sequence)):
            if present[first] == one:
                while second < len(sequence) and present[second] != other:
                    second += 1
                if second < len(sequence):
                    sequence[first], sequence[second] = other, one
                    second += 1
    return True


@inlined
def _make_exception(dispatch: Dispatch, number: int) -> bool:
    """Exceptions are dropped more readily than made, or they would be noise."""
    rng, exception, operation = dispatch.rng, dispatch.exceptions[number], dispatch.shop.operations[number]
    option, flags = exception.option, exception.flags
    if operation.count > 1 and below(rng, 2):
        exception.option = _BY_RULE if below(rng, 2) else operation.first + below(rng, operation.count)
    else:
        flag, odds = (_OVERTAKE, 3) if below(rng, 2) else (_SECOND_VEHICLE, 10)
        if flags & flag or below(rng, odds) == 0:
            exception.flags ^= flag
    return bool(option != exception.option or flags != exception.flags)


@inlined
def _try_change(dispatch: Dispatch, cursor: int, temperature: float) -> None:
    status, sequences, rng = dispatch.status[0], dispatch.sequences, dispatch.rng
    number = dispatch.states[1, sequences[0, cursor]].next
    exception = dispatch.exceptions[number]
    option, flags = exception.option, exception.flags
    changed = below(rng, 5) < 2 and _make_exception(dispatch, number)
    if not changed or below(rng, 2):
        changed |= _reorder(dispatch, cursor)
    if not changed and status.energy < np.inf:
        return
    limit = status.energy + temperature * exponential(rng)
    makespan = np.inf if dispatch.shop.prices.flow else limit - status.shaping + temperature
    energy = _energy(dispatch, cursor, makespan)
    accepted = int(energy <= limit)
    for position in range(cursor, sequences.shape[1]):
        sequences[1 - accepted, position] = sequences[accepted, position]
    if not accepted:
        exception.option, exception.flags = option, flags
        return
    status.energy, status.shaping = energy, energy - status.cost
    if status.cost < status.best:
        status.best = status.cost
        for position in range(sequences.shape[1]):
            dispatch.services[1, position] = dispatch.services[0, position]


@lean_kernel
def anneal_dispatch(dispatch: Dispatch, moves: int, temperature: float, cooling: float, target: float) -> int:
    """Tries moves, each colder by the factor `cooling`, until `target` is met. Returns how many."""
    states, cursor = dispatch.states, 0
    for tried in range(moves):
        if dispatch.status[0].best <= target:
            return tried
        if cursor == 0:
            for resource in range(states.shape[1]):
                states[1, resource] = states[0, resource]
        _try_change(dispatch, cursor, temperature)
        temperature *= cooling
        # The cursor lingers near the start, where there are more changes to choose from.
        if below(dispatch.rng, len(dispatch.exceptions)) <= cursor + 2:
            _serve(dispatch, states[1], dispatch.sequences[0, cursor], dispatch.services[0, cursor])
            cursor = (cursor + 1) % len(dispatch.exceptions)
    return moves
