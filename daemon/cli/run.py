"""`dispatchd run`."""

import gc
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from schemas.errors import InputError

if TYPE_CHECKING:
    from schemas.settings.site import Settings

Config = Annotated[Path | None, typer.Option(metavar="FILE", help="The site file, in TOML.")]
StateDir = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the state and journal are kept.")]
SiteName = Annotated[str | None, typer.Option(metavar="NAME", help="Topics are under dispatch/v1/NAME/.")]
StoreUrl = Annotated[
    str | None, typer.Option(metavar="URL", help="postgresql://..., in place of the state directory.")
]
_TRY_AGAIN = 75


def run(
    config: Config = None,
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The floor: LIF, openTCS, Open-RMF or a grid.")
    ] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="mqtt:// or mqtts://. Left out, one is embedded.")
    ] = None,
    site: SiteName = None,
    state_dir: StateDir = None,
    store: StoreUrl = None,
    http: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Dashboard, API and metrics.")] = None,
) -> None:
    """Run the daemon. Flags override DISPATCHD_* variables, which override the site file."""
    # Start-up makes many objects and little garbage. `run_process` turns collection on again.
    gc.disable()
    # Until there is a handler, SIGHUP would end the process. This keeps it for then.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    from daemon.service.logs import configure_logs, log
    from daemon.service.reload.setup import Setup
    from schemas.layouts.read import read_layout
    from schemas.settings.site import load_settings

    def read(*, first: bool = False) -> Setup:
        settings = load_settings(
            config, layout=layout, broker=broker, site=site, state_dir=state_dir, store=store, http=http
        )
        _require_runnable(settings)
        if first:
            configure_logs(settings.log)
        return Setup(settings, read_layout(settings.layout, settings.floor) if settings.layout else None)

    setup = read(first=True)
    for note in setup.layout.notes if setup.layout else ():
        log.info("about the layout", note=note)

    from daemon.app.process import run_process
    from daemon.cli.compiling import announce_compiling
    from daemon.service.store.sqlite import NO_ROOM

    announce_compiling(lambda text: log.info(text.strip()))
    try:
        run_process(setup.settings, setup.layout, read)
    except OSError as error:
        # The kernels' cache needs room too. Exit code 2 would tell systemd not to try again.
        if error.errno not in NO_ROOM:
            raise
        log.error("the disk is full", cause=str(error))
        raise typer.Exit(_TRY_AGAIN) from None


def _require_runnable(settings: "Settings") -> None:
    if not (settings.layout or settings.repair or settings.production):
        raise InputError(
            "nothing to dispatch: give --layout, or a site file with a layout, [production] or [repair]"
        )
    if settings.traffic.classic:
        raise InputError(
            "the classic model releases moves by the clock, so real vehicles would collide; "
            "remove the setting, which is for `dispatchd simulate` alone",
            "traffic.classic",
        )


def store_for(state_dir: Path | None, store: str | None) -> str | None:
    """For a command that only reads, a directory on the command line beats the site file's database."""
    return "" if state_dir and store is None else store


def register(app: typer.Typer) -> None:
    app.command()(run)
