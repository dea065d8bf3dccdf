"""A repair result: the crews' routes, their timeline, the reports against their windows, and the front."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from daemon.plots.common import ALERT, MUTED, colour, draw_front, figure, label
from schemas.repair import LatLon, Plan, Position, Problem
from schemas.result import Result
from solvers.repair.checker import Visit, completions, visits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 60


def draw(problem: Problem, result: Result[Plan], path: Path) -> None:
    made = visits(problem, result.plan)
    completed = completions(problem, made)
    trades = {trade: colour(index) for index, trade in enumerate(dict.fromkeys(problem.parts.values()))}
    with figure(path, 14, 10) as canvas:
        (routes, timeline), (front, windows) = canvas.subplots(2, 2, width_ratios=(2, 3))
        _routes(routes, problem, made, completed, trades)
        _timeline(timeline, problem, made, trades)
        _windows(windows, problem, completed)
        windows.sharex(timeline)
        objectives = [plan.objectives for plan in result.plans]
        draw_front(front, objectives, result.chosen, ("lateness", "importance", "count"))
        values = ", ".join(f"{name} {value:.4g}" for name, value in result.plan.objectives.items())
        canvas.suptitle(f"{label(problem.name, 60) or 'Repair'}: {values}")


def _point(position: Position) -> tuple[float, float]:
    return (position.lon, position.lat) if isinstance(position, LatLon) else position


def _routes(
    axes: "Axes",
    problem: Problem,
    made: Sequence[Visit],
    completed: Mapping[str, float],
    trades: Mapping[str, str],
) -> None:
    named = set()
    for crew in problem.crews:
        stops = [crew.at, *(visit.report.at for visit in made if visit.crew is crew)]
        trade = next(each for each in crew.all_trades if each in trades)
        name = None if trade in named else label(trade)
        named.add(trade)
        stops += [] if crew.base is None else [crew.base]
        across, up = zip(*map(_point, stops), strict=True)
        axes.plot(across, up, color=trades[trade], alpha=0.6, marker="s", markevery=[0], label=name)
    for report in problem.reports:
        repaired = report.id in completed
        axes.plot(
            *_point(report.at), "o" if repaired else "x", color="black" if repaired else ALERT, markersize=5
        )
        if len(problem.reports) <= _MOST_LABELS:
            axes.annotate(label(report.id, 12), _point(report.at), xytext=(4, 4), textcoords="offset points")
    first = next(iter(problem.positions), None)
    if isinstance(first, LatLon):
        axes.set(xlabel="longitude", ylabel="latitude")
        axes.set_aspect(1 / max(0.05, math.cos(math.radians(first.lat))), adjustable="datalim")
    else:
        axes.set(xlabel="km", ylabel="km")
        axes.set_aspect("equal", adjustable="datalim")
    axes.set_title("Routes (a cross is left out)")
    if named:
        axes.legend()


def _timeline(axes: "Axes", problem: Problem, made: Sequence[Visit], trades: Mapping[str, str]) -> None:
    rows = {crew.id: row for row, crew in enumerate(problem.crews)}
    for visit in made:
        row, shade = rows[visit.crew.id], trades[visit.trade]
        axes.plot((visit.depart, visit.arrive), (row, row), color=MUTED)
        axes.barh(row, visit.finish - visit.begin, 0.6, visit.begin, color=shade, alpha=0.6)
        if len(problem.reports) <= _MOST_LABELS:
            middle = (visit.begin + visit.finish) / 2
            axes.text(middle, row, label(visit.report.id, 6), ha="center", va="center", fontsize=7)
    _frame(axes, problem, list(rows), "Crews (a line is travel, a bar is work)")


def _windows(axes: "Axes", problem: Problem, completed: Mapping[str, float]) -> None:
    reports = sorted(problem.reports, key=lambda report: report.reported)
    for row, report in enumerate(reports):
        axes.barh(row, report.due - report.reported, 0.6, report.reported, color=MUTED, alpha=0.6)
        if (time := completed.get(report.id)) is None:
            axes.plot(report.due, row, "x", color=ALERT, markersize=5)
        else:
            axes.barh(row, max(0.0, time - report.due), 0.6, report.due, color=ALERT, alpha=0.6)
            axes.plot(time, row, "o", color="black", markersize=4)
    _frame(axes, problem, [report.id for report in reports], "Windows (a dot is the completion, red is late)")


def _frame(axes: "Axes", problem: Problem, rows: Sequence[str], title: str) -> None:
    shown = range(0, len(rows), len(rows) // _MOST_LABELS + 1)
    axes.set_yticks(shown, [label(rows[row], 16) for row in shown], fontsize=7)
    axes.invert_yaxis()
    if problem.end <= 1.5 * axes.get_xlim()[1]:
        axes.axvline(problem.end, color="black", linestyle=":")
    axes.set(xlabel=label(problem.time_unit), title=title)
