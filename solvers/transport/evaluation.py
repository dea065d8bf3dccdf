"""The one evaluation of transport plans, and the quick lower bound that spares most of it."""

import math
from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.transport.model import Cost, Genes
from solvers.transport.stops import NONE, Board

# Totals are subtracted from each other, so an infinite switch price may not enter them.
_LARGEST_PLEDGE = 1e6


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
def leaving(board: Board, index: int) -> Trip:
    stop = board.stops[index]
    return Trip(stop["head"], stop["kind"], stop["place"], stop["free"], stop["cost"])


@inlined
def serve(board: Board, trip: Trip, call: int) -> tuple[Trip, Leg]:
    stop = board.stops[call]
    arrival = trip.free + board.empty_time[trip.kind, trip.place, stop["origin"]]
    pickup = max(arrival, stop["release"])
    free = pickup + board.loaded_time[trip.kind, call]
    lateness = max(pickup - stop["due"], 0.0) * stop["weight"]
    empty = board.empty_distance[trip.kind, trip.place, stop["origin"]]
    loaded = board.loaded_distance[trip.kind, call]
    cost = trip.cost + board.lateness_price * lateness + board.distance_price * (empty + loaded)
    cost += 0.0 if stop["holder"] == trip.head else stop["switch_price"]
    if not free + cost < math.inf:
        cost = math.inf
    after = Trip(trip.head, trip.kind, stop["place"], free, cost)
    return after, Leg(pickup, pickup - arrival, lateness, empty, loaded)


@inlined
def follow(board: Board, trip: Trip, span: Span, limit: float) -> Trip:
    """Serves the span call by call, and gives up once the cost is over the limit."""
    call = span.first
    while call != NONE and trip.cost <= limit:
        trip, _ = serve(board, trip, call)
        call = NONE if call == span.last else board.stops[call]["next"]
    return trip


@inlined
def estimate(board: Board, trip: Trip, span: Span) -> Trip:
    """A lower bound on `follow` in constant time, exact unless a call starts or ceases to wait or be late.

    Starting a span earlier or later shifts its pickups by at most, or at least, as much, and each call
    that is late now feels the whole shift.
    """
    if span.first == NONE:
        return trip
    first, last = board.stops[span.first], board.stops[span.last]
    if first["kind"] != trip.kind:
        return follow(board, trip, span, math.inf)
    before = board.stops[first["previous"]]
    arrival = trip.free + board.empty_time[trip.kind, trip.place, first["origin"]]
    shift = max(arrival, first["release"]) - first["pickup"]
    shift = min(shift, max(shift - (last["waited"] - first["waited"]), 0.0))
    cost = trip.cost
    if board.distance_price:  # on a large floor, each look at a table misses the cache
        cost += board.distance_price * board.empty_distance[trip.kind, trip.place, first["origin"]]
    cost += last["cost"] - first["approach"] + shift * (last["pressure"] - before["pressure"])
    cost += (last["pledged"] - before["pledged"]) * (first["head"] != trip.head)
    return Trip(trip.head, trip.kind, last["place"], last["free"] + shift, cost)


@inlined
def tail(board: Board, index: int) -> Span:
    """The calls after a stop."""
    stop = board.stops[index]
    return Span(stop["next"], board.stops[stop["head"]]["last"])


@inlined
def route_cost(board: Board, index: int) -> float:
    """Of the route that the stop is in."""
    cost: float = board.stops[board.stops[board.stops[index]["head"]]["last"]]["cost"]
    return cost


@inlined
def link(board: Board, index: int, span: Span) -> int:
    """Puts the span after a stop, and returns the stop to go on from. `refresh` must follow."""
    if span.first == NONE:
        return index
    board.stops[index]["next"] = span.first
    return span.last


@part
def refresh(board: Board, index: int) -> None:
    """Brings everything after a stop up to date with the `next` links."""
    trip = leaving(board, index)
    call = board.stops[index]["next"]
    while call != NONE:
        before, stop = board.stops[index], board.stops[call]
        trip, leg = serve(board, trip, call)
        stop["previous"], stop["head"], stop["kind"] = index, trip.head, trip.kind
        stop["position"] = before["position"] + 1
        stop["pickup"], stop["free"], stop["cost"] = leg.pickup, trip.free, trip.cost
        stop["approach"] = before["cost"] + board.distance_price * leg.empty
        late = leg.pickup >= stop["due"]
        stop["pressure"] = before["pressure"] + board.lateness_price * stop["weight"] * late
        stop["waited"] = before["waited"] + leg.waited
        pledge = min(stop["switch_price"], _LARGEST_PLEDGE)
        stop["pledged"] = before["pledged"] + (
            pledge if stop["holder"] == trip.head else -stop["switch_price"]
        )
        stop["lateness"] = before["lateness"] + leg.lateness
        stop["distance"] = before["distance"] + leg.empty + leg.loaded
        index, call = call, stop["next"]
    board.stops[trip.head]["last"] = index


@part
def place_after(board: Board, index: int, call: int) -> None:
    board.stops[call]["next"] = board.stops[index]["next"]
    board.stops[index]["next"] = call
    refresh(board, index)


@lean_kernel
def load(board: Board, genes: Genes) -> None:
    """Puts a plan on the board, less its unknown ids, its repeats and its impossible legs."""
    for index in range(len(board.stops)):
        stop = board.stops[index]
        stop["next"], stop["last"] = NONE, index
        stop["head"] = NONE if index < board.calls else index
    for row in range(len(genes)):
        vehicle, call = genes[row, 0], genes[row, 1]
        if vehicle != NONE and call != NONE and board.stops[call]["head"] == NONE:
            last = board.stops[board.calls + vehicle]["last"]
            if serve(board, leaving(board, last), call)[0].cost < math.inf:
                place_after(board, last, call)


@lean_kernel
def save(board: Board, genes: Genes) -> int:
    """Writes the plan out, vehicle by vehicle, and returns the number of rows."""
    row = 0
    for head in range(board.calls, len(board.stops)):
        call = board.stops[head]["next"]
        while call != NONE:
            genes[row, 0], genes[row, 1] = head - board.calls, call
            row += 1
            call = board.stops[call]["next"]
    return row


@lean_kernel
def totals(board: Board) -> tuple[float, float, float, int]:
    """The fields of `Cost`."""
    priced, lateness, distance, served = 0.0, 0.0, 0.0, 0
    for head in range(board.calls, len(board.stops)):
        last = board.stops[board.stops[head]["last"]]
        priced += last["cost"]
        lateness += last["lateness"]
        distance += last["distance"]
        served += last["position"]
    return priced, lateness, distance, served


def cost_of(board: Board) -> Cost:
    return Cost(*totals(board))


def genes_of(board: Board) -> Genes:
    genes = np.empty((board.calls, 2), dtype=np.int64)
    return genes[: save(board, genes)]
