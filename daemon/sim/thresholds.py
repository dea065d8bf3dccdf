"""Holds what vehicles really drove against when doors and lifts really stood open."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from daemon.sim.devices import SimulatedDevice, SimulatedDoor, SimulatedLift
from daemon.sim.overlap import Frame
from daemon.sim.vehicles.base import Vehicle
from schemas.layout import Layout, Node

_ROUNDING = 1e-6


def crossed_unbidden(
    layout: Layout, devices: Sequence[SimulatedDevice], vehicles: Sequence[Vehicle], start: float = 0.0
) -> Iterator[str]:
    """A door has to be open for the whole of its lane. Moves that a person has made do not count."""
    ways: dict[tuple[str, str], list[tuple[SimulatedDevice, str]]] = defaultdict(list)
    guards = defaultdict(list)
    parallel = Counter((lane.start, lane.end) for lane in layout.lanes.values()) if devices else Counter()
    for device in devices:
        if isinstance(device, SimulatedDoor):
            own = Counter((layout.lanes[name].start, layout.lanes[name].end) for name in device.door.lanes)
            for way in (way for way in own if own[way] == parallel[way]):
                ways[way].append((device, ""))
            for node in layout.guarded_nodes(device.door):
                guards[node].append(device)
        elif isinstance(device, SimulatedLift):
            for way in (way for way in parallel if {*way} & {*device.lift.nodes}):
                ways[way].append((device, layout.nodes[way[1]].map))
    for vehicle in vehicles if devices else ():
        history = vehicle.chassis.history
        for (origin, _, left), (node, came, _) in pairwise(history.visits):
            by_hand = any(began <= came and ended >= left for began, ended in history.displaced)
            for device, floor in () if by_hand else ways.get((origin, node), ()):
                # A change of map takes no way, so only its end is judged.
                rides = layout.nodes[origin].map != layout.nodes[node].map
                since = came if rides else _last_at(history.track, layout.nodes[origin], left, came)
                if not _was_open(device, floor, since, came):
                    yield _breach(f"{vehicle.name} drove from {origin} to {node}", since - start, device)
        for each in history.handlings:
            for device in guards.get(each.node, ()):
                if not _was_open(device, "", each.began, each.time):
                    yield _breach(f"{vehicle.name} began a {each.action}", each.began - start, device)


def _last_at(track: Sequence[Frame], node: Node, since: float, until: float) -> float:
    """A vehicle may set off, stop, and come back over the node before it takes the lane."""
    low, high = (bisect_right(track, time, key=lambda frame: frame[0]) for time in (since, until))
    return max((frame[0] for frame in track[low:high] if frame[1:3] == (node.x, node.y)), default=since)


def _breach(what: str, seconds: float, device: SimulatedDevice) -> str:
    return f"{what} at {seconds:,.1f} s, while {device.name} was not open"


def _was_open(device: SimulatedDevice, floor: str, since: float, until: float) -> bool:
    index = bisect_right(device.opened, since + _ROUNDING, key=lambda span: span[0]) - 1
    return index >= 0 and device.opened[index][1] >= until - _ROUNDING and device.opened[index][2] == floor
