"""Vehicles that were found too close together. They are obstacles until one of them has moved away."""

import math
from collections import deque

import numpy as np

from daemon.core.traffic import clearance
from daemon.core.traffic.model import Purpose
from daemon.core.traffic.state import State, Vehicle
from solvers.routing.footprints import distance
from solvers.routing.graph import NONE
from solvers.routing.timetable import STEP

_FURTHEST = 200
_ON_NODE = 0.15  # metres; nearer than this, rolling to the node frees nothing


def refreeze(state: State, vehicle: Vehicle) -> None:
    """Makes the timetable agree with `vehicle.frozen`. A frozen vehicle holds its whole base for good."""
    state.router.table.vehicles["frozen"][vehicle.slot] = vehicle.frozen
    if vehicle.frozen:
        state.drop_tail(vehicle)
    state.router.mark_again(vehicle.slot)
    state.set_toll(vehicle)
    state.note_obstacle(vehicle)
    state.rerouted.add(vehicle.name)
    state.plan_soon(vehicle)
    state.broken.update(other.name for other in state.clashing(vehicle))


def meets_base(state: State, vehicle: Vehicle, other: Vehicle, low: int = 0) -> bool:
    """Whether a vehicle without a tail is in the way of the other's base, from index `low` on."""
    return vehicle in state.clashing(other, low, int(state.router.released[other.slot]) + 1)


def set_overlaps(state: State, vehicle: Vehicle, others: list[Vehicle]) -> None:
    names = sorted(other.name for other in others)
    for other in state.in_order({*vehicle.overlaps} ^ {*names}):
        other.overlaps = sorted({*other.overlaps} ^ {vehicle.name})
        refreeze(state, other)
    if names != vehicle.overlaps:
        vehicle.overlaps = names
        refreeze(state, vehicle)


def part(state: State, vehicle: Vehicle) -> None:
    """Forgets the overlaps that have ended."""
    others = state.in_order(vehicle.overlaps)
    set_overlaps(state, vehicle, [other for other in others if meets_base(state, vehicle, other)])


def move_apart(state: State, vehicle: Vehicle) -> None:
    """Releases it a way out, if it and the others stand still and there is one that comes no closer."""
    router, slot, others = state.router, vehicle.slot, state.in_order(vehicle.overlaps)
    moving = any(router.released[each.slot] > 0 for each in (vehicle, *others))
    if vehicle.immobile or moving or state.gates.why_astride(router, slot):
        return
    lanes = _way_out(state, vehicle) if not vehicle.also or _may_roll(state, vehicle) else []
    if not lanes:
        roll_to_node(state, vehicle)
        return
    profile, steps, time = vehicle.profile, [], state.now
    for lane in lanes[: router.table.vehicles["longest_base"][slot]]:
        way, seconds = state.floor.graph.lanes[lane], profile.open_seconds[profile.load(vehicle.loaded), lane]
        steps.append((way["end"], lane, time, time + seconds, seconds, 0.0, way["heading_in"], 0.0))
        time += seconds
    router.rewrite(slot, 0, np.array(steps, STEP))
    router.released[slot], router.table.vehicles["moved_at"][slot] = len(steps), state.now
    refreeze(state, vehicle)


def roll_to_node(state: State, vehicle: Vehicle) -> None:
    """A vehicle between nodes holds less on its own node. It gets there by a stop with nothing to do."""
    router, slot, now = state.router, vehicle.slot, state.now
    free = vehicle.also and not state.gates.why_astride(router, slot)
    if free and _rolls_clear(state, vehicle, state.in_order(vehicle.overlaps)):
        stop = (state.base_node(vehicle), NONE, now, now + 1, 1.0, 0.0, router.route(slot)[0]["heading"], 0.0)
        vehicle.last_stop = int(router.first[slot]) + 1
        vehicle.purposes = {vehicle.last_stop: Purpose("approach")}
        router.rewrite(slot, 0, np.array([stop], STEP))
        router.released[slot], router.table.vehicles["moved_at"][slot] = 1, now
        refreeze(state, vehicle)


