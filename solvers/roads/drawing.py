"""The roads of a part of the map, with no more detail than a screen shows."""

from collections.abc import Sequence

import numpy as np

from schemas.roads import CLASSES
from solvers.roads.network import Network

_MOST_POINTS = 80_000
_PIXELS = 400
_KM_PER_DEGREE = 111.2


def lines_within(network: Network, box: Sequence[float]) -> dict[str, list[list[list[float]]]]:
    """By class. `box` is west, south, east and north. Where roads are too many, the smaller are left out."""
    degrees, first, last = network.degrees, network.first_point, network.last_point
    low, high = (pick(pick.reduceat(degrees, first), degrees[last]) for pick in (np.minimum, np.maximum))
    shown = (high >= box[:2]).all(axis=1) & (low <= box[2:]).all(axis=1)
    height = min(box[3] - box[1], network.bounds[3] - network.bounds[1])
    distinct = np.diff(network.along // max(1e-3, _KM_PER_DEGREE * height / _PIXELS), prepend=-1) > 0
    lines: dict[str, list[list[list[float]]]] = {}
    left = _MOST_POINTS
    for kind in np.unique(network.classes[shown]).tolist():
        # Links that follow each other in one way become one line.
        links = np.flatnonzero(shown & (network.classes == kind))
        breaks = np.flatnonzero(first[links[1:]] != last[links[:-1]])
        starts, ends = first[links[np.append(0, breaks + 1)]], last[links[np.append(breaks, -1)]]
        inside = np.zeros(len(degrees) + 1, dtype=np.int64)
        inside[starts] += 1
        inside[ends + 1] -= 1
        kept = distinct & (np.cumsum(inside[:-1]) > 0)
        if not lines and (surplus := int(kept.sum()) // left):
            kept &= np.cumsum(kept) % (surplus + 1) == 0
        kept[starts] = kept[ends] = True
        points = np.flatnonzero(kept)
        if (left := left - len(points)) < 0 and lines:
            break
        places, cuts = degrees[points].round(6).tolist(), np.searchsorted(points, starts).tolist()
        lines[CLASSES[kind]] = [places[start:end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]
    return lines
