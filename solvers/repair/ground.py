"""How long travel and work take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from schemas.repair import Position
from solvers.kernel import Floats
from solvers.roads.geometry import Line, distance, distances
from solvers.roads.ways import Ways


@dataclass(frozen=True)
class Ground:
    speed: float
    terrain: float
    fatigue: float
    ways: Ways | None = None
    """Without them, crews go in straight lines."""
    depots: Mapping[str, Position] = field(default_factory=dict)
    restock: float = 0.0

    @property
    def pace(self) -> float:
        return (1 + self.terrain) / self.speed

    def travel(self, origin: Position, target: Position) -> float:
        """Infinite if there is no way."""
        if self.ways:
            return float(self.ways.travels([origin], [target], self.pace)[0, 0])
        return distance(origin, target) * self.pace

    def travels(self, origins: Sequence[Position], targets: Sequence[Position]) -> Floats:
        """`travel`, with a row for each target."""
        if not origins or not targets:
            return np.zeros((len(targets), len(origins)))
        if self.ways:
            return self.ways.travels(origins, targets, self.pace)
        return distances(origins, targets, self.pace)

    def line(self, origin: Position, target: Position) -> Line | None:
        """None unless it runs on roads."""
        return self.ways.line(origin, target, self.pace) if self.ways else None

    def best_pause(self, work: float) -> float:
        return float(self.best_pauses(np.array(work)))

    def best_pauses(self, work: Floats) -> Floats:
        """The pause since the last repair that finishes `work` soonest.

        It is where the derivative of pause + work / (1 - exp(-fatigue * pause)) is 0.
        """
        if not self.fatigue:
            return np.zeros_like(work)
        pauses: Floats = 2 * np.arcsinh(np.sqrt(work * self.fatigue) / 2) / self.fatigue
        return pauses

    def duration(self, work: float, pause: float) -> float:
        """How long `work` takes after that pause, which is infinite before a crew's first repair."""
        return work / -math.expm1(-self.fatigue * pause) if self.fatigue else work
