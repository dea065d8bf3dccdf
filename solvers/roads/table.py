"""Travel by a table of times between places, with the last stretch from the nearest of them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path
from scipy.spatial import cKDTree

from schemas.repair import Position
from schemas.travel_table import TravelTable
from solvers.kernel import Floats
from solvers.roads.geometry import distances, point, points


class TableOfTimes:
    """`unit` is the seconds in a unit of time. An empty cell is filled with the way through other places."""

    def __init__(self, table: TravelTable, unit: float = 1.0) -> None:
        self.positions = table.positions
        minutes = np.array(table.minutes)
        if not np.isfinite(minutes).all():
            through = shortest_path(csgraph_from_dense(minutes, null_value=np.inf))
            minutes = np.where(np.isfinite(minutes), minutes, through)
        self._times = minutes.T * (60 / unit)
        self._index = cKDTree(points(table.positions))

    def gap(self, at: Position) -> float:
        return float(self._index.query(point(at))[0])

    def travels(self, origins: Sequence[Position], targets: Sequence[Position], pace: float) -> Floats:
        (gaps, starts), (target_gaps, ends) = (self._index.query(points(each)) for each in (origins, targets))
        by_table = self._times[np.ix_(ends, starts)] + (target_gaps[:, None] + gaps) * pace
        return np.where(ends[:, None] == starts, distances(origins, targets, pace), by_table)

    def line(self, origin: Position, target: Position, pace: float) -> None:
        return None
