"""One move: strings of stops that lie near each other are taken out, and their calls are inserted again.

After Christiaens and Vanden Berghe's slack induction by string removals.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.evolution.lean import inlined, part
from solvers.evolution.random import Rng, below, uniform
from solvers.kernel import Floats, Ints
from solvers.transport.interleaved.evaluation import head_of, refresh, unlink, way, wide
from solvers.transport.interleaved.insertion import Manner, cheapest, fill
from solvers.transport.interleaved.tours import EFFORT, NEVER, Tours
from solvers.transport.stops import NONE

_NEIGHBOURS = 64
# What a gap between two stops' windows counts, beside the travel time between them.
_GAP_WEIGHT = 0.5
_MEAN_STOPS_TAKEN, _LONGEST_STRING = 12.0, 10.0
_BLINKS = 10
# Chances: that a string spares one more stop, and that waiting calls try every route.
_SPARE_ANOTHER, _THOROUGH = 0.9, 0.05
_EFFORT_OF_A_CALL = 40
WAITING, TAKEN, LOGGED = range(3)


class Workspace(NamedTuple):
    """What moves work with."""

    waiting: Ints
    """Calls that are in no route, and that each move tries to insert."""
    absence_price: Floats
    """[C], what it costs to leave a call waiting."""
    taken: Ints
    """The calls that the move has to insert."""
    log: Ints
    """The stops of each route that the move has changed, as they were."""
    counts: Ints
    """How many are waiting, taken and logged."""
    nearest: NDArray[np.int32]
    """For each stop the nearest others. A row is filled when it is first needed."""
    keys: Floats


def workspace_of(tours: Tours) -> Workspace:
    calls = tours.calls
    return Workspace(
        np.empty(calls, dtype=np.int64),
        np.full(calls, math.inf),
        np.empty(calls, dtype=np.int64),
        np.empty(len(tours.stops), dtype=np.int64),
        np.zeros(3, dtype=np.int64),
        np.full((2 * calls, min(_NEIGHBOURS, 2 * calls)), NONE, dtype=np.int32),
        np.empty(2 * calls),
    )


@part
def _find_nearest(tours: Tours, work: Workspace, rng: Rng, index: int) -> None:
    """Near in travel, and in their windows. The stop itself comes first."""
    row, keys, stop = work.nearest[index], work.keys, tours.stops[index]
    kind, first = tours.vehicles[max(0, stop["vehicle"])]["kind"], below(rng, len(keys))
    # From a random first, since many stops may be at one station.
    for filled in range(len(keys)):
        other = (first + filled) % len(keys)
        near = tours.stops[other]
        key = NEVER if near["done"] else way(tours, True, kind, stop["place"], near["station"])[0]
        key += _GAP_WEIGHT * max(0.0, near["opens"] - stop["closes"], stop["opens"] - near["closes"])
        keys[other] = key = -1.0 if other == index else key
        slot = min(filled, len(row) - 1)
        if filled < len(row) or key < keys[row[slot]]:
            while slot and keys[row[slot - 1]] > key:
                row[slot] = row[slot - 1]
                slot -= 1
            row[slot] = other
    tours.counts[EFFORT] += 2 * len(keys)


@inlined
def _log(tours: Tours, work: Workspace, vehicle: int) -> None:
    if tours.vehicles[vehicle]["logged"]:
        return
    tours.vehicles[vehicle]["logged"] = True
    index, size = head_of(tours, vehicle), work.counts[LOGGED]
    tail = index + 1
    while index != tail:
        work.log[size] = index
        index, size = tours.stops[index]["next"], size + 1
    work.log[size] = tail
    work.counts[LOGGED] = size + 1


@part
def _end_move(tours: Tours, work: Workspace, undo: bool) -> None:
    if undo:
        for call in work.taken[: work.counts[TAKEN]]:
            tours.stops[2 * call]["vehicle"] = tours.stops[2 * call + 1]["vehicle"] = NONE
    vehicle = previous = wide(0)
    for index in work.log[: work.counts[LOGGED]]:
        is_end = index >= 2 * tours.calls
        if is_end and not index & 1:
            vehicle = (index >> 1) - tours.calls
            tours.vehicles[vehicle]["logged"] = False
        elif undo:
            tours.stops[previous]["next"] = index
            tours.stops[index]["previous"], tours.stops[index]["vehicle"] = previous, vehicle
            if is_end:
                refresh(tours, vehicle)
        previous = index


@inlined
def _take_string(tours: Tours, work: Workspace, rng: Rng, index: int, longest: float) -> None:
    """Takes out the calls of a string through the stop. Half of all strings spare some stops within."""
    stops = 2 * tours.vehicles[tours.stops[index]["vehicle"]]["calls"]
    length, spared = int(1 + uniform(rng) * min(stops, longest)), 0
    if 1 < length < stops and below(rng, 2):
        spared = 1
        while length + spared < stops and uniform(rng) < _SPARE_ANOTHER:
            spared += 1
    last, ahead = index, 0
    wanted = below(rng, length + spared)
    while ahead < wanted and tours.stops[last]["next"] < 2 * tours.calls:
        last, ahead = tours.stops[last]["next"], ahead + 1
    for _ in range(length + spared - 1 - ahead):
        if tours.stops[index]["previous"] < 2 * tours.calls:
            index = tours.stops[index]["previous"]
    gap, first = 1 + below(rng, max(1, length - 1)), work.counts[TAKEN]
    for position in range(length + spared):
        if index >= 2 * tours.calls:
            break
        if not gap <= position < gap + spared and tours.stops[index]["vehicle"] != NONE:
            tours.stops[index ^ 1]["vehicle"] = NONE
            work.taken[work.counts[TAKEN]] = index >> 1
            work.counts[TAKEN] += 1
        index = tours.stops[index]["next"]
    for call in work.taken[first : work.counts[TAKEN]]:
        unlink(tours, call)


@part
def _ruin(tours: Tours, work: Workspace, rng: Rng, centre: int) -> float:
    """Returns what it adds to the cost: inf if what is left of a route is impossible."""
    if work.nearest[centre, 0] == NONE:
        _find_nearest(tours, work, rng, centre)
    added, strings, longest = 0.0, 0, 0.0
    for index in work.nearest[centre]:
        vehicle = wide(tours.stops[index]["vehicle"])
        if vehicle == NONE or tours.vehicles[vehicle]["logged"]:
            continue
        own = tours.vehicles[vehicle]
        if not strings:
            longest = min(_LONGEST_STRING, 2.0 * own["calls"])
            strings = int(1 + uniform(rng) * (4 * _MEAN_STOPS_TAKEN / (1 + longest) - 1))
        _log(tours, work, vehicle)
        _take_string(tours, work, rng, wide(index), longest)
        added -= own["cost"]
        if refresh(tours, vehicle) != NONE:
            return math.inf
        added += own["cost"]
        strings -= 1
        if not strings:
            break
    return added


@inlined
def _sort_key(tours: Tours, rng: Rng, order: int, call: int) -> float:
    """At random; or first the large, the long, the urgent, the latest, or those with narrow windows."""
    pick, drop = tours.stops[2 * call], tours.stops[2 * call + 1]
    if order < 4:
        return uniform(rng)
    if order < 6:
        return float(-pick["size"] * pick["weight"])
    if order < 8:
        return float(-tours.direct_distance[0, call])
    if order < 10:
        return float(min(pick["closes"], pick["due"]))
    if order < 11:
        return float(-drop["closes"] if drop["closes"] < NEVER else -pick["opens"])
    return float(pick["closes"] - pick["opens"] + drop["closes"] - drop["opens"])


@part
def _sort(tours: Tours, work: Workspace, rng: Rng) -> None:
    """In one of several orders. Loads on board come first, before others take their room.

    In half of all moves the waiting calls come next, the dearest first.
    """
    order, taken, keys = below(rng, 13), work.taken, work.keys
    waiting_first = below(rng, 2)
    for filled in range(work.counts[TAKEN]):
        call, slot = taken[filled], filled
        key = -math.inf if tours.stops[2 * call]["done"] else _sort_key(tours, rng, order, call)
        if waiting_first and filled < work.counts[WAITING]:
            key = -1e200 * work.absence_price[call]
        while slot and keys[slot - 1] > key:
            taken[slot], keys[slot] = taken[slot - 1], keys[slot - 1]
            slot -= 1
        taken[slot], keys[slot] = call, key


@part
def _recreate(tours: Tours, work: Workspace, rng: Rng, added: float, allowed: float) -> float:
    """Gives up as soon as the move adds more than is allowed, since each further call adds more."""
    # A call that found no place before is unlikely to find one now in a route that has not changed.
    thorough = uniform(rng) < _THOROUGH
    for call in work.taken[: work.counts[TAKEN]]:
        price, waited = work.absence_price[call], tours.stops[2 * call]["refused"]
        slot = cheapest(
            tours,
            rng,
            Manner(wide(_BLINKS), 0.0, waited and not thorough),
            call,
            min(price, allowed - added),
        )
        tours.counts[EFFORT] += _EFFORT_OF_A_CALL
        if slot.pick_after == NONE:
            added += price
        else:
            vehicle = wide(tours.stops[slot.pick_after]["vehicle"])
            _log(tours, work, vehicle)
            fill(tours, call, slot)
            added -= tours.vehicles[vehicle]["cost"]
            if refresh(tours, vehicle) != NONE:
                return math.inf
            added += tours.vehicles[vehicle]["cost"]
        if not added <= allowed:
            return math.inf
    return added


@part
def rebuild(tours: Tours, work: Workspace, rng: Rng, allowed: float) -> float:
    """Makes a move if it adds at most `allowed`, absence prices included. Returns what it added, or inf."""
    tours.counts[EFFORT] += _EFFORT_OF_A_CALL
    waiting, centre = work.counts[WAITING], below(rng, 2 * tours.calls)
    if waiting and below(rng, 2):
        centre = 2 * work.waiting[below(rng, waiting)] + below(rng, 2)
    elif tours.stops[centre]["vehicle"] == NONE:
        return math.inf
    work.counts[TAKEN], work.counts[LOGGED], added = waiting, 0, 0.0
    for slot in range(waiting):
        work.taken[slot] = work.waiting[slot]
        added -= work.absence_price[work.waiting[slot]]
    added += _ruin(tours, work, rng, centre)
    if added < math.inf:
        _sort(tours, work, rng)
        added = _recreate(tours, work, rng, added, allowed)
    _end_move(tours, work, added == math.inf)
    if added < math.inf:
        work.counts[WAITING] = 0
        for call in work.taken[: work.counts[TAKEN]]:
            tours.stops[2 * call]["refused"] = tours.stops[2 * call]["vehicle"] == NONE
            if tours.stops[2 * call]["vehicle"] == NONE:
                work.waiting[work.counts[WAITING]] = call
                work.counts[WAITING] += 1
    return added
