"""`dispatchd simulate`."""

import sys
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli import arguments
from daemon.cli.arguments import check_output, check_positive, describe, parse_factors, say, write_result
from daemon.cli.compiling import announce_compiling
from daemon.cli.progress import Progress
from schemas.errors import InputError

if TYPE_CHECKING:
    from daemon.sim.floor import Run
    from schemas.files.tables import TableOptions
    from schemas.settings.site import Settings

_SIMULATORS = {"transport": "transport", "repair": "repair", "jobshop": "production", "cell": "production"}
_VEHICLES, _COUNT = 4, 500


class Policy(StrEnum):
    optimise = "optimise"
    opentcs = "opentcs"


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def _floor(text: str, metavar: str | None = None, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="A fleet on a layout", **limits)


def simulate(
    problem_file: Annotated[
        Path | None, typer.Argument(metavar="[PROBLEM]", help="A problem whose events arrive over time.")
    ] = None,
    layout: Annotated[Path | None, _floor("In place of a problem.", "FILE")] = None,
    config: Annotated[Path | None, _floor("A site file: vehicle types, prices, the layout.", "FILE")] = None,
    calls: Annotated[Path | None, _floor("A call log: CSV, .xlsx, JSON Lines or kiva tasks.", "FILE")] = None,
    columns: arguments.Columns = None,
    sheet: arguments.Sheet = None,
    rate: Annotated[float | None, _floor("In place of a log: random calls an hour.", "N")] = None,
    count: Annotated[int | None, _floor(f"Of random calls ({_COUNT}).", "N", min=1, max=10**6)] = None,
    steps: Annotated[
        int | None, _floor("For an instance of the league as the layout.", "N", min=1, max=10**6)
    ] = None,
    vehicles: Annotated[int | None, _floor(f"The files' own, or else {_VEHICLES}.", "N", min=1)] = None,
    delays: Annotated[float, _floor("Mean share of time lost, such as 0.2.", "SHARE", min=0, max=10)] = 0.0,
    faults: Annotated[float, _floor("Per vehicle and hour.", "N", min=0, max=60)] = 0.0,
    fault_kinds: Annotated[str | None, _floor("all, or such as delay,reorder,push.", "KIND,..")] = None,
    line_guided: Annotated[int, _floor("Vehicles that report no position.", "N", min=0)] = 0,
    policy: Annotated[Policy | None, _floor("opentcs is the baseline rule.")] = None,
    classic: Annotated[
        bool,
        typer.Option(
            "--classic", help="The conflict model of grid benchmarks.", rich_help_panel="A fleet on a layout"
        ),
    ] = False,
    prices: Annotated[str | None, typer.Option(metavar="K=V,..", help="Of the objectives, per unit.")] = None,
    iterations: Annotated[int | None, typer.Option(metavar="N", min=1, help="Of each search.")] = None,
    seed: arguments.Seed = 0,
    travel: arguments.Travel = None,
    output: arguments.Output = None,
) -> None:
    """Run the daemon's core in virtual time, on a problem or on a layout. A seed repeats exactly."""
    check_output(output, problem_file, layout, calls, config, travel)
    factors, table = parse_factors(prices), arguments.table_options(columns, sheet, calls)
    floor = {"layout": layout, "config": config, "calls": calls, "rate": rate, "count": count, "steps": steps}
    fleet = {"vehicles": vehicles, "delays": delays, "faults": faults, "policy": policy, "classic": classic}
    bodies = {"fault-kinds": fault_kinds, "line-guided": line_guided}
    if problem_file is not None:
        if given := [name for name, value in (floor | fleet | bodies).items() if value]:
            raise InputError("this is for a fleet on a layout, not for a problem", f"--{given[0]}")
        _problem(problem_file, travel, output, seed=seed, prices=factors, iterations=iterations)
        return
    for name, value in (("--rate", rate), ("--delays", delays or None), ("--faults", faults or None)):
        check_positive(value, name)
    settings = _settings(config, layout, policy, classic, factors)
    if steps and (
        given := [name for name in ("calls", "rate", "count", "vehicles") if (floor | fleet)[name]]
    ):
        raise InputError("with --steps, the instance brings its own vehicles and work", f"--{given[0]}")
    if travel or (not steps and ((calls is None) == (rate is None) or (calls and count))):
        raise InputError(
            "a layout needs either --calls FILE, or --rate N and perhaps --count N; "
            "an instance of the league needs --steps N"
        )
    check_output(output, settings.layout)
    options: dict[str, Any] = {"delays": delays, "line_guided": line_guided, "iterations": iterations}
    options |= _fault_options(faults, fault_kinds)
    if steps:
        from daemon.cli import league

        league.play(settings, steps, seed, options, output)
    else:
        _play(_prepare(settings, calls, table, rate or 0, count or _COUNT, vehicles, seed, options), output)


