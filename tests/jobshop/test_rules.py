"""Calendars, setups, waits, room and pins, the planner's cost, and shops without vehicles."""

import math
from itertools import pairwise, permutations

import numpy as np
import pytest

from daemon.sim.production import simulate
from schemas.base import parse
from schemas.errors import InputError, Violation
from schemas.jobshop import Plan, Problem
from schemas.problems import read_problem
from solvers.evolution.random import generator
from solvers.jobshop.annealing import anneal
from solvers.jobshop.bound import lower_bound
from solvers.jobshop.checker import replay
from solvers.jobshop.construct import greedy
from solvers.jobshop.model import Genome, Model
from solvers.jobshop.plans import earliest_plan
from solvers.jobshop.population import measure
from solvers.jobshop.tabu import begin_tabu, search_tabu
from solvers.jobshop.tabu_rounds import genome_of, queues_of
from solvers.jobshop.walk import begin
from solvers.kinds import verify
from tests.jobshop.shops import line_shop, random_shop, solved, strict_shop


def shop(*jobs, **fields):
    """Without vehicles. A job is given by its operations or its fields."""
    jobs = [job if isinstance(job, dict) else {"operations": job} for job in jobs]
    return parse(Problem, {"jobs": [{"id": f"J{n}", **job} for n, job in enumerate(jobs, 1)], **fields})


def work(plan):
    return [(each.job, each.machine, each.start, each.end) for each in plan.operations]


def of(family, minutes=1, **fields):
    return {"operations": [{"A": minutes}], "family": family, **fields}


BREAK = {"closed": [[3, 10]]}


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (shop([{"A": 5}], machines={"A": BREAK, "unused": BREAK}), [("J1", "A", 10, 15)]),
        (shop([{"A": 5}], machines={"A": BREAK | {"resume": True}}), [("J1", "A", 0, 12)]),
        (shop(of(None, 5, resume=False), machines={"A": BREAK | {"resume": True}}), [("J1", "A", 10, 15)]),
        (shop([{"A": 5}], [{"A": 3}], machines={"A": BREAK}), [("J2", "A", 0, 3), ("J1", "A", 10, 15)]),
        (shop([{"A": 5, "B": 14}], machines={"A": BREAK}), [("J1", "B", 0, 14)]),
        (shop(of("x"), machines={"A": BREAK | {"setup": 4, "family": "y"}}), [("J1", "A", 11, 12)]),
        (shop(of("x", release=9), machines={"A": {"setup": 4, "family": "y"}}), [("J1", "A", 9, 10)]),
        (
            shop(of("x"), of("y"), machines={"A": {"setup": 9, "setups": {"y": {"x": 2}}}}),
            [("J2", "A", 0, 1), ("J1", "A", 3, 4)],
        ),
        (shop(of(None, after=["J2"]), [{"B": 4}]), [("J2", "B", 0, 4), ("J1", "A", 4, 5)]),
        (shop({"operations": [{"A": 1, "B": 9}], "pinned": {"0": "B"}}), [("J1", "B", 0, 9)]),
    ],
)
def test_rules_that_can_be_checked_by_hand(problem, expected):
    assert work(solved(problem)) == expected


@pytest.mark.parametrize(
    ("resume", "operation", "expected"),
    [
        (True, {"A": 5}, ("A", 0, 12, None)),
        (False, {"A": 5}, ("A", 10, 15, 0)),
        (False, {"A": 5, "B": 6}, ("B", 3, 9, None)),
    ],
)
def test_a_simulated_breakdown_is_not_foreseen(resume, operation, expected):
    problem = shop([operation], machines={"A": {"breakdowns": [[3, 10]], "resume": resume}})
    (done,) = simulate(problem).plan.operations
    assert (done.machine, done.start, done.end, done.aborted) == expected


def test_a_part_sets_off_only_when_there_is_room_for_it():
    plan = solved(line_shop(*[[{"A": 10}]] * 3, vehicles=3, machines={"A": {"room": 1}}))
    assert [trip.pickup for trip in plan.trips] == [0, 1, 11]


