import numpy as np
import pytest

from solvers.evolution.budget import Budget
from solvers.evolution.random import generator
from solvers.jobshop.iwoa.decoding import BY_ARRIVAL, BY_NUMBER, decode, schedule_of
from solvers.jobshop.iwoa.encoding import MACHINE, ORDER, VEHICLE, Encoding
from solvers.jobshop.iwoa.local import begin_descent, descend, relieve
from solvers.jobshop.iwoa.search import Population, levy, swim
from solvers.jobshop.iwoa.start import balance, first_whales, gauss_map
from solvers.jobshop.model import Model
from tests.jobshop.shops import line_shop, random_shop, solved

FLEXIBLE = Model(line_shop([{"A": 2, "B": 3}, {"B": 1}], [{"A": 2, "B": 3}], vehicles=3)).shop


def test_largest_values_go_first_and_ranks_spread_over_the_bounds():
    whale = np.array([[[0.1, -2, 2.5], [-0.1, 2, 0.1], [-3, 0, 3]]])
    assert Encoding(FLEXIBLE, 3).genes(whale).tolist() == [[[1, 0, 0], [0, 0, 1], [0, 1, 2]]]


def test_genes_survive_the_way_back_to_real_numbers():
    model = Model(random_shop(5, jobs=9))
    encoding = Encoding(model.shop, 3)
    ones, others = np.random.default_rng(0).uniform(-3, 3, (2, 20, 3, len(model.keys)))
    genes = encoding.genes(ones)
    assert (encoding.genes(encoding.whales(genes, others)) == genes).all()


def test_what_leaves_the_bounds_comes_back_near_them():
    inside, above, below = Encoding(FLEXIBLE, 3).confine(np.array([1.0, 9, -9]), np.random.default_rng(0))
    assert inside == 1 and 2.85 <= above < 3 and -3 < below <= -2.85


def test_the_gauss_map_keeps_the_fraction_of_the_reciprocal():
    assert gauss_map(np.array([0.4]), 4).tolist() == [[0.4, 0.5, 0, 0]]


def test_global_choice_counts_other_jobs_and_local_choice_does_not():
    genes = np.zeros((2, 3, 3), np.int64)
    for local in (0, 1):
        balance(FLEXIBLE, genes[local], np.array([1, 0]), bool(local))
    assert genes[:, MACHINE, 0].tolist() == [1, 0]


def test_a_quarter_of_the_first_whales_get_opposites():
    whales = first_whales(FLEXIBLE, Encoding(FLEXIBLE, 3), 80, np.random.default_rng(0))
    assert len(whales) == 100 and np.abs(whales).max() <= 3
    assert all((whales[:80] == -opposite).all(axis=(1, 2)).any() for opposite in whales[80:])


def test_decoding_puts_work_into_a_gap():
    shop = Model(line_shop([{"A": 10}, {"B": 5}], [{"B": 4}], vehicles=2)).shop
    schedule = schedule_of(shop)
    assert decode(shop, None, schedule, np.array([[0, 0, 1], [0, 0, 0], [0, 0, 1]]), BY_NUMBER) == 17
    assert schedule.start[5] == 2


def test_levy_steps_are_mostly_short_and_sometimes_very_long():
    steps = np.abs(levy((10_000,), np.random.default_rng(0)))
    assert np.median(steps) < 1 and steps.max() > 50


def test_early_in_a_run_only_explorers_fly_and_late_all_do():
    still = np.zeros((400, 3, 4))
    early, late = (swim(still, progress, np.random.default_rng(0)).any(axis=(1, 2)) for progress in (0, 0.9))
    assert early.mean() == pytest.approx(0.5, abs=0.1) and late.all()


def test_the_local_searches_mend_a_poor_whale():
    shop = Model(line_shop(*[[{"A": 1, "B": 9}]] * 3, vehicles=3)).shop
    schedule, rng = schedule_of(shop), generator(0)
    genes = np.array([[0, 1, 2], [1, 1, 1], [0, 0, 0]])
    assert decode(shop, None, schedule, genes, BY_NUMBER) == 29
    descent = begin_descent(shop, genes, BY_NUMBER, 20, rng)
    while not descend(shop, None, schedule, descent, rng):
        pass
    assert decode(shop, None, schedule, genes, BY_NUMBER) == 6
    assert relieve(shop, None, schedule, genes, rng) == 4
    assert sorted(genes[ORDER]) == [0, 1, 2]


def test_by_arrival_the_first_gene_is_whichever_vehicle_can_come_first():
    shop = Model(line_shop(*[[{"A": 1}]] * 3, vehicles=2)).shop
    schedule = schedule_of(shop)
    decode(shop, None, schedule, np.array([[0, 1, 2], [0, 0, 0], [0, 0, 1]]), BY_ARRIVAL)
    assert schedule.vehicle_genes[BY_NUMBER].tolist() == [0, 1, 1]


def test_both_listings_can_name_the_same_plan():
    model = Model(random_shop(5, jobs=9))
    shop, schedule = model.shop, schedule_of(model.shop)
    for genes in Encoding(shop, 3).genes(np.random.default_rng(0).uniform(-3, 3, (20, 3, len(model.keys)))):
        cost, chosen = decode(shop, None, schedule, genes, BY_NUMBER), schedule.genome.choice.tolist()
        genes[VEHICLE] = schedule.vehicle_genes[BY_ARRIVAL]
        assert decode(shop, None, schedule, genes, BY_ARRIVAL) == cost
        assert schedule.genome.choice.tolist() == chosen


def test_a_descent_ends_where_every_neighbour_ties():
    shop, rng = Model(line_shop([{"A": 1}, {"B": 1}], vehicles=1)).shop, generator(0)
    descent = begin_descent(shop, np.zeros((3, 2), np.int64), BY_NUMBER, 1, rng)
    assert descend(shop, None, schedule_of(shop), descent, rng)


def test_the_local_search_moves_on_even_to_a_worse_plan():
    model = Model(random_shop(2, jobs=12, plain=True))
    population, meter = Population(model, seed=0), Budget(iterations=1).start()
    genes, costs = Encoding(model.shop, 3).genes(population.whales[:1])[0], []
    for _ in range(20):
        population.search_locally(genes, meter)
        costs.append(decode(model.shop, None, schedule_of(model.shop), genes, BY_ARRIVAL))
    assert costs != sorted(costs, reverse=True)


def test_the_leaders_are_not_copies_of_one_whale():
    population = Population(Model(random_shop(2, jobs=12, plain=True)), seed=0)
    population.run(Budget(iterations=10).start(), 0.0)
    assert population.costs[0] < population.costs[1] < population.costs[2]


def test_a_restart_replaces_the_worse_half():
    population = Population(Model(random_shop(2, jobs=8)), seed=0)
    before = population.whales.copy()
    population.restart()
    assert [(population.whales == whale).all(axis=(1, 2)).any() for whale in before] == [True] * 40 + [
        False
    ] * 40


def test_generations_improve_on_the_start():
    costs = [cost for _, cost in solved(random_shop(2, jobs=12, plain=True), 40, method="iwoa").convergence]
    assert len(costs) > 1 and costs == sorted(costs, reverse=True)
