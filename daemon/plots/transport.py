"""A transport result: the chosen plan's routes and timeline, and the front."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from daemon.plots.common import ALERT, MUTED, colour, draw_front, figure, label
from schemas.result import Result
from schemas.transport import Plan, Problem
from solvers.kernel import Floats
from solvers.transport.checker import Service, timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond this many calls, locations or vehicles, their names would hide the picture.
_MOST_NAMED = 60


def draw(problem: Problem, result: Result[Plan], path: Path) -> None:
    services = timeline(problem, result.plan)
    rows = min(len(problem.vehicles), _MOST_NAMED)
    heights = [4.5, 1.5 + 0.14 * rows]
    with figure(path, height=sum(heights) + 0.5) as canvas:
        panels = canvas.subplot_mosaic("RF;TT", height_ratios=heights, width_ratios=[3, 2])
        _draw_routes(panels["R"], problem, services)
        _draw_timeline(panels["T"], problem, services)
        objectives = [plan.objectives for plan in result.plans]
        draw_front(panels["F"], objectives, result.chosen, ("distance", "lateness"))
        if max(each["lateness"] for each in objectives) > 20 * max(1, result.plan.objectives["lateness"]):
            panels["F"].set_yscale("asinh")
            panels["F"].yaxis.set_major_formatter("{x:,.0f}")
        canvas.suptitle(label(problem.name, 80))


def _positions(problem: Problem) -> Floats:
    """A problem has no coordinates, so they are fitted to its distances (classical scaling)."""
    count = len(problem.locations)
    distance = np.array(problem.distance).reshape(count, count)
    points = np.zeros((count, 2))
    if count > 1:
        squares = ((distance + distance.T) / 2) ** 2
        centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
        values, vectors = np.linalg.eigh(-centred / 2)
        points = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    return points


def _each(services: dict[str, list[Service]]) -> Iterator[tuple[int, Service]]:
    for row, route in enumerate(services.values()):
        for service in route:
            yield row, service


def _draw_routes(axes: "Axes", problem: Problem, services: dict[str, list[Service]]) -> None:
    from matplotlib.collections import LineCollection

    points = _positions(problem)
    at = dict(zip(problem.locations, points, strict=True))
    colours = [colour(row) for row, _ in _each(services)]
    empty = [(at[each.start], at[each.call.origin]) for _, each in _each(services)]
    axes.add_collection(LineCollection(empty, colors=colours, linestyles=":", linewidths=1))
    if loaded := [(*at[each.call.origin], *at[each.call.target]) for _, each in _each(services)]:
        x, y, to_x, to_y = np.array(loaded).T
        width, alpha = (0.003, 0.9) if len(loaded) <= _MOST_NAMED else (0.001, 0.4)
        arrows: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "headwidth": 5}
        axes.quiver(x, y, to_x - x, to_y - y, color=colours, width=width, alpha=alpha, **arrows)
    axes.scatter(points[:, 0], points[:, 1], s=12, c="black", zorder=3)
    for name, point in at.items() if len(at) <= _MOST_NAMED else ():
        axes.annotate(label(name), point, xytext=(3, 3), textcoords="offset points", fontsize=7)
    axes.set_title("Routes: loaded as arrows, empty dotted; positions are fitted to the distances")
    axes.set_axis_off()


def _draw_timeline(axes: "Axes", problem: Problem, services: dict[str, list[Service]]) -> None:
    for row, route in enumerate(services.values()):
        axes.broken_barh(
            [(each.leave, each.arrive - each.leave) for each in route], (row - 0.12, 0.24), color=MUTED
        )
        loads = [(each.pickup, each.drop - each.pickup) for each in route]
        axes.broken_barh(loads, (row - 0.35, 0.7), facecolor=colour(row), edgecolor="white", linewidth=0.5)
    late = [(each.pickup, row - 0.35) for row, each in _each(services) if each.delay > 1e-9]
    if late:
        times, rows = zip(*late, strict=True)
        axes.scatter(times, rows, marker="v", s=14, c=ALERT, label="picked up late", zorder=3)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1))
    for row, each in _each(services) if len(problem.calls) <= _MOST_NAMED else ():
        middle = (each.pickup + each.drop) / 2
        axes.text(middle, row, label(each.call.id, 8), ha="center", va="center", fontsize=7, color="white")
    step = 1 + len(services) // (_MOST_NAMED + 1)
    axes.set_yticks(range(0, len(services), step), [label(name) for name in services][::step])
    axes.invert_yaxis()
    axes.set(xlabel=f"time ({label(problem.time_unit)})", title="Timeline: loaded in colour, empty in grey")
