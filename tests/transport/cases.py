"""Small random cases, and their answers by brute force in plain Python."""

import math
from itertools import combinations_with_replacement, pairwise, permutations

import numpy as np

from schemas.transport import Problem
from solvers.transport.live import Cost, Situation


def problem(seed, vehicles=2, calls=5, locations=6):
    """Distances are one-way and break the triangle inequality; some calls and vehicles are not ready."""
    draw = np.random.default_rng(seed)
    names = [f"L{number}" for number in range(locations)]
    return Problem(
        speed=7,
        locations=names,
        distance=(draw.integers(1, 60, (locations, locations)) * (1 - np.eye(locations))).tolist(),
        vehicles=[
            {"id": f"v{number}", "at": str(draw.choice(names)), "available": int(draw.integers(6))}
            for number in range(vehicles)
        ],
        calls=[
            {
                "id": f"c{number}",
                "from": str(draw.choice(names)),
                "to": str(draw.choice(names)),
                "priority": int(draw.integers(1, 5)),
                "release": int(draw.integers(12)),
                "latest_pickup": int(draw.integers(15)),
            }
            for number in range(calls)
        ],
    )


def situation(seed, vehicles=3, calls=5, kinds=2, impossible=0.0):
    draw, stations = np.random.default_rng(seed), 7

    def table(*shape, gaps=0.0):
        return np.where(draw.random(shape) < gaps, math.inf, draw.uniform(1, 50, shape))

    return Situation(
        vehicles=tuple(f"v{number}" for number in range(vehicles)),
        calls=tuple(f"c{number}" for number in range(calls)),
        empty_time=table(kinds, stations + vehicles, stations, gaps=impossible),
        empty_distance=table(kinds, stations + vehicles, stations),
        loaded_time=table(kinds, calls, gaps=impossible),
        loaded_distance=table(kinds, calls),
        kind=draw.integers(kinds, size=vehicles),
        start=stations + np.arange(vehicles),
        available=table(vehicles),
        origin=draw.integers(stations, size=calls),
        target=draw.integers(stations, size=calls),
        release=table(calls) * 4 * draw.integers(2, size=calls),
        due=table(calls) * 4 - 30,
        weight=draw.integers(1, 5, calls) ** 2.0,
        holder=draw.integers(-1, vehicles, calls),
        switch_price=table(calls),
        lateness_price=0.2,
        distance_price=1.5,
    )


def true_cost(case, routes):
    lateness = distance = switches = served = 0
    for vehicle, name in enumerate(case.vehicles):
        kind, at, now = case.kind[vehicle], case.start[vehicle], case.available[vehicle]
        for call in map(case.calls.index, routes.get(name, [])):
            pickup = max(now + case.empty_time[kind, at, case.origin[call]], case.release[call])
            lateness += case.weight[call] * max(0, pickup - case.due[call])
            distance += case.empty_distance[kind, at, case.origin[call]] + case.loaded_distance[kind, call]
            switches += 0 if case.holder[call] in (-1, vehicle) else case.switch_price[call]
            at, now, served = case.target[call], pickup + case.loaded_time[kind, call], served + 1
            if now == math.inf:
                return Cost(math.inf, math.inf, math.inf, served)
    return Cost(
        case.lateness_price * lateness + case.distance_price * distance + switches, lateness, distance, served
    )


def every_plan(vehicles, calls):
    for order in permutations(calls):
        for cuts in combinations_with_replacement(range(len(calls) + 1), len(vehicles) - 1):
            spans = pairwise((0, *cuts, len(calls)))
            yield {
                vehicle: list(order[begin:end]) for vehicle, (begin, end) in zip(vehicles, spans, strict=True)
            }
