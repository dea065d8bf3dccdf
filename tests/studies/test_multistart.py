import pickle
from dataclasses import replace

import pytest

from daemon.studies import multistart
from schemas import jobshop
from schemas.errors import InputError
from schemas.problems import read_problem
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import solver, verify

OPTIONS = Options(Budget(iterations=20), seed=3)


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """Merging is what is tested here; test_both_ways.py has real workers."""

    def run_all(function, tasks, *_):
        return [pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(function))(*task))) for task in tasks]

    monkeypatch.setattr(multistart, "run_all", run_all)


def merged_and_alone(problem, options=OPTIONS):
    merged = multistart.solve_many(problem, options, 3)
    verify(problem, merged)
    return merged, [solver(problem.kind).solve(problem, replace(options, seed=seed)) for seed in (3, 4, 5)]


@pytest.mark.parametrize(("case", "most"), [("workshop-200", ()), ("field-12", ("importance", "count"))])
def test_a_merged_front_covers_every_start_and_holds_nothing_dominated(examples, case, most):
    def covers(one, other):
        return all(
            (value - other.objectives[name]) * (-1 if name in most else 1) <= 1e-6
            for name, value in one.objectives.items()
        )

    merged, alone = merged_and_alone(read_problem(examples / f"{case}.json"))
    assert all(any(covers(ours, plan) for ours in merged.plans) for each in alone for plan in each.plans)
    assert all(sum(covers(other, plan) for other in merged.plans) == 1 for plan in merged.plans)
    assert merged.search.iterations == sum(each.search.iterations for each in alone)


def test_prices_choose_from_the_merged_front(examples):
    options = replace(OPTIONS, prices={"distance": 1})
    merged, alone = merged_and_alone(read_problem(examples / "workshop-200.json"), options)
    assert merged.plan.objectives["distance"] == min(each.plan.objectives["distance"] for each in alone)


def test_a_cell_keeps_the_best_plan_of_each_fleet_size(examples):
    merged, alone = merged_and_alone(read_problem(examples / "engine-cell-36.json"))
    for at, plan in enumerate(merged.plans):
        assert plan.objectives["makespan"] == min(each.plans[at].objectives["makespan"] for each in alone)
        assert plan.lower_bound <= plan.objectives["makespan"] <= plan.worst.makespan
    assert (len(merged.plans), merged.chosen) == (4, 3)


def test_a_job_shop_keeps_its_one_best_plan():
    jobs = [{"id": f"J{at}", "operations": [{"A": 2 + at % 3, "B": 4}, {"B": 1 + at % 4}]} for at in range(6)]
    floor = {"locations": ["D", "A", "B"], "depot": "D", "travel_time": [[0, 1, 2], [1, 0, 1], [2, 1, 0]]}
    merged, alone = merged_and_alone(jobshop.Problem.model_validate(floor | {"vehicles": 2, "jobs": jobs}))
    (plan,) = merged.plans
    assert plan.objectives["makespan"] == min(each.plan.objectives["makespan"] for each in alone)


def test_a_wrong_method_is_refused_before_any_start(examples):
    with pytest.raises(InputError, match="no method 'iwoa'"):
        multistart.solve_many(read_problem(examples / "field-12.json"), replace(OPTIONS, method="iwoa"), 2)
