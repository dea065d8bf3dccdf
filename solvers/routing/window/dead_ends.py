"""Dead ends, where those who want in have to let the others out first."""

import numpy as np

from solvers.kernel import Ints
from solvers.routing.graph import Rows


def depths(nodes: int, lanes: Rows) -> Ints:
    """By node: 0 on or between loops, and otherwise the number of lanes from the mouth of its dead end."""
    pairs = np.unique(np.sort(np.array([lanes["start"], lanes["end"]]).T, axis=1), axis=0)
    degree = np.bincount(pairs.ravel(), minlength=nodes)
    # Once a node has one neighbour left, the sum of its neighbours names that one.
    towards = np.bincount(pairs.ravel(), pairs[:, ::-1].ravel(), nodes).astype(np.int64)
    leaves, peeled = np.flatnonzero(degree == 1).tolist(), []
    for leaf in leaves:
        if degree[leaf] == 1:
            mouth = int(towards[leaf])
            degree[leaf], degree[mouth], towards[mouth] = 0, degree[mouth] - 1, towards[mouth] - leaf
            peeled.append((leaf, mouth))
            if degree[mouth] == 1:
                leaves.append(mouth)
    depth = np.zeros(nodes, np.int64)
    for leaf, mouth in reversed(peeled):
        depth[leaf] = depth[mouth] + 1
    return depth
