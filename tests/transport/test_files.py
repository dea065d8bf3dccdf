"""Problem files with several loads on board or hard windows, and Li and Lim's format."""

from itertools import permutations, product

import numpy as np
import pytest

from daemon.plots.transport import draw
from daemon.sim.transport import simulate
from daemon.studies.multistart import solve_many
from schemas.base import parse
from schemas.errors import InputError, Violation
from schemas.problems import read_problem
from schemas.transport import Plan, Problem
from schemas.unknown_fields import unknown_fields
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from solvers.transport.checker import replay
from solvers.transport.solve import solve
from tests.transport import cases

# Two loads go east along a line, and one west. Only one order keeps the windows with a single vehicle.
LI_LIM = """3 10 1
0 0 0 0 0 100 0 0 0
1 10 0 6 0 10 1 0 3
2 20 0 4 0 25 1 0 4
3 30 0 -6 40 50 1 1 0
4 25 0 -4 0 30 1 2 0
5 5 0 10 0 100 1 0 6
6 -5 0 -10 0 100 1 5 0
"""
ORDER = [("1", "pick"), ("2", "pick"), ("2", "drop"), ("1", "drop"), ("5", "pick"), ("5", "drop")]


@pytest.fixture
def read(tmp_path):
    def read(text=LI_LIM):
        (tmp_path / "line.txt").write_text(text, encoding="utf-8")
        return read_problem(tmp_path / "line.txt")

    return read


def solved(problem, iterations=60, **options):
    result = solve(problem, Options(Budget(iterations=iterations), **options))
    verify(problem, result)
    return result


def changed(problem, vehicles=None, calls=None, **fields):
    data = problem.model_dump() | fields
    data["vehicles"] = [each | (vehicles or {}) for each in data["vehicles"]]
    data["calls"] = [each | (calls or {}) for each in data["calls"]]
    return parse(Problem, data)


def tugger_problem(seed, calls=3):
    """Every field of the soft model is in use, and a further stop never shortens a route."""
    draw, data = np.random.default_rng(seed), cases.problem(seed, calls=calls).model_dump()
    points = draw.integers(0, 40, (6, 2))
    data["distance"] = np.abs(points[:, None] - points).sum(axis=2).tolist()
    data["vehicles"][0] |= {"capacity": 3, "lifo": bool(seed % 2), "base": "L0"}
    data["vehicles"][1] |= {"capacity": 2}
    data["calls"][0] |= {"vehicle": "v1", "earliest_drop": 14}
    for call in data["calls"][1:]:
        call |= {"size": int(draw.integers(1, 3)), "latest_drop": 12, "pick_time": 1, "drop_time": 0.5}
    return parse(Problem, data)


def scattered(calls, vehicles):
    """Hard windows that leave a choice."""
    draw = np.random.default_rng(0)
    points, opens = draw.uniform(0, 50, (2 * calls + 1, 2)), draw.uniform(0, 200, calls).tolist()
    return Problem(
        speed=1,
        hard_windows=True,
        locations=[str(number) for number in range(len(points))],
        distance=np.linalg.norm(points[:, None] - points, axis=2).tolist(),
        vehicles=[{"id": number, "at": 0, "base": 0, "capacity": 3} for number in range(vehicles)],
        calls=[
            {
                "id": n,
                "from": 2 * n + 1,
                "to": 2 * n + 2,
                "release": at,
                "latest_pickup": at + 80,
                "latest_drop": at + 160,
            }
            for n, at in enumerate(opens)
        ],
    )


def every_valid_plan(problem):
    for owners in product(problem.vehicles, repeat=len(problem.calls)):
        shares = [
            [
                (call.id, action)
                for call, owner in zip(problem.calls, owners, strict=True)
                if owner is vehicle
                for action in ("pick", "drop")
            ]
            for vehicle in problem.vehicles
        ]
        for routes in product(*map(permutations, shares)):
            stops = {vehicle.id: route for vehicle, route in zip(problem.vehicles, routes, strict=True)}
            try:
                yield replay(problem, Plan.model_construct(objectives={"vehicles": 0}, stops=stops))
            except Violation:
                continue