def _fault_options(per_hour: float, kinds: str | None) -> dict[str, Any]:
    from daemon.sim.faults import fault_kinds

    if kinds is not None and not per_hour:
        raise InputError("say how often they come, with --faults N", "--fault-kinds")
    return {"faults": per_hour, "fault_kinds": fault_kinds(kinds)}


def _problem(path: Path, travel: Path | None, output: Path | None, **options: object) -> None:
    from schemas.problems import read_problem

    problem = read_problem(path, travel)
    module = f"daemon.sim.{_SIMULATORS[problem.kind]}"
    announce_compiling()
    result = import_module(module).simulate(problem, **options)
    write_result(result, output)
    say(f"Carried out: {describe(result.plan.objectives)}")


def _settings(
    config: Path | None,
    layout: Path | None,
    policy: Policy | None,
    classic: bool,
    prices: dict[str, float] | None,
) -> "Settings":
    from schemas.base import parse
    from schemas.settings.fleet import Prices
    from schemas.settings.site import load_settings

    settings = load_settings(config, layout=layout)
    if settings.layout is None:
        raise InputError("name a PROBLEM, or a layout with --layout FILE")
    fleet: dict[str, object] = {"policy": policy.value} if policy else {}
    if prices is not None:
        try:
            fleet["prices"] = parse(Prices, settings.fleet.prices.model_dump() | prices)
        except InputError as error:
            known = ", ".join(Prices.model_fields)
            raise InputError(
                f"{error.field} is no usable price; expected {known}, from 0", "--prices"
            ) from None
    traffic = settings.traffic.model_copy(update={"classic": True} if classic else {})
    return settings.model_copy(update={"fleet": settings.fleet.model_copy(update=fleet), "traffic": traffic})


def _prepare(
    settings: "Settings",
    log: Path | None,
    table: "TableOptions",
    rate: float,
    count: int,
    vehicles: int | None,
    seed: int,
    options: dict[str, Any],
) -> "Run":
    from zoneinfo import ZoneInfo

    from daemon.sim.demand import generate_calls
    from daemon.sim.floor import Run
    from schemas.call_log import read_call_log
    from schemas.layouts.read import read_layout

    assert settings.layout
    layout = read_layout(settings.layout, settings.floor)
    if log is None:
        calls = generate_calls(layout, count, rate, seed, settings)
    else:
        calls = read_call_log(log, layout, ZoneInfo(settings.timezone), table)
    size = vehicles or max(len(layout.starts), len(settings.fleet.vehicles)) or _VEHICLES
    say(f"Simulating {len(calls):,} calls with {size} vehicles on {layout.name}")
    announce_compiling()
    return Run(layout, calls, size, settings, seed, **options)


def _play(run: "Run", output: Path | None) -> None:
    from daemon.sim.report import report

    progress = Progress()
    while not run.play(max(1, 100 // len(run.vehicles))):
        if progress.is_due():
            say(f"  {len(run.ledger.deliveries):,} done after {run.loop.elapsed:,.0f} s")
    # A trace is of no use on a terminal.
    outcome = run.outcome(trace=output is not None or not sys.stdout.isatty())
    if outcome.trace:
        write_result(outcome.trace, output)
    say(report(outcome))
    if not outcome.sound:
        raise typer.Exit(1)
