"""Moves that reorder steps. Each drafts a change beyond the cursor and says whether it found one."""

from solvers.evolution.lean import inlined
from solvers.evolution.random import below
from solvers.jobshop.changes import lift
from solvers.jobshop.walk import Walk

_LONGEST_RUN = 4
_REACH = 24
"""How many trips ahead a run of trips looks for a new place."""


@inlined
def any_vehicle(walk: Walk) -> int:
    return walk.shop.first_vehicle + below(walk.rng, len(walk.now) - walk.shop.first_vehicle)


@inlined
def any_job(walk: Walk) -> int:
    """Often the newcomer, if there is one: the rest of the plan has had its moves."""
    newcomer: int = walk.status[0].newcomer
    return newcomer if newcomer >= 0 and below(walk.rng, 2) else below(walk.rng, len(walk.shop.jobs))


@inlined
def next_trip(walk: Walk, number: int) -> int:
    """The job's first needed trip after a step, or the marker of its end."""
    number = walk.steps[number].successor
    while number < len(walk.order) and walk.steps[number].resource < walk.shop.first_vehicle:
        number = walk.steps[number].successor
    return int(number)


@inlined
def earliest(walk: Walk, trip: int) -> int:
    """The first position that keeps a trip behind the job's trip before it."""
    for number in range(trip - 2, walk.shop.jobs[walk.steps[trip].job].first - 1, -2):
        step = walk.steps[number]
        if step.resource >= walk.shop.first_vehicle:
            return int(walk.drafts[number].position if step.lifted else step.position + 1)
    return 0


@inlined
def pull_before(walk: Walk, number: int, position: int) -> None:
    """Brings along the job's earlier steps that would be left behind `position`."""
    first, floor = number, walk.shop.jobs[walk.steps[number].job].first
    while first > floor and not walk.steps[first - 1].lifted and walk.steps[first - 1].position >= position:
        first -= 1
    for earlier in range(first, number):
        lift(walk, earlier, position)


@inlined
def push_after(walk: Walk, number: int, position: int, closely: bool) -> None:
    """Brings along the work that a trip delivers to: what would be left in front of it, or `closely` all."""
    number = walk.steps[number].successor
    while number < len(walk.order) and walk.steps[number].resource < walk.shop.first_vehicle:
        if not closely and walk.steps[number].position >= position:
            break
        lift(walk, number, position)
        number = walk.steps[number].successor


@inlined
def _place_run(walk: Walk, trip: int, length: int, vehicle: int, low: int, high: int) -> bool:
    """Gives a run of trips to a vehicle, between two positions."""
    steps = walk.steps
    for _ in range(length):
        onward = steps[next_trip(walk, trip)]
        low = max(low, earliest(walk, trip), min(high, steps[trip].position, onward.position))
        if low > high or onward.lifted:
            return False
        pull_before(walk, trip, low)
        draft = lift(walk, trip, low)
        draft.resource = draft.choice = vehicle
        push_after(walk, trip, low, low != steps[trip].position and below(walk.rng, 4) > 0)
        trip = steps[trip].following
    return True


@inlined
def _jobs_stay_in_order(walk: Walk) -> bool:
    for rank in range(walk.status[0].lifted):
        number = walk.lifted[rank]
        after = walk.steps[walk.steps[number].successor]
        if not after.lifted and after.position < walk.drafts[number].position:
            return False
    return True


@inlined
def _last_of_run(walk: Walk, first: int, length: int) -> int:
    """A run that is longer than the vehicle's work ends on the marker."""
    for _ in range(length - 1):
        if first < len(walk.order):
            first = walk.steps[first].following
    return first


@inlined
def _deadline(walk: Walk, first: int, length: int, stop: int) -> int:
    """The position of the first trip outside a run that has to wait for it."""
    deadline, vehicle = len(walk.order), walk.steps[first].resource
    for _ in range(length):
        onward = walk.steps[next_trip(walk, first)]
        if onward.resource != vehicle or onward.position >= stop:
            deadline = min(deadline, onward.position)
        first = walk.steps[first].following
    return deadline