@pytest.mark.parametrize("seed", range(4))
def test_the_chosen_plan_and_the_ends_of_the_front_are_the_best_there_are(seed):
    problem = tugger_problem(seed)
    result, plans = solved(problem, 200), list(every_valid_plan(problem))
    assert sum(result.plan.objectives.values()) == pytest.approx(min(sum(each.values()) for each in plans))
    assert result.plans[0].objectives["lateness"] == pytest.approx(min(each["lateness"] for each in plans))
    assert result.plans[-1].objectives["distance"] == pytest.approx(min(each["distance"] for each in plans))


def test_single_loads_keep_deadlines_handling_and_named_vehicles_without_stops():
    more = {"latest_drop": 9, "pick_time": 2, "drop_time": 1, "vehicle": "v1"}
    problem = changed(cases.problem(0), calls=more)
    for result in (solved(problem), simulate(problem, iterations=5)):
        verify(problem, result)
        assert (result.plan.stops, result.plan.routes["v0"]) == (None, [])


@pytest.mark.parametrize("seed", range(2))
def test_a_simulation_carries_several_loads_and_is_drawn(seed, tmp_path):
    problem = changed(tugger_problem(seed, calls=12), {"capacity": 4})
    result = simulate(problem, iterations=5)
    verify(problem, result)
    assert "pick pick" in " ".join(action for route in result.plan.stops.values() for _, action in route)
    if seed:
        draw(problem, result, tmp_path / "plan.svg")
        assert "thicker with more loads" in (tmp_path / "plan.svg").read_text(encoding="utf-8")


def test_li_and_lims_file_is_solved_with_the_fewest_vehicles(read):
    result = solved(read())
    assert result.plan.objectives == {"vehicles": 1, "lateness": 0, "distance": 70}
    assert [route for route in result.plan.stops.values() if route] == [ORDER]


def test_fewer_vehicles_beat_less_distance():
    calls = [{"id": at, "from": at, "to": at, "latest_pickup": 9} for at in "ab"]
    floor = {"speed": 1, "locations": ["a", "b"], "distance": [[0, 5], [5, 0]], "hard_windows": True}
    problem = Problem(**floor, vehicles=[{"id": at, "at": at} for at in "ab"], calls=calls)
    assert solved(problem).plan.objectives == {"vehicles": 1, "lateness": 0, "distance": 5}
    merged = solve_many(problem, Options(Budget(iterations=9)), 1)
    assert merged.plan.objectives["vehicles"] == 1


def test_a_large_plan_is_shared_out_and_threads_do_not_change_it():
    problem = scattered(150, 40)
    first, one, two = solved(problem, 1), solved(problem, 300), solved(problem, 300, threads=2)
    assert one.plan == two.plan
    assert 8 <= one.plan.objectives["vehicles"] < first.plan.objectives["vehicles"]


def test_a_fleet_too_small_for_plain_insertion_still_serves_all():
    fewest = int(solved(scattered(30, 30), 300).plan.objectives["vehicles"])
    assert solved(scattered(30, fewest), 300).plan.objectives["vehicles"] == fewest
    with pytest.raises(InputError, match="no plan was found that keeps every window"):
        solved(scattered(30, 1))


