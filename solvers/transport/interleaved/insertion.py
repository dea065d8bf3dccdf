"""The cheapest places for a call's pick and drop.

Hard windows are checked in constant time, and lateness is bounded before it is added up. Places are given
up on the assumption that a further stop never makes a route shorter or quicker.
"""

import math
from typing import NamedTuple

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.evolution.random import Rng, below
from solvers.kernel import Ints
from solvers.transport.interleaved.evaluation import head_of, link, may_take, mend, refresh, unlink, way, wide
from solvers.transport.interleaved.tours import EFFORT, IN_USE, MOST_IN_USE, NEVER, Tours
from solvers.transport.stops import NONE

# Of equally cheap places the one with the first pickup wins, by this price on its time.
_HASTE = 1e-10


class Slot(NamedTuple):
    """The pick follows one stop and the drop another; if they are the same, the drop follows the pick."""

    added: float
    pick_after: int
    drop_after: int


class Manner(NamedTuple):
    blinks: int
    """Out of 1,000 better places, how many are overlooked, so that a search does not repeat itself."""
    haste: float
    only_changed: bool
    """Only the routes that the move has changed are tried."""


@inlined
def _way_to(tours: Tours, laden: bool, kind: int, place: int, station: int) -> tuple[float, float]:
    """For many places and one station. A table's row stays in the cache, where its column would not."""
    if tours.two_way:
        place, station = station, place
    return way(tours, laden, kind, place, station)


@inlined
def _way_on(tours: Tours, laden: bool, kind: int, place: int, index: int) -> tuple[float, float]:
    stop = tours.stops[index]
    return (0.0, 0.0) if stop["nowhere"] else way(tours, laden, kind, place, stop["station"])


@inlined
def _later(tours: Tours, index: int, begin: float) -> float:
    """What a stop's lateness costs more if it begins then."""
    stop = tours.stops[index]
    more = max(begin - stop["late_after"], 0.0) - max(stop["begin"] - stop["late_after"], 0.0)
    return float(tours.lateness_price * stop["weight"] * more)


@inlined
def _least_knock_on(tours: Tours, index: int, begin: float) -> float:
    """A lower bound on `_knock_on`: each stop that is late feels what no wait takes up."""
    stop = tours.stops[index]
    shift = begin - stop["begin"]
    return float(tours.lateness_price * stop["late_weight"] * min(shift, max(shift - stop["waiting"], 0.0)))


@inlined
def _knock_on(tours: Tours, index: int, begin: float, limit: float) -> float:
    """What the lateness from a stop onwards costs more if it begins then; given up at the limit."""
    added = 0.0
    while index < 2 * tours.calls and begin != tours.stops[index]["begin"]:
        if not added + _least_knock_on(tours, index, begin) < limit:
            return math.inf
        added += _later(tours, index, begin)
        stop = tours.stops[index]
        index = stop["next"]
        begin = max(begin + stop["dwell"] + tours.stops[index]["leg_time"], tours.stops[index]["opens"])
    return added


@inlined
def _drop_cost(
    tours: Tours, vehicle: int, call: int, after: int, free: float, leg: tuple[float, float], limit: float
) -> float:
    """What it adds to drive the leg to the drop, and go on to the stop that follows `after`."""
    own, drop, before = tours.vehicles[vehicle], tours.stops[2 * call + 1], tours.stops[after]
    begin = max(free + leg[0], drop["opens"])
    if not begin <= drop["closes"]:
        return math.inf
    following = tours.stops[before["next"]]
    time, distance = _way_on(tours, before["aboard"] > 0, own["kind"], drop["place"], before["next"])
    free = begin + (drop["service"] + own["handling"])
    begin = max(free + time, following["opens"])
    if not begin <= following["latest"]:
        return math.inf
    added: float = tours.distance_price * (leg[1] + distance - following["leg_distance"])
    if tours.soft:
        added += tours.lateness_price * drop["weight"] * max(free - drop["due"], 0.0)
        added += _knock_on(tours, before["next"], begin, limit - added)
    return added


