"""A drawing of a floor, with what its check found."""

import math
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daemon.plots.common import ALERT, PALETTE, figure, label
from schemas.layout import Lane, Layout, Node

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_LABELS = 60
_MAX_MAPS = 6
_DEVICE = "#8a5a2b"
_LANE_STYLES: dict[str, dict[str, Any]] = {
    "two-way lane": {"colors": "#c3c9d1", "linewidths": 2.6},
    "one-way lane": {"colors": "#6b7785", "linewidths": 1.0},
    "closed lane": {"colors": ALERT, "linewidths": 1.2, "linestyles": "dotted"},
}


def draw(layout: Layout, path: Path, faults: Iterable[str] = (), refuges: Iterable[str] = ()) -> None:
    """One panel for each map. `faults` and `refuges` are nodes to mark."""
    maps: dict[str, dict[str, Node]] = {}
    for node in layout.nodes.values():
        maps.setdefault(node.map, {})[node.id] = node
    shown = list(maps.items())[:_MAX_MAPS]
    heights = [12 * _aspect(nodes.values()) / min(len(shown), 2) + 0.8 for _, nodes in shown]
    marks = _marks(layout, list(faults), list(refuges))
    with figure(path, 13, sum(heights) + 0.5) as canvas:
        panels = canvas.subplots(len(shown), 1, squeeze=False, height_ratios=heights)[:, 0]
        for axes, (name, nodes) in zip(panels, shown, strict=True):
            _draw_lanes(axes, layout, nodes)
            _draw_devices(axes, layout, nodes)
            _draw_nodes(axes, nodes, marks)
            _draw_names(axes, layout, nodes)
            axes.set(title=f"{label(layout.name, 60)}, map {label(name)!r}", xlabel="m", ylabel="m")
            axes.set_aspect("equal", adjustable="datalim")
            axes.margins(0.05)
        legend = {
            text: handle
            for axes in panels
            for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        canvas.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=11)


def _aspect(nodes: Iterable[Node]) -> float:
    across, up = zip(*((node.x, node.y) for node in nodes), strict=True)
    return min(max((max(up) - min(up)) / max(max(across) - min(across), 1), 0.25), 1.0)


def _course(layout: Layout, lane: Lane) -> list[tuple[float, float]]:
    start, end = layout.nodes[lane.start], layout.nodes[lane.end]
    return [(start.x, start.y), *lane.bends, (end.x, end.y)]


def _draw_lanes(axes: "Axes", layout: Layout, nodes: dict[str, Node]) -> None:
    from matplotlib.collections import LineCollection

    lanes = [lane for lane in layout.lanes.values() if lane.start in nodes and lane.end in nodes]
    open_ways = {(lane.start, lane.end) for lane in lanes if not lane.closed}
    courses: dict[str, list[list[tuple[float, float]]]] = {kind: [] for kind in _LANE_STYLES}
    for lane in lanes:
        kind = "two-way lane" if (lane.end, lane.start) in open_ways else "one-way lane"
        courses["closed lane" if lane.closed else kind].append(_course(layout, lane))
    for kind, style in _LANE_STYLES.items():
        if courses[kind]:
            width = style["linewidths"] * math.sqrt(_crowding(nodes))
            axes.add_collection(
                LineCollection(courses[kind], label=kind, zorder=1, **style | {"linewidths": width})
            )
    if arrows := [arrow for course in courses["one-way lane"] if (arrow := _arrow(course))]:
        head = {"headwidth": 7, "headlength": 9, "headaxislength": 8, "width": 0.012, "units": "inches"}
        axes.quiver(*zip(*arrows, strict=True), color="#6b7785", pivot="mid", scale=9, **head)  # type: ignore[arg-type]


