"""The one evaluation of transport plans, and a quick lower bound that rejects most moves before it."""

import math
from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.transport.model import Cost, Genes
from solvers.transport.stops import NONE, Solution

# Totals are subtracted from each other, so an infinite switch price may not enter them.
_LARGEST_SWITCH_PRICE = 1e6


class Trip(NamedTuple):
    """A vehicle part of the way along a route that is being tried. An impossible one costs inf."""

    head: int
    kind: int
    place: int
    free: float
    cost: float


class Leg(NamedTuple):
    """What serving one call adds."""

    pickup: float
    waited: float
    lateness: float
    empty: float
    loaded: float


class Span(NamedTuple):
    """Consecutive calls of a route; empty if `first` is NONE."""

    first: int
    last: int


@inlined
def leaving(solution: Solution, index: int) -> Trip:
    stop = solution.stops[index]
    return Trip(stop["head"], stop["kind"], stop["place"], stop["free"], stop["cost"])


@inlined
def serve(solution: Solution, trip: Trip, call: int) -> tuple[Trip, Leg]:
    stop = solution.stops[call]
    arrival = trip.free + solution.empty_time[trip.kind, trip.place, stop["origin"]]
    pickup = max(arrival, stop["release"])
    free = pickup + solution.loaded_time[trip.kind, call]
    lateness = (max(pickup - stop["due"], 0.0) + max(free - stop["drop_due"], 0.0)) * stop["weight"]
    empty = solution.empty_distance[trip.kind, trip.place, stop["origin"]]
    loaded = solution.loaded_distance[trip.kind, call]
    cost = trip.cost + solution.lateness_price * lateness + solution.distance_price * (empty + loaded)
    cost += 0.0 if stop["holder"] == trip.head else stop["switch_price"]
    if not free + cost < math.inf or (
        len(solution.barred) and solution.barred[trip.head - solution.calls, call]
    ):
        cost = math.inf
    after = Trip(trip.head, trip.kind, stop["place"], free, cost)
    return after, Leg(pickup, pickup - arrival, lateness, empty, loaded)


@inlined
def follow(solution: Solution, trip: Trip, span: Span, limit: float) -> Trip:
    """Serves the span call by call, and gives up once the cost is over the limit."""
    call = span.first
    while call != NONE and trip.cost <= limit:
        trip, _ = serve(solution, trip, call)
        call = NONE if call == span.last else solution.stops[call]["next"]
    return trip


@inlined
def estimate(solution: Solution, trip: Trip, span: Span) -> Trip:
    """A lower bound on `follow` in constant time, exact unless a call starts or ceases to wait or be late.

    Starting a span earlier or later shifts its pickups by at most, or at least, as much, and each call
    that is late now feels the whole shift.
    """
    if span.first == NONE:
        return trip
    first, last = solution.stops[span.first], solution.stops[span.last]
    if first["kind"] != trip.kind:
        return follow(solution, trip, span, math.inf)
    before = solution.stops[first["previous"]]
    arrival = trip.free + solution.empty_time[trip.kind, trip.place, first["origin"]]
    shift = max(arrival, first["release"]) - first["pickup"]
    shift = min(shift, max(shift - (last["waited"] - first["waited"]), 0.0))
    cost = trip.cost
    if solution.distance_price:  # on a large floor, each look at a table misses the cache
        cost += solution.distance_price * solution.empty_distance[trip.kind, trip.place, first["origin"]]
    cost += last["cost"] - first["approach"] + shift * (last["delay_price"] - before["delay_price"])
    cost += (last["switch_cost"] - before["switch_cost"]) * (first["head"] != trip.head)
    return Trip(trip.head, trip.kind, last["place"], last["free"] + shift, cost)


@inlined
def tail(solution: Solution, index: int) -> Span:
    """The calls after a stop."""
    stop = solution.stops[index]
    return Span(stop["next"], solution.stops[stop["head"]]["last"])


@inlined
def route_cost(solution: Solution, index: int) -> float:
    """The cost of the route that the stop is in."""
    cost: float = solution.stops[solution.stops[solution.stops[index]["head"]]["last"]]["cost"]
    return cost


