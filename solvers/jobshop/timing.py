"""Times one step under all of a shop's rules: calendars, setups, jobs that wait for others, and room.

Steps are timed in the order of a plan. One that comes before what it waits for is *blocked*.
"""

from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined
from solvers.jobshop.model import Records, Shop, signed
from solvers.kernel import Floats

_EPSILON = 1e-7


class Progress(NamedTuple):
    """The shop after some of a plan's steps."""

    resources: Records
    marks: Records
    freed: Floats
    """When each place at a machine came free. A machine's marks say which entries are its own and valid."""


def at_start(shop: Shop) -> Progress:
    return Progress(shop.start.copy(), shop.rules.marks.copy(), shop.rules.freed.copy())


@inlined
def needs_trip(shop: Shop, origin: int, target: int) -> bool:
    return bool(shop.carried and origin != target)


@inlined
def _end_of_work(closed: Records, window: int, start: float, duration: float) -> float:
    """Work that pauses while the machine is closed."""
    while start + duration > closed[window].start + _EPSILON:
        duration -= max(0.0, closed[window].start - start)
        start, window = max(start, closed[window].end), window + 1
    return start + duration


@inlined
def work_times(shop: Shop, progress: Progress, choice: int, ready: float) -> tuple[float, float, int]:
    """The start and end of an option that a machine does next, and its first closed window after the start.

    The setup needs no part, so it follows the machine's last work at once.
    """
    rules, option, detail = shop.rules, shop.options[choice], shop.rules.options[choice]
    marks, free = progress.marks[option.resource], progress.resources[option.resource].free
    window, setup = signed(marks.window), rules.setups[marks.row + detail.column]
    start = max(ready, _end_of_work(rules.closed, window, free, setup) if setup else free)
    while start + detail.unbroken > rules.closed[window].start + _EPSILON:
        start, window = max(start, rules.closed[window].end), window + 1
    return start, _end_of_work(rules.closed, window, start, option.duration), window


@inlined
def awaited_end(shop: Shop, progress: Progress, job: int) -> float:
    """When the jobs that it waits for have ended; infinite if one has steps to go."""
    end = 0.0
    for link in range(shop.rules.first_awaited[job], shop.rules.first_awaited[job + 1]):
        other = shop.rules.awaited[link]
        end = max(end, np.inf if progress.marks[other].left else progress.resources[other].free)
    return end


@inlined
def is_full(shop: Shop, progress: Progress, place: int) -> bool:
    marks = progress.marks[len(shop.jobs) + place]
    return bool(marks.limited and marks.taken >= marks.freed)


@inlined
def time_trip(shop: Shop, progress: Progress, number: int, vehicle: int, origin: int, target: int) -> float:
    """Returns the pickup, which waits until a place is free at the target."""
    job, carrier = progress.resources[number], progress.resources[vehicle]
    pickup = max(job.free, carrier.free + shop.travel[carrier.at, origin])
    pickup = max(pickup, take_place(shop, progress, number, target))
    job.free = carrier.free = pickup + shop.travel[origin, target] + shop.handling
    carrier.at = target
    return float(pickup)


@inlined
def take_place(shop: Shop, progress: Progress, job: int, place: int) -> float:
    """Keeps a place for a job at a machine that is not full. Returns when it came free."""
    marks = progress.marks[len(shop.jobs) + place]
    if not marks.limited:
        return 0.0
    marks.taken += 1
    progress.marks[job].taken = 1
    return float(progress.freed[marks.taken - 1])


@inlined
def time_work(shop: Shop, progress: Progress, number: int, choice: int) -> float:
    """Returns the start."""
    job, resource = progress.resources[number], shop.options[choice].resource
    machine, own = progress.marks[resource], progress.marks[number]
    start, end, window = work_times(shop, progress, choice, job.free)
    job.free = progress.resources[resource].free = end
    machine.window, machine.row = window, shop.rules.options[choice].row
    own.left -= 1
    if own.taken:
        progress.freed[machine.freed], own.taken = start, 0
        machine.freed += 1
    return start


@inlined
def lateness_of(shop: Shop, state: Records) -> float:
    total = 0.0
    for number in range(len(shop.jobs)):
        total += shop.jobs[number].weight * max(0.0, state[number].free - shop.jobs[number].due)
    return total


@inlined
def cost_of(shop: Shop, state: Records) -> float:
    """When every job has ended."""
    makespan = flow = 0.0
    for job in range(len(shop.jobs)):
        makespan = max(makespan, state[job].free)
        flow += shop.jobs[job].weight * (state[job].free - shop.start[job].free)
    prices = shop.prices
    return prices.lateness * lateness_of(shop, state) + prices.flow * flow + prices.makespan * makespan
