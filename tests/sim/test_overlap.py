import pytest

from daemon.sim.overlap import ABSENT, overlaps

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
