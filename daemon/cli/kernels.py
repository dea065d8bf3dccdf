"""`dispatchd kernels`."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module

import typer

from daemon.cli.arguments import say
from daemon.cli.compiling import announce_compiling

# Each has a `warm_up()` for kernels that the methods do not reach.
_FURTHER = {
    "live transport": "solvers.transport.live",
    "routing": "solvers.routing.warm_up",
    "jobshop on a network": "solvers.jobshop.warm_up",
}


def register(app: typer.Typer) -> None:
    app.command()(kernels)


def kernels() -> None:
    """Compile every kernel now, so that no later start has to."""
    announce_compiling()
    began = time.perf_counter()
    steps = list(_steps())
    for number, (name, warm_up) in enumerate(steps, 1):
        say(f"[{number}/{len(steps)}] {name}")
        warm_up()
    say(f"The kernels are ready, after {time.perf_counter() - began:.1f} s.")


def _steps() -> Iterator[tuple[str, Callable[[], None]]]:
    from schemas.problems import KINDS
    from solvers.kinds import solver

    for kind in KINDS:
        for method in solver(kind).METHODS:
            yield f"{kind}, {method}", partial(solver(kind).warm_up, method)
    for name, module in _FURTHER.items():
        yield name, import_module(module).warm_up
