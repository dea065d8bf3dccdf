"""Choosing one plan from a front, by prices or by weights."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from schemas.errors import InputError
from solvers.kernel import Floats

LEAST = 1.0
MOST = -1.0


class Choice:
    """`directions` gives each objective's name and `LEAST` or `MOST`. An objective left out counts 0.

    With neither prices nor weights, `default_prices` hold, or else equal weights.
    """

    def __init__(
        self,
        directions: Mapping[str, float],
        prices: Mapping[str, float] | None = None,
        weights: Mapping[str, float] | None = None,
        default_prices: Mapping[str, float] | None = None,
    ) -> None:
        if prices is not None and weights is not None:
            raise InputError("give prices or weights, not both")
        if prices is None and weights is None:
            prices = default_prices
        self.names = tuple(directions)
        self.signs: Floats = np.array([directions[name] for name in self.names], dtype=np.float64)
        self.scaled = prices is None
        """Whether `factors` are weights."""
        given = prices if prices is not None else weights
        self.factors: Floats = (
            np.ones(len(self.names))
            if given is None
            else _factors(self.names, given, "weights" if self.scaled else "prices")
        )
        """The prices or weights, in the order of `names`."""

    def costs(self, objectives: Sequence[Mapping[str, float]]) -> Floats:
        """A row for each plan, signed so that less is better in every column."""
        values = np.array([[each[name] for name in self.names] for each in objectives], dtype=np.float64)
        return values.reshape(-1, len(self.names)) * self.signs

    def prices(self, costs: Floats) -> Floats:
        """The prices; for weights, those that choose the same plan from the front with these `costs`."""
        if not self.scaled or not len(costs):
            return self.factors
        spans = np.ptp(costs, axis=0)
        prices: Floats = self.factors / np.where(spans > 0, spans, 1.0)
        return prices

    def best(self, costs: Floats) -> int:
        """The row of the cheapest plan. A tie goes to the plan that is better over all objectives."""
        priced = costs @ self.prices(costs)
        tied = np.flatnonzero(priced <= priced.min() + 1e-12 * np.abs(priced).max())
        spans = np.ptp(costs, axis=0)
        return int(tied[np.argmin(costs[tied] @ (1 / np.where(spans > 0, spans, 1.0)))])

    def pick(self, objectives: Sequence[Mapping[str, float]]) -> int:
        """The index of the chosen plan, from each plan's objectives in their own units."""
        return self.best(self.costs(objectives))


def _factors(names: Sequence[str], given: Mapping[str, float], field: str) -> Floats:
    for name, value in given.items():
        if name not in names:
            raise InputError(f"there is no objective {name!r}; choose from {', '.join(names)}", field)
        if not math.isfinite(value) or value < 0:
            cause = f"{name} is {value:g}, but must be a number of 0 or more; its direction is already known"
            raise InputError(cause, field)
    if not any(given.values()):
        raise InputError(f"at least one of {', '.join(names)} must be more than 0", field)
    return np.array([given.get(name, 0.0) for name in names], dtype=np.float64)
