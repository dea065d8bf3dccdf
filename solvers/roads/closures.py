"""The roads with some stretches closed."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from schemas.repair import Position
from solvers.kernel import Floats, Ints

if TYPE_CHECKING:
    from solvers.roads.network import Network

# A closed road is barred this far to either side of the place that was named.
_BARRIER_KM = 0.01
# A spot this near a junction is at it, whichever way its link runs and whether or not that is open.
_AT_JUNCTION_KM = 0.001


Closure = tuple[Position, float | None]
"""The centre and the radius of an area. With no radius, the nearest road."""


class Ends(NamedTuple):
    """For each of some spots: the two ends of its link, and the seconds between it and each."""

    junctions: Ints
    seconds: Floats


class OpenRoads:
    """Whoever is on a closed link can still leave it on the side away from the closure."""

    def __init__(self, network: "Network", closures: Iterable[Closure] = ()) -> None:
        self.network = network
        self._low, self._high = (np.full(len(network.seconds), bound) for bound in (math.inf, -math.inf))
        for at, radius_km in closures:
            if radius_km is None:
                spot = network.nearest(at)
                self._bar(
                    np.array([spot.link]), *(np.array([spot.along + side * _BARRIER_KM]) for side in (-1, 1))
                )
            else:
                self._bar(*network.within(at, radius_km))
        seconds = np.where(self._low < math.inf, math.inf, network.seconds).astype(np.float32)
        self.leaving, self.entering = seconds[network.leaving.link], seconds[network.entering.link]
        """The seconds of each arc."""

    def _bar(self, links: Ints, low: Floats, high: Floats) -> None:
        np.minimum.at(self._low, links, low)
        np.maximum.at(self._high, links, high)

    def ends(self, links: Ints, along: Floats, arriving: bool) -> Ends:
        """For driving away from the spots or, with `arriving`, towards them. A row for each end."""
        network = self.network
        km = np.maximum(0.0, [along - network.start_km[links], network.end_km[links] - along])
        directions = [network.backward[links], network.forward[links]]
        clear = np.array([along <= self._low[links], along >= self._high[links]])
        allowed = clear & np.array(directions[::-1] if arriving else directions)
        seconds = np.where(allowed | (km < _AT_JUNCTION_KM), km * network.pace[links], math.inf)
        return Ends(np.array([network.start[links], network.end[links]]), seconds)

    def on_one_link(self, links: Ints, start: Floats, end: Floats) -> Floats:
        """The seconds from one place on a link straight to another."""
        network = self.network
        allowed = np.where(end > start, network.forward[links], network.backward[links])
        allowed &= (np.maximum(start, end) <= self._low[links]) | (
            np.minimum(start, end) >= self._high[links]
        )
        km = np.abs(end - start)
        return np.where(allowed | (km < _AT_JUNCTION_KM), km * network.pace[links], math.inf)
