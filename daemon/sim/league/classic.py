"""The league's own rules. Its vehicles send no messages and are never late, so they follow the window."""

import math
import time

import numpy as np

from daemon.sim.league.result import LeagueTrace, Task
from daemon.sim.league.tasks import Tasks
from schemas.layout import Layout
from schemas.league import League
from solvers.routing.graph import NONE, following_graph
from solvers.routing.network import Network
from solvers.routing.window.guidance import Driver, Goal
from solvers.routing.window.moves import Turning, state_of
from solvers.routing.window.planner import Rest, Visit, WindowPlanner
from solvers.routing.window.plans import LINGER, MOST_STOPS, PARK, step

_QUARTER_A_STEP, _EAST = math.pi / 2, 0.0
_IN_A_DEAD_END = 20.0


class ClassicLeague:
    def __init__(self, layout: Layout, league: League, seed: int = 0, effort: float = 1.0) -> None:
        began, network, fleet = time.process_time(), Network(layout), len(league.starts)
        lanes, number, self._names = network.lanes, network.node_number, network.node_ids
        graph = following_graph(len(number), lanes)
        seconds = np.array([math.inf if lane.closed else 1.0 for lane in layout.lanes.values()])
        self._planner = planner = WindowPlanner(
            graph,
            np.arange(len(lanes)),
            Turning.ON_THE_SPOT,
            [Driver(seconds, _QUARTER_A_STEP)],
            fleet,
            seed=seed,
        )
        self._nodes = np.array([number[cell] for cell in league.starts])
        planner.members["state"] = [state_of(planner.moves, node, _EAST) for node in self._nodes.tolist()]
        planner.members["ready"] = 0
        planner.window.holder[self._nodes] = np.arange(fleet)[:, None]
        # A vehicle without a task leaves a dead end, where it could not be pushed out of the way.
        prices = _IN_A_DEAD_END * planner.guidance.flows.dead_end_depths().astype(np.float64)
        planner.guidance.set_parking(0, prices, prices)
        listed = [[number[cell] for cell in task] for task in league.tasks]
        self._tasks, self._effort = Tasks(graph, listed, league.known, fleet), effort
        self._goals = np.full(fleet, NONE)
        self._stops: list[list[int]] = [[] for _ in range(fleet)]
        self._track = [self._nodes.astype(np.int32)]
        for vehicle in range(fleet):
            self._direct(vehicle)
        self.finished: list[Task] = []
        self.planning_seconds = time.process_time() - began

    @property
    def steps(self) -> int:
        return len(self._track) - 1

    @property
    def impossible(self) -> list[int]:
        return self._tasks.impossible(self._nodes)

    def step(self) -> None:
        began, planner, tasks = time.process_time(), self._planner, self._tasks
        for vehicle in tasks.match(self._nodes):
            self._direct(vehicle)
        planner.guide(1.0)
        planner.improve(1.0, self._effort)
        step(planner.window, np.arange(len(self._nodes)))
        self._nodes = planner.moves.node[planner.members["state"]]
        self._track.append(self._nodes)
        for vehicle in np.flatnonzero(self._nodes == self._goals).tolist():
            self._stops[vehicle].append(self.steps)
            tasks.done[vehicle] += 1
            if not tasks.errands_left(vehicle):
                number, stops = tasks.number.item(tasks.slot[vehicle]), self._stops[vehicle]
                self.finished.append(Task(id=number, vehicle=_name(vehicle), stops=stops))
                self._stops[vehicle] = []
                tasks.finish(vehicle)
            self._direct(vehicle)
        self.planning_seconds += time.process_time() - began

    def trace(self) -> LeagueTrace:
        paths = {}
        for vehicle, nodes in enumerate(np.array(self._track).T):
            arrivals = np.append(0, np.flatnonzero(np.diff(nodes)) + 1)
            departures = np.append(arrivals[1:] - 1, arrivals[-1])
            names = map(self._names.__getitem__, nodes[arrivals].tolist())
            paths[_name(vehicle)] = list(zip(names, arrivals.tolist(), departures.tolist(), strict=True))
        figures: dict[str, int | float] = {"steps": self.steps, "finished": len(self.finished)}
        return LeagueTrace.model_construct(paths=paths, calls=self.finished, figures=figures)

    def _direct(self, vehicle: int) -> None:
        errands = self._tasks.errands_left(vehicle)[:MOST_STOPS]
        self._goals[vehicle] = errands[0] if errands else NONE
        # An errand counts at the end of a step, so one on the cell where the vehicle stands takes a step.
        starts = (self._nodes.item(vehicle), *errands)
        visits = [
            Visit(Goal(0, (end,)), int(start == end)) for start, end in zip(starts, errands, strict=False)
        ]
        self._planner.send(vehicle, visits, Rest(LINGER if visits else PARK))


def _name(vehicle: int) -> str:
    return f"agv{vehicle + 1}"