def _draw_devices(axes: "Axes", layout: Layout, nodes: dict[str, Node]) -> None:
    """Doors are where the file draws them, or else across their lanes and beside their stations."""
    for door in layout.doors.values():
        lanes = [layout.lanes[name] for name in door.lanes if layout.lanes[name].start in nodes]
        lines = [door.line] if door.line and lanes else [_across(_course(layout, lane)) for lane in lanes]
        for station in map(layout.stations.__getitem__, door.stations):
            here = [nodes[name] for name in station.pick_nodes + station.drop_nodes if name in nodes]
            lines += [((node.x - 0.6, node.y - 0.6), (node.x + 0.6, node.y - 0.6)) for node in here]
        for line in lines:
            axes.plot(*zip(*line, strict=True), color=_DEVICE, linewidth=3, label="door", zorder=1.5)
        if lines and len(layout.doors) <= _MAX_LABELS:
            axes.annotate(
                label(door.id), lines[0][0], (3, -9), textcoords="offset points", color=_DEVICE, size=7
            )
    for lift in layout.lifts.values():
        for node in (nodes[name] for name in lift.nodes if name in nodes):
            axes.annotate(
                label(lift.id), (node.x, node.y), (10, 4), textcoords="offset points", color=_DEVICE, size=8
            )


def _across(course: list[tuple[float, float]]) -> tuple[tuple[float, float], tuple[float, float]]:
    x, y, along, up = _arrow(course) or (*course[0], 1.0, 0.0)
    return (x - 0.7 * up, y + 0.7 * along), (x + 0.7 * up, y - 0.7 * along)


def _arrow(course: list[tuple[float, float]]) -> tuple[float, float, float, float] | None:
    """The place and the direction half way along."""
    rest = sum(math.dist(*piece) for piece in pairwise(course)) / 2
    for (x, y), end in pairwise(course):
        length = math.dist((x, y), end)
        if rest < length:
            across, up = (end[0] - x) / length, (end[1] - y) / length
            return x + rest * across, y + rest * up, across, up
        rest -= length
    return None


def _crowding(nodes: dict[str, Node]) -> float:
    """Shrinks the marks on large floors."""
    return max(min(1.0, 300 / len(nodes)), 0.04)


def _marks(layout: Layout, faults: list[str], refuges: list[str]) -> list[tuple[list[str], dict[str, Any]]]:
    stations = [
        node for station in layout.stations.values() for node in station.pick_nodes + station.drop_nodes
    ]
    cabins = [node for lift in layout.lifts.values() for node in lift.nodes]
    ring = {"facecolors": "none", "linewidths": 1.3}
    return [
        (list(layout.nodes), {"s": 9, "color": "#4a5563", "linewidths": 0}),
        (refuges, {"s": 170, "color": "#cfe8d4", "label": "refuge", "zorder": 0.5, "linewidths": 0}),
        (stations, {"s": 60, "marker": "s", "color": PALETTE[0], "label": "station", "linewidths": 0}),
        (list(layout.parking), {"s": 60, "marker": "o", "color": PALETTE[2], "label": "parking"}),
        (list(layout.chargers), {"s": 55, "marker": "D", "color": PALETTE[1], "label": "charger"}),
        (list(layout.starts), {"s": 55, "marker": "^", "color": PALETTE[3], "label": "start"}),
        (cabins, {"s": 260, "marker": "s", "edgecolors": _DEVICE, "label": "lift", **ring}),
        (faults, {"s": 230, "edgecolors": ALERT, "label": "problem", **ring}),
    ]


def _draw_nodes(axes: "Axes", nodes: dict[str, Node], marks: list[tuple[list[str], dict[str, Any]]]) -> None:
    for names, style in marks:
        if here := [nodes[name] for name in dict.fromkeys(names) if name in nodes]:
            scaled = {"zorder": 2, **style, "s": style["s"] * _crowding(nodes)}
            axes.scatter([node.x for node in here], [node.y for node in here], **scaled)


def _draw_names(axes: "Axes", layout: Layout, nodes: dict[str, Node]) -> None:
    """Stations, and on a small floor every node."""
    if len(layout.stations) > _MAX_LABELS:
        return
    names: dict[tuple[float, float], list[str]] = {}
    for station in layout.stations.values():
        for name in dict.fromkeys(station.pick_nodes + station.drop_nodes):
            if name in nodes:
                names.setdefault((nodes[name].x, nodes[name].y), []).append(label(station.id))
    for place, texts in names.items():
        text = "\n".join(texts[:4])
        axes.annotate(
            text, place, (6, 6), textcoords="offset points", color=PALETTE[0], weight="bold", size=8
        )
    for node in nodes.values() if len(nodes) <= _MAX_LABELS else ():
        axes.annotate(
            label(node.id), (node.x, node.y), (6, -10), textcoords="offset points", color="#777", size=6
        )
