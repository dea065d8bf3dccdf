"""Why a vehicle stands."""

import math
from collections.abc import Sequence

from daemon.core.traffic.floor import Profile
from daemon.core.traffic.jams import quickest_way
from daemon.core.traffic.model import Wait
from daemon.core.traffic.state import State, Vehicle
from schemas.reasons.reason import Reason, because
from solvers.routing.graph import NONE

_MOST_NAMED = 3
# On a busy floor a plan may fail and succeed a moment later, so a jam is not called stuck at once.
_JAM_SECONDS = 10.0


def usual_way(
    state: State, profile: Profile, loaded: bool, starts: Sequence[int], goal: tuple[str, ...], as_built: bool
) -> list[int]:
    """The places on the quickest way to the goal from any of the starts."""
    togo = state.floor.reach(goal, profile, loaded, as_built).seconds
    start = min(starts, key=togo.item)
    seconds = (profile.open_seconds if as_built else profile.seconds)[profile.load(loaded)]
    return quickest_way(state, start, togo, seconds) if togo[start] < math.inf else []


def hindrances(state: State, way: list[int], radius: float) -> tuple[list[Reason], list[Vehicle]]:
    """The first few closed lanes and immobile vehicles on a way, and all those vehicles."""
    floor = state.floor
    lanes = (floor.network.lane_ids[place - floor.size] for place in way[1::2])
    closed = (lane for lane in lanes if lane in floor.restrictions.closed)
    causes = list(dict.fromkeys(floor.blocked.get(lane) or because("lane_closed", lane) for lane in closed))
    obstacles = [other for other in _standing_on(state, way, radius) if other.immobile]
    return [*causes, *(_condition(state, other) for other in obstacles)][:_MOST_NAMED], obstacles


def cut_off(state: State, vehicle: Vehicle, index: int) -> Wait:
    """For a stop that no open way leads to."""
    way = _way_to_stop(state, vehicle, index, as_built=True)
    causes, obstacles = hindrances(state, way, vehicle.profile.radius)
    goal = " or ".join(vehicle.stops[index].nodes[:_MOST_NAMED])
    reason = because("no_way", goal, *(causes or [because("lanes_lead_elsewhere", vehicle.name)]))
    return Wait(reason, tuple(other.name for other in obstacles), state.now, True)


def jammed(state: State, vehicle: Vehicle, since: float) -> Wait:
    """For stops that are within reach, if only others could get out of the way."""
    stops = range(vehicle.planned, len(vehicle.stops))
    way = [place for index in stops for place in _way_to_stop(state, vehicle, index, as_built=False)]
    others = [each for each in _standing_on(state, way, vehicle.profile.radius) if each is not vehicle]
    goal, names = vehicle.stops[vehicle.planned].nodes[0], tuple(other.name for other in others)
    # A vehicle on its way to stay somewhere can be pushed aside again once it has arrived.
    passing = any(not other.frozen and state.is_busy(other) for other in others)
    if passing or state.now < since + min(state.stuck_seconds, _JAM_SECONDS):
        return Wait(because("waiting_for_room", goal), names, state.now)
    causes = [_condition(state, other) for other in others[:_MOST_NAMED]] or [because("way_blocked")]
    return Wait(because("no_way", goal, *causes), names, state.now, True)


def why_standing(state: State, vehicle: Vehicle) -> Wait | None:
    router, slot, now = state.router, vehicle.slot, state.now
    if vehicle.overlaps:
        return Wait(_condition(state, vehicle), tuple(vehicle.overlaps), now, not _parting(state, vehicle))
    if vehicle.immobile:
        return Wait(vehicle.immobile, (), now, True) if vehicle.stops else None
    if vehicle.trouble and not state.is_busy(vehicle):
        return vehicle.trouble
    if state.windowed and router.count[slot] == 1 and vehicle.stops:
        return Wait(because("waiting_for_room", vehicle.stops[0].nodes[0]), (), now)
    if router.released[slot] > 0 or router.count[slot] == 1:
        return None
    node = state.floor.network.node_ids[router.nodes[slot, 1]]
    if router.lanes[slot, 1] == NONE and router.table.steps["not_before"][slot, 1] > now:
        return Wait(because("stop_not_due", node), (), now)
    chain = _chain(state, vehicle)
    if not chain:
        gate = state.gates.why_shut(router, slot)
        return Wait(gate, (), now) if gate else None
    last = chain[-1]
    due = router.table.vehicles["moved_at"][last.slot] + router.table.steps["seconds"][last.slot, 1]
    if router.released[last.slot] > 0 and now > due + state.stuck_seconds:
        cause = because("overdue", last.name, state.floor.network.node_ids[router.nodes[last.slot, 0]])
        reason = because("behind_overdue", chain[0].name, node, cause)
        return Wait(reason, tuple(each.name for each in chain), now, True)
    return Wait(because("waiting_for_vehicle", chain[0].name, node), (chain[0].name,), now)


def _condition(state: State, vehicle: Vehicle) -> Reason:
    node = state.floor.network.node_ids[state.last_node(vehicle)]
    if vehicle.immobile:
        return because("stands_at", node, vehicle.immobile)
    if vehicle.overlaps:
        return because("overlaps", vehicle.name, ", ".join(vehicle.overlaps), node)
    return because("cannot_make_room", vehicle.name, node)


def _way_to_stop(state: State, vehicle: Vehicle, index: int, as_built: bool) -> list[int]:
    """From the stop before, or from the end of its base."""
    loaded, starts = vehicle.loaded, [state.base_node(vehicle)]
    if index:
        before = vehicle.stops[index - 1]
        loaded, starts = before.loaded_after, [state.floor.network.node_number[node] for node in before.nodes]
    return usual_way(state, vehicle.profile, loaded, starts, vehicle.stops[index].nodes, as_built)


def _standing_on(state: State, way: list[int], radius: float) -> list[Vehicle]:
    found: dict[Vehicle, None] = {}
    for place in way:
        marks = state.router.marks(place)
        owners = marks["owner"][(marks["end"] == math.inf) & (marks["room"] < radius)]
        found.update(dict.fromkeys(state.slots[slot] for slot in sorted(owners.tolist())))
    return list(found)


def _chain(state: State, vehicle: Vehicle) -> list[Vehicle]:
    """Whom it waits for, whom that one waits for, and so on. The queues have no cycle."""
    chain: list[Vehicle] = []
    while (other := state.slots.get(int(state.router.blocker[vehicle.slot]))) and other not in chain:
        chain.append(vehicle := other)
    return chain


def _parting(state: State, vehicle: Vehicle) -> bool:
    involved = [vehicle, *state.in_order(vehicle.overlaps)]
    return any(state.router.released[each.slot] > 0 and not each.immobile for each in involved)
