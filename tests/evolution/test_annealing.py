import pytest

from solvers.evolution.annealing import TemperatureSchedule, run_annealing
from solvers.evolution.budget import Budget, Phase


def steps(meter, batch=1, most=100):
    taken = []

    def step(temperature, iterations):
        taken.append((temperature, iterations))
        return iterations

    run_annealing(step, TemperatureSchedule(16, 1), meter, lambda: len(taken) == most, batch)
    return taken


def test_the_temperature_falls_geometrically_over_the_budget():
    assert steps(Budget(iterations=4).start()) == [(16, 1), (8, 1), (4, 1), (2, 1)]


def test_the_last_batch_is_cut_to_the_budget():
    assert [iterations for _, iterations in steps(Budget(iterations=7).start(), batch=3)] == [3, 3, 1]


def test_a_plan_that_is_good_enough_leaves_the_rest_of_the_budget():
    meter = Budget(iterations=9).start()
    assert len(steps(meter, most=2)) == meter.iterations == 2


def test_each_phase_cools_over_its_own_part_of_the_budget():
    meter = Budget(iterations=8).start()
    assert steps(Phase(meter, until=0.25)) == [(16, 1), (4, 1)]
    assert steps(Phase(meter, until=0.25)) == []
    assert steps(Phase(meter, length=4), batch=3) == [(16, 3), (2, 1)]
    # Two iterations are left of the eight, so a long phase cools faster.
    assert steps(Phase(meter, length=100)) == [(16, 1), (4, 1)]


def test_an_interruption_ends_every_phase():
    assert steps(Phase(Phase(Budget(iterations=8, interrupted=lambda: True).start()))) == []


def test_seconds_come_from_the_budget_s_clock():
    now = [10.0]
    meter = Budget(seconds=4, clock=lambda: now[0]).start()
    now[0] += 1
    assert meter.progress == 0.25


def test_a_reheated_schedule_starts_part_of_the_way_up():
    assert TemperatureSchedule(16, 1).reheated(0.5) == pytest.approx((4, 1))
