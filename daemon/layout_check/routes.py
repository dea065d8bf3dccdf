"""Checks of where vehicles can and cannot drive."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from daemon.layout_check.area import WorkArea, graph
from daemon.layout_check.findings import Finding, about_nodes, vehicles_of
from schemas.layout import Layout
from schemas.layouts.draft import some


def check_stations(layout: Layout, areas: Sequence[WorkArea]) -> list[Finding]:
    findings = []
    if len(layout.stations) < 2:
        message = (
            f"a call needs two stations, and the layout has {len(layout.stations)}; add [floor.stations]"
        )
        findings.append(Finding("too_few_stations", message, stops_operation=True))
    served = {name for area in areas for name in area.stations}
    by_cause: dict[str, list[str]] = {}
    for name in (name for name in layout.stations if name not in served):
        cause = "; ".join(f"{vehicles_of(area.type)} {area.why_not_served(name)}" for area in areas)
        by_cause.setdefault(cause, []).append(name)
    for cause, names in by_cause.items():
        findings.append(_about_stations("unreachable_station", cause, names, layout, True))
    for area in areas:
        by_cause = {}
        for name in (name for name in layout.stations if name in served):
            if why := area.why_not_served(name):
                by_cause.setdefault(f"{vehicles_of(area.type)} {why}", []).append(name)
        for cause, names in by_cause.items():
            findings.append(_about_stations("station_for_some_types", cause, names, layout, False))
    return findings


def check_pairs(layout: Layout, areas: Sequence[WorkArea]) -> list[Finding]:
    """Two stations may each be served, and still no vehicle can carry a load from one to the other."""
    by_targets = _barred_targets(layout, areas)
    everywhere = {name for area in areas for name in area.stations}
    # A station that only sends or only receives may be meant. One that does neither is a fault.
    sending_nothing = {
        origin
        for targets, origins in by_targets.items()
        if len(targets) == len(everywhere) - 1
        for origin in origins
    }
    cut_off = [
        name
        for name in layout.stations
        if name in sending_nothing
        and sum(len(origins) for targets, origins in by_targets.items() if name in targets)
        == len(everywhere) - 1
    ]
    cause = "no vehicle can carry a load between here and any other station"
    findings = [_about_stations("unreachable_station", cause, cut_off, layout, True)] if cut_off else []
    for targets, origins in by_targets.items():
        starts, ends = [name for name in origins if name not in cut_off], sorted(targets.difference(cut_off))
        if starts and ends:
            message = f"no vehicle can carry a load from {some(starts)} to {some(ends)}"
            findings.append(Finding("no_loaded_route", message, stations=tuple(dict.fromkeys(starts + ends))))
    return findings


def check_parts(layout: Layout, areas: Sequence[WorkArea]) -> list[Finding]:
    findings = []
    operable = any(area.has_loop for area in areas)
    for area in areas:
        if not area.has_loop:
            message = f"{vehicles_of(area.type)} can never come back to a node that they leave"
            nodes = area.names(area.allowed)
            findings += about_nodes("one_way_trap", message, nodes, stops_operation=not operable)
        message = f"{vehicles_of(area.type)} can drive here, but never back"
        findings += about_nodes("one_way_trap", message, area.names(area.traps), stops_operation=True)
    if not operable:
        return findings
    number = {name: place for place, name in enumerate(layout.nodes)}
    arcs = [(number[lane.start], number[lane.end]) for lane in layout.lanes.values()]
    labels = connected_components(graph(arcs, len(number)), connection="weak")[1]
    inside = np.any([area.inside for area in areas], axis=0)
    trapped = np.any([area.traps for area in areas], axis=0)
    joined = np.isin(labels, labels[inside])
    names = areas[0].names
    findings += about_nodes("isolated_part", "no lane joins these nodes to the working floor", names(~joined))
    unused = names(joined & ~inside & ~trapped)
    return findings + about_nodes("unreachable_node", "no vehicle can get to these nodes and back", unused)


def check_places(layout: Layout, areas: Sequence[WorkArea]) -> list[Finding]:
    usable = {name for area in areas for name in area.names(area.open_when_empty)}
    findings = []
    for kind, what, places in (
        ("unreachable_charger", "chargers", layout.chargers),
        ("unreachable_parking", "parking places", layout.parking),
        ("stranded_start", "start nodes", layout.starts),
    ):
        missed = [name for name in places if name not in usable]
        findings += about_nodes(kind, f"no empty vehicle can get to these {what} and back", missed)
    for area in areas:
        own = set(area.names(area.open_when_empty))
        if (
            area.stations
            and usable.intersection(layout.chargers)
            and own.isdisjoint(layout.chargers_for(area.type))
        ):
            findings.append(Finding("unreachable_charger", f"{vehicles_of(area.type)} can reach no charger"))
    return findings


def _about_stations(
    kind: str, cause: str, names: list[str], layout: Layout, stops_operation: bool
) -> Finding:
    stations = [layout.stations[name] for name in names]
    nodes = dict.fromkeys(node for station in stations for node in station.pick_nodes + station.drop_nodes)
    label = "station" if len(names) == 1 else "stations"
    return Finding(kind, f"{label} {some(names)}: {cause}", tuple(nodes), tuple(names), stops_operation)


def _barred_targets(layout: Layout, areas: Sequence[WorkArea]) -> dict[frozenset[str], list[str]]:
    """Sets of stations, each with the origins from which no type can bring them a load."""
    served = [frozenset(area.stations) for area in areas]
    everywhere = frozenset[str]().union(*served)
    barred = [area.unreachable_targets() for area in areas]
    others = [everywhere - stations for stations in served]
    by_targets: dict[frozenset[str], list[str]] = {}
    for origin in (name for name in layout.stations if name in everywhere):
        missed = [
            targets[origin] | rest for targets, rest in zip(barred, others, strict=True) if origin in targets
        ]
        if never := frozenset.intersection(*missed):
            by_targets.setdefault(never, []).append(origin)
    return by_targets
