import math

import pytest

from schemas.errors import InputError, Violation
from schemas.repair import Plan
from solvers.repair.checker import replay
from tests.repair.posts import crew, problem, report


def plan(**routes):
    stops = {
        name: [dict(zip(("report", "depart", "begin"), stop, strict=False)) for stop in route]
        for name, route in routes.items()
    }
    return Plan(objectives={}, routes=stops)


TWO = (
    report("a", (3, 4), due=20, engine=10, gearbox=15, radio=5),
    report("b", (3, 4), reported=10, engine=10),
)


def test_trades_work_in_parallel_and_one_trades_parts_in_series():
    both = plan(power=[("a", 0)], comms=[("a", 0)])
    assert replay(problem(*TWO), both) == {"importance": 1, "count": 1, "lateness": 10}
    assert replay(problem(*TWO, terrain="Forest"), both)["lateness"] == 15
    assert replay(problem(*TWO, terrain="丘陵"), both)["lateness"] == 12.5


def test_a_partial_repair_or_one_after_the_end_counts_for_nothing():
    assert replay(problem(*TWO), plan(power=[("a", 0)]))["count"] == 0
    assert replay(problem(*TWO, end=29), plan(power=[("a", 0)], comms=[("a", 0)]))["count"] == 0


def test_a_short_rest_slows_the_next_repair():
    case = problem(report("a", (0, 0), engine=10), report("b", (0, 0), due=0, engine=10), fatigue=math.log(2))
    assert replay(case, plan(power=[("a", 0), ("b", 10, 11)]))["lateness"] == pytest.approx(31)


def test_a_degree_of_longitude_at_sixty_north_is_half_one_of_latitude():
    case = problem(
        report("a", {"lat": 60, "lon": -179.5}, due=0, engine=1),
        crews=[crew("power", {"lat": 60, "lon": 179.5})],
    )
    assert replay(case, plan(power=[("a", 0)]))["lateness"] == pytest.approx(1 + 111.195 / 2, abs=0.01)


@pytest.mark.parametrize(
    ("routes", "rule"),
    [
        ({"nobody": []}, "no crew nobody"),
        ({"power": [("z", 0)]}, "no report z"),
        ({"comms": [("b", 10)]}, "no work at b"),
        ({"power": [("b", 5)]}, "before it is reported"),
        ({"power": [("a", 0), ("b", 29)]}, "not free until 30"),
        ({"power": [("a", 0, 4)]}, "arrives at 5"),
        ({"power": [("a", 0), ("b", 30)]}, "no rest"),
        ({"power": [("a", 0)], "power-2": [("a", 0)]}, "twice"),
    ],
)
def test_the_checker_names_the_broken_rule(routes, rule):
    with pytest.raises(Violation, match=rule):
        replay(problem(*TWO, crews=("power", "power-2", "comms"), fatigue=2), plan(**routes))


@pytest.mark.parametrize(
    ("reports", "changes", "cause"),
    [
        ([report("a", (0, 0), wheel=1)], {}, "report a: unknown part 'wheel'; the parts are engine"),
        ([report("a", (0, 0), engine=0)], {}, "no part is damaged"),
        ([report("a", (0, 0), engine=-1)], {}, "reports.0.damage.engine"),
        ([report("a", (0, 0), due=1, reported=2, engine=1)], {}, "window ends at 1, before it starts at 2"),
        ([report("a", {"lat": 1, "lon": 2}, engine=1)], {}, "some in degrees"),
        ([report("a", "here", engine=1)], {}, "a position is"),
        ([TWO[0], TWO[0]], {}, "reports: 'a' appears 2 times"),
        ([], {"crews": ["cook"]}, "unknown trade 'cook'"),
        ([], {"terrain": "swamp"}, "unknown terrain 'swamp'"),
        ([], {"start": 2000}, "before it starts"),
        ([], {"speed": 0}, "speed"),
        ([], {"weights": [{"from": 0}]}, "more than 0"),
    ],
)
def test_a_bad_problem_is_refused_with_its_cause(reports, changes, cause):
    with pytest.raises(InputError, match=cause):
        problem(*reports, **changes)
