"""From the evidence to the floor that a vehicle may be on. Pure functions.

Traffic control keeps others clear of the nodes that a vehicle holds and of the lanes between them. So a
footprint that reaches further is covered by holding both ends of each lane that it touches.
"""

import heapq
import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from daemon.core.fleet.tracking.geometry import Geometry, Pose
from schemas.layout import Lane
from schemas.segments import Foot

ON_NODE = 0.45
"""Metres within which a parked vehicle is on its node. Most take an order that starts within 0.5."""
TOLERANCE = 0.1
"""Metres by which a reported position may be out."""
_RETURNS_FROM = 2.0  # metres from a lane within which a vehicle is trusted to drive back to it
_MOST_SAMPLES, _MOST_NODES = 16, 200


class Claim(NamedTuple):
    node: str
    """Where its route begins."""
    also: tuple[str, ...] = ()
    between: bool = False
    """It does not stand on `node`, and first has to get there."""
    lane: str | None = None
    """The lane that it would drive for that."""


class Evidence(NamedTuple):
    node: str
    """The last one that it passed. It may be empty, or no node of the layout."""
    pose: Pose | None = None
    distance: float | None = None
    steered: bool = False
    """A person has the controls."""
    moving: bool = False
    outdated: bool = False
    """It named the same node while its place was known better."""


class Setting(NamedTuple):
    """What else decides a standing vehicle's claim."""

    reach: float
    """Its radius and the largest of the fleet, together."""
    before: Claim | None
    base: Sequence[str]
    """The nodes of a base that has just become void, from the last one passed."""
    is_open: Callable[[Lane], bool]
    """Whether it could drive to the end of the lane."""


def standing_claim(geometry: Geometry, seen: Evidence, setting: Setting) -> Claim | None:
    """For a vehicle that drives nothing of ours. None if it is off the lanes, or was never seen on them."""
    if seen.pose:
        return _by_pose(geometry, seen, seen.pose, setting)
    before, named = setting.before, seen.node in geometry.nodes
    # Losing its position proves nothing, so it keeps what it held.
    kept = (before.node, *before.also) if before and (seen.outdated or not named) else ()
    if named and (seen.node in kept or not seen.outdated):
        return widened(_by_distance(geometry, seen, _by_last_node(geometry, seen, setting)), kept)
    moved = neighbours(geometry, before.node) if before and seen.moving else ()
    return before and before._replace(also=others(before.node, *kept, *setting.base, *moved))


def widened(claim: Claim, nodes: Collection[str]) -> Claim:
    """For a vehicle that may as well be on those nodes."""
    also = others(claim.node, *claim.also, *nodes)
    return claim if also == claim.also else claim._replace(also=also, between=True)


def touched(
    geometry: Geometry, pose: Pose, held: Collection[str], foot: Foot, reach: float, mid_lane: bool = False
) -> list[str]:
    """The further nodes that a vehicle has to hold, where `foot` is the nearest point of what it holds.

    A lane that ends on a held node cannot be entered. But one who stands on that lane could still roll along
    it, so for a vehicle that stands `mid_lane` it counts too.
    """
    nodes = []
    for lane, near in geometry.lanes_near(pose, reach) if mid_lane or foot.gap > TOLERANCE else ():
        ends = [end for end in (lane.start, lane.end) if end in held]
        if ends:
            covered = not mid_lane or math.dist(near.point, geometry.point(ends[0])) <= TOLERANCE
        else:
            covered = geometry.to_lane(Pose(foot.point, pose.map), lane).gap <= near.gap + TOLERANCE
        if not covered:
            nodes += [lane.start, lane.end]
    return nodes


def neighbours(geometry: Geometry, node: str) -> list[str]:
    return [end for lane in geometry.lanes_at(node) for end in (lane.start, lane.end)]


def others(node: str, *nodes: str) -> tuple[str, ...]:
    return tuple(sorted({*nodes} - {node}))


