"""Calls every routing kernel once, on two nodes."""

import numpy as np

from solvers.routing.distances import Distances
from solvers.routing.execution import pass_step
from solvers.routing.graph import lanes_of, safe_graph
from solvers.routing.joint import Group, joint_moves
from solvers.routing.router import Errand, Router, standing
from solvers.routing.search import STAGE


def warm_up() -> None:
    graph, seconds = safe_graph(2, lanes_of([0], [1], [1.0])), np.ones((2, 1))
    distances = Distances(2, graph.lanes)
    togo = distances.repaired(distances.to_nodes([1], seconds[0]), np.zeros(1, np.int64), seconds[0])[0]
    router = Router(graph)
    router.rewrite(0, -1, standing(0, 0.0))
    router.find(0, 0, Errand(np.zeros(1, STAGE), [togo], seconds, np.zeros((2, 2))), 0.0)
    router.clashes(0, 0, 1)
    router.retime(0.0)
    router.release(0.0, 1.0)
    router.precedents(0)
    pass_step(router.table, 0, 0, 0.0)
    first = np.zeros(1, np.int64)
    joint_moves(graph, Group(first, np.zeros(1), first, seconds, togo[None]), 4)
