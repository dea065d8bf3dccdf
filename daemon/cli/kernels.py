"""`dispatchd kernels`."""

import time
from importlib import import_module

import typer

from daemon.cli.arguments import say
from daemon.cli.compiling import announce_compiling

# Modules with a `warm_up`. A row shares kernels, so one process takes it; the longest come first.
_FAMILIES = (
    ("jobshop.solve", "jobshop.warm_up"),
    ("routing.warm_up",),
    ("transport.solve", "transport.warm_up"),
    ("repair.solve", "roads.warm_up"),
    ("routing.window.warm_up", "cell.solve"),
)


def register(app: typer.Typer) -> None:
    app.command()(kernels)


def kernels() -> None:
    """Compile every kernel now, so that no later start has to."""
    from daemon.studies.executor import run_all

    began = time.perf_counter()
    run_all(_compile, [(family,) for family in range(len(_FAMILIES))], title="Kernels")
    say(f"The kernels are ready, after {time.perf_counter() - began:.1f} s.")


def _compile(family: int) -> None:
    announce_compiling()
    for name in _FAMILIES[family]:
        module = import_module(f"solvers.{name}")
        for arguments in [(method,) for method in getattr(module, "METHODS", ())] or [()]:
            module.warm_up(*arguments)
