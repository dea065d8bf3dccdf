"""The routing kernels, against plain calculations."""

import math
from itertools import combinations
from random import Random

import numpy as np
import pytest

from solvers.routing.distances import Distances
from solvers.routing.graph import NONE, following_graph, lanes_of
from solvers.routing.network import Network, barred
from solvers.routing.router import Errand, Router, standing
from solvers.routing.search import STAGE
from tests.traffic.floors import grid, line, random_floor


def sampled(shape):
    start, end = (complex(*point) for point in (shape.points[0], shape.points[-1]))
    return start + (end - start) * np.linspace(0, 1, 120)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("radius", [0.4, 1.1])
def test_two_moves_conflict_exactly_when_their_lanes_come_close(seed, radius):
    network = Network(random_floor(Random(seed), 16))
    graph, size = network.graph(radius), len(network.points)
    held = [{start, end, size + lane} for lane, (start, end, *_) in enumerate(network.lanes.tolist())]
    bars = [{other for place in places for other in barred(graph, place, 2 * radius)} for places in held]
    points = [sampled(each) for each in network.lines]
    for one, other in combinations(range(len(held)), 2):
        gap = np.abs(points[one][:, None] - points[other]).min()
        if abs(gap - 2 * radius) > 0.03:
            assert bool(bars[one] & held[other]) == bool(bars[other] & held[one]) == (gap < 2 * radius)


def test_a_roomy_grid_needs_no_conflicts_beyond_its_nodes():
    network = Network(grid(30, 30))
    assert len(network.graph(0.4).near) == 900


def test_distances_follow_the_quickest_lanes():
    lanes = lanes_of([0, 0, 1, 3], [1, 2, 2, 0], [5.0, 4.0, 5.0, 1.0])
    seconds, metres = Distances(4, lanes).to_nodes([2], np.array([1.0, 9.0, 1.0, math.inf]))
    assert (seconds.tolist(), metres.tolist()) == ([2, 1, 0, math.inf], [10, 5, 0, math.inf])


class Steps:
    """The benchmarks' model on a layout of unit lanes."""

    def __init__(self, layout, starts, shared=()):
        self.network = Network(layout)
        self.size, self.seconds = len(layout.nodes), np.ones((2, len(layout.lanes)))
        self.router = Router(following_graph(self.size, self.network.lanes, shared=shared))
        self.router.make_room(vehicles=len(starts))
        for vehicle, node in enumerate(starts):
            self.router.rewrite(vehicle, -1, standing(node, 0.0))

    def go(self, vehicle, goal, not_before=0.0):
        """When it is there for good; None if it cannot be."""
        togo = Distances(self.size, self.network.lanes).to_nodes([goal], self.seconds[0])[0]
        stages = np.array([(0, 0, 1, 0, not_before, math.inf, 1), (1, 0, 0, 0, 0, math.inf, 0)], STAGE)
        tail = self.router.find(
            vehicle, 0, Errand(stages, [togo, togo], self.seconds, np.zeros((2, self.size))), 0.0
        )
        if tail is None:
            return None
        self.router.rewrite(vehicle, 0, tail)
        return tail["end"][-1]

    def positions(self, vehicle, horizon):
        route = self.router.route(vehicle)
        moves = route[(route["lane"] != NONE) | (np.arange(len(route)) == 0)]
        return [moves["node"][moves["end"] <= time][-1] for time in range(horizon)]


def earliest(network, start, goal, others, horizon):
    """By trying every position at every step."""
    here = {start}
    for time in range(horizon - 1):
        if goal in here and all(goal not in path[time:] for path in others):
            return time
        moves = [(node, node) for node in here] + [
            lane[:2] for lane in network.lanes.tolist() if lane[0] in here
        ]
        here = {
            end
            for node, end in moves
            if all(path[time + 1] != end and (path[time], path[time + 1]) != (end, node) for path in others)
        }
    return None


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_earliest_arrival(seed):
    random = Random(seed)
    starts, goals = random.sample(range(20), 8), random.sample(range(20), 8)
    steps = Steps(grid(5, 4), starts)
    for vehicle, (start, goal) in enumerate(zip(starts, goals, strict=True)):
        others = [steps.positions(other, 40) for other in range(8) if other != vehicle]
        assert steps.go(vehicle, goal) == earliest(steps.network, start, goal, others, 40)


def test_a_shared_node_holds_any_number_and_vehicles_follow_each_other_out():
    steps = Steps(line(5), [0, 0, 0], shared={0})
    assert [steps.go(0, 4), steps.go(1, 3), steps.go(2, 2, not_before=9)] == [4, 4, 9]


def test_the_timetable_grows_with_the_routes():
    steps = Steps(line(1500), [1, 0])
    assert [steps.go(0, 1499), steps.go(1, 1498)] == [1498, 1498]
    assert steps.router.clashes(1, 0, 1500) == []
