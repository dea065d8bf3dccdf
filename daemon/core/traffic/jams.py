"""Where giving way in turn fails: a joint search, whose moves follow after everything that is planned."""

import math

import numpy as np

from daemon.core.traffic import errands
from daemon.core.traffic.floor import Obstacle
from daemon.core.traffic.state import State, Vehicle
from daemon.core.traffic.transaction import Transaction
from solvers.kernel import Floats
from solvers.routing.graph import NONE
from solvers.routing.joint import Group, shuffle_through
from solvers.routing.network import barred
from solvers.routing.search import GO, turn_seconds
from solvers.routing.timetable import STEP

# How many neighbours join those that stand in the way, and how many joint positions are then tried.
_ROUNDS = ((0, 5_000), (3, 30_000), (10, 120_000))
_LARGEST_GROUP = 32
# Clearing the way counts for more than advancing on it, so that the vehicle is willing to back off.
_CLEARING = 2.5


def resolve_jam(state: State, vehicle: Vehicle, count: int) -> bool:
    """Adds to the vehicle's route those of its first `count` stops that it lacks."""
    change, errand = Transaction(state), errands.through_stops(state, vehicle, count)
    for number in range(vehicle.planned, count):
        stage = errand.stages[number]
        moves = _find_moves(state, vehicle, errand.togo[number], errand.lane_seconds[stage["load"]])
        if moves is None:
            change.undo()
            return False
        for mover, lane in moves:
            change.save(mover)
            _append_move(state, mover, lane)
        change.save(vehicle)
        count_before = int(state.router.count[vehicle.slot])
        last = state.router.route(vehicle.slot)[-1]
        begin = max(last["end"], state.now, stage["not_before"])
        stop = (last["node"], NONE, begin, begin + stage["dwell"], stage["dwell"], stage["not_before"])
        vehicle.planned, vehicle.last_stop = number + 1, int(state.router.first[vehicle.slot]) + count_before
        state.reroute(vehicle, count_before - 1, np.array([(*stop, last["heading"], stage["weight"])], STEP))
    change.commit()
    return True


def quickest_way(state: State, node: int, togo: Floats, seconds: Floats) -> list[int]:
    """Its nodes and lanes, as places."""
    graph, way = state.floor.graph, [node]
    while 0 < togo[node] < math.inf:
        lanes = graph.out[graph.first_out[node] : graph.first_out[node + 1]]
        lane = int(lanes[np.argmin(seconds[lanes] + togo[graph.lanes["end"][lanes]])])
        node = int(graph.lanes["end"][lane])
        way += [state.floor.size + lane, node]
    return way


def _find_moves(
    state: State, vehicle: Vehicle, togo: Floats, seconds: Floats
) -> list[tuple[Vehicle, int]] | None:
    floor, others = state.floor, [other for other in state.in_order(state.vehicles) if other is not vehicle]
    way = quickest_way(state, state.last_node(vehicle), togo, seconds)
    reach = vehicle.profile.body.radius + max((other.profile.body.radius for other in others), default=0.0)
    zone = sorted({node for place in way for node in barred(floor.graph, place, reach) if node < floor.size})
    away = floor.distances.to_nodes(zone, np.ones(len(seconds)))[0]
    movable = [other for other in others if state.router.toll[other.slot] < math.inf]
    movable.sort(key=lambda other: away[state.last_node(other)])
    in_the_way, tried = sum(away[state.last_node(other)] == 0 for other in movable), -1
    for neighbours, states in _ROUNDS:
        helpers = movable[: min(in_the_way + neighbours, _LARGEST_GROUP)]
        if len(helpers) == len(movable) and tried == len(helpers) and states < _ROUNDS[-1][1]:
            continue
        members, tried = [vehicle, *helpers], len(helpers)
        group = _group(state, members, zone, seconds)
        group.estimates[0] = togo
        state.router.work += states // 4
        if (moves := shuffle_through(floor.graph, group, states)) is not None:
            return [(members[member], lane) for member, lane in moves]
    return None


def _group(state: State, members: list[Vehicle], zone: list[int], seconds: Floats) -> Group:
    floor, nodes = state.floor, [state.last_node(member) for member in members]
    kinds: dict[object, int] = {}
    numbers, lanes, estimates = [], [], []
    for member, node in zip(members, nodes, strict=True):
        profile, loaded = member.profile, state.ends_loaded(member)
        obstacles = [
            _obstacle(state, other, other in members) for other in state.slots.values() if other is not member
        ]
        shut = floor.lanes_barred_by(obstacles, profile.body.radius)
        prices = np.where(
            state.parking.ends(profile, loaded, node, False).prices[GO] < math.inf, 0.0, math.inf
        )
        if numbers:
            shut |= (prices == math.inf)[floor.graph.lanes["end"]]
        lanes.append(np.where(shut, math.inf, profile.seconds[profile.load(loaded)] if numbers else seconds))
        prices[zone] = math.inf
        clearing = floor.distances.to_cheapest(prices, lanes[-1])[0]
        estimates.append(_CLEARING * np.where(clearing < math.inf, clearing, 0.0))
        numbers.append(kinds.setdefault((profile, profile.load(loaded), not numbers), len(kinds)))
    radii = np.array([member.profile.body.radius for member in members], np.float64)
    return Group(
        np.array(nodes, np.int64), radii, np.array(numbers, np.int64), np.array(lanes), np.array(estimates)
    )


def _obstacle(state: State, vehicle: Vehicle, member: bool) -> Obstacle:
    """What it holds for good, but for the node from which the search itself may move a member."""
    route = state.router.route(vehicle.slot)
    for_good = vehicle.frozen or len(route) == 1
    places = state.held_places(vehicle, route) if for_good else (state.last_node(vehicle),)
    return Obstacle(places[1:] if member else places, vehicle.profile.body.radius)


def _append_move(state: State, vehicle: Vehicle, lane: int) -> None:
    """After everyone else who is planned on the lane and its far node."""
    router, profile, way = state.router, vehicle.profile, state.floor.graph.lanes[lane]
    last = router.route(vehicle.slot)[-1]
    begin = max(last["end"], state.now)
    for place in (way["end"], state.floor.size + lane):
        marks = router.marks(place)
        ahead = marks["end"][(marks["owner"] != vehicle.slot) & (marks["room"] < profile.body.radius)]
        begin = ahead.max(initial=begin)
    seconds = profile.seconds[profile.load(state.ends_loaded(vehicle)), lane]
    seconds += turn_seconds(
        last["heading"], way["heading_out"], router.table.vehicles["turn_speed"][vehicle.slot]
    )
    step = (way["end"], lane, begin, begin + seconds, seconds, 0.0, way["heading_in"], 0.0)
    state.reroute(vehicle, router.count[vehicle.slot] - 1, np.array([step], STEP))
