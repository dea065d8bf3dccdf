import pytest

from daemon.plots.transport import draw
from schemas.base import parse
from schemas.errors import InputError, Violation
from schemas.problems import read_problem
from schemas.transport import Plan, Problem
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from solvers.transport.checker import replay
from solvers.transport.solve import METHODS, solve
from tests.transport import cases

SMALL = {
    "speed": 10,
    "locations": ["a", "b"],
    "distance": [[0, 20], [30, 0]],
    "vehicles": [{"id": "v", "at": "b", "available": 1}],
    "calls": [
        {"id": "1", "from": "a", "to": "b", "priority": 3, "latest_pickup": 2},
        {"id": "2", "from": "b", "to": "a", "priority": 2, "latest_pickup": 8, "release": 9},
    ],
}


def solved(problem, iterations, **options):
    result = solve(problem, Options(Budget(iterations=iterations), **options))
    verify(problem, result)
    return result


def points(objectives):
    return [(round(each["lateness"], 6), each["distance"]) for each in objectives]


@pytest.fixture(scope="module")
def workshop(examples):
    return lambda calls: read_problem(examples / f"workshop-{calls}.json")


def test_the_checker_on_a_case_worked_by_hand():
    # Call 1 is picked up at 1 + 3, two late; call 2 at its release, one late.
    plan = Plan(objectives={}, routes={"v": ["1", "2"]})
    assert replay(parse(Problem, SMALL), plan) == {"lateness": 2 * 9 + 1 * 4, "distance": 30 + 20 + 30}


@pytest.mark.parametrize(
    ("routes", "rule"),
    [
        ({"v": ["1"]}, "'2' is not served"),
        ({"v": ["1", "2", "1"]}, "'1' is served twice"),
        ({"v": ["1", "2", "3"]}, "'3', which is not a call"),
        ({"w": ["1", "2"]}, "no vehicle 'w'"),
    ],
)
def test_the_checker_names_the_broken_rule(routes, rule):
    with pytest.raises(Violation, match=rule):
        replay(parse(Problem, SMALL), Plan(objectives={}, routes=routes))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"speed": 0}, "speed"),
        ({"calls": [{**SMALL["calls"][0], "priority": -1}]}, "calls.0.priority"),
        ({"speed": True}, "speed: expected a number"),
        ({"distance": [[0, 1]]}, "1 rows for 2 locations"),
        ({"distance": [[0, 1], [1]]}, "the row of 'b' has 1"),
        ({"distance": [[0, -1], [1, 0]]}, "distance.0.1"),
        ({"locations": ["a", "a"]}, "'a' appears 2 times"),
        ({"vehicles": []}, "no vehicle"),
        ({"vehicles": [{"id": "v", "at": "z"}]}, "vehicle 'v' is at 'z'"),
        ({"calls": SMALL["calls"] * 2}, "calls: '1' appears 2 times"),
        ({"calls": [{**SMALL["calls"][0], "to": "z"}]}, "call '1' goes to 'z'"),
    ],
)
def test_a_bad_problem_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        parse(Problem, SMALL | change)


def test_every_seed_finds_the_optimum_of_the_papers_case(workshop):
    found = [solved(workshop(20), 500, seed=seed, target=691) for seed in range(20)]
    assert all(result.plan.objectives == {"lateness": 0, "distance": 691} for result in found)
    assert max(result.search.iterations for result in found) < 500


def test_vnsga2_reaches_the_papers_figures(workshop):
    plans = solved(workshop(20), 200, method="vnsga2").plans
    assert min(plan.objectives["lateness"] for plan in plans) <= 7.13
    assert min(plan.objectives["distance"] for plan in plans) <= 749


@pytest.mark.parametrize("seed", range(10))
def test_the_front_of_a_small_case_is_the_whole_true_front(seed):
    problem = cases.problem(seed)
    plans = cases.every_plan(["v0", "v1"], [call.id for call in problem.calls])
    true = []
    for point in sorted(points(replay(problem, Plan(objectives={}, routes=routes)) for routes in plans)):
        if not true or point[1] < true[-1][1]:
            true.append(point)
    assert points(plan.objectives for plan in solved(problem, 1000).plans) == true


@pytest.mark.parametrize(("calls", "iterations", "known"), [(200, 3000, 16_748), (1000, 3000, 78_794)])
def test_large_cases_beat_plain_annealing(workshop, calls, iterations, known):
    result = solved(workshop(calls), iterations)
    assert sum(result.plan.objectives.values()) <= known
    assert len(result.plans) >= 5


def test_distance_alone_meets_its_bound(workshop):
    assert solved(workshop(200), 200, prices={"distance": 1}).plan.objectives["distance"] == 15_701


def test_the_choice_moves_along_the_front():
    choices = [
        {"prices": {"lateness": 1}},
        {"weights": {"lateness": 1, "distance": 1}},
        {"weights": {"distance": 1}},
    ]
    results = [solved(cases.problem(0, vehicles=4, calls=30, locations=15), 400, **each) for each in choices]
    prompt, between, short = (result.plan.objectives for result in results)
    assert prompt["lateness"] < between["lateness"] < short["lateness"]
    assert prompt["distance"] > between["distance"] > short["distance"]


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats(method):
    problem = cases.problem(0, vehicles=4, calls=40)
    assert solved(problem, 40, method=method).plans == solved(problem, 40, method=method).plans


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("iterations", [0, 30])
@pytest.mark.parametrize("size", [(0, 0, 0), (2, 0, 2), (1, 1, 2), (1, 8, 4), (9, 2, 4), (2, 3, 1)])
def test_odd_sizes_and_no_budget_still_give_a_plan(method, iterations, size):
    routes = solved(cases.problem(0, *size), iterations, method=method).plan.routes
    assert (len(routes), sum(map(len, routes.values()))) == size[:2]


@pytest.mark.parametrize("calls", [[], [{**SMALL["calls"][0], "id": "$\\x$<"}]])
def test_a_plot_shows_ids_as_they_are(tmp_path, calls):
    problem = parse(Problem, SMALL | {"calls": calls, "vehicles": [{"id": "$车_1^$", "at": "a"}]})
    draw(problem, solved(problem, 5), tmp_path / "plan.svg")
    assert "$车_1^$" in (tmp_path / "plan.svg").read_text(encoding="utf-8")
