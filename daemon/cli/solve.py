"""`dispatchd solve`."""

import signal
import threading
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli import arguments
from daemon.cli.arguments import check_output, check_positive, describe, parse_factors, say, write_result
from daemon.cli.compiling import announce_compiling
from daemon.plots.common import check_target
from schemas.errors import InputError
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options

if TYPE_CHECKING:
    from schemas import cell, repair
    from schemas.problems import AnyProblem
    from schemas.result import Result

_DEFAULT_SECONDS = 5.0
_MOST_NAMED = 10


def register(app: typer.Typer) -> None:
    app.command()(solve)


def solve(
    problem_file: Annotated[
        Path,
        typer.Argument(
            metavar="PROBLEM", help="A JSON problem, a .fjs or Taillard job shop, or a file of Li and Lim's."
        ),
    ],
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help=f"Of the search alone; {_DEFAULT_SECONDS:g} if no limit is given."
        ),
    ] = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="A limit under which a seed repeats exactly.")
    ] = None,
    seed: arguments.Seed = 0,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="default, or the paper's: vnsga2, iwoa or memetic.")
    ] = "default",
    prices: arguments.Prices = None,
    weights: arguments.Weights = None,
    output: arguments.Output = None,
    plot: arguments.Plot = None,
    travel: arguments.Travel = None,
    deadline: Annotated[
        float | None,
        typer.Option(metavar="TIME", help="Cells: choose the smallest fleet that is done by then."),
    ] = None,
    starts: Annotated[
        int, typer.Option(metavar="N", min=1, help="Merge this many independent searches.")
    ] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the starts on this Dask cluster.")
    ] = None,
) -> None:
    """Solve a transport, repair, job shop or cell problem that is all known in advance."""
    from daemon.studies.executor import cores
    from schemas.problems import read_problem

    check_positive(time_limit, "--time-limit")
    check_positive(deadline, "--deadline")
    check_output(output, problem_file, travel)
    if plot is not None:
        check_output(plot, problem_file, travel)
        check_target(plot)
    budget = Budget(time_limit or (None if iterations else _DEFAULT_SECONDS), iterations)
    choice = parse_factors(prices, "--prices"), parse_factors(weights, "--weights")
    options = Options(budget, seed, method, *choice, threads=cores())
    problem = read_problem(problem_file, travel)
    if deadline is not None and (problem.kind != "cell" or any(choice)):
        raise InputError("it chooses the plan of a cell problem, in place of prices or weights", "--deadline")

    result = _search(problem, options, starts, scheduler)
    if problem.kind == "cell":
        result = _size_fleet(problem, result, deadline)
    write_result(result, output)
    say(f"Chose plan {result.chosen} of {len(result.plans)}: {describe(result.plan.objectives)}")
    if problem.kind == "repair":
        _name_left_out(problem, result)
    if plot is not None:
        extra = () if deadline is None else (deadline,)
        import_module(f"daemon.plots.{problem.kind}").draw(problem, result, plot, *extra)


def _search(problem: "AnyProblem", options: Options, starts: int, scheduler: str | None) -> "Result[Any]":
    from solvers.kinds import solver

    chosen = solver(problem.kind, options.method)
    announce_compiling()
    if scheduler is None:
        chosen.warm_up(options.method)
    if starts > 1 or scheduler is not None:
        from daemon.studies.multistart import solve_many

        return solve_many(problem, options, starts, scheduler)
    # Ctrl-C ends the search, and keeps what it has found.
    stop = threading.Event()
    before = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        return chosen.solve(
            problem, replace(options, budget=replace(options.budget, interrupted=stop.is_set))
        )
    finally:
        signal.signal(signal.SIGINT, before)


def _name_left_out(problem: "repair.Problem", result: "Result[repair.Plan]") -> None:
    visited = {stop.report for route in result.plan.routes.values() for stop in route}
    reports = sorted(
        (each for each in problem.reports if each.id not in visited), key=lambda each: -each.importance
    )
    if reports:
        more = f" and {len(reports) - _MOST_NAMED} more" if len(reports) > _MOST_NAMED else ""
        names = ", ".join(each.id for each in reports[:_MOST_NAMED])
        say(f"Left out, the most important first: {names}{more}")


def _size_fleet(
    problem: "cell.Problem", result: "Result[cell.Plan]", deadline: float | None
) -> "Result[cell.Plan]":
    from rich.console import Console

    from daemon.studies.cell_report import report
    from solvers.cell.solve import smallest_fleet

    if deadline is not None and (fleet := smallest_fleet(result.plans, deadline)) is not None:
        result = result.model_copy(update={"chosen": fleet})
    Console(stderr=True, markup=False, highlight=False).print(report(problem, result, deadline))
    return result
