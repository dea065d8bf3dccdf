"""Each peer's progress over time on public data, beside ours. No run stops at a known answer."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import mean

from benchmarks import equal_time, li_lim, li_lim_peers, orienteering, shops
from benchmarks.equal_time import processor
from benchmarks.harness import Table, main, public_data
from benchmarks.jobshop_cpsat import run_cpsat
from benchmarks.jobshop_sets import checked, instances
from schemas.jobshop import Problem as Shop
from schemas.problems import read_problem
from schemas.transport import Problem as Transport
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import solver

_VROOM_LEVELS = range(6)
Objectives = tuple[float, float]
"""Vehicles, then distance."""


def _objectives(problem: Transport, stops: li_lim_peers.Stops) -> Objectives:
    found = li_lim.judged(problem, stops).objectives
    return found["vehicles"], found["distance"]


def _race(problem: Transport, limits: Sequence[float]) -> dict[str, list[Objectives | None]]:
    start, budgets = li_lim_peers.first_stops(problem), list(map(processor, limits))
    ours = (solver("transport").solve(problem, Options(budget)).plan.stops for budget in budgets)
    theirs = (li_lim_peers.or_tools(problem, start, budget) for budget in budgets)
    levels = []
    for level in _VROOM_LEVELS:
        stops, took = li_lim_peers.py_vroom(problem, level=level, clock=time.process_time)
        levels.append((took, _objectives(problem, stops)))
        if took > limits[-1]:
            break
    first = _objectives(problem, start)
    return {
        "dispatchd": [first, *(_objectives(problem, stops) for stops in ours)],
        "OR-Tools": [first, *(_objectives(problem, stops) for stops in theirs)],
        "VROOM": [
            min((found for took, found in levels if took <= limit), default=None) for limit in (0, *limits)
        ],
    }


def _li_lim(limits: Sequence[float], quick: bool) -> Table:
    cases = [case for case in li_lim.best_known() if case.name.endswith("_2_1")][: 1 if quick else None]
    races = [_race(read_problem(public_data("li-lim", f"{case.name}.txt")), limits) for case in cases]
    fewest, shortest = sum(case.vehicles for case in cases), sum(case.distance for case in cases)

    def cell(found: Sequence[Objectives | None]) -> str:
        if None in found:
            return "no plan" if not any(found) else f"{found.count(None)} without a plan"
        vehicles, distance = map(sum, zip(*found, strict=True))
        return f"{vehicles:.0f}, {distance / shortest - 1:+.1%}"

    return Table(
        "Transport: progress on Li and Lim's files of 200 stops",
        ["Solver", "Start", *equal_time.heads(limits)],
        [[name, *map(cell, zip(*(race[name] for race in races), strict=True))] for name in races[0]],
        f"Vehicles, and distance beside the best known plans, which have {fewest} vehicles. Sums over the "
        f"first file of {len(cases)} families; none was tuned on. {equal_time.METHOD} OR-Tools starts from "
        "our first plan. VROOM builds its own, and has the best of its levels that ended in time.",
    )


def _gap_table(
    title: str,
    limits: Sequence[float],
    cases: Sequence[object],
    gaps: Mapping[str, Callable[..., float]],
    method: str,
) -> Table:
    """Each of `gaps` takes a case and a budget. It returns the gap to the best known, or inf for no plan."""

    def cell(gap: Callable[..., float], seconds: float) -> str:
        found = [gap(case, processor(seconds)) for case in cases]
        missing = found.count(math.inf)
        if missing == len(found):
            return "no plan"
        shown = f"{mean(each for each in found if each < math.inf):.1%}"
        return f"{shown}, and {missing} without a plan" if missing else shown

    rows = [[name, *(cell(gap, seconds) for seconds in limits)] for name, gap in gaps.items()]
    method = f"Mean gap to the best known value. {equal_time.METHOD} {method}"
    return Table(title, ["Solver", *equal_time.heads(limits)], rows, method)


def _our_makespan(problem: Shop, budget: Budget) -> float:
    return checked(problem, solver("jobshop").solve(problem, Options(budget)).plan)


def _with_vehicles(limits: Sequence[float], quick: bool) -> Table:
    chosen = instances("homayouni-fontes", "MKT")[:: 10 if quick else 3]
    return _gap_table(
        "Job shop: progress with vehicles",
        limits,
        [(each.problem(), each.best_known) for each in chosen],
        {
            "dispatchd": lambda case, budget: _our_makespan(case[0], budget) / case[1] - 1,
            "CP-SAT": lambda case, budget: run_cpsat(case[0], budget).makespan / case[1] - 1,
        },
        f"{', '.join(each.name for each in chosen)}; our settings were tuned on this set. CP-SAT has one "
        "worker, and starts from our first plan, which stands until it finds a better one.",
    )


def _without_vehicles(limits: Sequence[float], quick: bool) -> Table:
    names = ("mk09", "la36_rdata", "dpp09a", "ta21js")[: 1 if quick else None]
    rows = [row for row in shops.best_known() if shops.name_of(row) in names]
    return _gap_table(
        "Job shop: progress without vehicles",
        limits,
        [(read_problem(public_data("shops", row["file"])), float(row["best_known"])) for row in rows],
        {
            "dispatchd": lambda case, budget: _our_makespan(case[0], budget) / case[1] - 1,
            "PyJobShop": lambda case, budget: shops.py_job_shop(case[0], budget) / case[1] - 1,
        },
        f"{', '.join(names)}; none was tuned on. PyJobShop builds its own start, and its two workers share "
        "the time.",
    )


def _appointments(limits: Sequence[float], quick: bool) -> Table:
    best = orienteering.best_known()
    cases = list(best)[:: 80 if quick else 21]
    return _gap_table(
        "Repair: progress on team orienteering",
        limits,
        cases,
        {
            "dispatchd": lambda case, budget: 1 - orienteering.importance(*case, budget) / best[case],
            "PyVRP": lambda case, budget: 1 - orienteering.py_vrp(*case, budget) / best[case],
        },
        f"Files and crews: {'; '.join(f'{name}, {crews}' for name, crews in cases)}. We tuned on this set.",
    )


def tables(quick: bool) -> Iterator[Table]:
    for kind in ("transport", "jobshop", "repair"):
        solver(kind).warm_up()
    for table in (_li_lim, _with_vehicles, _without_vehicles, _appointments):
        yield table(equal_time.limits(quick), quick)


if __name__ == "__main__":
    main(tables)
