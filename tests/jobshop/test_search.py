import math
from itertools import product

import numpy as np
import pytest

from benchmarks.jobshop_sets import instances
from schemas.errors import InputError
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.evolution.random import generator
from solvers.jobshop.annealing import anneal
from solvers.jobshop.bound import lower_bound, option_tails
from solvers.jobshop.checker import replay
from solvers.jobshop.construct import greedy
from solvers.jobshop.dispatch import anneal_dispatch, begin_dispatch, best_genome
from solvers.jobshop.model import Genome, Model
from solvers.jobshop.plans import earliest_plan
from solvers.jobshop.population import measure
from solvers.jobshop.solve import METHODS, solve
from solvers.jobshop.walk import begin
from tests.jobshop.shops import LINE, line_shop, random_shop, solved


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("problem", "makespan"),
    [
        (line_shop([{"A": 3}, {"B": 2}]), 7),
        (line_shop([{"A": 3}, {"B": 2, "A": 2.5}]), 6.5),
        (line_shop([{"A": 3}], return_to_depot=True), 5),
        (line_shop([{"A": 3}], return_to_depot=True, unload="A"), 4),
        (line_shop([{"A": 3}], handling=2), 8),
        (line_shop({"operations": [{"A": 3}], "release": 10}), 14),
        (line_shop({"operations": [{"A": 9}, {"B": 2}], "done": 1, "at": "A"}), 4),
        (line_shop([{"A": 1, "B": 5}], machines={"A": {"down": True}}), 7),
        (line_shop([{"A": 1}], machines={"A": {"available": 4}, "B": {"available": 99}}), 5),
        (line_shop([{"A": 1}], vehicles=2, fleet=[{"down": True}, {"at": "B", "available": 3}]), 7),
        (line_shop([{"A": 2}], [{"B": 1}], vehicles=2, network=LINE), 4),
        # Two vehicles cannot pass in the dead end, so the second waits at the depot for the first.
        (line_shop([{"B": 0}], [{"B": 0}], vehicles=2, network=LINE), 6),
        (line_shop(), 0),
        (line_shop(network=LINE), 0),
    ],
)
def test_cases_that_can_be_checked_by_hand(problem, makespan, method):
    assert solved(problem, method=method).objectives == {"makespan": makespan}


@pytest.mark.parametrize("method", METHODS)
def test_a_due_date_outweighs_a_little_makespan(method):
    long, short = [{"A": 10}, {"B": 10}], [{"A": 2}]
    assert solved(line_shop(long, short), method=method).objectives == {"makespan": 22}
    rushed = solved(line_shop(long, {"operations": short, "due": 3}), method=method)
    flow = {"flow": 27} if method == "default" else {}
    assert rushed.objectives == {"makespan": 24, "lateness": 0, **flow}


@pytest.mark.parametrize(("method", "network"), list(product(METHODS, (False, True))))
def test_any_shop_in_mid_run_gets_a_sound_plan_that_keeps_to_the_bound(method, network):
    for seed in range(40):
        problem = random_shop(seed, network=network)
        problem = problem.model_copy(update={"objective": ("flow", "makespan")[seed % 2]})
        plan = solved(problem, 12 if method == "default" else 1, method=method, seed=seed)
        assert problem.prices.of(plan.objectives) >= lower_bound(Model(problem).shop) - 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_moves_are_costed_as_a_replay_would(seed):
    problem = random_shop(seed, jobs=8, operations=5, plain=seed % 3 == 0)
    model = Model(problem)
    walk = begin(model.shop, greedy(model.shop), generator(seed))
    walk.status["drive_price"], walk.status["reinsertions"] = 0.05, 0.3
    for _ in range(40):
        anneal(walk, 37, 5.0, 1.0, -1.0)
        present = Genome(walk.order, walk.steps["choice"][:-2].astype(np.int64))
        status = walk.status[0]
        assert status["cost"] == pytest.approx(
            problem.prices.of(replay(problem, earliest_plan(model, present)))
        )
        assert status["driven"] == pytest.approx(measure(model.shop, present).driven)
    rules = begin_dispatch(model.shop, option_tails(model.shop), 0.3, 0.05, generator(seed))
    anneal_dispatch(rules, 2000, 5.0, 1.0, -1.0)
    replayed = replay(problem, earliest_plan(model, best_genome(rules)))
    assert rules.status[0]["best"] == pytest.approx(problem.prices.of(replayed))