@inlined
def balance_cost(solution: Solution, index: int, more: int) -> float:
    """What the price on uneven use adds if the route that the stop is in gets so many more calls."""
    head = solution.stops[index]["head"]
    calls = solution.used[head - solution.calls] + solution.stops[solution.stops[head]["last"]]["position"]
    return float(solution.balance_price * more * (2 * calls + more))


@inlined
def link(solution: Solution, index: int, span: Span) -> int:
    """Puts the span after a stop, and returns the stop to go on from. `refresh` must follow."""
    if span.first == NONE:
        return index
    solution.stops[index]["next"] = span.first
    return span.last


@part
def refresh(solution: Solution, index: int) -> None:
    """Brings everything after a stop up to date with the `next` links."""
    trip = leaving(solution, index)
    call = solution.stops[index]["next"]
    while call != NONE:
        before, stop = solution.stops[index], solution.stops[call]
        trip, leg = serve(solution, trip, call)
        stop["previous"], stop["head"], stop["kind"] = index, trip.head, trip.kind
        stop["position"] = before["position"] + 1
        stop["pickup"], stop["free"], stop["cost"] = leg.pickup, trip.free, trip.cost
        stop["approach"] = before["cost"] + solution.distance_price * leg.empty
        late = int(leg.pickup >= stop["due"]) + int(trip.free >= stop["drop_due"])
        stop["delay_price"] = before["delay_price"] + solution.lateness_price * stop["weight"] * late
        stop["waited"] = before["waited"] + leg.waited
        leaving_price = min(stop["switch_price"], _LARGEST_SWITCH_PRICE)
        stop["switch_cost"] = before["switch_cost"] + (
            leaving_price if stop["holder"] == trip.head else -stop["switch_price"]
        )
        stop["lateness"] = before["lateness"] + leg.lateness
        stop["distance"] = before["distance"] + leg.empty + leg.loaded
        index, call = call, stop["next"]
    solution.stops[trip.head]["last"] = index


@part
def place_after(solution: Solution, index: int, call: int) -> None:
    solution.stops[call]["next"] = solution.stops[index]["next"]
    solution.stops[index]["next"] = call
    refresh(solution, index)


@lean_kernel
def load(solution: Solution, genes: Genes) -> None:
    """Makes the solution hold a plan, without its unknown ids, repeated calls and impossible legs."""
    for index in range(len(solution.stops)):
        stop = solution.stops[index]
        stop["next"], stop["last"] = NONE, index
        stop["head"] = NONE if index < solution.calls else index
    for row in range(len(genes)):
        vehicle, call = genes[row, 0], genes[row, 1]
        if vehicle != NONE and call != NONE and solution.stops[call]["head"] == NONE:
            last = solution.stops[solution.calls + vehicle]["last"]
            if serve(solution, leaving(solution, last), call)[0].cost < math.inf:
                place_after(solution, last, call)


@lean_kernel
def save(solution: Solution, genes: Genes) -> int:
    """Writes the plan out, vehicle by vehicle, and returns the number of rows."""
    row = 0
    for head in range(solution.calls, len(solution.stops)):
        call = solution.stops[head]["next"]
        while call != NONE:
            genes[row, 0], genes[row, 1] = head - solution.calls, call
            row += 1
            call = solution.stops[call]["next"]
    return row


@lean_kernel
def totals(solution: Solution) -> tuple[float, float, float, int]:
    """The plan's cost, as the fields of `Cost`."""
    priced, lateness, distance, served = 0.0, 0.0, 0.0, 0
    for head in range(solution.calls, len(solution.stops)):
        last = solution.stops[solution.stops[head]["last"]]
        priced += last["cost"] - balance_cost(solution, head, -last["position"])
        lateness += last["lateness"]
        distance += last["distance"]
        served += last["position"]
    return priced, lateness, distance, served


def cost_of(solution: Solution) -> Cost:
    return Cost(*totals(solution))


def genes_of(solution: Solution) -> Genes:
    genes = np.empty((solution.calls, 2), dtype=np.int64)
    return genes[: save(solution, genes)]
