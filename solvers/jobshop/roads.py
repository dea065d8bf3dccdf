"""Routes a job shop's trips one after another, by time windows, with the fleet's search.

Every route goes on from its drop to the depot or the unloading station, which hold any number of vehicles.
The vehicle's next trip replaces that tail, and can always follow it and wait, so no trip is ever stuck.
"""

import math
from typing import NamedTuple

import numpy as np

from schemas.errors import InputError
from schemas.jobshop import Network, Visit
from solvers.evolution.lean import lean_kernel, part
from solvers.jobshop.model import Model, Records, Shop
from solvers.kernel import Floats
from solvers.routing.distances import Distances
from solvers.routing.graph import NONE, following_graph, lanes_of
from solvers.routing.router import standing
from solvers.routing.search import Search, find_route, search_of
from solvers.routing.timetable import Timetable, clear, rewrite, timetable_of

# `keep` is the index of its last drop.
_DRIVER = np.dtype([("free", float), ("at", np.int64), ("keep", np.int64)])
_FINEST_HEADWAY = 1e-3


class Roads(NamedTuple):
    """The vehicles that work come first, in the shop's order, and then those that are down."""

    table: Timetable
    search: Search
    """Its rows of `togo` are the shop's places, and last the end of a route."""
    drivers: Records
    homes: Records
    """By vehicle: the route of standing where it starts."""


class Floor:
    """A problem's network, ready for routing."""

    def __init__(self, model: Model, network: Network) -> None:
        problem = model.problem
        self._names = [node.id for node in network.nodes]
        self._numbers = model.vehicles + [n for n, vehicle in enumerate(problem.starts) if vehicle.down]
        index = {name: number for number, name in enumerate(self._names)}
        stations = [index[network.stations[location]] for location in problem.locations]
        shared = sorted({stations[model.places[each]] for each in (problem.depot, problem.destination)})
        homes = [stations[model.places[problem.starts[n].at or problem.depot]] for n in self._numbers]
        ones, others = [index[e.origin] for e in network.edges], [index[e.target] for e in network.edges]
        lanes = lanes_of(ones + others, others + ones, [edge.time for edge in network.edges] * 2)
        graph = following_graph(len(index), lanes, _headway(model.shop, lanes["metres"]), shared)
        blocked = [node for node in homes[len(model.vehicles) :] if node not in shared]
        seconds = np.where(
            np.isin(lanes["end"], blocked) | np.isin(lanes["start"], blocked), np.inf, lanes["metres"]
        )
        distances = Distances(len(index), lanes)
        togo = np.array(
            [distances.to_nodes(goals, seconds)[0] for goals in [*([n] for n in stations), shared]]
        )
        _check_reach(model, togo[:-1, stations[model.places[problem.depot]]])
        # A route has at most three legs, and is seldom twice as long as the longest way there and back.
        hops = min(
            len(index),
            2 * togo[:, stations][np.isfinite(togo[:, stations])].max() / seconds.min(initial=np.inf),
        )
        leg = 2 * int(hops) + 8
        steps = 2 * leg * (len(model.keys) + 2)
        search = search_of(graph, 2, len(togo), 20_000 + 60 * len(index), 8 * leg)
        search.togo[:], search.lane_seconds[:], search.prices[:] = togo, seconds, np.inf
        search.prices[:, shared] = 0.0
        search.stages["dwell"][:2] = problem.handling
        self._model = model
        self.roads = Roads(
            timetable_of(graph, len(homes), steps, 16 * steps + 16 * len(graph.first_near)),
            search,
            np.zeros(len(model.vehicles), _DRIVER),
            np.array([standing(node, 0.0) for node in homes]),
        )
        if not open_roads(model.shop, self.roads):
            raise InputError("the vehicles block each other where they start", "fleet")

    def paths(self) -> list[list[Visit]]:
        """Of the routes that were made last, by the problem's numbers of the vehicles."""
        table, paths = self.roads.table, {}
        for vehicle, number in enumerate(self._numbers):
            route = table.steps[vehicle, : table.vehicles[vehicle]["count"]]
            path: list[Visit] = [(self._names[route[0]["node"]], 0.0, 0.0)]
            for node, lane, begin, end in route[["node", "lane", "begin", "end"]].tolist():
                path[-1] = (*path[-1][:2], round(end if lane == NONE else begin, 9))
                if lane != NONE:
                    path.append((self._names[node], round(end, 9), round(end, 9)))
            paths[number] = path
        return [paths[number] for number in sorted(paths)]