def test_lateness_comes_before_time_in_the_shop_and_that_before_the_makespan():
    long, short = {"operations": [{"A": 10}, {"B": 10}]}, [{"A": 2}]
    assert solved(shop(long, short)).objectives == {"makespan": 20}
    assert solved(shop(long, short, objective="flow")).objectives == {"makespan": 22, "flow": 24}
    assert solved(shop(long | {"due": 21}, short)).objectives == {"makespan": 20, "lateness": 0, "flow": 32}
    weighty = shop(of(None, 5, due=5), of(None, 6, due=6, weight=3))
    assert [each.job for each in solved(weighty).operations] == ["J2", "J1"]


def test_twin_machines_share_the_work_while_a_long_job_sets_the_makespan():
    plan = solved(shop([{"oven": 480}], *[[{"A": 30, "B": 30}]] * 8, objective="flow"))
    assert sorted(each.machine for each in plan.operations) == [*"AAAABBBB", "oven"]


@pytest.mark.parametrize(
    ("problem", "starts", "cause"),
    [
        (shop([{"A": 1}], machines={"A": BREAK}), [4], "starts at 4, but A is closed from 3 to 10"),
        (shop([{"A": 5}], machines={"A": BREAK}), [0], "may not pause"),
        (shop([{"A": 5}], [{"A": 1}], machines={"A": BREAK | {"resume": True}}), [0, 11], "at once"),
        (shop(of("x"), of("y"), machines={"A": {"setup": 2}}), [0, 2], "its setup lasts until 3"),
        (shop(of("x"), of("y"), machines={"A": BREAK | {"setup": 3}}), [0, 10], "its setup lasts until 11"),
        (shop(of(None, after=["J2"]), of(None)), [0, 1], "J1 begins at 0, but J2 ends at 2"),
        (shop({"operations": [{"A": 1, "B": 1}], "pinned": {0: "B"}}), [0], "is pinned to B"),
        (
            line_shop(*[[{"A": 9}]] * 2, vehicles=2, machines={"A": {"room": 1}}),
            [1, 10],
            "room of 1 is taken",
        ),
    ],
)
def test_the_checker_names_the_broken_rule(problem, starts, cause):
    operations = [{"job": f"J{n}", "index": 0, "machine": "A", "start": at} for n, at in enumerate(starts, 1)]
    trips = [
        {"job": f"J{n + 1}", "index": 0, "vehicle": n, "pickup": 0, "arrive": 1}
        for n in range(problem.vehicles)
    ]
    with pytest.raises(Violation, match=cause):
        replay(problem, Plan(objectives={}, operations=operations, trips=trips))


def test_a_plan_that_does_not_state_its_time_in_the_shop_is_still_checked():
    problem = shop(of(None, 5, due=3))
    plan = solved(problem).model_copy(update={"objectives": {"makespan": 5, "lateness": 2}})
    assert replay(problem, plan) == plan.objectives


@pytest.mark.parametrize(
    ("jobs", "fields", "cause"),
    [
        ([of(None, after=["J9"])], {}, "waits for the unknown job J9"),
        ([of(None, after=["J2"]), of(None, after=["J1"])], {}, "jobs wait for each other"),
        ([of(None, pinned={0: "B"})], {}, "operation 0 cannot run on B"),
        (
            [of("gear"), of("Gear ")],
            {"machines": {"A": {"setup": 1}}},
            "'gear' and 'Gear ' are nearly the same",
        ),
        ([of(None)], {"machines": {"a": {"setup": 1}}}, "the machines 'A' and 'a' are nearly the same"),
        ([of(["x", "y"])], {}, "2 families for 1 operations"),
        ([of(None)], {"machines": {"A": {"closed": [[5, 5]]}}}, "closed from 5 to 5"),
        ([of(None)], {"machines": {"A": {"room": 1}}}, "there are no vehicles"),
        ([of(None)], {"travel_time": [[0]]}, "travel_time needs vehicles"),
    ],
)
def test_rules_that_cannot_be_kept_are_refused(jobs, fields, cause):
    with pytest.raises(InputError, match=cause):
        shop(*jobs, **fields)


