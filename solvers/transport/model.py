"""The transport model as arrays: one shape for the live fleet and for problem files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from solvers.kernel import Flags, Floats, Ints

Routes = dict[str, list[str]]
"""Vehicle id to call ids, in order.

An id stands at its pick, and again at its drop unless that follows at once. A load on board stands at its
drop; of several mentions, the last counts.
"""

Genes = Ints
"""A plan as the paper writes it: rows of (vehicle, call). A vehicle serves its calls in row order.

Where stops interleave, the rows are read like the ids of `Routes`.
"""

NO_PLAN: Genes = np.empty((0, 2), dtype=np.int64)
ROUNDING = 1e-9
"""Lets sizes such as 0.1 fill a vehicle, and a stop begin at the very end of its window."""
_NOBODY_BARRED = np.empty((0, 0), dtype=np.bool_)


class Cost(NamedTuple):
    priced: float
    """Lateness and distance at their prices, and the prices of changing vehicle and of uneven use."""
    lateness: float
    """Each call's delay past `due` and past `drop_due`, times its weight."""
    distance: float
    served: int

    def beats(self, other: "Cost") -> bool:
        """Serving more calls always wins. Rounding never does, so that equal plans do not take turns."""
        if self.served != other.served:
            return self.served > other.served
        return self.priced < other.priced - 1e-11 * abs(other.priced)


class Laden(NamedTuple):
    """The ways between any two stops with a load on board."""

    time: Floats
    """[K, P, S]"""
    distance: Floats
    """[K, P, S]"""
    pick_place: Ints
    """[C], the place at which the vehicle is after the pick."""
    drop_station: Ints
    """[C]"""
    handling: Floats
    """[K], the time of one pick or one drop."""


class Terms(NamedTuple):
    """What only problem files state."""

    pick_time: Floats
    """[C], part of `loaded_time`."""
    drop_time: Floats
    """[C], likewise."""
    drop_release: Floats
    """[C], the earliest begin of the drop."""
    base: Ints
    """[V], the station to which a vehicle returns after its work, or -1."""
    until: Floats
    """[V], when its work has to be over."""
    hard: bool
    """No stop may be late."""
    two_way: bool
    """The tables are symmetric, and the same laden as empty."""


