"""The transport model as arrays: one shape for the live fleet and for problem files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from schemas.transport import Problem
from solvers.kernel import Floats, Ints

Routes = dict[str, list[str]]
"""Vehicle id to call ids, in order."""

Genes = Ints
"""A plan as the paper writes it: rows of (vehicle, call). A vehicle serves its calls in row order."""


class Cost(NamedTuple):
    priced: float
    """Lateness and distance at their prices, and the price of each call that changes vehicle."""
    lateness: float
    """Each call's delay past `due`, times its weight."""
    distance: float
    served: int

    def beats(self, other: "Cost") -> bool:
        """Serving more calls always wins. Rounding never does, so that equal plans do not take turns."""
        if self.served != other.served:
            return self.served > other.served
        return self.priced < other.priced - 1e-11 * abs(other.priced)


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
        if not fits or any(len(each) and not 0 <= each.min() <= each.max() < end for each, end in indexes):
            raise ValueError("the situation's arrays do not fit each other")

    def encode(self, routes: Mapping[str, Sequence[str]]) -> Genes:
        """An unknown id becomes -1."""
        calls = dict(zip(self.calls, range(len(self.calls)), strict=True))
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
        routes: list[list[str]] = [[] for _ in self.vehicles]
        for vehicle, call in zip(*genes.T.tolist(), strict=True):
            routes[vehicle].append(calls[call])
        return dict(zip(self.vehicles, routes, strict=True))


def situation_of(problem: Problem, lateness_price: float = 1.0, distance_price: float = 1.0) -> Situation:
    """A problem file is the case of one kind of vehicle, and of calls that nobody has been told of."""
    index = {name: number for number, name in enumerate(problem.locations)}
    distance = np.array(problem.distance, dtype=np.float64).reshape(1, len(index), len(index))
    calls, vehicles = problem.calls, problem.vehicles
    origin = np.array([index[call.origin] for call in calls], dtype=np.int64)
    target = np.array([index[call.target] for call in calls], dtype=np.int64)
    return Situation(
        vehicles=tuple(vehicle.id for vehicle in vehicles),
        calls=tuple(call.id for call in calls),
        empty_time=distance / problem.speed,
        empty_distance=distance,
        loaded_time=distance[:, origin, target] / problem.speed,
        loaded_distance=distance[:, origin, target],
        kind=np.zeros(len(vehicles), dtype=np.int64),
        start=np.array([index[vehicle.at] for vehicle in vehicles], dtype=np.int64),
        available=np.array([vehicle.available for vehicle in vehicles], dtype=np.float64),
        origin=origin,
        target=target,
        release=np.array([call.release for call in calls], dtype=np.float64),
        due=np.array([call.latest_pickup for call in calls], dtype=np.float64),
        weight=np.array([call.priority**2 for call in calls], dtype=np.float64),
        holder=np.full(len(calls), -1, dtype=np.int64),
        switch_price=np.zeros(len(calls)),
        lateness_price=lateness_price,
        distance_price=distance_price,
    )


def tiny_problem() -> Problem:
    """Just enough to make every kernel run."""
    calls = [{"id": name, "from": "a", "to": "b", "latest_pickup": 0} for name in "123"]
    vehicles = [{"id": name, "at": name} for name in "ab"]
    floor = {"locations": ["a", "b"], "distance": [[0, 1], [1, 0]], "speed": 1}
    return Problem.model_validate({**floor, "vehicles": vehicles, "calls": calls})
