"""Turns a vehicle's stops into a question for the route search."""

import math
from collections.abc import Iterator

import numpy as np

from daemon.core.traffic.model import Stop
from daemon.core.traffic.state import State, Vehicle
from solvers.kernel import Floats
from solvers.routing.router import Errand
from solvers.routing.search import GO, STAGE

# A stop must take some time, or the queues could not tell what follows it.
_SHORTEST_STOP = 0.001


def _ways(state: State, vehicle: Vehicle) -> Iterator[tuple[Stop, int, Floats]]:
    """Each stop, with the load on the way there and the seconds to it from every node."""
    loaded, profile = vehicle.loaded, vehicle.profile
    for stop in vehicle.stops:
        yield stop, profile.load(loaded), state.floor.reach(stop.nodes, profile, loaded).seconds
        loaded = stop.loaded_after


def dwell(state: State, stop: Stop) -> float:
    return state.model.up(stop.dwell) if state.model.headway else max(stop.dwell, _SHORTEST_STOP)


def ideal_arrivals(state: State, vehicle: Vehicle) -> list[float]:
    """When it could be at each stop on an empty floor; infinite from the first that it cannot reach."""
    time, nodes, arrivals = state.base_time(vehicle), [state.base_node(vehicle)], []
    for stop, _, togo in _ways(state, vehicle):
        arrivals.append(time + min((togo.item(node) for node in nodes), default=math.inf))
        time = max(arrivals[-1], stop.not_before) + dwell(state, stop)
        nodes = [state.floor.network.node_number[node] for node in stop.nodes]
    return arrivals


def ideal_finish(state: State, vehicle: Vehicle, count: int) -> float:
    stop = vehicle.stops[count - 1]
    return max(ideal_arrivals(state, vehicle)[count - 1], stop.not_before) + dwell(state, stop)


def through_stops(state: State, vehicle: Vehicle, count: int) -> Errand:
    """From the end of its base through the first `count` stops, which are at least one."""
    source = (state.floor.revision, vehicle.profile, vehicle.loaded, vehicle.stops[:count])
    if vehicle.errand and vehicle.errand[0] == source:
        return vehicle.errand[1]
    stages, rows = [], []
    for row, (stop, load, togo) in zip(range(count), _ways(state, vehicle), strict=False):
        # A delay on the way to a pickup shows at the drop too, so it is counted only there.
        weight = float(row == count - 1 or not stop.loaded_after)
        not_before = state.model.up(stop.not_before)
        stages.append((row, load, stop.stay, dwell(state, stop), not_before, math.inf, weight))
        rows.append(togo)
    last, profile = vehicle.stops[count - 1], vehicle.profile
    origin = state.floor.network.node_number[last.nodes[0]]
    ends = state.parking.ends(profile, last.loaded_after, origin, idle=False)
    stages.append((count, profile.load(last.loaded_after), False, 0.0, 0.0, math.inf, 0.0))
    errand = Errand(np.array(stages, STAGE), [*rows, ends.togo], profile.seconds, ends.prices)
    vehicle.errand = (source, errand)
    return errand


_RESTING = [np.array([(0, load, 0, 0.0, 0.0, math.inf, 0.0)], STAGE) for load in (0, 1)]


def out_of_the_way(
    state: State, vehicle: Vehicle, avoid: list[int] | None = None, park: bool = True
) -> Errand:
    """From the last stop in its route to a node that it may hold for good, and is not one to `avoid`."""
    loaded, profile = state.ends_loaded(vehicle), vehicle.profile
    origin = state.router.nodes[vehicle.slot, state.work_end(vehicle)]
    idle = park and not state.is_busy(vehicle) and not vehicle.staying
    prices, togo = state.parking.ends(profile, loaded, origin, idle)
    if idle and vehicle.retired:
        prices = prices[[GO, GO]]
    if avoid:
        prices = prices.copy()
        prices[:, avoid] = math.inf
    return Errand(_RESTING[profile.load(loaded)], [togo], profile.seconds, prices)


def by_deadline(state: State, vehicle: Vehicle, errand: Errand, spare: float) -> Errand:
    """The same errand, given up as soon as it must be more than `spare` seconds late."""
    stages, arrivals = errand.stages.copy(), ideal_arrivals(state, vehicle)
    count = len(stages) - 1
    if all(stop.not_before <= arrival for stop, arrival in zip(vehicle.stops, arrivals, strict=True)):
        stages["deadline"][:count] = [arrival + spare + 1e-3 for arrival in arrivals[:count]]
    return errand._replace(stages=stages)
