"""Compiles the kernels of travel, or loads them from the cache."""

import numpy as np

from schemas.repair import LatLon
from schemas.roads import RoadMap
from solvers.roads.network import Network
from solvers.roads.roads import Roads


def warm_up() -> None:
    zeros = np.zeros(2, dtype=np.int64)
    degrees = np.array([[0.0, 0.0], [0.01, 0.0], [0.01, 0.0], [0.02, 0.0]])
    road = RoadMap(np.array([1, 2, 2, 3]), degrees, zeros + 2, zeros, np.full(2, np.inf), zeros)
    roads, origin, target = Roads(Network(road, {})), LatLon(lat=0, lon=0), LatLon(lat=0, lon=0.02)
    roads.travels([origin], [target], 1.0)
    roads.line(origin, target, 1.0)
