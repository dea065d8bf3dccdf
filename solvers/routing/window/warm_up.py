"""Calls every kernel of the window once, on two nodes."""

import math

import numpy as np

from solvers.routing.graph import lanes_of, safe_graph
from solvers.routing.router import Router, standing
from solvers.routing.window import handover
from solvers.routing.window.guidance import Driver, Goal
from solvers.routing.window.moves import Turning
from solvers.routing.window.planner import Rest, Visit, WindowPlanner


def warm_up() -> None:
    graph = safe_graph(2, lanes_of([0], [1], [1.0]))
    router = Router(graph)
    router.rewrite(0, -1, standing(0, 0.0))
    free, clock = router.count > 0, (0.0, 1.0)
    planner = WindowPlanner(graph, np.arange(1), Turning.FREE, [Driver(np.ones(1), math.inf)], len(free))
    planner.send(0, [Visit(Goal(0, (1,)))], Rest())
    cursor = np.zeros(len(free), handover.CURSOR)
    handover.locate(router.table, planner.window, free, clock)
    planner.guide(1.0)
    handover.keep_plans(router.table, planner.window, cursor, clock)
    planner.improve(1.0)
    handover.write(router.table, planner.window, free, planner.guidance.seconds, cursor, clock)
