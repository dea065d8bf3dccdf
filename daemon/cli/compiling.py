"""Saying why the first run is slow."""

from collections.abc import Callable
from functools import cache

from daemon.cli.arguments import say


@cache
def announce_compiling(notify: Callable[[str], None] = say) -> None:
    """From now on, tells of each module whose kernels are not in the cache. It imports numba."""
    from solvers.kernel import on_compile

    told: set[str] = set()

    def compiling(kernel: str) -> None:
        module = kernel.rpartition(".")[0].removeprefix("solvers.")
        if not told:
            notify("Compiling kernels. This happens once; later runs load them from the cache.")
        if module not in told:
            told.add(module)
            notify(f"  compiling {module}")

    on_compile(compiling)