def crowded() -> InputError:
    return InputError("it is too crowded to route the trips; try fewer vehicles", "network")


def _headway(shop: Shop, lane_times: Floats) -> float:
    """One vehicle follows another onto a node after one tick of the problem's own clock."""
    times = np.concatenate([lane_times, shop.options["duration"], shop.start["free"], [shop.handling / 2]])
    return next((tick for tick in (1.0, 0.5, 0.25) if not (times % tick).any()), _FINEST_HEADWAY)


def _check_reach(model: Model, from_depot: Floats) -> None:
    shop = model.shop
    needed = {*shop.options["place"], *shop.jobs["place"], *shop.start["at"][shop.first_vehicle :]}
    for place in sorted(needed):
        if from_depot[place] == math.inf:
            raise InputError(
                f"a vehicle that is down blocks every way to {model.problem.locations[place]}", "fleet"
            )


@part
def _find(roads: Roads, vehicle: int, stops: int) -> int:
    """The number of steps found, or `NONE`."""
    search, driver = roads.search, roads.drivers[vehicle]
    query = search.query[0]
    query.vehicle, query.keep, query.stops, query.now = vehicle, driver.keep, stops, driver.free
    search.stages[stops].row, search.stages[stops].not_before = len(search.togo) - 1, 0.0
    count = find_route(roads.table, search)
    if count == NONE or count > len(search.found):
        return NONE
    return count if rewrite(roads.table, vehicle, driver.keep, search.found[:count]) else NONE


@lean_kernel
def open_roads(shop: Shop, roads: Roads) -> bool:
    """Forgets every trip, and gives the vehicles that start in the way a tail to where they are not."""
    clear(roads.table)
    for vehicle in range(len(roads.homes)):
        rewrite(roads.table, vehicle, NONE + 0 * vehicle, roads.homes[vehicle])
    for vehicle in range(len(roads.drivers)):
        driver, start = roads.drivers[vehicle], shop.start[shop.first_vehicle + vehicle]
        driver.free, driver.at, driver.keep = start.free, start.at, 0
    for _ in range(len(roads.drivers)):
        stuck = 0
        for vehicle in range(len(roads.drivers)):
            last = roads.table.steps[vehicle, roads.table.vehicles[vehicle].count - 1]
            if roads.search.prices[0, last.node] > 0:
                stuck += _find(roads, vehicle, 0) == NONE
        if not stuck:
            return True
    return False


@lean_kernel
def drive(
    shop: Shop, roads: Roads, vehicle: int, origin: int, target: int, ready: float
) -> tuple[float, float]:
    """Routes a vehicle's next trip. Returns its pickup and arrival, infinite if the search lacks room."""
    driver, stages, found = roads.drivers[vehicle], roads.search.stages, roads.search.found
    pickup = max(ready, driver.free + shop.travel[driver.at, origin])
    least = shop.travel[origin, target] + shop.handling
    while True:
        stages[0].row, stages[0].not_before = origin, pickup
        stages[1].row, stages[1].not_before = target, pickup + least - stages[1].dwell
        count = _find(roads, vehicle, 2)
        if count == NONE:
            return math.inf, math.inf
        load = drop = NONE
        for index in range(count):
            if found[index].lane == NONE:
                load, drop = drop, index
        pickup = found[load].begin
        # A travel matrix may allow more time than the lanes need; then a late pickup moves the drop.
        if found[drop].end >= pickup + least - 1e-7:
            driver.free, driver.at, driver.keep = found[drop].end, target, driver.keep + 1 + drop
            return pickup, found[drop].end
