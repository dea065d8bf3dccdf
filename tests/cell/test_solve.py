from itertools import product
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.base import parse
from schemas.cell import Problem
from schemas.errors import InputError
from schemas.problems import read_problem
from solvers.cell import allocations, memetic
from solvers.cell.evaluation import schedule
from solvers.cell.model import build
from solvers.cell.solve import METHODS, solve
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from tests.cell.cells import SMALL, generated


def solved(problem, iterations, **options):
    result = solve(problem, Options(Budget(iterations=iterations), **options))
    verify(problem, result)
    spans = makespans(result)
    assert [len(plan.routes) for plan in result.plans] == list(range(1, problem.max_vehicles + 1))
    assert spans == sorted(spans, reverse=True)
    for plan, span in zip(result.plans, spans, strict=True):
        assert plan.lower_bound <= span <= plan.worst.makespan
    return result


def makespans(result):
    return [plan.objectives["makespan"] for plan in result.plans]


def exhaustive(problem, vehicles):
    """The least makespan of each allocation, over every order of moves and every choice of vehicle."""
    place = {name: at for at, name in enumerate(problem.locations)}

    def leg(one, other):
        return problem.travel_time[place[one]][place[other]]

    def best(made_on, left, fleet, queues, limit):
        # A queue is when the machine is free, then when each of its parts is done.
        if max(free for free, _ in fleet) >= limit:
            return limit
        if not any(left.values()) and all(len(queue) == 1 for queue in queues.values()):
            return max(free for free, _ in fleet)
        for (at, (free, where)), (machine, part) in product(enumerate(fleet), made_on.items()):
            (busy, *queue), others = queues[machine], fleet[:at] + fleet[at + 1 :]
            if left[part.id]:
                end = free + leg(where, problem.load) + leg(problem.load, machine)
                done = max(end, busy) + part.time
                after = queues | {machine: (done, *queue, done)}
                limit = best(
                    made_on, left | {part.id: left[part.id] - 1}, [*others, (end, machine)], after, limit
                )
            if queue:
                end = max(free + leg(where, machine), queue[0]) + leg(machine, problem.unload)
                limit = best(
                    made_on,
                    left,
                    [*others, (end, problem.unload)],
                    queues | {machine: (busy, *queue[1:])},
                    limit,
                )
        return limit

    found = []
    for parts in product(problem.part_types, repeat=len(problem.machine_groups)):
        if len(set(parts)) == len(problem.part_types):
            made_on = {
                m: part for group, part in zip(problem.machine_groups, parts, strict=True) for m in group
            }
            left = {part.id: part.count for part in parts}
            found.append(
                best(made_on, left, [(0, problem.load)] * vehicles, dict.fromkeys(made_on, (0,)), inf)
            )
    return found


@pytest.fixture(scope="module")
def engine_cell(examples):
    return read_problem(examples / "engine-cell-36.json")


def test_the_engine_cell_meets_its_targets(engine_cell):
    result = solved(engine_cell, 12_000)
    assert np.all(np.array(makespans(result)) <= [21_830, 10_830, 7_170, 5_330])
    assert [plan.lower_bound for plan in result.plans] == [21_480, 10_600, 6_980, 5_160]
    assert result.chosen == 3


def test_the_memetic_algorithm_comes_near_the_route_that_its_paper_prints(engine_cell):
    result = solved(engine_cell, 2400, method="memetic")
    assert makespans(result)[2] < 7_460 * 1.03
    assert all(plan.worst.makespan > 1.08 * plan.objectives["makespan"] for plan in result.plans)


@pytest.mark.parametrize("seed", range(4))
def test_tiny_cells_are_solved_to_the_optimum_and_the_worst_allocation_is_found(seed):
    problem = generated(seed, groups=2, types=2, parts=3, vehicles=2, time=100 + 150 * seed)
    for plan in solved(problem, 300).plans:
        optima = exhaustive(problem, len(plan.routes))
        assert (plan.objectives["makespan"], plan.worst.makespan) == (min(optima), max(optima))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 999),
    types=st.integers(1, 3),
    spare=st.integers(0, 2),
    parts=st.integers(3, 14),
    vehicles=st.integers(1, 8),
    time=st.sampled_from([0, 20, 600, 5000]),
    whole=st.booleans(),
    method=st.sampled_from(METHODS),
)
def test_any_cell_gets_valid_plans_above_their_bounds(
    seed, types, spare, parts, vehicles, time, whole, method
):
    problem = generated(seed, types + spare, types, parts, vehicles, time=time, whole=whole)
    assert len(solved(problem, 40, method=method, seed=seed).plans) == vehicles


