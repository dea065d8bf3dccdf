"""Small random cases, and their answers by brute force in plain Python."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, compress, pairwise, permutations, product

import numpy as np

from schemas.transport import Problem
from solvers.transport.live import Cost, Laden, Situation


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


def shared(seed, vehicles=2, calls=4, gaps=0.0, on_board=0):
    """Loads that may share a vehicle, with every rule of the live fleet in play.

    Without `gaps` of impossible legs, a further stop never shortens a route.
    """
    draw, plain = np.random.default_rng([seed, 1]), situation(seed, vehicles, calls)
    points = draw.uniform(0, 40, (7 + vehicles, 2))
    metres = np.linalg.norm(points[:, None] - points[:7], axis=2) * np.ones((2, 1, 1))
    seconds, handling = metres * np.array([1.0, 1.5])[:, None, None], np.array([2.0, 3.0])
    empty, laden = (np.where(draw.random(metres.shape) < gaps, math.inf, seconds) for _ in range(2))
    alone = (draw.random(calls) < 0.2) & (np.arange(calls) >= on_board)
    loads = {}
    for call in plain.calls[:on_board]:
        loads.setdefault(str(draw.choice(plain.vehicles)), []).append(call)
    return replace(
        plain,
        empty_time=empty,
        empty_distance=metres,
        loaded_time=laden[:, plain.origin, plain.target] + 2 * handling[:, None] + 30 * alone,
        loaded_distance=metres[:, plain.origin, plain.target] + 20 * alone,
        size=draw.choice([0.5, 1.0, 2.0], calls),
        capacity=draw.choice([2.0, 3.0, 4.0], vehicles),
        lifo=draw.random(vehicles) < 0.5,
        alone=alone,
        drop_due=np.where(draw.random(calls) < 0.5, plain.due + 40, math.inf),
        allowed=draw.random((vehicles, calls)) < 0.85,
        balance_price=float(draw.choice([0, 4])),
        used=draw.uniform(0, 3, vehicles),
        on_board=loads,
        laden=Laden(laden * (1.3 if gaps else 1), metres, plain.origin, plain.target, handling),
    )


def spelled_out(case, vehicle, route):
    """A route's stops, as (call, whether it is the pick)."""
    stops, seen = [], set(case.on_board.get(vehicle, ()))
    for position, name in enumerate(route):
        if name not in seen:
            stops.append((case.calls.index(name), True))
            seen.add(name)
        if name not in route[position + 1 :]:
            stops.append((case.calls.index(name), False))
    return stops


def true_route(case, vehicle, route):
    """The route's cost and its stops' times under all rules, or None if it breaks one."""
    row, laden = case.vehicles.index(vehicle), case.laden
    kind, at, now, last = case.kind[row], case.start[row], case.available[row], None
    stack = [case.calls.index(name) for name in case.on_board.get(vehicle, ())]
    lateness = distance = extra = picks = 0
    times = []
    for call, is_pick in spelled_out(case, vehicle, route):
        station = case.origin[call] if is_pick else laden.drop_station[call]
        tables = (laden.time, laden.distance) if stack else (case.empty_time, case.empty_distance)
        time, metres = (table[kind, at, station] for table in tables)
        if last == call:
            time, metres = (
                case.loaded_time[kind, call] - 2 * laden.handling[kind],
                case.loaded_distance[kind, call],
            )
        now, distance, last = now + time, distance + metres, call
        if is_pick:
            stack.append(call)
            crowded = case.size[stack].sum() > case.capacity[row] or (
                len(stack) > 1 and case.alone[stack].any()
            )
            if crowded or not case.allowed[row, call]:
                return None
            times.append(max(now, case.release[call]))
            now, at, picks = times[-1] + laden.handling[kind], laden.pick_place[call], picks + 1
            extra += 0 if case.holder[call] in (-1, row) else case.switch_price[call]
            extra += case.balance_price * (2 * (case.used[row] + picks) - 1)
        else:
            if case.lifo[row] and stack[-1] != call:
                return None
            stack.remove(call)
            now, at = now + laden.handling[kind], case.target[call]
            times.append(now)
        if now == math.inf or case.loaded_time[kind, call] == math.inf:
            return None
        lateness += case.weight[call] * max(0, times[-1] - (case.due if is_pick else case.drop_due)[call])
    priced = case.lateness_price * lateness + case.distance_price * distance + extra
    return Cost(priced, lateness, distance, len(set(route))), times


def true_shared_cost(case, routes):
    found = [true_route(case, vehicle, routes.get(vehicle, [])) for vehicle in case.vehicles]
    return None if None in found else Cost(*map(sum, zip(*(cost for cost, _ in found), strict=True)))


def best_shared_cost(case):
    """By trying every order of stops for every division of the calls."""
    carrier = {call: vehicle for vehicle, loads in case.on_board.items() for call in loads}

    @cache
    def least(vehicle, calls):
        stops = [*calls, *(call for call in calls if call not in carrier)]
        found = (true_route(case, vehicle, order) for order in set(permutations(stops)))
        return min((each[0].priced for each in found if each), default=math.inf)

    choices = [[carrier[call]] if call in carrier else case.vehicles for call in case.calls]
    return min(
        sum(
            least(vehicle, tuple(compress(case.calls, map(vehicle.__eq__, chosen))))
            for vehicle in case.vehicles
        )
        for chosen in product(*choices)
    )
