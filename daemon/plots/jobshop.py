"""A job-shop plan: machines and vehicles over time, the lanes' time windows, and the search's progress."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from daemon.plots.common import ALERT, MUTED, PALETTE, colour, figure, label
from schemas.jobshop import Machine, Plan, Problem, Visit
from schemas.result import Result
from solvers.jobshop.checker import Work, after_open_time, timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Bar = tuple[float, float, str, str]
"""Start, end, colour and text."""
_SETUP, _CLOSED, _DOWN = "#333333", "#e4e4e4", "#f3c4c4"
_MOST_LANES = 40
_ROW_INCHES = 0.3


def draw(problem: Problem, result: Result[Plan], path: Path) -> None:
    plan = result.plan
    work, lanes = _work(problem, plan), _lane_windows(plan.paths or [])
    panels = {
        "work": _ROW_INCHES * len(work),
        "lanes": 0.16 * len(lanes),
        "search": 1.2 * bool(plan.convergence),
    }
    heights = {name: min(30.0, height + 1) for name, height in panels.items() if height or name == "work"}
    with figure(path, height=sum(heights.values())) as canvas:
        axes = canvas.subplot_mosaic([[name] for name in heights], height_ratios=list(heights.values()))
        end = max([plan.objectives["makespan"], *(bar[1] for bars in lanes.values() for bar in bars)]) or 1
        figures = ", ".join(f"{name} {value:g}" for name, value in plan.objectives.items())
        _draw_rows(axes["work"], work, end, problem.time_unit)
        axes["work"].set_title(f"{label(problem.name, 60) or 'Job shop'}: {figures}")
        _explain_shades(axes["work"], work)
        axes["work"].axvline(plan.objectives["makespan"], color=ALERT, linewidth=0.8)
        if lanes:
            _draw_rows(axes["lanes"], lanes, end, problem.time_unit)
            _title_lanes(axes["lanes"], problem.vehicles, len(lanes))
        if plan.convergence:
            _draw_convergence(axes["search"], plan, result.search.iterations if result.search else 0)


def _work(problem: Problem, plan: Plan) -> dict[str, list[_Bar]]:
    seen, travel = timeline(problem, plan), problem.travel()
    places = {name: number for number, name in enumerate(problem.locations)}
    shades = {job.id: colour(number) for number, job in enumerate(problem.jobs)}
    rows = {
        machine: [(each.start, each.end, shades[each.job], each.job) for each in seen.machines[machine]]
        for machine in sorted(seen.machines, key=places.__getitem__)
    }
    for name in rows.keys() & problem.machines.keys():
        rows[name] += _pauses(problem.machines[name], seen.machines[name])
    for number, start in enumerate(problem.starts):
        at, bars = start.at or problem.depot, rows.setdefault(f"vehicle {number}", [])
        for run in seen.vehicles.get(number, []):
            bars.append((run.pickup - travel[places[at]][places[run.origin]], run.pickup, MUTED, ""))
            bars.append((run.pickup, run.arrive, shades[run.job], run.job))
            at = run.target
    return rows


def _pauses(machine: Machine, works: list[Work]) -> list[_Bar]:
    """Setups, as early as they can be. Closed times come last, so that they cover work that pauses."""
    bars, free, family = [], machine.available, machine.family
    for work in works:
        if setup := machine.changeover(family, work.family):
            bars.append((free, after_open_time(machine, free, setup), _SETUP, ""))
        free, family = work.end, work.family
    bars += [(*span, _CLOSED, "") for span in machine.closed]
    return bars + [(*span, _DOWN, "") for span in machine.breakdowns]


def _lane_windows(paths: list[list[Visit]]) -> dict[str, list[_Bar]]:
    lanes = defaultdict(list)
    for vehicle, path in enumerate(paths):
        for (origin, _, leave), (target, arrive, _) in pairwise(path):
            name = " - ".join(label(node, 10) for node in sorted((origin, target)))
            lanes[name].append((leave, arrive, colour(vehicle), ""))
    return dict(sorted(lanes.items(), key=lambda lane: -len(lane[1]))[:_MOST_LANES])


def _draw_rows(axes: "Axes", rows: dict[str, list[_Bar]], end: float, unit: str) -> None:
    for row, bars in enumerate(rows.values()):
        spans, shades = [(start, stop - start) for start, stop, _, _ in bars], [bar[2] for bar in bars]
        axes.broken_barh(spans, (row - 0.38, 0.76), facecolors=shades, edgecolors="white", linewidth=0.4)
        for start, stop, _, text in bars:
            if text and (stop - start) / end > 0.007 * len(text):
                axes.text((start + stop) / 2, row, text, ha="center", va="center", color="white", fontsize=7)
    axes.set_yticks(range(len(rows)), [label(name) for name in rows])
    axes.set(xlim=(0, 1.01 * end), ylim=(len(rows) - 0.5, -0.5), xlabel=f"time ({label(unit)})")
    axes.grid(True, axis="x")


def _explain_shades(axes: "Axes", rows: dict[str, list[_Bar]]) -> None:
    from matplotlib.patches import Patch

    words = {MUTED: "empty run", _SETUP: "setup", _CLOSED: "closed", _DOWN: "down"}
    used = {shade for bars in rows.values() for _, _, shade, text in bars if not text}
    if keys := [Patch(color=shade, label=word) for shade, word in words.items() if shade in used]:
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1))


def _title_lanes(axes: "Axes", vehicles: int, lanes: int) -> None:
    from matplotlib.patches import Patch

    axes.set_title("Time windows of the " + (f"{lanes} busiest lanes" if lanes == _MOST_LANES else "lanes"))
    axes.tick_params(axis="y", labelsize=7)
    if vehicles <= len(PALETTE):
        keys = [Patch(color=colour(number), label=f"vehicle {number}") for number in range(vehicles)]
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_convergence(axes: "Axes", plan: Plan, iterations: int) -> None:
    steps, costs = zip(*plan.convergence, strict=True)
    axes.step([*steps, max(iterations, steps[-1], 1)], [*costs, costs[-1]], where="post", color=PALETTE[0])
    axes.set_xscale("symlog", linthresh=1)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set(title="Convergence", xlabel="iteration", ylabel="cost", xlim=(0, None))
    axes.grid(True)