@inlined
def _after_stop(
    tours: Tours, rng: Rng, manner: Manner, vehicle: int, call: int, start: int, added: float, best: Slot
) -> Slot:
    """Puts the pick after `start`, and carries the load along the route to each place for its drop."""
    own, pick, drop = tours.vehicles[vehicle], tours.stops[2 * call], tours.stops[2 * call + 1]
    stop, kind, place = tours.stops[start], own["kind"], pick["place"]
    free, depth = stop["free"], stop["aboard"]
    if not pick["done"]:
        time, distance = _way_to(tours, depth > 0, kind, stop["place"], pick["station"])
        begin = max(free + time, pick["opens"])
        if not begin <= pick["closes"]:
            return best
        free = begin + (pick["service"] + own["handling"])
        added += tours.distance_price * distance + manner.haste * max(begin, 0.0)
        added += tours.lateness_price * pick["weight"] * max(begin - pick["due"], 0.0)
    index, spare = start, own["capacity"] - pick["size"]
    while True:
        tours.counts[EFFORT] += 2
        following = tours.stops[stop["next"]]
        if index == start or not stop["aboard"]:
            time, distance = _way_on(tours, True, kind, place, stop["next"])
        else:
            time, distance = following["leg_time"], following["leg_distance"]
        begin = max(free + time, following["opens"])
        onwards = added + tours.distance_price * (distance - following["leg_distance"])
        hopeless = not (begin <= following["latest"] and onwards < best.added)
        if tours.soft and not hopeless:
            hopeless = not onwards + _least_knock_on(tours, stop["next"], begin) < best.added
        # The way on may be open to an empty vehicle alone, so a drop here can still be worth it.
        if hopeless and tours.two_way and not pick["alone"]:
            return best
        if not following["done"] and (stop["aboard"] == depth or not own["lifo"]):
            if index == start:
                leg = tours.direct_time[kind, call], tours.direct_distance[kind, call]
            else:
                leg = _way_to(tours, True, kind, place, drop["station"])
            total = added + _drop_cost(tours, vehicle, call, index, free, leg, best.added - added)
            if total < best.added and not (manner.blinks and below(rng, 1000) < manner.blinks):
                best = Slot(total, start, index)
        index, stop = stop["next"], following
        if hopeless or pick["alone"] or index >= 2 * tours.calls:
            return best
        free, place = begin + stop["dwell"], stop["place"]
        full = stop["load"] > spare and stop["picks"]
        if full or free > drop["closes"] or (own["lifo"] and stop["aboard"] < depth):
            return best
        added = onwards + _later(tours, index, begin) if tours.soft else onwards


@inlined
def _in_route(tours: Tours, rng: Rng, manner: Manner, vehicle: int, call: int, best: Slot) -> Slot:
    own, pick, index = tours.vehicles[vehicle], tours.stops[2 * call], head_of(tours, vehicle)
    added, spare, last = 0.0, NEVER, pick["closes"]
    if not pick["done"]:
        added = tours.balance_price * (2 * (own["used"] + own["picks"]) + 1)
        added += 0.0 if pick["holder"] == vehicle else pick["switch_price"]
        spare = own["capacity"] - pick["size"]
    late_price = tours.lateness_price * pick["weight"]
    tail, ready = index + 1, pick["opens"] + pick["service"]
    while index != tail:
        stop = tours.stops[index]
        following = tours.stops[stop["next"]]
        tours.counts[EFFORT] += 1
        if stop["free"] > last or (tours.soft and late_price * (stop["free"] - pick["due"]) > best.added):
            break
        # Loads on board stay in the order of their loading, before all that is still to do.
        in_turn = not following["done"] or (pick["done"] and following["rank"] > pick["rank"])
        if following["latest"] >= ready and in_turn:
            if stop["load"] <= spare and not (pick["alone"] and stop["aboard"]):
                best = _after_stop(tours, rng, manner, vehicle, call, index, added, best)
            if pick["done"]:
                break
        index = stop["next"]
    return best


@part
def cheapest(tours: Tours, rng: Rng, manner: Manner, call: int, limit: float) -> Slot:
    """The best slot that adds less than the limit; its stops are NONE if there is none."""
    best, tried_idle = Slot(limit, wide(NONE), wide(NONE)), False
    may_start = tours.counts[IN_USE] < tours.counts[MOST_IN_USE]
    for vehicle in range(len(tours.vehicles)):
        own = tours.vehicles[vehicle]
        tried_idle = tried_idle and own["twin"]
        if not own["calls"]:
            if tried_idle or not may_start or own["closed"]:
                continue
            tried_idle = True
        if (own["logged"] or not manner.only_changed) and may_take(tours, vehicle, call):
            best = _in_route(tours, rng, manner, vehicle, call, best)
    return best


@inlined
def fill(tours: Tours, call: int, slot: Slot) -> None:
    """`refresh` must follow."""
    link(tours, slot.drop_after, 2 * call + 1)
    link(tours, slot.pick_after, 2 * call)


@lean_kernel
def insert_each(tours: Tours, rng: Rng, calls: Ints) -> int:
    """Returns how many of the calls found a place."""
    placed = 0
    for call in calls:
        slot = cheapest(tours, rng, Manner(wide(0), _HASTE, bool(wide(0))), call, math.inf)
        if slot.pick_after != NONE:
            vehicle = wide(tours.stops[slot.pick_after]["vehicle"])
            fill(tours, call, slot)
            if refresh(tours, vehicle) == NONE:
                placed += 1
            else:
                unlink(tours, call)
                mend(tours, vehicle)
    return placed