def _by_pose(geometry: Geometry, seen: Evidence, pose: Pose, setting: Setting) -> Claim | None:
    """The position decides, since a vehicle that is pushed keeps its last node."""
    before, reach = setting.before, setting.reach
    parked = len(setting.base) < 2 and not (before and before.between)
    named = (node for node in (seen.node, before.node if before else "") if node in geometry.nodes)
    foot, node = min(((geometry.to_node(pose, node), node) for node in named), default=(None, ""))
    if foot and foot.gap <= (ON_NODE if parked else TOLERANCE):
        return Claim(node, others(node, *touched(geometry, pose, [node], foot, reach)))

    near = geometry.lanes_near(pose, reach if seen.steered else max(reach, _RETURNS_FROM))
    if not near:
        return None
    # Of two lanes that are about as near, it is on the one that leaves its last node.
    lane, foot = min(near, key=lambda each: each[1].gap + TOLERANCE * (each[0].start != seen.node))
    at_end = [
        end for end in (lane.end, lane.start) if math.dist(foot.point, geometry.point(end)) <= TOLERANCE
    ]
    held = [min(at_end, key=lambda end: geometry.to_node(pose, end))] if at_end else [lane.end, lane.start]
    backs = not at_end and _backs_out(geometry, pose, lane, setting)
    node = lane.start if backs else held[0]
    away = geometry.to_node(pose, node)
    also = [*held, *touched(geometry, pose, held, foot, reach, mid_lane=away.gap > TOLERANCE)]
    if foot.gap > TOLERANCE and not seen.steered:
        # Only a vehicle that holds more than its node is known to need a free way to it.
        also += [lane.start, lane.end] if away.gap > ON_NODE else []
        for passing in way_back(pose, away, reach):
            own = away._replace(gap=math.dist(passing.point, away.point))
            also += touched(
                geometry, passing, held, own if at_end else geometry.to_lane(passing, lane), reach
            )
    return Claim(node, others(node, *also), away.gap > TOLERANCE, None if at_end or backs else lane.id)


def _backs_out(geometry: Geometry, pose: Pose, lane: Lane, setting: Setting) -> bool:
    """It goes on to the end of its lane, unless that is barred or it has not quite reached the start."""
    short = lane.end not in setting.base and geometry.to_node(pose, lane.start).gap <= ON_NODE
    return geometry.lane(lane.end, lane.start) is not None and (short or not setting.is_open(lane))


def way_back(pose: Pose, node: Foot, reach: float) -> list[Pose]:
    """Points on the straight line from a vehicle beside a lane to its first node."""
    (x, y), (to_x, to_y) = pose.point, node.point
    count = min(_MOST_SAMPLES, int(2 * math.dist(pose.point, node.point) / max(reach, TOLERANCE)) + 1)
    shares = (sample / count for sample in range(1, count))
    return [Pose((x + share * (to_x - x), y + share * (to_y - y)), pose.map) for share in shares]


def _by_last_node(geometry: Geometry, seen: Evidence, setting: Setting) -> Claim:
    """Without a position it may be on any lane that it could have taken from its last node."""
    node, before, base = seen.node, setting.before, list(setting.base)
    onward = next((each for each in base[base.index(node) :] if each != node), None) if node in base else None
    left = seen.distance is not None and seen.distance > (TOLERANCE if onward or seen.steered else ON_NODE)
    if seen.distance is not None and not left and not seen.moving:
        return Claim(node)
    known = before if before and (node == before.node or (before.between and node in before.also)) else None
    if seen.steered and (seen.moving or (before and not known)):
        return _around(node, *neighbours(geometry, node))
    if known and known.between:
        held = (known.node, *known.also, onward or node)
        if known.lane and geometry.lanes[known.lane].start != node:
            return _around(node, *held)  # it faces the other way
        return known._replace(also=others(known.node, node, *held))
    if onward and (lane := geometry.lane(node, onward)) and setting.is_open(lane):
        return Claim(onward, (node,), True, lane.id)
    return _around(node, *([onward] if onward else neighbours(geometry, node) if left else []))


def _by_distance(geometry: Geometry, seen: Evidence, claim: Claim) -> Claim:
    """A vehicle that misses a node's marker goes on counting, so it may be several lanes further."""
    held, reached = {claim.node, *claim.also}, {seen.node}
    todo = [(0.0, seen.node)] if seen.distance else []
    while todo and len(reached) < _MOST_NODES:
        metres, node = heapq.heappop(todo)
        for lane in geometry.lanes_at(node) if metres + ON_NODE < (seen.distance or 0) else ():
            end = lane.end if lane.start == node else lane.start
            if end not in reached and (seen.steered or lane.start == node) and (metres or end in held):
                reached.add(end)
                heapq.heappush(todo, (metres + lane.length, end))
    if reached <= held:
        return claim
    return _around(seen.node, *held, *reached)


def _around(node: str, *nodes: str) -> Claim:
    also = others(node, *nodes)
    return Claim(node, also, bool(also))
