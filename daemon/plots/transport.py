"""A transport result: the chosen plan's routes and timeline, and the front."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from daemon.plots.common import ALERT, MUTED, colour, draw_front, figure, label
from schemas.result import Result
from schemas.transport import Plan, Problem
from solvers.kernel import Floats
from solvers.transport.checker import Step, timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond this many calls, locations or vehicles, their names would hide the picture.
_MOST_NAMED = 60


def draw(problem: Problem, result: Result[Plan], path: Path) -> None:
    steps = timeline(problem, result.plan)
    if problem.hard_windows:
        # The fleet is only an upper limit, and most of it may be left unused.
        steps = {name: route for name, route in steps.items() if route}
    rows = min(len(steps), _MOST_NAMED)
    heights = [4.5, 1.5 + 0.14 * rows]
    with figure(path, height=sum(heights) + 0.5) as canvas:
        panels = canvas.subplot_mosaic("RF;TT", height_ratios=heights, width_ratios=[3, 2])
        _draw_routes(panels["R"], problem, steps)
        _draw_timeline(panels["T"], problem, steps)
        objectives = [plan.objectives for plan in result.plans]
        other = "vehicles" if problem.hard_windows else "lateness"
        draw_front(panels["F"], objectives, result.chosen, ("distance", other))
        if max(each[other] for each in objectives) > 20 * max(1, result.plan.objectives[other]):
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


def _each(steps: dict[str, list[Step]]) -> Iterator[tuple[int, Step]]:
    for row, route in enumerate(steps.values()):
        for step in route:
            yield row, step


def _draw_routes(axes: "Axes", problem: Problem, steps: dict[str, list[Step]]) -> None:
    from matplotlib.collections import LineCollection

    points = _positions(problem)
    at = dict(zip(problem.locations, points, strict=True))
    colours = [colour(row) for row, each in _each(steps) if not each.loads]
    empty = [(at[each.start], at[each.end]) for _, each in _each(steps) if not each.loads]
    axes.add_collection(LineCollection(empty, colors=colours, linestyles=":", linewidths=1))
    if loaded := [(*at[each.start], *at[each.end]) for _, each in _each(steps) if each.loads]:
        colours = [colour(row) for row, each in _each(steps) if each.loads]
        x, y, to_x, to_y = np.array(loaded).T
        width, alpha = (0.003, 0.9) if len(problem.calls) <= _MOST_NAMED else (0.001, 0.4)
        arrows: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "headwidth": 5}
        axes.quiver(x, y, to_x - x, to_y - y, color=colours, width=width, alpha=alpha, **arrows)
    axes.scatter(points[:, 0], points[:, 1], s=12, c="black", zorder=3)
    for name, point in at.items() if len(at) <= _MOST_NAMED else ():
        axes.annotate(label(name), point, xytext=(3, 3), textcoords="offset points", fontsize=7)
    axes.set_title("Routes: loaded as arrows, empty dotted; positions are fitted to the distances")
    axes.set_axis_off()


def _draw_timeline(axes: "Axes", problem: Problem, steps: dict[str, list[Step]]) -> None:
    fullest = max([1, *(each.loads for _, each in _each(steps))])
    for row, route in enumerate(steps.values()):
        empty = [(each.leave, each.arrive - each.leave) for each in route if not each.loads]
        axes.broken_barh(empty, (row - 0.12, 0.24), color=MUTED)
        for loads, spans in _laden_spans(route).items():
            height = 0.7 if fullest == 1 else 0.45 + 0.45 * (loads - 1) / (fullest - 1)
            axes.broken_barh(
                spans, (row - height / 2, height), facecolor=colour(row), edgecolor="white", linewidth=0.5
            )
    for action, marker, words in (("pick", "v", "picked up late"), ("drop", "x", "dropped late")):
        late = [
            (each.begin, row - 0.35)
            for row, each in _each(steps)
            if each.action == action and each.delay > 1e-6
        ]
        if late:
            times, rows = zip(*late, strict=True)
            axes.scatter(times, rows, marker=marker, s=14, c=ALERT, label=words, zorder=3)
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    for row, each in _each(steps) if len(problem.calls) <= _MOST_NAMED else ():
        if each.call and each.action == "drop" and each.free > each.leave:
            middle = (each.leave + each.free) / 2
            axes.text(
                middle, row, label(each.call.id, 8), ha="center", va="center", fontsize=7, color="white"
            )
    every = 1 + len(steps) // (_MOST_NAMED + 1)
    axes.set_yticks(range(0, len(steps), every), [label(name) for name in steps][::every])
    axes.invert_yaxis()
    title = "Timeline: loaded in colour, empty in grey"
    if fullest > 1:
        title += f"; thicker with more loads, up to {fullest}, and named before a drop"
    axes.set(xlabel=f"time ({label(problem.time_unit)})", title=title)


def _laden_spans(route: list[Step]) -> dict[int, list[tuple[float, float]]]:
    """Each span's begin and length, by the number of loads on board. A load counts while it is handled."""
    spans: dict[int, list[tuple[float, float]]] = {}
    for step in route:
        end = step.free if step.action == "drop" else step.begin
        if step.loads:
            spans.setdefault(step.loads, []).append((step.leave, end - step.leave))
        if step.free > end:
            spans.setdefault(step.loads + 1, []).append((end, step.free - end))
    return spans