def test_spare_groups_help_with_the_largest_order():
    order = [{"id": "many", "time": 5000, "count": 8}, {"id": "one", "time": 5000, "count": 1}]
    order.append({"id": "none", "time": 1, "count": 0})
    problem = parse(Problem, generated(0, 5, 2, group_size=1).model_dump() | {"part_types": order})
    assert sorted(solved(problem, 300).plan.allocation.values()) == ["many"] * 4 + ["one"]


@pytest.mark.parametrize("method", METHODS)
def test_allocations_too_many_to_list_are_searched(method):
    problem = generated(2, groups=14, types=8, parts=60, vehicles=3)
    assert allocations.listed(build(problem)) is None
    for plan in solved(problem, 300, method=method).plans:
        assert plan.objectives["makespan"] < (1.25 if method == "default" else 1.8) * plan.lower_bound
        assert plan.worst.makespan > 1.1 * plan.objectives["makespan"]


def test_searching_allocations_finds_what_listing_them_does(monkeypatch):
    problem = generated(5, groups=6, types=4, parts=24, vehicles=2)
    listed = solved(problem, 1500)
    monkeypatch.setattr(allocations, "LIST_LIMIT", 10)
    for one, other in zip(listed.plans, solved(problem, 1500).plans, strict=True):
        assert other.objectives["makespan"] <= 1.02 * one.objectives["makespan"]
        assert other.lower_bound <= one.lower_bound


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_and_an_empty_budget_still_answers(engine_cell, method):
    first, again, other = (solved(engine_cell, 150, method=method, seed=seed).plans for seed in (1, 1, 2))
    assert first == again != other
    assert solved(engine_cell, 0, method=method).search.iterations == 0


def test_a_cell_in_which_nothing_takes_time_is_done_at_once():
    instant = {"travel_time": [[0] * 5] * 5, "part_types": [{"id": "X", "time": 0, "count": 3}]}
    assert makespans(solved(parse(Problem, SMALL | instant), 20)) == [0, 0]


def test_a_price_on_vehicles_chooses_a_smaller_fleet(engine_cell):
    assert solved(engine_cell, 200, prices={"makespan": 1, "vehicles": 2500}).plan.objectives["vehicles"] == 3
    with pytest.raises(InputError, match="no objective 'distance'"):
        solved(engine_cell, 200, prices={"distance": 1})


def test_a_vehicle_that_waits_for_a_part_that_only_it_can_bring_is_stuck():
    cell, (load, unload, mark) = build(parse(Problem, SMALL)), (0, 3, 6)
    assert schedule(cell, (0, 1), np.array([mark, unload, load, mark])).makespan == inf
    assert schedule(cell, (0, 1), np.array([mark, unload, mark, load, mark])).makespan == 15


def test_crossover_repairs_as_the_paper_describes():
    genes = np.array([[0, 1, 7], [1, 2, 8], [0, 2, 8], [1, 1, 7]])
    memetic.take_gene(genes, 0, 1, 4, 7)
    assert genes.tolist() == [[1, 4, 7], [1, 2, 8], [0, 2, 8], [1, 4, 7]]
    memetic.take_gene(genes, 0, 0, 5, 8)
    assert genes.tolist() == [[0, 5, 8], [1, 4, 7], [0, 4, 7], [1, 5, 8]]


def test_selection_depends_on_rank_alone():
    values, random = np.array([9e9, 1.0, 1.001, *range(10**10, 10**10 + 17)]), np.random.default_rng(0)
    shares = np.bincount(np.concatenate([memetic.select(values, random) for _ in range(500)])) / 10_000
    assert shares[[1, 2, 0]] == pytest.approx([0.6, 0.24, 0.096], abs=0.015)
