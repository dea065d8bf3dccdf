"""`dispatchd emulate`."""

import logging
import signal
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.arguments import Seed, check_positive, show
from daemon.cli.run import Config, SiteName
from schemas.errors import InputError

_VEHICLES = 4


def register(app: typer.Typer) -> None:
    app.command()(emulate)


def emulate(
    config: Config = None,
    layout: Annotated[Path | None, typer.Option(metavar="FILE", help="The daemon's layout.")] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="Left out, the daemon's own on this machine.")
    ] = None,
    site: SiteName = None,
    vehicles: Annotated[
        int | None, typer.Option(metavar="N", min=1, help=f"The files' own, or else {_VEHICLES}.")
    ] = None,
    rate: Annotated[float | None, typer.Option(metavar="N", max=1e5, help="Random calls an hour.")] = None,
    time_lapse: Annotated[
        float, typer.Option(metavar="N", min=1, max=100, help="Run so many times as fast as real life.")
    ] = 1.0,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="End this long after it is ready, not on Ctrl-C.")
    ] = None,
    seed: Seed = 0,
    allow_others: Annotated[
        bool, typer.Option("--allow-others", help="Go on beside other vehicles, doors, lifts or sites.")
    ] = False,
) -> None:
    """Put simulated vehicles, doors and lifts on the layout of a running daemon. Not for a live site."""
    for option, value in (("--rate", rate), ("--time-lapse", time_lapse), ("--seconds", seconds)):
        check_positive(value, option)
    import asyncio

    from daemon.sim.emulation import Emulation, Options
    from schemas.layouts.read import read_layout
    from schemas.settings.site import load_settings

    settings = load_settings(config, layout=layout, broker=broker, site=site)
    if settings.layout is None:
        raise InputError("give the daemon's layout with --layout FILE, or its site file with --config FILE")
    if settings.broker.url and broker is None and not settings.broker.address.loopback:
        raise InputError(
            f"the settings name a broker on another machine, which may serve a live site. "
            f"If it does not, repeat it: --broker {settings.broker.url}"
        )
    floor, fleet = read_layout(settings.layout, settings.floor), settings.fleet
    own = max(len(floor.starts), len(fleet.vehicles)) if fleet.admit is None else len(set(fleet.admit))
    options = Options(vehicles or own or _VEHICLES, rate, time_lapse, seconds, seed, allow_others)
    emulation = Emulation(settings, floor, options, show)

    async def run() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await emulation.run(stop)

    # The MQTT client would print each lost connection in its own words as well.
    logging.getLogger("mqtt").addHandler(logging.NullHandler())
    show(f"Looking for the daemon of the site {settings.site!r} on {settings.broker.address}.")
    asyncio.run(run())
