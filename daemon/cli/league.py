"""`dispatchd simulate --steps`: an instance of the League of Robot Runners."""

import sys
from pathlib import Path
from typing import Any

import typer

from daemon.cli.arguments import say, write_result
from daemon.cli.compiling import announce_compiling
from daemon.cli.progress import Progress
from daemon.sim.league.classic import ClassicLeague
from daemon.sim.league.real import RealLeague
from schemas.errors import InputError
from schemas.layouts.draft import some
from schemas.layouts.read import read_layout_and_work
from schemas.settings.site import Settings


def play(settings: Settings, steps: int, seed: int, options: dict[str, Any], output: Path | None) -> None:
    assert settings.layout
    layout, league = read_layout_and_work(settings.layout, settings.floor)
    if league is None:
        raise InputError("this is for an instance of the league; a layout needs --calls or --rate", "--steps")
    if settings.traffic.classic:
        _refuse_others(settings, options)
    say(f"Playing {steps:,} steps with {len(league.starts):,} vehicles on {layout.name}")
    announce_compiling()
    run: ClassicLeague | RealLeague
    if settings.traffic.classic:
        run = ClassicLeague(layout, league, seed, settings.traffic.effort)
    else:
        run = RealLeague(layout, league, settings, seed, **options)
    progress = Progress()
    while run.steps < steps:
        run.step()
        if progress.is_due():
            say(f"  {len(run.finished):,} done after {run.steps:,} steps")
    # A trace is of no use on a terminal.
    if output is not None or not sys.stdout.isatty():
        write_result(run.trace(), output)
    pace = run.planning_seconds / steps
    say(f"Tasks finished in {steps:,} steps: {len(run.finished):,}. Planning took {pace:.3f} s a step.")
    if isinstance(run, ClassicLeague) and (impossible := run.impossible):
        say(f"These tasks have an errand that no vehicle can reach: {some(map(str, impossible))}")
    if isinstance(run, RealLeague) and (faults := run.faults()):
        say("\n".join(faults[:10]))
        raise typer.Exit(1)


def _refuse_others(settings: Settings, options: dict[str, Any]) -> None:
    """The league's rules say what its vehicles are like, and they take no calls from the daemon's core."""
    flags = [
        f"--{name.replace('_', '-')}"
        for name in ("delays", "faults", "line_guided", "iterations")
        if options[name]
    ]
    fleet = [f"fleet.{name}" for name in sorted(settings.fleet.model_fields_set)]
    traffic = [
        f"traffic.{name}" for name in sorted(settings.traffic.model_fields_set - {"classic", "effort"})
    ]
    floor = [f"floor.{name}" for name in sorted(settings.floor.model_fields_set)]
    if given := [*flags, *fleet, *traffic, *floor]:
        raise InputError(
            "the league's own rules leave no room for this; leave out --classic to use it", given[0]
        )
