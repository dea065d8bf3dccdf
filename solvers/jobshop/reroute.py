"""The move that sends a job through other machines, and finds vehicles for its new trips."""

from solvers.evolution.lean import inlined
from solvers.evolution.random import below, uniform
from solvers.jobshop.changes import lift
from solvers.jobshop.moves import any_job, next_trip, pull_before, push_after
from solvers.jobshop.walk import Walk, set_trip, set_work

_REACH = 160
"""How many steps ahead a trip may be put."""


@inlined
def _place_before(walk: Walk, trip: int) -> int:
    """Where a job lies before one of its trips."""
    job = walk.shop.jobs[walk.steps[trip].job]
    return int(job.place if trip == job.first else walk.shop.options[walk.steps[trip - 1].choice].place)


@inlined
def _draw_machines(walk: Walk, first: int, stop: int, changes: int) -> float:
    """Leaves in `stretch` an option for each operation. Returns how much more is driven loaded."""
    shop, place, more = walk.shop, _place_before(walk, first), 0.0
    for trip in range(first, stop, 2):
        operation, choice = shop.operations[trip >> 1], int(walk.steps[trip + 1].choice)
        if trip < first + 2 * changes:
            choice = operation.first + below(walk.rng, operation.count)
            if below(walk.rng, 2):
                rival = operation.first + below(walk.rng, operation.count)
                if (
                    shop.travel[place, shop.options[rival].place]
                    < shop.travel[place, shop.options[choice].place]
                ):
                    choice = rival
        target = int(shop.options[choice].place)
        more += (shop.travel[place, target] + shop.handling if place != target else 0.0) - walk.steps[
            trip
        ].duration
        walk.stretch[trip >> 1], place = choice, target
    return more


@inlined
def _saving(walk: Walk, first: int, stop: int) -> float:
    """The empty driving that is saved by taking some of a job's trips out."""
    steps, travel, saved = walk.steps, walk.shop.travel, 0.0
    for vehicle in range(walk.shop.first_vehicle, len(walk.now)):
        walk.trial[vehicle] = walk.now[vehicle]
        at = kept = walk.now[vehicle].at
        trip = walk.now[vehicle].upcoming
        while steps[trip].position <= steps[stop - 2].position:
            step = steps[trip]
            saved += travel[at, step.origin]
            if not first <= trip < stop:
                saved -= travel[kept, step.origin]
                kept = step.target
            at, trip = step.target, step.following
        saved += travel[at, steps[trip].origin] - travel[kept, steps[trip].origin]
    return saved


@inlined
def _find_gap(
    walk: Walk, ends: tuple[int, int], out: tuple[int, int], low: int, high: int, ready: float, rest: float
) -> tuple[int, int, int, float, float]:
    """The best gap, with noise, between two trips of any vehicle for a trip between `ends`.

    The steps in the range `out` are being moved. The job is `ready` then, and needs `rest` after the trip.
    Returns the vehicle, the trip after the gap, its first position, the arrival and the added empty run.
    """
    steps, travel, status = walk.steps, walk.shop.travel, walk.status[0]
    origin, target = ends
    duration = travel[origin, target] + walk.shop.handling
    least, best = 1e300, (0, 0, 0, 0.0, 0.0)
    for vehicle in range(walk.shop.first_vehicle, len(walk.now)):
        state = walk.trial[vehicle]
        at, free, trip, opens = state.at, state.free, state.upcoming, low
        while opens <= high:
            after = steps[trip]
            if out[0] <= trip < out[1]:
                trip = after.following
                continue
            if after.position >= low:
                onward = travel[target, after.origin]
                added = travel[at, origin] + onward - travel[at, after.origin]
                arrive = max(ready, free + travel[at, origin]) + duration
                delay = max(ready + duration + onward + after.tail, arrive + rest) - status.makespan
                score = status.drive_price * added + 0.5 * max(0.0, delay)
                if score < least:
                    score += 3.0 * status.temperature * uniform(walk.rng)
                    if score < least:
                        least, best = score, (vehicle, int(trip), opens, arrive, added)
            if trip >= len(walk.order):
                break
            at, free, trip, opens = after.target, after.end, after.following, max(low, after.position + 1)
    return best


@inlined
def _queue_position(walk: Walk, machine: int, low: int, high: int, tail: float) -> int:
    """The first position behind the machine's work that is more urgent."""
    if machine >= len(walk.shop.jobs):
        work = walk.steps[walk.now[machine].upcoming]
        while work.position < high and work.tail > tail:
            low, work = max(low, work.position + 1), walk.steps[work.following]
    return low


@inlined
def _first_trip(walk: Walk) -> int:
    """The next trip of any job, or often of the one whose step the cursor has just passed."""
    cursor = walk.status[0].cursor
    job = any_job(walk)
    if cursor and below(walk.rng, 2):
        job = walk.steps[walk.order[cursor - 1]].job
    number = walk.now[job].upcoming
    return int(walk.steps[number].successor if number & 1 else number)


@inlined
def _ready(walk: Walk, trip: int) -> float:
    job = walk.now[walk.steps[trip].job]
    return float(job.free if job.upcoming == trip else walk.steps[trip - 1].end)


@inlined
def reroute(walk: Walk, detour: float) -> bool:
    """Draws machines for a job's next few operations, and puts their trips where they fit best."""
    shop, steps, cursor = walk.shop, walk.steps, walk.status[0].cursor
    first = _first_trip(walk)
    if steps[first].position >= min(len(walk.order), cursor + _REACH):
        return False
    changes = 1 + below(walk.rng, 1 + below(walk.rng, 4))
    stop = min(first + 2 * changes + 2, int(shop.jobs[steps[first].job].stop))
    more = _draw_machines(walk, first, stop, changes)
    if more > 2.0 * detour:
        return False
    more -= _saving(walk, first, stop)
    onward = steps[next_trip(walk, stop - 1)]
    high = min(int(onward.position), cursor + _REACH)
    rest = steps[steps[stop - 1].successor].tail
    for trip in range(first, stop, 2):
        rest += shop.options[walk.stretch[trip >> 1]].duration
    place, ready, low = _place_before(walk, first), _ready(walk, first), cursor
    queues = below(walk.rng, 2) > 0
    for trip in range(first, stop, 2):
        choice = walk.stretch[trip >> 1]
        option, vehicle = shop.options[choice], int(steps[trip].choice)
        target = int(option.place)
        if place != target:
            vehicle, after, low, ready, added = _find_gap(
                walk, (place, target), (first, stop), low, high, ready, rest
            )
            state = walk.trial[vehicle]
            state.at, state.free, state.upcoming = target, ready, after
            more += added
        elif trip == first and walk.now[steps[trip].job].upcoming != trip:
            low = min(high, steps[trip - 1].position + 1)
        if trip == first:
            pull_before(walk, trip, low)
        set_trip(shop, lift(walk, trip, low), place, target, vehicle)
        if queues:
            low = _queue_position(walk, option.resource, low, high, max(rest, steps[trip + 1].tail))
        set_work(shop, lift(walk, trip + 1, low), choice)
        place, ready, rest = target, ready + option.duration, rest - option.duration
    push_after(walk, stop - 1, low, not queues)
    return more <= detour