@dataclass(frozen=True, eq=False)
class Situation:
    """K kinds of vehicle, P places, V vehicles, C open calls. Times count from now; inf is impossible.

    The first S places are stations, and the others are where vehicles start.
    """

    vehicles: tuple[str, ...]
    calls: tuple[str, ...]
    empty_time: Floats
    """[K, P, S]"""
    empty_distance: Floats
    """[K, P, S]"""
    loaded_time: Floats
    """[K, C], with handling; inf where that kind cannot carry the load."""
    loaded_distance: Floats
    """[K, C]"""
    kind: Ints
    """[V]"""
    start: Ints
    """[V], the place at which the vehicle's work in hand ends."""
    available: Floats
    """[V], and when."""
    origin: Ints
    """[C], a station."""
    target: Ints
    """[C], a station."""
    release: Floats
    """[C], the earliest pickup."""
    due: Floats
    """[C], the latest pickup that is not late."""
    weight: Floats
    """[C], the priority squared."""
    holder: Ints
    """[C], the vehicle that was last told of the call, or -1."""
    switch_price: Floats
    """[C], what it costs to give the call to any vehicle but its holder; inf pins it."""
    lateness_price: float
    distance_price: float
    size: Floats | None = None
    """[C], the room that the load takes; 1 by default."""
    capacity: Floats | None = None
    """[V], the room on board; 1 by default."""
    lifo: Flags | None = None
    """[V], whether only the load that was picked last can be dropped."""
    alone: Flags | None = None
    """[C], whether it is a round: begun with nothing on board, and done without a stop for another call."""
    drop_due: Floats | None = None
    """[C], the latest end of the drop that is not late."""
    allowed: Flags | None = None
    """[V, C], whether the vehicle may take the call."""
    balance_price: float = 0.0
    """On the sum of the squares of each vehicle's number of calls."""
    used: Floats | None = None
    """[V], the calls that count towards that number already."""
    on_board: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Each vehicle's calls of which only the drop is left, in the order of loading.

    One whose `loaded_time` is inf stays on board.
    """
    laden: Laden | None = None
    """Without it, every load is carried alone."""
    terms: Terms | None = None

    def __post_init__(self) -> None:
        # Kernels check no bounds.
        kinds, places, stations = self.empty_time.shape
        per_call = (
            self.origin,
            self.target,
            self.release,
            self.due,
            self.weight,
            self.holder,
            self.switch_price,
        )
        fits = (
            self.empty_distance.shape == self.empty_time.shape
            and self.loaded_time.shape == self.loaded_distance.shape == (kinds, len(self.calls))
            and all(len(each) == len(self.vehicles) for each in (self.kind, self.start, self.available))
            and all(len(each) == len(self.calls) for each in per_call)
        )
        indexes = ((self.kind, kinds), (self.start, places), (self.origin, stations), (self.target, places))
        if not (fits and all(_within(each, end) for each, end in indexes) and self._options_fit()):
            raise ValueError("the situation's arrays do not fit each other")
        loads = list(chain.from_iterable(self.on_board.values()))
        if (loads or self.terms) and self.laden is None:
            raise ValueError("loads on board and a file's terms need the laden ways")
        if loads and (len({*loads} & {*self.calls}) < len(loads) or self.on_board.keys() - {*self.vehicles}):
            raise ValueError("each load on board has to be one of the calls, on one of the vehicles")

    def _options_fit(self) -> bool:
        calls, vehicles = (len(self.calls),), (len(self.vehicles),)
        shapes = [(each, calls) for each in (self.size, self.alone, self.drop_due)]
        shapes += [(each, vehicles) for each in (self.capacity, self.lifo, self.used)]
        if self.allowed is not None and self.allowed.shape != vehicles + calls:
            return False
        if laden := self.laden:
            kinds, places, stations = self.empty_time.shape
            if not (
                laden.time.shape == laden.distance.shape == self.empty_time.shape
                and laden.pick_place.shape == laden.drop_station.shape == calls
                and laden.handling.shape == (kinds,)
                and _within(laden.pick_place, places)
                and _within(laden.drop_station, stations)
            ):
                return False
        return all(each is None or each.shape == shape for each, shape in shapes)

    @cached_property
    def interleaves(self) -> bool:
        """Whether picks and drops have to be planned as stops of their own."""
        if self.laden is None or not self.vehicles:
            return False
        if self.terms or any(self.on_board.values()):
            return True
        sizes = np.ones(len(self.calls)) if self.size is None else self.size
        smallest = np.sort(sizes if self.alone is None else sizes[~self.alone])[:2]
        room = 1.0 if self.capacity is None else self.capacity.max()
        return len(smallest) == 2 and bool(smallest.sum() <= room + ROUNDING)

    @cached_property
    def call_numbers(self) -> dict[str, int]:
        return dict(zip(self.calls, range(len(self.calls)), strict=True))

    def barred(self) -> Flags:
        """[V, C], whether the call is not for the vehicle or too large for it; no rows if none is."""
        if self.allowed is None and self.size is None and self.capacity is None:
            return _NOBODY_BARRED
        sizes = np.ones(len(self.calls)) if self.size is None else self.size
        rooms = np.ones(len(self.vehicles)) if self.capacity is None else self.capacity
        if self.allowed is None and sizes.max(initial=0.0) <= rooms.min(initial=np.inf):
            return _NOBODY_BARRED
        barred = sizes > rooms[:, None] + ROUNDING
        if self.allowed is not None:
            barred |= ~self.allowed
        return barred if barred.any() else _NOBODY_BARRED

    def encode(self, routes: Mapping[str, Sequence[str]]) -> Genes:
        """An unknown id becomes -1."""
        calls = self.call_numbers
        known = [routes.get(vehicle, ()) for vehicle in self.vehicles]
        sizes = np.fromiter(map(len, known), np.int64, len(known))
        genes = np.empty((sizes.sum(), 2), dtype=np.int64)
        genes[:, 0] = np.repeat(np.arange(len(known)), sizes)
        genes[:, 1] = np.fromiter(
            map(calls.get, chain.from_iterable(known), repeat(-1)), np.int64, len(genes)
        )
        return genes

    def decode(self, genes: Genes) -> Routes:
        """Every vehicle is listed, the idle ones too."""
        calls = self.calls
        if self.interleaves and len(genes):
            genes = genes[np.append(True, genes[1:, 1] != genes[:-1, 1])]
        routes: list[list[str]] = [[] for _ in self.vehicles]
        for vehicle, call in zip(*genes.T.tolist(), strict=True):
            routes[vehicle].append(calls[call])
        return dict(zip(self.vehicles, routes, strict=True))


def _within(indexes: Ints, end: int) -> bool:
    return not len(indexes) or bool(0 <= indexes.min() <= indexes.max() < end)
