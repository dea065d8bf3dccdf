"""The options that every solver takes."""

from collections.abc import Mapping
from dataclasses import dataclass

from solvers.evolution.budget import Budget


@dataclass(frozen=True)
class Options:
    budget: Budget
    seed: int = 0
    method: str = "default"
    prices: Mapping[str, float] | None = None
    """Weigh objectives in their own units."""
    weights: Mapping[str, float] | None = None
    """Weigh objectives scaled to 0..1 over the front."""
    threads: int = 1
    """The most threads that a search may use. Under an iteration budget they do not change the result."""
    target: float | None = None
    """Stop as soon as the chosen plan's cost is this good."""
