import numpy as np
import pytest

from solvers.evolution.random import generator
from solvers.jobshop.iwoa.decoding import decode, schedule_of
from solvers.jobshop.iwoa.encoding import MACHINE, ORDER, Encoding
from solvers.jobshop.iwoa.local import relieve, vary
from solvers.jobshop.iwoa.search import Pod, levy, swim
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
    assert decode(shop, None, schedule, np.array([[0, 0, 1], [0, 0, 0], [0, 0, 1]])) == 17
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
    assert decode(shop, None, schedule, genes) == 29
    assert vary(shop, None, schedule, genes, np.zeros((2, 3, 3), np.int64), rng) == 6
    assert relieve(shop, None, schedule, genes, rng) == 4
    assert sorted(genes[ORDER]) == [0, 1, 2]


def test_a_restart_replaces_the_worse_half():
    pod = Pod(Model(random_shop(2, jobs=8)), seed=0)
    before = pod.whales.copy()
    pod.restart()
    assert [(pod.whales == whale).all(axis=(1, 2)).any() for whale in before] == [True] * 40 + [False] * 40


def test_generations_improve_on_the_start():
    costs = [cost for _, cost in solved(random_shop(2, jobs=12, plain=True), 40, method="iwoa").convergence]
    assert len(costs) > 1 and costs == sorted(costs, reverse=True)
