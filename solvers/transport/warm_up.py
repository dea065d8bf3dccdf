"""Compiles the kernels that only some fleets and problems need."""

from solvers.transport import live
from solvers.transport.solve import warm_up_interleaved


def warm_up() -> None:
    live.warm_up(several_loads=True)
    warm_up_interleaved(hard_windows=True)