def exhaustive(problem):
    """The least makespan of a plain shop, over every order of trips and work."""
    travel = dict(zip(product(problem.locations, repeat=2), np.ravel(problem.travel()), strict=True))
    delivery = [{problem.destination: 0}] * problem.return_to_depot
    routes, best, seen = [job.operations + delivery for job in problem.jobs], math.inf, set()

    def branch(jobs, machines, fleet):
        nonlocal best
        state = (*jobs, *sorted(fleet), *sorted(machines.items()))
        if max(job[2] for job in jobs) >= best or state in seen:
            return
        seen.add(state)
        if all(job[0] == len(route) for job, route in zip(jobs, routes, strict=True)):
            best = max(job[2] for job in jobs)
        for number, (done, at, ready, carried) in enumerate(jobs):
            for target, work in (routes[number][done] if done < len(routes[number]) else {}).items():
                before, after = jobs[:number], jobs[number + 1 :]
                if target == at:
                    end = max(ready, machines.get(at, 0)) + work if work else ready
                    branch([*before, (done + 1, at, end, False), *after], machines | {at: end}, fleet)
                elif not carried:
                    for vehicle, (place, free) in enumerate(fleet):
                        arrive = max(ready, free + travel[place, at]) + travel[at, target]
                        moved = [*fleet[:vehicle], (target, arrive), *fleet[vehicle + 1 :]]
                        branch([*before, (done, target, arrive, True), *after], machines, moved)

    branch([(0, problem.depot, 0, False)] * len(routes), {}, [(problem.depot, 0)] * problem.vehicles)
    return best


def test_tiny_shops_are_solved_exactly():
    for seed in range(10):
        problem = random_shop(seed, jobs=3, operations=2, plain=True)
        problem = problem.model_copy(update={"vehicles": min(2, problem.vehicles), "return_to_depot": False})
        assert solved(problem, 60).objectives["makespan"] == exhaustive(problem)


@pytest.mark.parametrize(("method", "network"), list(product(METHODS, (False, True))))
def test_an_iteration_budget_repeats_on_any_number_of_threads(method, network):
    problem = random_shop(1, jobs=7, network=network)
    assert solved(problem, 5, method=method) == solved(problem, 5, method=method, threads=2)


def test_the_search_stops_at_its_bound_or_target_and_else_at_its_budget():
    def spent(problem, **options):
        return solve(problem, Options(Budget(iterations=50), **options)).search.iterations

    hard = random_shop(3, jobs=20, plain=True)
    assert spent(line_shop([{"A": 3}, {"B": 2}])) == spent(hard, target=1e6) == 0
    assert spent(hard) == 50


@pytest.mark.parametrize("network", [False, True])
def test_threads_share_a_budget_that_is_interrupted(network):
    problem, looks = random_shop(3, jobs=20, network=network), iter(range(200))
    result = solve(problem, Options(Budget(1e6, interrupted=lambda: next(looks, None) is None), threads=2))
    assert result.search.iterations > 0
    assert replay(problem, result.plan) == pytest.approx(result.plan.objectives)


def test_a_vehicle_that_is_down_keeps_its_node():
    fleet = [{"at": "B", "down": True}]
    plan = solved(line_shop([{"A": 1}], vehicles=2, fleet=fleet, network=LINE))
    assert plan.paths[0] == [("b", 0, 0)]
    with pytest.raises(InputError, match="down blocks every way to B"):
        solved(line_shop([{"B": 1}], vehicles=2, fleet=[{"at": "A", "down": True}], network=LINE))


@pytest.mark.parametrize(
    ("family", "name"),
    [("bilge-ulusoy", "EX74"), ("bilge-ulusoy", "EX441"), ("deroussi-norre", "fjsp4"), ("lyu", "EX136-3")],
)
def test_public_instances_reach_their_proved_optimum(public_data, family, name):
    instance = next(each for each in instances(family) if each.name == name)
    plan = solved(instance.problem(), 10_000, target=instance.best_known)
    assert plan.objectives["makespan"] == instance.best_known


def test_a_large_instance_comes_near_the_best_known(public_data):
    (instance,) = instances("homayouni-fontes", "MKT10")
    assert solved(instance.problem(), 3000).objectives["makespan"] < 1.08 * instance.best_known