@pytest.mark.parametrize("problem", [shop([{"A": 1}]), line_shop([{"A": 1}], machines={"A": BREAK})])
def test_iwoa_refuses_what_its_model_lacks(problem):
    with pytest.raises(InputError, match="iwoa does not plan"):
        solved(problem, method="iwoa")


@pytest.mark.parametrize("network", [False, True])
def test_any_strict_shop_is_solved_and_simulated_within_its_rules(network):
    for seed in range(30):
        problem = strict_shop(seed, network=network)
        plan = solved(problem, 8, seed=seed)
        assert problem.prices.of(plan.objectives) >= lower_bound(Model(problem).shop) - 1e-6
        assert verify(problem, simulate(problem, seed=seed, iterations=1))


@pytest.mark.parametrize("seed", range(12))
def test_moves_under_the_rules_are_costed_as_a_replay_would(seed):
    problem = strict_shop(seed, jobs=8)
    model = Model(problem)
    walk = begin(model.shop, greedy(model.shop), generator(seed))
    walk.status["drive_price"], walk.status["reinsertions"] = 0.05, 0.4
    for _ in range(15):
        anneal(walk, 97, 50.0, 1.0, -1.0)
        present = earliest_plan(model, Genome(walk.order, walk.steps["choice"][:-2].astype(np.int64)))
        # Sorting the steps by time may hand out a machine's room better.
        assert problem.prices.of(replay(problem, present)) <= walk.status[0]["cost"] + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_tabu_search_keeps_the_queues_free_of_cycles_and_knows_their_length(seed):
    jobs = [
        {"operations": job.operations, "release": job.release, "family": "xy"[number % 2]}
        for number, job in enumerate(random_shop(seed, jobs=9, operations=6).jobs)
    ]
    problem = shop(*jobs, machines={"A": {"setup": seed % 2 * 3}})
    model = Model(problem)
    tabu = begin_tabu(queues_of(model.shop, greedy(model.shop)), (3, 3), 0.5, generator(seed))
    for _ in range(20):
        search_tabu(tabu, 23, 0.0)
        nodes = tabu.graph.nodes[: len(model.keys)]
        present = genome_of(model.shop, tabu.graph.order.astype(np.int64), nodes["option"].astype(np.int64))
        assert replay(problem, earliest_plan(model, present))["makespan"] == pytest.approx(nodes["end"].max())
    best = measure(model.shop, genome_of(model.shop, tabu.best_order, tabu.best_choice))
    assert best.cost == pytest.approx(tabu.status[0]["best"])


def test_one_machine_with_setups_and_dates_is_solved_exactly():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        jobs = [of("xyz"[n % 3], int(rng.integers(1, 9)), due=int(rng.integers(5, 30))) for n in range(6)]
        least = (math.inf, math.inf)
        for order in permutations(jobs):
            changes = [one["family"] != other["family"] for one, other in pairwise(order)]
            ends = np.cumsum([job["operations"][0]["A"] for job in order]) + 3 * np.cumsum([0, *changes])
            least = min(least, ((ends - [job["due"] for job in order]).clip(0).sum(), ends.sum()))
        found = solved(shop(*jobs, machines={"A": {"setup": 3}}), 100).objectives
        assert (found["lateness"], found["flow"]) == least


@pytest.mark.parametrize("vehicles", [0, 12])
def test_a_shop_that_its_machines_dominate_comes_near_the_best_known(public_data, vehicles):
    problem = read_problem(public_data / "shops" / "brandimarte" / "mk10.fjs")
    if vehicles:
        travel = (0.1 * (1 - np.eye(len(problem.locations)))).tolist()
        problem = problem.model_copy(update={"vehicles": vehicles, "depot": "M1", "travel_time": travel})
    assert solved(problem, 600).objectives["makespan"] < 1.06 * 193
