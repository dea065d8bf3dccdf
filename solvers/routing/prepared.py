"""Keeps what has been worked out for a floor, since each restore and each reload makes a new network.

What is kept is never changed and is what would be worked out again, so threads may share it without a lock.
"""

from collections.abc import Callable, Hashable
from typing import TypeVar

from schemas.layout import Layout
from solvers.routing.graph import Graph
from solvers.routing.network import Network
from solvers.routing.poses import Poses, Steering
from solvers.routing.sweeps import Sweeps

T = TypeVar("T")

_KEPT_FLOORS = 2  # the one in use, and that of a reload
_KEPT_SHAPES, _KEPT_GRAPHS = 32, 4


class Prepared:
    def __init__(self, geometry: object) -> None:
        self.geometry = geometry
        self._sweeps: dict[Hashable, Sweeps] = {}
        self._graphs: dict[Hashable, Graph] = {}

    def sweeps(self, network: Network, vehicle_type: str, steering: Steering) -> Sweeps:
        key = (vehicle_type, steering)
        return _kept(self._sweeps, _KEPT_SHAPES, key, lambda: Sweeps(Poses(network, vehicle_type, steering)))

    def graph(self, key: Hashable, make: Callable[[], Graph]) -> Graph:
        return _kept(self._graphs, _KEPT_GRAPHS, key, make)


_floors: list[Prepared] = []


def of(layout: Layout) -> Prepared:
    """The same for a layout that has been read again. The order counts, since it gives the numbers."""
    lists = (list(each.values()) for each in (layout.nodes, layout.lanes, layout.lifts))
    geometry, known = (*lists, layout.blocks, layout.envelopes), list(_floors)
    found = next((each for each in known if each.geometry == geometry), None) or Prepared(geometry)
    _floors[:] = [found, *(each for each in known if each is not found)][:_KEPT_FLOORS]
    return found


def _kept(known: dict[Hashable, T], most: int, key: Hashable, make: Callable[[], T]) -> T:
    """The oldest make room, but not the very first: each restore starts from what the site file states."""
    if (found := known.get(key)) is None:
        found = known[key] = make()
        for old in list(known)[1 : 1 - most]:
            known.pop(old, None)
    return found
