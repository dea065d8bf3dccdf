"""`dispatchd layout check`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from daemon.layout_check.report import Report


def register(app: typer.Typer) -> None:
    layout = typer.Typer(help="Work with layout files.", no_args_is_help=True)
    layout.command()(check)
    app.add_typer(layout, name="layout")


def check(
    file: Annotated[Path, typer.Argument(help="LIF, an openTCS model, an Open-RMF building, or a grid.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    vehicles: Annotated[
        int | None, typer.Option(min=1, help="The fleet that must get round and find refuges.")
    ] = None,
    config: Annotated[Path | None, typer.Option(help="A site file, for its floor and vehicle sizes.")] = None,
    draw: Annotated[Path | None, typer.Option(help="Draw the layout to a PNG, SVG or PDF file.")] = None,
) -> None:
    """Report what keeps a layout from being operated. Exits with 1 if there is any such problem."""
    from daemon.layout_check.report import check_layout
    from daemon.plots import layout as plot
    from daemon.plots.common import check_target
    from schemas.layouts.read import read_layout
    from schemas.settings.site import load_settings

    if draw:
        check_target(draw)
    settings = load_settings(config)
    report = check_layout(read_layout(file, settings.floor), settings.fleet, vehicles)
    if draw:
        faults = [node for problem in report.problems for node in problem.nodes]
        plot.draw(report.layout, draw, faults, report.refuges)
    print(json.dumps(report.to_json(), indent=1) if as_json else _as_text(report))
    if report.problems:
        raise typer.Exit(1)


def _as_text(report: "Report") -> str:
    summary = report.to_json()
    counts: tuple[str, ...] = (
        "nodes",
        "edges",
        "stations",
        "call_stations",
        "chargers",
        "parking",
        "blocks",
        "refuges",
    )
    counts += tuple(name for name in ("doors", "used_doors", "lifts") if summary[name])
    lines = [
        f"{summary['name']}: " + ", ".join(f"{name.replace('_', ' ')} {summary[name]}" for name in counts)
    ]
    lines.append(f"maps: {', '.join(map(repr, summary['maps']))}")
    lines.append(f"vehicle types: {', '.join(summary['vehicle_types']) or 'any'}")
    lines += [f"note: {note}" for note in report.layout.notes]
    lines += [f"warning: {warning.message}" for warning in report.warnings]
    lines += [f"problem: {problem.message}" for problem in report.problems]
    lines.append("The layout cannot be operated in full." if report.problems else "No problems.")
    return "\n".join(lines)
