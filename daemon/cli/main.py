"""The entry point. Subcommand modules import heavy libraries only when they run."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from schemas.errors import InputError

# Each module has `register(app)`.
_MODULES = (
    "demo",
    "run",
    "solve",
    "check",
    "emulate",
    "simulate",
    "size",
    "layout",
    "remote",
    "replay",
    "export",
    "store",
    "schema",
    "kernels",
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dispatchd {version('dispatchd')}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the release.")
    ] = False,
) -> None:
    pass


def build() -> typer.Typer:
    app = typer.Typer(
        help="Real-time dispatch of AGVs, repair crews and machines over MQTT.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for name in _MODULES:
        import_module(f"daemon.cli.{name}").register(app)
    return app


def main() -> None:
    try:
        build()()
    except (InputError, OSError) as error:
        print(f"dispatchd: {error}", file=sys.stderr)
        sys.exit(2)
