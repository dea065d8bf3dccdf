"""`dispatchd size`."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli import arguments
from daemon.cli.arguments import check_output, check_positive, say, write_result
from daemon.cli.compiling import announce_compiling
from daemon.plots.common import check_target
from schemas.errors import InputError

if TYPE_CHECKING:
    from daemon.studies.findings import Study

_COUNT = 500
_MOST_FLEETS = 200


def register(app: typer.Typer) -> None:
    app.command()(size)


def size(
    layout: Annotated[Path | None, typer.Option(metavar="FILE", help="The floor.")] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A site file: vehicle types, prices, the layout.")
    ] = None,
    calls: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A call log: CSV, .xlsx, JSON Lines or kiva tasks.")
    ] = None,
    columns: arguments.Columns = None,
    sheet: arguments.Sheet = None,
    rate: Annotated[
        float | None, typer.Option(metavar="N", help="In place of a log: random calls an hour.")
    ] = None,
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=10**6, help=f"Of random calls ({_COUNT}).")
    ] = None,
    vehicles: Annotated[str, typer.Option(metavar="SIZES", help="Such as 2-6 or 4,8,12.")] = "1-8",
    seeds: Annotated[int, typer.Option(metavar="N", min=2, max=1000, help="Runs of each fleet size.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The first of them.")] = 0,
    max_wait: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The goal for the 95th percentile of waiting.")
    ] = None,
    max_utilisation: Annotated[
        float, typer.Option(metavar="SHARE", min=0, max=1, help="The busiest that the fleet may be.")
    ] = 0.85,
    delays: Annotated[
        float, typer.Option(metavar="SHARE", min=0, max=10, help="Mean share of time lost.")
    ] = 0.1,
    faults: Annotated[float, typer.Option(metavar="N", min=0, max=60, help="Per vehicle and hour.")] = 0.0,
    iterations: Annotated[int | None, typer.Option(metavar="N", min=1, help="Of each search.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, not on local cores.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="JSON, or the table if it is .csv.")
    ] = None,
    plot: arguments.Plot = None,
) -> None:
    """Find how many vehicles a floor needs, by simulating each fleet size with several seeds."""
    from zoneinfo import ZoneInfo

    from daemon.sim.floor import warm_up
    from daemon.studies.findings import Goal
    from daemon.studies.sizing import RandomCalls, Scenario, fleets_that_fit, study
    from schemas.call_log import read_call_log
    from schemas.layouts.read import read_layout
    from schemas.settings.site import load_settings

    wanted, runs = _parse_sizes(vehicles), range(seed, seed + seeds)
    numbers = {"rate": rate, "max-wait": max_wait, "max-utilisation": max_utilisation}
    for name, value in (numbers | {"delays": delays or None, "faults": faults or None}).items():
        check_positive(value, f"--{name}")
    settings = load_settings(config, layout=layout)
    if settings.layout is None:
        raise InputError("name a layout with --layout FILE, or a site file that has one with --config FILE")
    if (calls is None) == (rate is None) or (calls and count):
        raise InputError("a study needs either --calls FILE, or --rate N and perhaps --count N")
    _check_targets(output, plot, settings.layout, calls, config)

    floor = read_layout(settings.layout, settings.floor)
    table = arguments.table_options(columns, sheet, calls)
    log = read_call_log(calls, floor, ZoneInfo(settings.timezone), table) if calls else None
    demand = RandomCalls(count or _COUNT, rate or 0) if log is None else log
    scenario = Scenario(floor, demand, settings, delays, faults, iterations)
    fleets = fleets_that_fit(scenario, wanted, runs)
    if fleets != wanted:
        say(f"Fleets of {wanted[len(fleets)]} or more are left out: there is no room for them.")
    if scheduler is None:
        announce_compiling()
        warm_up()
    goal = Goal(max_wait=max_wait, max_utilisation=max_utilisation)
    _deliver(study(scenario, fleets, runs, goal, scheduler), output, plot)


def _parse_sizes(text: str) -> list[int]:
    sizes: set[int] = set()
    for piece in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,5})\s*(?:(?:-|\.\.)\s*([0-9]{1,5})\s*)?", piece)
        if not found or not 0 < int(found[1]) <= int(found[2] or found[1]):
            raise InputError(
                f"expected sizes from 1, such as 2-6 or 4,8,12, but found {piece!r}", "--vehicles"
            )
        sizes.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    if len(sizes) > _MOST_FLEETS:
        raise InputError(f"{len(sizes)} sizes are too many; the limit is {_MOST_FLEETS}", "--vehicles")
    return sorted(sizes)


def _check_targets(output: Path | None, plot: Path | None, *inputs: Path | None) -> None:
    check_output(output, *inputs)
    if plot is not None:
        check_output(plot, *inputs)
        check_target(plot)
        if output is not None and output.resolve() == plot.resolve():
            raise InputError("--output and --plot name the same file", str(plot))


def _deliver(study: "Study", output: Path | None, plot: Path | None) -> None:
    from rich.console import Console

    from daemon.plots.sizing import draw
    from daemon.studies.sizing_report import report, write_csv

    # First, so that a full disk does not lose the answer.
    Console(stderr=True, highlight=False).print(report(study))
    if output is not None and output.suffix.lower() == ".csv":
        write_csv(study, output)
    elif output is not None or not sys.stdout.isatty():
        write_result(study, output)
    if plot is not None:
        draw(study, plot)