@inlined
def _bridge(walk: Walk, at: int, first: int, last: int, length: int, after: int) -> float:
    """The empty driving from a place to the trip `after`, by way of a run."""
    travel, steps = walk.shop.travel, walk.steps
    if not length:
        return float(travel[at, steps[after].origin])
    return float(travel[at, steps[first].origin] + travel[steps[last].target, steps[after].origin])


@inlined
def exchange(walk: Walk, detour: float) -> bool:
    """Swaps a vehicle's next run of trips with a later run of any vehicle's; either run may be empty.

    It draws among the later runs that add no more than `detour` of driving.
    """
    steps, size, cursor = walk.steps, len(walk.order), walk.status[0].cursor
    one, other = any_vehicle(walk), any_vehicle(walk)
    length, span = below(walk.rng, _LONGEST_RUN + 1), below(walk.rng, _LONGEST_RUN + 1)
    here, first = int(walk.now[one].at), int(walk.now[one].upcoming)
    last = _last_of_run(walk, first, length)
    if length + span == 0 or (length and last >= size):
        return False
    after = int(steps[last].following) if length else first
    high = int(steps[after].position)
    deadline = _deadline(walk, first, length, high)
    detour += _bridge(walk, here, first, last, length, after)
    there, head, low = int(walk.now[other].at), int(walk.now[other].upcoming), cursor
    if one == other:
        if after >= size:
            return False
        there, head, low = int(steps[after].target), int(steps[after].following), high + 1
    end = _last_of_run(walk, head, span)
    found, chosen = 0, (0, 0, 0)
    for _ in range(_REACH):
        if low > deadline or (span and end >= size):
            break
        beyond = int(steps[end].following) if span else head
        more = _bridge(walk, here, head, end, span, after) + _bridge(walk, there, first, last, length, beyond)
        more -= _bridge(walk, there, head, end, span, beyond)
        if more <= detour and (not span or earliest(walk, head) <= high):
            found += 1
            if below(walk.rng, found) == 0:
                chosen = (head, low, int(steps[beyond].position))
        if head >= size:
            break
        there, low = int(steps[head].target), steps[head].position + 1
        head, end = int(steps[head].following), int(steps[end].following)
    if not found:
        return False
    head, low, closes = chosen
    return (
        _place_run(walk, head, span, one, cursor, high)
        and _place_run(walk, first, length, other, low, closes)
        and _jobs_stay_in_order(walk)
    )


@inlined
def overtake(walk: Walk) -> bool:
    """Moves the step at the cursor behind a later one on its resource, or that one in front of it.

    The steps of the job that moves come along as far as they must.
    """
    steps, size, cursor = walk.steps, len(walk.order), walk.status[0].cursor
    number = walk.order[cursor]
    later = _last_of_run(walk, number, 2 + below(walk.rng, 1 + below(walk.rng, 4)))
    if later >= size or steps[later].job == steps[number].job:
        return False
    if below(walk.rng, 2):
        pull_before(walk, later, cursor)
        lift(walk, later, cursor)
        return True
    position = steps[later].position + 1
    while steps[number].position < position:
        lift(walk, number, position)
        number = steps[number].successor
    return True


@inlined
def swap_states(walk: Walk, one: int, other: int) -> None:
    """Puts two vehicles in each other's place at the cursor, which is to swap all their later trips."""
    first, second = walk.now[one], walk.now[other]
    first.free, second.free = second.free, first.free
    first.at, second.at = second.at, first.at


@inlined
def swap_routes(walk: Walk, one: int, other: int) -> None:
    first, second = walk.now[one], walk.now[other]
    first.upcoming, second.upcoming = second.upcoming, first.upcoming
    for vehicle in (one, other):
        trip = walk.now[vehicle].upcoming
        while trip < len(walk.order):
            walk.steps[trip].resource = walk.steps[trip].choice = vehicle
            trip = walk.steps[trip].following
