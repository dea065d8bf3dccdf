import pytest

from schemas.errors import Violation
from schemas.jobshop import Plan
from solvers.jobshop.checker import replay
from tests.jobshop.shops import LINE, line_shop

JOBS = [{"B": 3}], [{"A": 2, "B": 1}]


def plan(first=None, second=None, trip=None, **fields):
    operations = [
        {"job": "J1", "index": 0, "machine": "B", "start": 2} | (first or {}),
        {"job": "J2", "index": 0, "machine": "A", "start": 3} | (second or {}),
    ]
    trips = [
        {"job": "J1", "index": 0, "vehicle": 0, "pickup": 0, "arrive": 2},
        {"job": "J2", "index": 0, "vehicle": 1, "pickup": 1, "arrive": 3} | (trip or {}),
    ]
    return Plan.model_validate({"objectives": {}, "operations": operations, "trips": trips} | fields)


def test_a_sound_plan_gives_its_makespan():
    assert replay(line_shop(*JOBS, vehicles=2), plan()) == {"makespan": 5}


def test_lateness_is_weighted_and_a_rush_job_is_due_on_release():
    jobs = {"operations": JOBS[0], "due": 4, "weight": 2}, {"operations": JOBS[1], "release": 1, "weight": 3}
    assert replay(line_shop(*jobs, vehicles=2), plan()) == {"makespan": 5, "lateness": 2 * 1 + 3 * 4}


@pytest.mark.parametrize(
    ("broken", "rule"),
    [
        (plan(first={"machine": "A"}), "cannot run on A"),
        (plan(first={"start": 1}), "ready at 2"),
        (plan(first={"index": 1}), "J1 operation 0 is missing"),
        (plan(second={"job": "J1"}), "listed twice"),
        (plan(second={"machine": "B"}), "B runs J1 and J2 at once"),
        (plan(trip={"vehicle": 0}), "vehicle 0 cannot reach D by 1"),
        (plan(trip={"vehicle": 2}), "no vehicle 2"),
        (plan(trip={"arrive": 1.5}), "cannot reach A by 1.5"),
        (plan(trip={"pickup": -1}), "before it is ready"),
        (plan(trips=[]), "J1 has no trip 0"),
    ],
)
def test_a_broken_plan_names_its_rule(broken, rule):
    with pytest.raises(Violation, match=rule):
        replay(line_shop(*JOBS, vehicles=2), broken)


@pytest.mark.parametrize(
    ("state", "rule"),
    [
        ({"machines": {"B": {"available": 3}}}, "B is busy until 3"),
        ({"machines": {"A": {"down": True}}}, "A is down"),
        ({"fleet": [{"down": True}]}, "vehicle 0 is down"),
        ({"fleet": [{"available": 1}]}, "cannot reach D by 0"),
        ({"fleet": [{"at": "A"}]}, "cannot reach D by 0"),
        ({"handling": 0.5}, "cannot reach B by 2"),
        ({"return_to_depot": True}, "no trip 1, from B to D"),
    ],
)
def test_the_state_at_the_start_binds(state, rule):
    with pytest.raises(Violation, match=rule):
        replay(line_shop(*JOBS, vehicles=2, **state), plan())


FIRST = [("d", 0, 0), ("a", 1, 1), ("b", 2, 2)]
SECOND = [("d", 0, 1), ("a", 2, 3)]


def test_paths_may_follow_each_other():
    assert replay(line_shop(*JOBS, vehicles=2, network=LINE), plan(paths=[FIRST, SECOND])) == {"makespan": 5}


@pytest.mark.parametrize(
    ("paths", "rule"),
    [
        ([FIRST], "each vehicle needs a path"),
        ([FIRST[1:], SECOND], "does not start on d"),
        ([[FIRST[0], FIRST[2]], SECOND], "cannot go from d to b"),
        ([FIRST, [("d", 0, 1), ("a", 1.5, 3)]], "cannot go from d to a by 1.5"),
        ([FIRST[:2], SECOND], "does not stand at B"),
        ([[*FIRST, ("a", 9, 9)], SECOND], "share a at 9"),
        ([[*FIRST[:2], ("b", 2, 3), ("a", 4, 4)], [*SECOND, ("b", 4, 4)]], "head-on between a and b"),
    ],
)
def test_broken_paths_name_their_rule(paths, rule):
    with pytest.raises(Violation, match=rule):
        replay(line_shop(*JOBS, vehicles=2, network=LINE), plan(paths=paths))
