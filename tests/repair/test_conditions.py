"""Appointments, shifts, several trades, linked work and spares: in checker, solver and simulator."""

import random

import pytest

from benchmarks.repair_cases import with_conditions
from daemon.sim.repair import simulate
from schemas.errors import InputError, Violation
from schemas.repair import Plan
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from solvers.repair.checker import replay, visits
from solvers.repair.solve import solve
from tests.repair.posts import crew, problem, report

HOME = crew("power") | {"base": (0, 0)}
TWO_DAYS = HOME | {"shifts": [{"from": 0, "until": 60}, {"from": 500, "until": 560}]}
LUNCH = crew("power") | {"breaks": [{"from": 15, "until": 45}]}
BOTH = {"id": "both", "trades": ["power", "comms"], "at": (0, 0)}
A, B = report("a", (0, 10), due=0, engine=20), report("b", (0, -10), due=0, importance=0.5, engine=30)
MIXED = report("a", (0, 10), due=0, engine=20, radio=5)
SPARE = {"spares": {"engine": 1}}


def carried_out(case):
    """Each visit's crew, report, begin and finish, which the search and the live desk must agree on."""
    prices, found = {"importance": 1000, "lateness": 1}, []
    for result in (
        solve(case, Options(Budget(iterations=6), prices=prices)),
        simulate(case, prices, iterations=3),
    ):
        verify(case, result)
        made = visits(case, result.plan)
        found.append(sorted((v.crew.id, v.report.id, round(v.begin, 2), round(v.finish, 2)) for v in made))
    assert found[0] == found[1]
    return found[0]


@pytest.mark.parametrize(
    ("reports", "crews", "expected"),
    [
        ([A | {"earliest": 50, "latest": 51}], ["power"], [("power", "a", 50, 70)]),
        ([A | {"latest": 9}], ["power"], []),
        ([A, B | {"latest": 11}], ["power"], [("power", "a", 60, 80), ("power", "b", 10, 40)]),
        ([A], [crew("power") | {"until": 31}], [("power", "a", 10, 30)]),
        ([A], [HOME | {"until": 39}], []),
        ([A, B | {"due": 500}], [TWO_DAYS], [("power", "a", 10, 30), ("power", "b", 510, 540)]),
        ([A], [LUNCH], [("power", "a", 10, 60)]),
        ([A | {"at": (0, 20)}], [LUNCH], [("power", "a", 50, 70)]),
        ([MIXED | {"sequence": ["comms", "power"]}], [BOTH], [("both", "a", 10, 15), ("both", "a", 15, 35)]),
        (
            [MIXED | {"sequence": ["power", "comms"], "latest": 11}],
            ["power", "comms"],
            [("comms", "a", 30, 35), ("power", "a", 10, 30)],
        ),
        (
            [A | {"together": ["power", "power"]}],
            [LUNCH, crew("power-2", (0, 9))],
            [("power", "a", 45, 65), ("power-2", "a", 45, 65)],
        ),
        ([MIXED | {"together": ["power", "comms"]}], [BOTH], []),
        ([A | SPARE], ["power"], []),
        (
            [A | SPARE, B | SPARE],
            [HOME | {"stock": {"engine": 1}}],
            [("power", "a", 10, 30), ("power", "b", 55, 85)],
        ),
    ],
)
def test_a_case_that_can_be_worked_out_by_hand(reports, crews, expected):
    assert carried_out(problem(*reports, crews=crews, restock=5)) == expected


def test_a_crew_fetches_a_part_from_the_depot_that_is_least_out_of_its_way():
    depots = [{"id": "near", "at": (0, -2)}, {"id": "on-the-way", "at": (0, 6)}]
    case = problem(A | SPARE, crews=["power"], depots=depots, restock=5)
    assert carried_out(case) == [("power", "a", 15, 35)]


def stop(name, depart=0, **more):
    return {"report": name, "depart": depart, **more}


@pytest.mark.parametrize(
    ("reports", "crews", "routes", "rule"),
    [
        ([A | {"earliest": 11}], ["power"], {"power": [stop("a")]}, "at 10, before 11"),
        ([A | {"latest": 9}], ["power"], {"power": [stop("a")]}, "at 10, after 9"),
        (
            [A],
            [HOME | {"until": 39}],
            {"power": [stop("a")]},
            "back at its base at 40, but its shift ends at 39",
        ),
        ([A], [TWO_DAYS], {"power": [stop("a", 100)]}, "outside its shifts"),
        ([A, B], [TWO_DAYS], {"power": [stop("a", 25), stop("b", 500)]}, "back at its base at 65"),
        ([A], [LUNCH], {"power": [stop("a", begin=20)]}, "during a break"),
        ([A, B], [LUNCH], {"power": [stop("a"), stop("b", 30)]}, "not free until 60"),
        ([MIXED], [BOTH], {"both": [stop("a")]}, "several trades"),
        ([MIXED], ["power"], {"power": [stop("a", trade="comms")]}, "is no comms crew"),
        (
            [MIXED | {"sequence": ["power", "comms"]}],
            ["power", "comms"],
            {"power": [stop("a")], "comms": [stop("a", 19)]},
            "before power has finished",
        ),
        (
            [A | {"together": ["power", "power"]}],
            ["power"],
            {"power": [stop("a")]},
            "2 crews at once, but has 1",
        ),
        (
            [MIXED | {"together": ["power", "comms"]}],
            ["power", "comms"],
            {"power": [stop("a")], "comms": [stop("a", 1)]},
            "at 10, but comms at 11",
        ),
        (
            [MIXED | {"together": ["power", "comms"]}],
            [LUNCH, "comms"],
            {"power": [stop("a")], "comms": [stop("a")]},
            "break during the joint work",
        ),
        ([A | SPARE], ["power"], {"power": [stop("a")]}, "has 0 of engine on board"),
        ([A | SPARE], ["power"], {"power": [stop("a", assists=True)]}, "only assists"),
        ([A | SPARE], ["power"], {"power": [stop("a", via="base")]}, "no such place"),
    ],
)
def test_the_checker_names_the_broken_condition(reports, crews, routes, rule):
    with pytest.raises(Violation, match=rule):
        replay(problem(*reports, crews=crews), Plan(objectives={}, routes=routes))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"earliest": 5, "latest": 4}, "latest is before earliest"),
        ({"sequence": ["power", "cook"]}, "names 'cook', but the damage is for power, comms"),
        ({"sequence": ["power", "power"]}, "twice"),
        ({"together": ["power"]}, "two entries"),
        ({"together": ["power", "comms"], "sequence": ["comms", "power"]}, "both together and in sequence"),
        ({"spares": {"gearbox": 1}}, "not among the damaged parts"),
    ],
)
def test_conditions_that_contradict_themselves_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        problem(MIXED | changes)


@pytest.mark.parametrize("seed", range(12))
def test_every_plan_under_all_conditions_passes_the_checker(seed):
    case = with_conditions(14, 4, seed, fatigue=random.Random(seed).choice([0, 0.2]))
    prices = {"importance": 1, "lateness": 1e-4}
    solved = solve(case, Options(Budget(iterations=8), seed, prices=prices))
    assert verify(case, solved)[solved.chosen]["count"] >= 7
    verify(case, solve(case, Options(Budget(iterations=1), seed, "vnsga2")))
    assert verify(case, simulate(case, prices, iterations=1))[0]["count"] >= 6
