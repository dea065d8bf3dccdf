"""Why a vehicle stands, in words for an operator."""

import math

from daemon.core.traffic.jams import quickest_way
from daemon.core.traffic.model import Wait
from daemon.core.traffic.state import State, Vehicle
from solvers.routing.graph import NONE

_MOST_NAMED = 3


def not_due(node: str) -> str:
    return f"waiting until the stop at {node} is due"


def _condition(state: State, vehicle: Vehicle) -> str:
    node = state.floor.network.node_ids[state.last_node(vehicle)]
    if vehicle.immobile:
        return f"{vehicle.immobile} at {node}"
    if vehicle.overlaps:
        return f"{vehicle.name} overlaps {', '.join(vehicle.overlaps)} at {node}"
    return f"{vehicle.name} cannot make room at {node}"


def _usual_way(state: State, vehicle: Vehicle, index: int, as_built: bool) -> list[int]:
    """The places on the quickest way to one of its stops from the one before."""
    floor, profile, before = state.floor, vehicle.profile, vehicle.stops[index - 1] if index else None
    loaded = before.loaded_after if before else vehicle.loaded
    togo = floor.reach(vehicle.stops[index].nodes, profile, loaded, as_built).seconds
    starts = (
        [floor.network.node_number[node] for node in before.nodes] if before else [state.base_node(vehicle)]
    )
    start = min(starts, key=togo.item)
    seconds = (profile.open_seconds if as_built else profile.seconds)[profile.load(loaded)]
    return quickest_way(state, start, togo, seconds) if togo[start] < math.inf else []


def _standing_on(state: State, vehicle: Vehicle, way: list[int]) -> list[Vehicle]:
    found: dict[Vehicle, None] = {}
    for place in way:
        marks = state.router.marks(place)
        owners = marks["owner"][(marks["end"] == math.inf) & (marks["room"] < vehicle.profile.body.radius)]
        found.update(
            dict.fromkeys(state.slots[slot] for slot in sorted(owners.tolist()) if slot != vehicle.slot)
        )
    return list(found)


def cut_off(state: State, vehicle: Vehicle, index: int) -> Wait:
    """For a stop that no open way leads to."""
    floor, way = state.floor, _usual_way(state, vehicle, index, as_built=True)
    lanes = (floor.network.lane_ids[place - floor.size] for place in way[1::2])
    causes = [f"lane {lane} is closed" for lane in lanes if lane in floor.closed]
    obstacles = [other for other in _standing_on(state, vehicle, way) if other.immobile]
    causes += [_condition(state, other) for other in obstacles]
    text = "; ".join(causes[:_MOST_NAMED]) or f"the lanes that {vehicle.name} may use do not lead there"
    goal = " or ".join(vehicle.stops[index].nodes[:_MOST_NAMED])
    return Wait(f"no way to {goal}: {text}", tuple(other.name for other in obstacles), state.now, True)


def jammed(state: State, vehicle: Vehicle) -> Wait:
    """For stops that are within reach, if only others could get out of the way."""
    stops = range(vehicle.planned, len(vehicle.stops))
    way = [place for index in stops for place in _usual_way(state, vehicle, index, as_built=False)]
    others = _standing_on(state, vehicle, way)
    text = "; ".join(_condition(state, other) for other in others[:_MOST_NAMED]) or "the way is blocked"
    # One that is on its way to stay somewhere can be moved again once it has arrived.
    passing = any(not other.frozen and state.is_busy(other) for other in others)
    goal = vehicle.stops[vehicle.planned].nodes[0]
    return Wait(f"no way to {goal}: {text}", tuple(other.name for other in others), state.now, not passing)


def why_standing(state: State, vehicle: Vehicle, stuck_seconds: float) -> Wait | None:
    router, slot, now = state.router, vehicle.slot, state.now
    if vehicle.overlaps:
        return Wait(_condition(state, vehicle), tuple(vehicle.overlaps), now, not _parting(state, vehicle))
    if vehicle.immobile:
        return Wait(vehicle.immobile, (), now, True) if vehicle.stops else None
    if vehicle.trouble and not state.is_busy(vehicle):
        return vehicle.trouble
    if router.released[slot] > 0 or router.count[slot] == 1:
        return None
    node = state.floor.network.node_ids[router.nodes[slot, 1]]
    if router.lanes[slot, 1] == NONE:
        return Wait(not_due(node), (), now) if router.table.steps["not_before"][slot, 1] > now else None
    chain = _chain(state, vehicle)
    if not chain:
        return None
    reason, last = f"waiting for {chain[0].name} to clear {node}", chain[-1]
    step = router.table.steps[last.slot, 1]
    due = router.table.vehicles["moved_at"][last.slot] + step["seconds"]
    if router.released[last.slot] > 0 and now > due + stuck_seconds:
        at = state.floor.network.node_ids[router.nodes[last.slot, 0]]
        return Wait(
            f"{reason}; {last.name} has not moved on from {at}", tuple(each.name for each in chain), now, True
        )
    return Wait(reason, (chain[0].name,), now)


def _chain(state: State, vehicle: Vehicle) -> list[Vehicle]:
    """Whom it waits for, whom that one waits for, and so on. The queues have no cycle."""
    chain: list[Vehicle] = []
    while (other := state.slots.get(int(state.router.blocker[vehicle.slot]))) and other not in chain:
        chain.append(vehicle := other)
    return chain


def _parting(state: State, vehicle: Vehicle) -> bool:
    involved = [vehicle, *state.in_order(vehicle.overlaps)]
    return any(state.router.released[each.slot] > 0 and not each.immobile for each in involved)
