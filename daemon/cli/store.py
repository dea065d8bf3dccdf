"""`dispatchd store copy` and `store backup`."""

from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.run import Config, SiteName, StateDir, StoreUrl, store_for
from schemas.errors import InputError

_EITHER = "A state directory, or postgresql://..."


def register(app: typer.Typer) -> None:
    store = typer.Typer(help="Copy or back up a site's store.", no_args_is_help=True)
    store.command()(copy)
    store.command()(backup)
    app.add_typer(store, name="store")


def copy(
    source: Annotated[str, typer.Argument(metavar="FROM", help=_EITHER)],
    target: Annotated[str, typer.Argument(metavar="TO", help=f"{_EITHER} It must hold no store yet.")],
    config: Config = None,
    site: SiteName = None,
) -> None:
    """Copy a stopped site whole, with its history, between SQLite and PostgreSQL."""
    _copy(config, site, _flags(source), _flags(target), stopped=True)


def backup(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Becomes a state directory with the copy.")],
    config: Config = None,
    site: SiteName = None,
    state_dir: StateDir = None,
    store: StoreUrl = None,
) -> None:
    """Copy one moment of a site's store, while its daemon goes on running."""
    if ":/" in str(folder):
        raise InputError("a backup goes into a directory", "DIR")
    source: dict[str, object] = {"state_dir": state_dir, "store": store_for(state_dir, store)}
    _copy(config, site, source, _flags(str(folder)), stopped=False)


def _flags(place: str) -> dict[str, object]:
    """Anything like a connection string is judged as a URL, so that no password names a directory."""
    if "://" in place or "password=" in place:
        return {"store": place}
    return {"state_dir": Path(place), "store": ""}


def _copy(
    config: Path | None, site: str | None, old: dict[str, object], new: dict[str, object], *, stopped: bool
) -> None:
    from daemon.service.store.transfer import copy_store
    from schemas.settings.site import load_settings

    source, target = (load_settings(config, site=site, **flags) for flags in (old, new))
    copied = copy_store(source, target, stopped=stopped)
    print(
        f"Copied the site {copied.site} to {copied.target}: "
        f"{copied.records:,} records, and {copied.batches:,} batches of history."
    )
