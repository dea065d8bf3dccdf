"""Distance tables that are repaired after a change of the map."""

import math
from random import Random

import numpy as np
import pytest

from daemon.core.traffic.body import Body
from daemon.core.traffic.conflict_model import SAFE
from daemon.core.traffic.floor import Floor, Obstacle
from tests.traffic.floors import build, grid, random_floor


def afresh(floor, goal, profile):
    return floor.distances.to_nodes([floor.network.node_number[node] for node in goal], profile.seconds[0])


@pytest.mark.parametrize("seed", range(12))
def test_a_repaired_table_equals_a_new_one(seed):
    rng = Random(seed)
    layout = random_floor(rng, 40) if seed % 2 else grid(7, 6, spacing=1.1)
    floor, lanes = Floor(layout, SAFE), sorted(layout.lanes)
    floor.fit(0.6)
    profile = floor.profile(Body("agv", speed=1.3, radius=0.6))
    goals = [tuple(rng.sample(sorted(layout.nodes), count)) for count in (1, 1, 3)]
    for _ in range(60):
        if rng.random() < 0.6:
            floor.set_closed(rng.sample(lanes, rng.choice([0, 1, 2, 8, 30])))
        else:
            obstacle = Obstacle((rng.randrange(floor.size),), 0.6)
            floor.set_obstacle(rng.choice("ab"), rng.choice([None, obstacle]))
        # Some tables are several changes behind when they are next asked for.
        goal = rng.choice(goals)
        np.testing.assert_allclose(
            floor.reach(goal, profile, False), afresh(floor, goal, profile), rtol=1e-12
        )


def test_a_change_of_the_map_searches_no_table_anew_and_leaves_old_answers_alone(monkeypatch):
    floor = Floor(build({"a": (0, 0), "b": (3, 0), "c": (3, 4)}, "a-b-c-a"), SAFE)
    profile = floor.profile(Body("agv"))
    before = floor.reach(("c",), profile, False)
    monkeypatch.delattr(type(floor.distances), "to_nodes")
    floor.set_closed(["a>c"])
    assert floor.reach(("c",), profile, False).metres.tolist() == [7, 4, 0]
    floor.set_closed(["a>c", "b>c"])
    assert floor.reach(("c",), profile, False).metres.tolist() == [math.inf, math.inf, 0]
    floor.set_closed(["b>c"])
    assert floor.reach(("c",), profile, False).metres.tolist() == [5, 8, 0]
    assert before.metres.tolist() == [5, 4, 0]
