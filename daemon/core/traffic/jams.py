"""Where giving way in turn fails: a joint search, whose moves follow after everything that is planned."""

import math
from collections.abc import Collection

import numpy as np

from daemon.core.traffic import errands
from daemon.core.traffic.floor import Obstacle
from daemon.core.traffic.model import Stop
from daemon.core.traffic.state import State, Vehicle
from daemon.core.traffic.transaction import Transaction
from solvers.kernel import Flags, Floats
from solvers.routing.graph import NONE
from solvers.routing.joint import Group, joint_moves
from solvers.routing.posed_network import Kind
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
        moves = _find_moves(state, vehicle, vehicle.stops[number], state.ends_loaded(vehicle))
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
    graph = state.floor.graph
    if state.floor.network.kinds and node < len(state.floor.layout.nodes):
        # For a vehicle with poses, a node of the layout stands for the best of them.
        poses = np.flatnonzero((state.floor.network.base_node == node) & (togo == togo[node]))
        node = int(poses[-1])
    way = [node]
    while 0 < togo[node] < math.inf:
        lanes = graph.out[graph.first_out[node] : graph.first_out[node + 1]]
        lane = int(lanes[np.argmin(seconds[lanes] + togo[graph.lanes["end"][lanes]])])
        node = int(graph.lanes["end"][lane])
        way += [state.floor.size + lane, node]
    return way


def _find_moves(state: State, vehicle: Vehicle, stop: Stop, loaded: bool) -> list[tuple[Vehicle, int]] | None:
    floor, others = state.floor, [other for other in state.in_order(state.vehicles) if other is not vehicle]
    movable = [other for other in others if state.router.toll[other.slot] < math.inf]
    seconds = _Obstacles(state, {vehicle, *movable}).lanes_left(vehicle, loaded)
    goals = floor.goals(stop.nodes, vehicle.profile)
    if kind := vehicle.profile.kind:
        goals = not_traps(state, vehicle, vehicle.planned, goals, kind)
    togo = floor.distances.to_nodes(goals, seconds)[0]
    if togo[state.last_node(vehicle)] == math.inf:
        return None
    way = quickest_way(state, state.last_node(vehicle), togo, seconds)
    zone = floor.zone(way, vehicle.profile.radius + max((each.profile.radius for each in others), default=0))
    away = floor.distances.to_nodes(zone, np.ones(len(seconds)))[0]
    movable.sort(key=lambda other: away[state.last_node(other)])
    in_the_way = sum(away[state.last_node(other)] == 0 for other in movable)
    # Of the rounds that come to the same group, only the most thorough is needed.
    rounds = {min(in_the_way + more, len(movable), _LARGEST_GROUP): states for more, states in _ROUNDS}
    for size, states in rounds.items():
        members = [vehicle, *movable[:size]]
        obstacles = _Obstacles(state, {*members})
        rows = [(obstacles.lanes_left(vehicle, loaded), togo)]
        rows += [_helper(state, member, obstacles, zone) for member in members[1:]]
        kinds = [
            (each.profile, each.profile.load(state.ends_loaded(each)), each is vehicle) for each in members
        ]
        group = Group(
            np.array([state.last_node(each) for each in members], np.int64),
            np.array([each.profile.radius for each in members], np.float64),
            np.array([kinds.index(each) for each in kinds], np.int64),
            *map(np.array, zip(*rows, strict=True)),
        )
        state.router.work += states // 4
        if (moves := joint_moves(floor.graph, group, states)) is not None:
            return [(members[member], lane) for member, lane in moves]
    return None


def not_traps(state: State, vehicle: Vehicle, number: int, goals: list[int], kind: Kind) -> list[int]:
    """The poses of a stop that have room for its load, and from which the next stop can be reached."""
    stop = vehicle.stops[number]
    goals = [at for at in goals if kind.poses.poses[at - kind.first_node].full or not stop.loaded_after]
    for following in vehicle.stops[number + 1 :][:1]:
        togo = state.floor.reach(following.nodes, vehicle.profile, stop.loaded_after).seconds
        return [at for at in goals if togo[at] < math.inf] or goals
    return goals


def _helper(state: State, member: Vehicle, obstacles: "_Obstacles", zone: list[int]) -> tuple[Floats, Floats]:
    """The lanes that it may use without being trapped, and how far each node is from being out of the way."""
    loaded = state.ends_loaded(member)
    allowed = state.parking.ends(member.profile, loaded, state.last_node(member), False).prices[GO] < math.inf
    seconds = np.where(
        allowed[state.floor.graph.lanes["end"]], obstacles.lanes_left(member, loaded), math.inf
    )
    prices = np.where(allowed, 0.0, math.inf)
    prices[zone] = math.inf
    clearing = state.floor.distances.to_cheapest(prices, seconds)[0]
    return seconds, _CLEARING * np.where(clearing < math.inf, clearing, 0.0)


class _Obstacles:
    """What is held once all routes have ended, but for the nodes on which the movable vehicles then stand."""

    def __init__(self, state: State, movable: Collection[Vehicle]) -> None:
        self._state, self._held = state, {}
        self._shut: dict[tuple[float, Vehicle | None], Flags] = {}
        for vehicle in state.vehicles.values():
            places: tuple[int, ...] = (state.last_node(vehicle),)
            if vehicle.frozen or (
                (vehicle.also or vehicle.hold.loose) and state.router.count[vehicle.slot] == 1
            ):
                places = state.held_places(vehicle, state.router.route(vehicle.slot))
            if places := places[1:] if vehicle in movable else places:
                self._held[vehicle] = Obstacle(places, vehicle.profile.radius)

    def lanes_left(self, vehicle: Vehicle, loaded: bool) -> Floats:
        profile = vehicle.profile
        key = (profile.radius, vehicle if vehicle in self._held else None)
        if key not in self._shut:
            others = (obstacle for owner, obstacle in self._held.items() if owner is not vehicle)
            self._shut[key] = self._state.floor.lanes_barred_by(others, key[0])
        return np.where(self._shut[key], math.inf, profile.seconds[profile.load(loaded)])


def _append_move(state: State, vehicle: Vehicle, lane: int) -> None:
    """After everyone else who is planned on the lane and its far node."""
    router, profile, way = state.router, vehicle.profile, state.floor.graph.lanes[lane]
    last = router.route(vehicle.slot)[-1]
    begin = max(last["end"], state.now)
    for place in (way["end"], state.floor.size + lane):
        marks = router.marks(place)
        ahead = marks["end"][(marks["owner"] != vehicle.slot) & (marks["room"] < profile.radius)]
        begin = ahead.max(initial=begin)
    seconds = profile.seconds[profile.load(state.ends_loaded(vehicle)), lane]
    seconds += turn_seconds(
        last["heading"], way["heading_out"], router.table.vehicles["turn_speed"][vehicle.slot]
    )
    step = (way["end"], lane, begin, begin + seconds, seconds, 0.0, way["heading_in"], 0.0)
    state.reroute(vehicle, router.count[vehicle.slot] - 1, np.array([step], STEP))
