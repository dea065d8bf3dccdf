import math
import random
from itertools import combinations

import pytest

from daemon.sim.bodies import Silhouette
from daemon.sim.overlap import ABSENT, overlaps
from schemas.outlines import rectangle

EAST = [(0, 0, 0, "a"), (10, 10, 0, "a")]


def meet(other, radius=0.4):
    return overlaps({"v": EAST, "w": other}, {"v": radius, "w": radius})


@pytest.mark.parametrize(
    ("other", "time"),
    [
        pytest.param([(0, 10, 0, "a"), (10, 0, 0, "a")], 5, id="swap"),
        pytest.param([(0, 3, -3, "a"), (10, 3, 7, "a")], 3, id="crossing without a node"),
        pytest.param([(0, 7, 0.7, "a")], 7, id="grazing one that stands"),
        pytest.param([(0, 10, 5, "a"), (50, 10, 5, "a"), (55, 10, 0, "a")], 55, id="after the last frame"),
        pytest.param([(0, 5, 0, "b"), (5, 5, 0, "b"), (5, 5, 0, "a")], 5, id="out of a lift"),
        pytest.param([(4.999, 5, -9, "a"), (5.001, 5, 9, "a")], 5, id="too brief for sampling"),
    ],
)
def test_broken_traces(other, time):
    assert [found.time for found in meet(other)] == [pytest.approx(time, abs=1e-3)]


@pytest.mark.parametrize(
    "other",
    [
        pytest.param([(0, -0.8, 0, "a"), (10, 9.2, 0, "a")], id="a convoy that touches"),
        pytest.param([(0, 3, -6, "a"), (12, 3, 6, "a")], id="crossing later"),
        pytest.param([(0, 5, 0, "b")], id="another floor"),
        pytest.param([(8, 2, 0, "a")], id="joining behind"),
        pytest.param([(0, 5, 0, "a"), (2, 5, 0, "a"), (2, 5, 0, ABSENT)], id="taken away"),
        pytest.param([(0, 5, 3, "a"), (5, 5, 3, "a"), (5, 5, -3, "a")], id="carried across"),
    ],
)
def test_sound_traces(other):
    assert meet(other) == []


def test_points_may_not_coincide():
    assert len(meet([(0, 5, 0, "a")], radius=0)) == 1


def test_a_track_may_not_run_backwards():
    with pytest.raises(ValueError, match="backwards"):
        meet([(1, 5, 5, "a"), (0, 5, 5, "a")])


LONG, WIDE = rectangle(2, 0.8), rectangle(2, 1.4)
FORKS = ((1, 0.5), (-1, 0.5), (-1, -0.5), (1, -0.5), (1, -0.3), (0, -0.3), (0, 0.3), (1, 0.3))
STRAIGHT = [(0, 0)]


@pytest.mark.parametrize(
    ("y", "silhouette", "time"),
    [
        pytest.param(0.8, Silhouette(LONG, LONG, STRAIGHT), None, id="side by side"),
        pytest.param(0.79, Silhouette(LONG, LONG, STRAIGHT), 3, id="a centimetre too close"),
        pytest.param(0.0, Silhouette(LONG, LONG, STRAIGHT), 3, id="edge on edge"),
        pytest.param(1.3, Silhouette(LONG, LONG, [(0, math.pi / 2)]), 3.6, id="across the aisle"),
        pytest.param(
            1.3, Silhouette(LONG, LONG, [(5, 0), (5.001, math.pi)]), 5, id="a half turn in an instant"
        ),
        pytest.param(1.3, Silhouette(LONG, LONG, [(1, 0), (2, math.pi)]), None, id="a turn before it comes"),
        pytest.param(1.0, Silhouette(LONG, WIDE, STRAIGHT, [(6, True)]), 6, id="loaded as it passes"),
        pytest.param(
            1.0, Silhouette(LONG, WIDE, STRAIGHT, [(0, True), (2, False)]), None, id="unloaded in time"
        ),
        pytest.param(1.4, None, 3.55, id="a disc"),
        pytest.param(1.51, None, None, id="a disc that is clear"),
    ],
)
def test_outlines_meet_where_they_truly_do(y, silhouette, time):
    silhouettes = {"v": Silhouette(LONG, LONG, STRAIGHT), "w": silhouette}
    found = overlaps(
        {"v": EAST, "w": [(0, 5, y, "a")]}, {"v": 1.1, "w": 1.25 if silhouette else 1.1}, silhouettes
    )
    assert [each.time for each in found][:1] == ([] if time is None else [pytest.approx(time, abs=0.03)])


def test_a_disc_between_the_forks_touches_nothing():
    tracks, silhouettes = (
        {"v": [(0, 0, 0, "a")], "w": [(0, 0.6, 0, "a")]},
        {"v": Silhouette(FORKS, FORKS, STRAIGHT)},
    )
    assert [len(overlaps(tracks, {"v": 1.2, "w": radius}, silhouettes)) for radius in (0.29, 0.31)] == [0, 1]


@pytest.mark.parametrize("seed", range(5))
def test_a_large_fleet_shows_the_same_overlaps_as_its_pairs(seed):
    rng, tracks = random.Random(seed), {}
    for number in range(26):
        frames = [(rng.choice([0, rng.uniform(0, 20)]), rng.uniform(0, 20), rng.uniform(0, 20), "a")]
        for _ in range(rng.randrange(12)):
            time, x, y, _ = frames[-1]
            step = rng.choice([0, 1, 6])
            x, y = x + rng.uniform(-step, step), y + rng.uniform(-step, step)
            frames.append((time + rng.choice([0, 1, 3.5]), x, y, rng.choice([*"aaaaab", ABSENT])))
        tracks[f"v{number}"] = frames
    radii = {name: rng.choice([0.2, 0.4, 1.5]) for name in tracks}
    by_pairs = [each for pair in combinations(tracks.items(), 2) for each in overlaps(dict(pair), radii)]
    assert overlaps(tracks, radii) == sorted(by_pairs) != []
