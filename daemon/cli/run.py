"""`dispatchd run`."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from schemas.errors import InputError

Config = Annotated[Path | None, typer.Option(metavar="FILE", help="The site file, in TOML.")]
StateDir = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the state and journal are kept.")]


def run(
    config: Config = None,
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The floor: LIF, openTCS or a grid.")
    ] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="mqtt:// or mqtts://. Left out, one is embedded.")
    ] = None,
    site: Annotated[
        str | None, typer.Option(metavar="NAME", help="Topics are under dispatch/v1/NAME/.")
    ] = None,
    state_dir: StateDir = None,
    http: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Dashboard, API and metrics.")] = None,
) -> None:
    """Run the daemon. Flags override DISPATCHD_* variables, which override the site file."""
    # Start-up makes many objects and little garbage. `run_process` turns collection on again.
    gc.disable()
    from daemon.service.logs import configure_logs, log
    from schemas.layouts.read import read_layout
    from schemas.settings.site import load_settings

    settings = load_settings(config, layout=layout, broker=broker, site=site, state_dir=state_dir, http=http)
    if not (settings.layout or settings.repair):
        raise InputError(
            "nothing to dispatch: give --layout, or a site file with a layout or a [repair] section"
        )
    if settings.traffic.classic:
        raise InputError(
            "the classic model releases moves by the clock, so real vehicles would collide; "
            "remove the setting, which is for `dispatchd simulate` alone",
            "traffic.classic",
        )
    configure_logs(settings.log)
    floor = read_layout(settings.layout, settings.floor) if settings.layout else None
    for note in floor.notes if floor else ():
        log.info("about the layout", note=note)

    from daemon.app.process import run_process
    from daemon.cli.compiling import announce_compiling

    announce_compiling(lambda text: log.info(text.strip()))
    run_process(settings, floor)


def register(app: typer.Typer) -> None:
    app.command()(run)
