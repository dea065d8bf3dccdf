from dataclasses import replace

import numpy as np
import pytest

from solvers.evolution.budget import Budget
from solvers.transport.futures import sample
from solvers.transport.live import Prospect, Situation, Trips, WarmSearch
from solvers.transport.playout import Playout

PLACES = np.array([0.0, 10.0, 30.0, 100.0])
WAYS = np.abs(PLACES[:, None] - PLACES)[None]


def line(starts, calls):
    """Stations on a line. A call is an origin and a release; each load takes 200 s and comes back."""
    origin, release = np.array([each[0] for each in calls]), np.array([each[1] for each in calls], float)
    count, fleet = len(calls), len(starts)
    return Situation(
        *(tuple(f"v{each}" for each in range(fleet)), tuple(f"c{each}" for each in range(count))),
        *(WAYS, WAYS, np.full((1, count), 200.0), np.zeros((1, count))),
        *(np.zeros(fleet, int), np.array(starts), np.zeros(fleet), origin, origin, release, release),
        *(np.ones(count), np.full(count, -1), np.zeros(count), 1.0, 0.0),
    )


def prospect(expected=(), chance=1.0, deviation=1.0, rate=0.0):
    """Unforeseen calls come from the first station."""
    ones = np.ones(len(expected))
    trips = Trips(np.array([0]), np.array([0]), np.array([[200.0]]), np.zeros(1), np.ones(1))
    return Prospect(
        np.array(expected, int), chance * ones, deviation * ones, 5 * ones, 5 * ones, rate, trips, 1, 0
    )


def mean_cost(situation, ahead, routes, unforeseen=0):
    playout = Playout(situation, ahead, sample(situation, ahead, 400, unforeseen), 0.0)
    return playout.costs(situation.encode(routes)).mean()


def test_a_playout_sets_off_early_for_an_expected_call_but_not_for_an_unforeseen_one():
    situation = line([2], [(0, 100)])
    assert mean_cost(situation, prospect([0]), {"v0": ["c0"]}) < 0.1
    assert mean_cost(situation, prospect(rate=0.01), {}, unforeseen=1) == pytest.approx(30, rel=0.05)


def test_a_playout_does_not_keep_a_waiting_call_behind_an_expected_one():
    situation = line([1], [(0, 500), (2, 0)])
    assert mean_cost(situation, prospect([0]), {"v0": ["c0", "c1"]}) == pytest.approx(20, rel=0.05)


def test_an_overdue_call_is_ever_less_likely_and_never_in_the_past():
    situation = line([0], [(0, 0), (0, -2)])
    futures = sample(situation, prospect([0, 1], chance=0.8), 400, 0)
    on_time, overdue = futures.comes.mean(axis=0)
    assert futures.release.min() >= 0 and overdue < 0.2 < 0.5 < on_time


def test_the_population_keeps_a_vehicle_where_unforeseen_calls_come():
    """Either is on time for the call, which is a little nearer to the one at the busy station."""
    situation = replace(line([0, 2], [(1, 0)]), distance_price=0.1)
    budget, ahead = Budget(iterations=20), prospect(rate=0.01)
    assert WarmSearch(remember=False).improve(situation, {}, budget, ahead).routes["v0"] == ["c0"]
    agreed = WarmSearch().improve(situation, {}, budget, ahead)
    assert agreed.routes["v1"] == ["c0"] and agreed.credit > 11


def test_consensus_keeps_a_pinned_call_and_serves_all():
    situation = line([0, 3], [(0, 0), (1, 0), (2, 40)])
    situation.holder[0], situation.switch_price[0] = 1, np.inf
    routes = WarmSearch().improve(situation, {}, Budget(iterations=20), prospect([2], rate=0.01)).routes
    assert "c0" in routes["v1"] and sorted(routes["v0"] + routes["v1"]) == ["c0", "c1", "c2"]
