"""A cell's sweep: makespan and gain by fleet size, and the chosen plan's schedule."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from daemon.plots.common import ALERT, MUTED, colour, figure, label
from schemas.cell import Plan, Problem
from schemas.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Bars = dict[tuple[int, str, bool], list[tuple[float, float]]]
"""Start and length, by row, part type, and whether the part is finished."""


def draw(problem: Problem, result: Result[Plan], path: Path, deadline: float | None = None) -> None:
    rows = len(result.plan.routes) + len(problem.machines)
    height = min(2 + 0.22 * rows, 40)
    with figure(path, 12, 3.6 + height) as canvas:
        grid = canvas.add_gridspec(2, 2, height_ratios=(3.6, height))
        _makespans(canvas.add_subplot(grid[0, 0]), problem, result, deadline)
        _gains(canvas.add_subplot(grid[0, 1]), problem, result.plans)
        _schedule(canvas.add_subplot(grid[1, :]), problem, result.plan)


def _makespans(axes: "Axes", problem: Problem, result: Result[Plan], deadline: float | None) -> None:
    plans, unknown = result.plans, float("nan")
    fleets = [len(plan.routes) for plan in plans]
    worst = [plan.worst.makespan if plan.worst else unknown for plan in plans]
    bounds = [unknown if plan.lower_bound is None else plan.lower_bound for plan in plans]
    axes.plot(fleets, worst, "^-", color=colour(1), label="worst allocation")
    axes.plot(fleets, [plan.objectives["makespan"] for plan in plans], "o-", label="best allocation")
    axes.plot(fleets, bounds, "--", color="black", linewidth=0.8, label="lower bound")
    chosen = len(result.plan.routes), result.plan.objectives["makespan"]
    axes.scatter(*chosen, s=170, facecolors="none", edgecolors=ALERT, label="chosen")
    if deadline is not None:
        axes.axhline(deadline, color=ALERT, linestyle=":", label="deadline")
    axes.set(title="Makespan by fleet size", xlabel="vehicles", ylabel=problem.time_unit)
    axes.set(xticks=fleets[:: len(fleets) // 16 + 1], ylim=(0, None))
    axes.grid(True)
    axes.legend()


def _gains(axes: "Axes", problem: Problem, plans: list[Plan]) -> None:
    fleets = [len(plan.routes) for plan in plans[1:]]
    gains = [fewer.objectives["makespan"] - more.objectives["makespan"] for fewer, more in pairwise(plans)]
    bars = axes.bar(fleets, gains, color=colour(0), width=0.6)
    if len(gains) < 16:
        axes.bar_label(bars, fmt="{:,.0f}" if max(gains, default=0) >= 100 else "{:.3g}")
    axes.set(title="Gain from each further vehicle", xlabel="vehicle", ylabel=problem.time_unit)
    axes.set(xticks=fleets[:: len(fleets) // 16 + 1])


def _bars(problem: Problem, plan: Plan) -> _Bars:
    place = {name: at for at, name in enumerate(problem.locations)}
    bars: _Bars = defaultdict(list)
    arrivals = defaultdict(list)
    for row, route in enumerate(plan.routes):
        for move in route:
            finished = move.action == "unload"
            origin, target = (move.machine, problem.unload) if finished else (problem.load, move.machine)
            leg = problem.travel_time[place[origin]][place[target]]
            bars[row, plan.allocation[move.machine], finished].append((move.pickup, leg))
            if not finished:
                arrivals[move.machine].append(move.pickup + leg)
    times = {each.id: each.time for each in problem.part_types}
    for row, machine in enumerate(problem.machines, len(plan.routes)):
        part, done = plan.allocation[machine], 0.0
        for arrival in sorted(arrivals[machine]):
            done = max(done, arrival) + times[part]
            bars[row, part, False].append((done - times[part], times[part]))
    return bars


def _schedule(axes: "Axes", problem: Problem, plan: Plan) -> None:
    colours = {each.id: colour(at) for at, each in enumerate(problem.part_types)}
    for (row, part, finished), spans in _bars(problem, plan).items():
        shade = 0.45 if finished else 1.0
        axes.broken_barh(spans, (row - 0.38, 0.76), color=colours[part], alpha=shade, ec="white", lw=0.4)
    names = [f"vehicle {number}" for number in range(len(plan.routes))]
    names += [f"{label(machine)}: {label(plan.allocation[machine], 12)}" for machine in problem.machines]
    axes.axhline(len(plan.routes) - 0.5, color=MUTED, linewidth=0.8)
    axes.set_yticks(range(len(names)), names)
    axes.set(ylim=(len(names) - 0.4, -0.6), xlim=(0, None), xlabel=problem.time_unit)
    axes.set_title("The chosen plan. Vehicles carry raw parts (dark) and finished parts (pale)")
