"""Checks of doors and lifts."""

from collections.abc import Sequence

from daemon.layout_check.area import WorkArea
from daemon.layout_check.findings import Finding, about_nodes
from schemas.layout import Layout
from schemas.layouts.doorways import landings, with_doorways
from schemas.layouts.draft import some


def check_doors(layout: Layout, radius: float) -> list[Finding]:
    between: dict[tuple[str, str], list[str]] = {}
    for lane in layout.lanes.values() if layout.doors else ():
        between.setdefault((lane.start, lane.end), []).append(lane.id)
    findings, doorways = [], with_doorways(layout, radius).doors
    for door in layout.doors.values():
        lanes = [layout.lanes[name] for name in door.lanes]
        ends = [
            layout.nodes[name] for name in dict.fromkeys(n for lane in lanes for n in (lane.start, lane.end))
        ]
        beside = (
            other
            for lane in lanes
            for way in ((lane.start, lane.end), (lane.end, lane.start))
            for other in between.get(way, ())
        )
        if unguarded := [name for name in beside if name not in door.lanes]:
            message = f"door {door.id} is not asked for lanes between the same nodes: {some(unguarded)}"
            findings.append(Finding("unguarded_lane", message, tuple(node.id for node in ends)))
        findings += about_nodes(
            "node_in_doorway",
            f"a vehicle on these nodes reaches into door {door.id} ({radius:g} m from its centre)",
            (node for node, gap in doorways[door.id].gaps if gap < radius),
        )
    return findings


def check_lifts(layout: Layout, areas: Sequence[WorkArea], radius: float) -> list[Finding]:
    if not layout.lifts:
        return []
    drives = [lane for lane in layout.lanes.values() if not (lane.lift or lane.closed)]
    joined = {node for lane in drives for node in (lane.start, lane.end)}
    working = [set(area.names(area.inside)) & joined for area in areas]
    stations = {node for each in layout.stations.values() for node in each.pick_nodes + each.drop_nodes}
    places = {*stations, *layout.parking, *layout.chargers, *layout.starts}
    findings = []
    for lift in layout.lifts.values():
        findings += about_nodes(
            "place_in_lift",
            f"the cabin of lift {lift.id} is also a station, charger, parking place or start",
            (node for node in lift.nodes if node in places),
        )
        findings += about_nodes(
            "lift_without_landing",
            f"no open lane leads into or out of lift {lift.id} at",
            (node for node in lift.nodes if node not in joined),
        )
        findings += about_nodes(
            "node_in_doorway",
            f"a vehicle that waits on these nodes reaches into lift {lift.id} ({radius:g} m from its centre)",
            (node for node, gap in landings(layout, lift).items() if gap < radius),
        )
        if all(len(nodes.intersection(lift.nodes)) < 2 for nodes in working):
            message = f"no vehicle type can use lift {lift.id} on two floors"
            findings.append(Finding("unusable_lift", message, lift.nodes))
    return findings