def _may_roll(state: State, vehicle: Vehicle) -> bool:
    """A vehicle between nodes first rolls to its own node, so nobody may hold that or the lanes to it."""
    node, *astride = state.held_places(vehicle, state.router.route(vehicle.slot))
    lanes = [place for place in astride if place >= state.floor.size]
    return not any(_holders(state, vehicle, place) for place in (node, *lanes))


def _rolls_clear(state: State, vehicle: Vehicle, others: list[Vehicle]) -> bool:
    """Whether it comes no closer to any of them on the way to its own node, by where they really stand."""
    shapes, here = state.floor.network.points, vehicle.point
    node = shapes[state.base_node(vehicle)]
    if here is None or distance(here, node) < _ON_NODE:
        return False
    # On a curved lane it follows the curve, and not the straight line to its node.
    held, size = state.held_places(vehicle, state.router.route(vehicle.slot)), state.floor.size
    lines = (state.floor.network.lines[place - size] for place in held if place >= size)
    ways = [node._replace(points=(here, *node.points)), *(line for line in lines if len(line.points) > 2)]
    for other in others:
        if _has_areas(vehicle, other):
            if not clearance.rolls_clear(state, vehicle, other):
                return False
            continue
        there = other.point or (None if other.also else shapes[state.base_node(other)].points[0])
        reach = vehicle.profile.body.radius + other.profile.body.radius
        if (
            there is None
            or min(distance(there, way) for way in ways) < min(math.dist(here, there), reach) - 1e-6
        ):
            return False
    return True


def _has_areas(*vehicles: Vehicle) -> bool:
    return any(vehicle.profile.outlined for vehicle in vehicles)


def _holders(state: State, vehicle: Vehicle, place: int) -> list[Vehicle]:
    """Those whose base bars the place."""
    router, marks = state.router, state.router.marks(place)
    owners = marks["owner"]
    based = marks["step"] <= router.first[owners] + router.released[owners]
    found = owners[based & (owners != vehicle.slot) & (marks["room"] < vehicle.profile.radius)]
    return [state.slots[slot] for slot in sorted(set(found.tolist()))]


def _way_out(state: State, vehicle: Vehicle) -> list[int]:
    graph, profile, start = state.floor.graph, vehicle.profile, state.base_node(vehicle)
    seconds = profile.open_seconds[profile.load(vehicle.loaded)]
    ways: dict[int, list[int]] = {start: []}
    todo = deque([start])
    while todo and len(ways) < _FURTHEST:
        node = todo.popleft()
        if node != start and not _holders(state, vehicle, node):
            return ways[node]
        for lane in graph.out[graph.first_out[node] : graph.first_out[node + 1]].tolist():
            end, closed = (
                int(graph.lanes["end"][lane]),
                state.floor.network.lane_ids[lane] in state.floor.restrictions.closed
                or state.gates.shut[state.floor.size + lane],
            )
            if (
                end not in ways
                and seconds[lane] < np.inf
                and not closed
                and _leads_away(state, vehicle, lane)
            ):
                ways[end] = [*ways[node], lane]
                todo.append(end)
    return []


def _leads_away(state: State, vehicle: Vehicle, lane: int) -> bool:
    floor, network = state.floor, state.floor.network
    start, end = floor.graph.lanes["start"][lane], floor.graph.lanes["end"][lane]
    for other in (*_holders(state, vehicle, end), *_holders(state, vehicle, floor.size + lane)):
        held = state.held_places(other, state.router.route(other.slot))
        nodes = [place for place in held if place < floor.size]
        if other.name not in vehicle.overlaps or network.base_node[end] in network.base_node[nodes]:
            return False
        if _has_areas(vehicle, other):
            if not clearance.drives_clear(state, vehicle, lane, other):
                return False
            continue
        for point in (network.points[node].points[0] for node in nodes):
            allowed = min(
                distance(point, network.points[start]),
                vehicle.profile.body.radius + other.profile.body.radius,
            )
            if distance(point, network.lines[lane]) < allowed - 1e-6:
                return False
    return True
