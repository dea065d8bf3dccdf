"""`dispatchd demo`."""

from typing import Annotated

import typer

from daemon.cli.arguments import check_positive, say
from daemon.cli.compiling import announce_compiling


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="End this long after it is ready, not on Ctrl-C.")
    ] = None,
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Of the dashboard (127.0.0.1:8080, if free).")
    ] = None,
    scenario: Annotated[
        str, typer.Option(metavar="NAME", help="all, transport, repair or production.")
    ] = "all",
) -> None:
    """Run a broker, the daemon and a simulated site, with nothing to set up."""
    check_positive(seconds, "--seconds")
    say("Starting the demo.")
    from rich.console import Console

    from daemon.demo.assembly import scenario_names
    from daemon.demo.site import DemoSite
    from daemon.service.logs import configure_logs
    from schemas.settings.service import LogSettings

    names = scenario_names(scenario)
    configure_logs(LogSettings(level="warning", format="text"))
    announce_compiling()
    console = Console(markup=False, highlight=False, emoji=False)
    DemoSite(names, http, seconds, console).run()