def test_a_public_file_gets_its_best_known_plan(public_data):
    objectives = solved(read_problem(public_data / "li-lim" / "lr101.txt"), 600).plan.objectives
    assert (objectives["vehicles"], objectives["distance"]) == (19, pytest.approx(1650.7992, abs=1e-3))


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (
            lambda problem: solved(changed(problem, {"available": 1})),
            "windows of call '1', even with no other",
        ),
        (lambda problem: solved(problem, method="vnsga2"), "vnsga2 is for single loads"),
        (lambda problem: solved(problem, prices={"distance": 1}), "give no prices or weights"),
        (simulate, "hard windows need every call known"),
        (lambda problem: changed(problem, hard_windows=False), "needs `hard_windows`"),
        (
            lambda problem: changed(problem, {"capacity": 9}),
            "size of 10, but the largest vehicle has room for 9",
        ),
        (lambda problem: changed(problem, {"base": "x"}), "has the base 'x'"),
        (lambda problem: changed(problem, calls={"vehicle": "V9"}), "'V9', which is not among the vehicles"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(read, act, message):
    with pytest.raises(InputError, match=message):
        act(read())


@pytest.mark.parametrize(
    ("order", "vehicles", "calls", "message"),
    [
        ([0, 1, 3, 2, 4, 5], {}, {}, "drop of call '2' begins at 46, 16 too late"),
        ([0, 1, 3, 2, 4, 5], {"lifo": True}, {"latest_drop": None}, "drops call '1' while '2' is in its way"),
        ([0, 1, 2, 4, 3, 5], {}, {}, "call '5' overloads 'V1': 16 on board"),
        ([0, 1, 2, 3, 5, 4], {}, {}, "drops call '5', which is not on board"),
        ([0, 1, 2, 3, 4], {}, {}, "call '5' stays on board"),
        ([0, 1, 2, 3], {}, {}, "call '5' is not served"),
        (range(6), {"until": 82}, {}, "is done at 83, after its 82"),
        (range(6), {}, {"vehicle": "V2"}, "is for 'V2', not for 'V1'"),
    ],
)
def test_the_checker_names_the_broken_rule(read, order, vehicles, calls, message):
    with pytest.raises(Violation, match=message):
        replay(
            changed(read(), vehicles, calls), Plan(objectives={}, stops={"V1": [ORDER[at] for at in order]})
        )


def test_routes_and_stops_have_to_agree(read):
    with pytest.raises(Violation, match="not the order of its picks"):
        replay(read(), Plan(objectives={}, routes={"V1": ["2", "1", "5"]}, stops={"V1": ORDER}))


@pytest.mark.parametrize("separator", ["\t", ",", ";", " , "])
def test_the_file_may_come_from_a_spreadsheet(read, separator):
    assert read("\ufeffExport 12 2030\n" + LI_LIM.replace(" ", separator).replace("\n", "\r\n\r\n")) == read()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 10 1\n", "0 10 1\n", "line 1: expected `vehicles capacity speed`"),
        ("1 10 0 6 0 10 1 0 3", "1 10 0 6 0 10 1 0", "line 3: expected the 9 numbers"),
        ("1 10 0", "1 10,5 0", "line 3: expected a number such as 12 or 12.5, found '10,5'"),
        ("3 10 1\n", "3 10 1\nStops\n", "line 2: expected a number such as 12 or 12.5, found 'Stops'"),
        ("40 50", "50 40", "line 5: the window of stop 3 ends before it begins"),
        ("2 20 0", "1 20 0", "line 4: stop 1 is in line 3 too"),
        ("-6", "-5", "line 3: stop 1 has a demand of 6 and its delivery -5"),
        ("1 1 0\n", "1 2 0\n", "line 3: stop 1 names stop 3, which does not name it in turn"),
        ("6 -5 0 -10 0 100 1 5 0\n", "", "line 7: stop 5 names stop 6, which is not in the file"),
    ],
)
def test_a_faulty_file_is_refused_at_its_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(LI_LIM.replace(old, new))


def test_a_file_that_uses_a_newer_name_for_something_else_is_still_read():
    call = {"id": "c", "from": "a", "to": "a", "latest_pickup": 0, "size": "large", "vehicle": ["any"]}
    vehicles = [{"id": "v", "at": "a", "capacity": "500 kg"}]
    data = {"speed": 1, "locations": ["a"], "distance": [[0]], "vehicles": vehicles, "calls": [call]}
    problem = parse(Problem, data)
    assert (problem.calls[0].size, problem.vehicles[0].capacity) == (1, 1)
    ignored = [each.field for each in unknown_fields(problem, data)]
    assert ignored == ["vehicles.0.capacity", "calls.0.size", "calls.0.vehicle"]
