"""What a plan costs in each future, if it is carried out as the daemon would: knowing nothing early.

Each load is carried alone. An unforeseen call is inserted where it costs least at the moment that it comes.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.kernel import Floats
from solvers.transport.futures import Futures, Prospect, Trips, sample
from solvers.transport.model import NO_PLAN, Genes, Situation
from solvers.transport.stops import NONE, plain

_JOB = np.dtype(
    [
        ("next", np.int64),
        ("origin", np.int64),
        ("target", np.int64),
        ("row", np.int64),  # of `loaded_time`
        ("known", np.float64),  # when the daemon hears of it; inf if it never comes
        ("release", np.float64),
        ("likeliest", np.float64),  # the release that is planned with until it is known
        ("there_by", np.float64),  # when its vehicle is to be there, even if it is not known
        ("lapses", np.float64),
        ("slack", np.float64),
        ("drop_slack", np.float64),
        ("weight", np.float64),
        ("pace", np.float64),
    ],
    align=True,
)
_VEHICLE = np.dtype(
    [("first", np.int64), ("kind", np.int64), ("place", np.int64), ("free", np.float64)], align=True
)


class _Floor(NamedTuple):
    empty_time: Floats
    empty_distance: Floats
    loaded_time: Floats
    pace: float
    lateness_price: float
    distance_price: float


class Playout:
    def __init__(self, situation: Situation, prospect: Prospect, futures: Futures, distance_price: float):
        calls, trips, drawn = len(situation.calls), prospect.trips, futures.trip
        self._calls = calls
        self._jobs = jobs = np.zeros(futures.pace.shape, _JOB)
        own, more, expected = jobs[:, :calls], jobs[:, calls:], prospect.expected
        jobs["pace"], jobs["there_by"], jobs["drop_slack"] = futures.pace, math.inf, math.inf
        own["origin"], own["target"], own["row"] = situation.origin, situation.target, np.arange(calls)
        own["release"], own["likeliest"] = futures.release, situation.release
        own["slack"], own["weight"] = situation.due - situation.release, situation.weight
        if situation.drop_due is not None:
            own["drop_slack"] = situation.drop_due - situation.release
        own["known"][:, expected] = np.where(futures.comes, futures.release, math.inf)[:, expected]
        own["there_by"][:, expected] = situation.release[expected] - prospect.lead
        own["lapses"][:, expected] = situation.release[expected] + prospect.window
        more["origin"], more["target"], more["row"] = trips.origin[drawn], trips.target[drawn], calls + drawn
        more["known"] = more["release"] = futures.arrival
        more["slack"], more["weight"] = trips.slack[drawn], trips.weight[drawn]
        self._vehicles = vehicles = np.zeros(futures.available.shape, _VEHICLE)
        vehicles["kind"], vehicles["place"] = situation.kind, situation.start
        vehicles["free"] = futures.available
        self._floor = _Floor(
            plain(situation.empty_time),
            plain(situation.empty_distance),
            plain(np.concatenate([situation.loaded_time, trips.loaded_time], axis=1)),
            float(prospect.pace),
            float(situation.lateness_price),
            float(distance_price),
        )

    def costs(self, genes: Genes) -> Floats:
        """By future. Loaded distance is left out, since it is all but the same in every plan."""
        costs = np.empty(len(self._jobs))
        _play_all(self._floor, self._jobs, self._vehicles.copy(), self._calls, genes, costs)
        return costs


def warm_up(situation: Situation) -> None:
    numbers, times = np.empty(0, np.int64), np.empty(0)
    trips = Trips(numbers, numbers, situation.loaded_time[:, :0], times, times)
    prospect = Prospect(numbers, times, times, times, times, 0.0, trips, 1.0, 0)
    Playout(situation, prospect, sample(situation, prospect, 1, 0), 1.0).costs(NO_PLAN)


@inlined
def _lateness(job: Any, release: float, pickup: float, free: float) -> float:
    late = max(0.0, pickup - release - job["slack"]) + max(0.0, free - release - job["drop_slack"])
    return float(late * job["weight"])


@part
def _drive(floor: _Floor, jobs: NDArray[Any], vehicle: Any, until: float) -> float:
    """Does the calls that it sets off for by then, and returns their cost."""
    cost, kind = 0.0, vehicle["kind"]
    while vehicle["first"] != NONE and vehicle["free"] <= until:
        # It never waits for an expected call while one of its own is ready.
        before, index = NONE, vehicle["first"]
        while index != NONE and max(jobs[index]["known"], jobs[index]["release"]) > vehicle["free"]:
            before, index = index, jobs[index]["next"]
        if index == NONE or jobs[vehicle["first"]]["there_by"] == math.inf:
            before, index = NONE, vehicle["first"]
        job = jobs[index]
        way = floor.empty_time[kind, vehicle["place"], job["origin"]] * job["pace"]
        if way == math.inf:
            return math.inf
        sets_off = max(vehicle["free"], min(max(job["known"], job["release"] - way), job["there_by"] - way))
        if sets_off > until:
            break
        if before == NONE:
            vehicle["first"] = job["next"]
        else:
            jobs[before]["next"] = job["next"]
        if job["known"] == math.inf and sets_off >= job["lapses"]:
            continue
        cost += floor.distance_price * floor.empty_distance[kind, vehicle["place"], job["origin"]]
        if job["known"] == math.inf:
            vehicle["free"] = job["lapses"]
            continue
        pickup = max(sets_off + way, job["release"])
        vehicle["free"] = pickup + floor.loaded_time[kind, job["row"]] * job["pace"]
        vehicle["place"] = job["target"]
        cost += floor.lateness_price * _lateness(job, job["release"], pickup, vehicle["free"])
    return cost


@inlined
def _step(
    floor: _Floor, job: Any, kind: int, place: int, free: float, now: float
) -> tuple[int, float, float]:
    """Where and when a vehicle expects, at `now`, to have done the call, and at what cost."""
    release = job["release"] if job["known"] <= now else max(job["likeliest"], now)
    pickup = max(free + floor.empty_time[kind, place, job["origin"]] * floor.pace, release)
    free = pickup + floor.loaded_time[kind, job["row"]] * floor.pace
    cost = floor.distance_price * floor.empty_distance[kind, place, job["origin"]]
    cost += floor.lateness_price * _lateness(job, release, pickup, min(free, 1e18))
    return job["target"], free, cost if free < math.inf else math.inf


@inlined
def _rest(
    floor: _Floor, jobs: NDArray[Any], index: int, kind: int, place: int, free: float, now: float
) -> float:
    total = 0.0
    while index != NONE:
        place, free, cost = _step(floor, jobs[index], kind, place, free, now)
        total, index = total + cost, jobs[index]["next"]
    return total


@part
def _insert(floor: _Floor, jobs: NDArray[Any], vehicles: NDArray[Any], new: int) -> None:
    now, least, chosen, after = jobs[new]["known"], math.inf, NONE, NONE
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        kind, place, free = vehicle["kind"], vehicle["place"], max(vehicle["free"], now)
        before, index = NONE, vehicle["first"]
        rest = _rest(floor, jobs, index, kind, place, free, now)
        while True:
            end, then, added = _step(floor, jobs[new], kind, place, free, now)
            if added - rest < least:
                added += _rest(floor, jobs, index, kind, end, then, now) - rest
                if added < least:
                    least, chosen, after = added, number, before
            if index == NONE:
                break
            place, free, cost = _step(floor, jobs[index], kind, place, free, now)
            rest, before, index = rest - cost, index, jobs[index]["next"]
    if after != NONE:
        jobs[new]["next"], jobs[after]["next"] = jobs[after]["next"], new
    elif chosen != NONE:
        jobs[new]["next"], vehicles[chosen]["first"] = vehicles[chosen]["first"], new


@lean_kernel
def _play_all(
    floor: _Floor, all_jobs: NDArray[Any], all_vehicles: NDArray[Any], calls: int, genes: Genes, costs: Floats
) -> None:
    for future in range(len(costs)):
        jobs, vehicles, cost = all_jobs[future], all_vehicles[future], 0.0
        for number in range(len(vehicles)):
            vehicles[number]["first"] = NONE
        for row in range(len(genes) - 1, -1, -1):
            vehicle, call = vehicles[genes[row, 0]], genes[row, 1]
            jobs[call]["next"], vehicle["first"] = vehicle["first"], call
        for new in range(calls, len(jobs) + 1):
            until = jobs[new]["known"] if new < len(jobs) else math.inf
            for number in range(len(vehicles)):
                cost += _drive(floor, jobs, vehicles[number], until)
            if new < len(jobs):
                _insert(floor, jobs, vehicles, new)
        costs[future] = cost
