"""Checks doors and lifts, and adds the lanes and the block that follow from a lift."""

from dataclasses import replace
from itertools import permutations

from schemas.errors import InputError
from schemas.files.text import shown
from schemas.layout import Block, Lane, Layout, Lift

_RIDE_METRES = 0.01  # the vehicle stands, but routing needs every lane to have a length


def with_devices(layout: Layout) -> Layout:
    if not (layout.doors or layout.lifts):
        return layout
    lanes, blocks, owners = dict(layout.lanes), list(layout.blocks), dict[str, str]()
    for lift in layout.lifts.values():
        _check(layout, lift, owners)
        _add_rides(layout, lift, lanes)
        own = [lane.id for lane in lanes.values() if lane.start in lift.nodes or lane.end in lift.nodes]
        blocks.append(Block(f"lift {lift.id}", "exclusive", lift.nodes, tuple(own)))
    for door in layout.doors.values():
        if ride := next((name for name in door.lanes if lanes[name].lift), None):
            cause = f"lane {shown(ride)} is a ride in lift {shown(lanes[ride].lift)}, which has its own doors"
            raise InputError(cause, f"door {shown(door.id)}")
    return replace(layout, lanes=lanes, blocks=tuple(blocks))


def _check(layout: Layout, lift: Lift, owners: dict[str, str]) -> None:
    where, maps = f"lift {shown(lift.id)}", dict[str, str]()
    for name in lift.nodes:
        floor = layout.nodes[name].map
        if (other := maps.setdefault(floor, name)) != name:
            cause = f"{shown(other)} and {shown(name)} are both on map {shown(floor)}; give one node a map"
            raise InputError(cause, where)
        if (owner := owners.setdefault(name, lift.id)) != lift.id:
            raise InputError(f"node {shown(name)} is already the cabin of lift {shown(owner)}", where)
    if len(lift.nodes) < 2:
        raise InputError("a lift needs its cabin's node on at least two maps", where)


def _add_rides(layout: Layout, lift: Lift, lanes: dict[str, Lane]) -> None:
    """A lane that the file draws between two of the cabin's nodes is used for that ride."""
    drawn = set()
    for lane in list(lanes.values()):
        if lane.start in lift.nodes and lane.end in lift.nodes:
            drawn.add((lane.start, lane.end))
            delay = lift.ride_seconds(lane.start, lane.end)
            lanes[lane.id] = replace(lane, length=_RIDE_METRES, bends=(), delay=delay, lift=lift.id)
        elif lane.end in lift.nodes:
            lanes[lane.id] = replace(lane, delay=lift.usual_wait(lane.end))
        outer = lane.start if lane.end in lift.nodes else lane.end if lane.start in lift.nodes else None
        maps = layout.nodes[lane.start].map, layout.nodes[lane.end].map
        if outer and outer not in lift.nodes and maps[0] != maps[1]:
            cause = f"lane {shown(lane.id)} joins its cabin to {shown(outer)}, which is on another map"
            raise InputError(cause, f"lift {shown(lift.id)}")
    for start, end in permutations(lift.nodes, 2):
        if (start, end) not in drawn:
            if (name := f"{start}~{end}") in lanes:
                raise InputError(
                    f"the id {shown(name)} for one of its rides is taken", f"lift {shown(lift.id)}"
                )
            lanes[name] = Lane(
                name, start, end, _RIDE_METRES, delay=lift.ride_seconds(start, end), lift=lift.id
            )
