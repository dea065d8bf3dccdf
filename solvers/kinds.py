"""Solving and checking a problem of any kind. Only that kind's modules are imported."""

import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any, Protocol, cast

from schemas.errors import InputError, Violation, require
from schemas.problems import AnyProblem
from schemas.result import Result
from solvers.evolution.options import Options


class Solver(Protocol):
    METHODS: tuple[str, ...]

    def solve(self, problem: Any, options: Options) -> Result[Any]: ...

    def warm_up(self, method: str = "default") -> None: ...


def solver(kind: str, method: str = "default") -> Solver:
    found = cast(Solver, import_module(f"solvers.{kind}.solve"))
    if method not in found.METHODS:
        raise InputError(f"{kind} has no method {method!r}; choose from {', '.join(found.METHODS)}")
    return found


def verify(problem: AnyProblem, result: Result[Any]) -> list[dict[str, float]]:
    """Every plan's true objectives. Raises `Violation` at the first broken rule or false claim."""
    replay = import_module(f"solvers.{problem.kind}.checker").replay
    replayed = []
    for index, plan in enumerate(result.plans):
        try:
            replayed.append(replay(problem, plan))
            _compare(plan.objectives, replayed[-1])
        except Violation as violation:
            raise Violation(f"plan {index}: {violation}") from None
    return replayed


def _compare(claimed: Mapping[str, float], true: Mapping[str, float]) -> None:
    for name, value in true.items():
        require(name in claimed, f"it does not state its {name}, which is {value:.10g}")
        close = math.isclose(claimed[name], value, rel_tol=1e-6, abs_tol=1e-3)
        require(close, f"it claims {name} {claimed[name]:.10g}, but has {value:.10g}")
