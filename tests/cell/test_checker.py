import copy

import pytest

from schemas.base import parse
from schemas.cell import Plan, Problem
from schemas.errors import InputError, Violation
from solvers.cell.checker import replay
from tests.cell.cells import SMALL, SMALL_PLAN


def changed(original, path, value):
    data = inner = copy.deepcopy(original)
    for key in path[:-1]:
        inner = inner[key]
    if value is None:
        del inner[path[-1]]
    else:
        inner[path[-1]] = value
    return data


def test_a_plan_worked_out_by_hand_has_its_makespan():
    assert replay(parse(Problem, SMALL), parse(Plan, SMALL_PLAN)) == {"makespan": 38, "vehicles": 2}


@pytest.mark.parametrize(
    ("path", "value", "rule"),
    [
        (("allocation", "b"), "Y", "a and b are one group"),
        (("allocation", "b"), None, "b is allocated no part type"),
        (("allocation", "c"), "Z", "Z, which is not a part type"),
        (("allocation", "out"), "X", "out, which is not a machine"),
        (("allocation", "c"), "X", "3 parts of type X are made, but 2 are ordered"),
        (("routes",), [*SMALL_PLAN["routes"], []], "3 vehicles, but at most 2"),
        (("routes", 0, 0, "machine"), "in", "serves in, which is not a machine"),
        (("routes", 0, 0, "pickup"), -1, "cannot be there before 0"),
        (("routes", 0, 1, "pickup"), 3, "cannot be there before 4"),
        (("routes", 0, 3), None, "a is loaded 2 times, but unloaded 1"),
        (("routes", 0, 3, "pickup"), 21, "not done before 22"),
        (("routes", 1, 1, "pickup"), 33, "not done before 34"),
    ],
)
def test_a_broken_plan_is_refused_by_its_rule(path, value, rule):
    with pytest.raises(Violation, match=rule):
        replay(parse(Problem, SMALL), parse(Plan, changed(SMALL_PLAN, path, value)))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("locations", 2), "in", "'in' appears 2 times"),
        (("load",), "dock", "load: 'dock' is not one of the locations"),
        (("machine_groups", 1), ["a"], "'a' appears 2 times"),
        (("machine_groups", 1), ["d"], "'d' is not one of the locations"),
        (("machine_groups", 1), [], "machine_groups.1"),
        (("machine_groups", 1), None, "2 part types are ordered, but there are 1"),
        (("travel_time", 4), None, "4 rows for 5 locations"),
        (("travel_time", 2, 0), None, "the row of 'a' has 4 values"),
        (("travel_time", 2, 0), -1, "travel_time.2.0"),
        (("part_types", 1, "id"), "X", "'X' appears 2 times"),
        (("part_types", 1, "count"), 1.5, "part_types.1.count"),
        (("part_types", 1, "count"), 10**6, "it must be 1 to 10000"),
        (("part_types",), [{"id": "X", "time": 1, "count": 0}], "0 parts are ordered"),
        (("max_vehicles",), 0, "max_vehicles"),
    ],
)
def test_an_unusable_problem_is_refused_by_its_cause(path, value, cause):
    with pytest.raises(InputError, match=cause):
        parse(Problem, changed(SMALL, path, value))
