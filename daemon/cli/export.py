"""`dispatchd export`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.arguments import check_output
from daemon.cli.run import Config, SiteName, StateDir, StoreUrl, store_for
from schemas.errors import InputError

_DAYS_BACK = {"today": 0, "yesterday": 1}


class Kind(StrEnum):
    calls = "calls"
    jobs = "jobs"
    reports = "reports"


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    kind: Annotated[Kind, typer.Argument(help="What to export.")],
    day: Annotated[str | None, typer.Option(metavar="DATE", help="today, yesterday or 2030-01-31.")] = None,
    since: Annotated[str | None, typer.Option("--from", metavar="INSTANT", help="In place of a day.")] = None,
    until: Annotated[str | None, typer.Option(metavar="INSTANT", help="ISO 8601.")] = None,
    state: Annotated[str, typer.Option(metavar="STATE,..", help="all, or such as done,failed.")] = "done",
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="The CSV.")] = None,
    config: Config = None,
    state_dir: StateDir = None,
    store: StoreUrl = None,
    site: SiteName = None,
) -> None:
    """Write the work that has ended as CSV, from the store. `simulate` and `size` read the calls."""
    from functools import partial
    from zoneinfo import ZoneInfo

    from daemon.service.store.history.export import exported, read_states
    from daemon.service.store.opening import open_to_read
    from schemas.settings.site import load_settings

    check_output(output, config)
    settings = load_settings(config, state_dir=state_dir, store=store_for(state_dir, store), site=site)
    check_output(output, settings.layout, *settings.state_dir.glob("dispatchd.*"))
    zone = ZoneInfo(settings.timezone)
    span = _span(day, since, until, settings.timezone)
    header, *pieces = exported(partial(open_to_read, settings), kind.value, *span, read_states(state), zone)
    if output is None:
        sys.stdout.buffer.writelines([header, *pieces])
    else:
        output.write_bytes(b"".join([header, *pieces]))
    if not any(pieces):
        print(f"The history holds no {kind.value} that ended so in that time.", file=sys.stderr)


def _span(day: str | None, since: str | None, until: str | None, timezone: str) -> tuple[float, float]:
    from datetime import date, datetime, time, timedelta
    from zoneinfo import ZoneInfo

    from schemas.base import parse
    from schemas.history import Span

    now = datetime.now(ZoneInfo(timezone))
    if day is not None:
        if since or until:
            raise InputError("give --day, or --from and --until, not both")
        try:
            first = now.date() - timedelta(_DAYS_BACK[day]) if day in _DAYS_BACK else date.fromisoformat(day)
            since, until = (datetime.combine(first + timedelta(days), time()).isoformat() for days in (0, 1))
        except (ValueError, OverflowError):
            raise InputError("expected today, yesterday or a date such as 2030-01-31", "--day") from None
    span = parse(Span, {"from": since, "until": until}, ZoneInfo(timezone))
    return span.start or 0.0, span.until or 1e12
