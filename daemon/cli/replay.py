"""`dispatchd replay`."""

import math
import sys
from contextlib import closing
from io import TextIOWrapper
from typing import Annotated

import typer

from daemon.cli.run import Config, SiteName, StateDir, StoreUrl, store_for
from schemas.errors import InputError


def replay(
    config: Config = None,
    state_dir: StateDir = None,
    store: StoreUrl = None,
    site: SiteName = None,
    call: Annotated[str | None, typer.Option(metavar="ID", help="A call, report or job.")] = None,
    vehicle: Annotated[str | None, typer.Option(metavar="ID", help="A vehicle, crew or machine.")] = None,
    at: Annotated[str | None, typer.Option(metavar="INSTANT", help="Only round this ISO 8601 time.")] = None,
    seconds: Annotated[float, typer.Option(min=0, help="How far either side of --at.")] = 30,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a line.")] = False,
) -> None:
    """Run the journal again to explain past decisions. Exits with 1 if the core now decides otherwise."""
    from zoneinfo import ZoneInfo

    from daemon.service.encoding import to_text
    from daemon.service.logs import one_line
    from daemon.service.store import replay as journal
    from daemon.service.store.explanation import explain
    from daemon.service.store.opening import open_to_read
    from schemas.base import Instant, Model, iso, parse
    from schemas.settings.site import load_settings

    class Window(Model):
        at: Instant | None

    if call is not None and vehicle is not None:
        raise InputError("give --call or --vehicle, not both")
    settings = load_settings(config, state_dir=state_dir, store=store_for(state_dir, store), site=site)
    moment = parse(Window, {"at": at}, ZoneInfo(settings.timezone)).at
    since, until = (0.0, math.inf) if moment is None else (moment - seconds, moment + seconds)
    subject = vehicle if call is None else call
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    lines = divergences = 0
    with closing(open_to_read(settings)) as database:
        for line in explain(journal.replay(database, since, until, subject), subject):
            lines += 1
            divergences += line.kind == "diverged"
            text = f"{iso(line.at)}  {line.kind:<9} {line.what}  {to_text(line.details)}"
            print(to_text(line._asdict() | {"at": iso(line.at)}) if as_json else one_line(text))
    if divergences:
        print("The replay diverged. From there to the next snapshot, the record is shown.", file=sys.stderr)
        raise typer.Exit(1)
    print(
        "The replay agrees with the record." if lines else "The journal holds nothing on that.",
        file=sys.stderr,
    )


def register(app: typer.Typer) -> None:
    app.command()(replay)
