import pytest

from daemon.sim.production import simulate
from daemon.sim.shop_floor import ShopFloor
from schemas.errors import InputError
from schemas.jobshop import Job, Machine, Vehicle
from schemas.problems import read_problem
from solvers.evolution.budget import Budget
from solvers.jobshop import live
from solvers.jobshop.checker import replay
from solvers.kinds import verify
from tests.jobshop.shops import line_shop, random_shop

SHOP = random_shop(4, jobs=16, operations=8, plain=True).model_copy(update={"vehicles": 2})


def machines(plan):
    return {(each.job, each.index): each.machine for each in plan.operations}


def test_an_answer_is_sound_and_repeats():
    plan = live.answer(SHOP)
    assert replay(SHOP, plan) == plan.objectives
    assert live.answer(SHOP) == plan


def test_retiming_keeps_a_plan_that_still_fits():
    plan = live.WarmSearch().improve(SHOP, Budget(iterations=100))
    again = live.retime(SHOP, plan)
    assert (set(again.operations), set(again.trips)) == (set(plan.operations), set(plan.trips))


def test_a_plan_survives_progress_a_cancellation_a_new_job_and_breakdowns():
    problem = line_shop(*[[{"A": 3, "B": 4}, {"A": 4, "B": 2}]] * 4, vehicles=2)
    search, floor = live.WarmSearch(), ShopFloor(problem)
    plan = search.improve(problem, Budget(iterations=20))
    floor.carry_out(plan, 4)
    state = floor.state(4)
    left = [job.model_copy(update={"operations": problem.jobs[0].operations}) for job in state.jobs[1:]]
    news = {"jobs": [*left, Job(id="new", operations=[{"B": 1}], release=4)]}
    news |= {
        "machines": state.machines | {"A": Machine(down=True)},
        "fleet": [Vehicle(down=True), state.fleet[1]],
    }
    state = state.model_copy(update=news)
    for mended in (
        live.retime(state, plan),
        live.answer(state, plan),
        search.improve(state, Budget(iterations=5)),
    ):
        assert replay(state, mended) == mended.objectives
        assert set(machines(mended).values()) == {"B"}


@pytest.mark.parametrize("change", [{"machines": {"A": Machine(down=True)}}, {"fleet": [Vehicle(down=True)]}])
def test_an_impossible_copy_of_a_problem_is_refused(change):
    with pytest.raises(InputError, match="down"):
        live.answer(line_shop([{"A": 1}]).model_copy(update=change))


def test_a_rush_job_goes_first():
    usual = [[{"A": 5}]] * 3
    plan = live.answer(line_shop(*usual))
    rushed = live.answer(line_shop(*usual, {"operations": [{"A": 5}], "weight": 10}), plan)
    assert rushed.operations[0].job == "J4"


@pytest.mark.parametrize(("price", "machine", "cost"), [(0.5, "B", 5.5), (2, "A", 6)])
def test_a_published_machine_changes_only_for_more_than_the_price(price, machine, cost):
    in_force = live.answer(line_shop([{"A": 2, "B": 3}]))
    slowed = line_shop([{"A": 2, "B": 3}], machines={"A": {"available": 4}})
    plan = live.WarmSearch().improve(slowed, Budget(iterations=10), in_force, price)
    assert (plan.operations[0].machine, live.cost(slowed, plan, in_force, price)) == (machine, cost)


def test_the_population_outlives_a_call():
    search, short = live.WarmSearch(), Budget(iterations=2)
    long = search.improve(SHOP, Budget(iterations=400)).objectives["makespan"]
    warm, cold = (each.improve(SHOP, short).objectives["makespan"] for each in (search, live.WarmSearch()))
    assert warm <= long < cold


@pytest.mark.parametrize("network", [False, True])
def test_a_simulated_shop_carries_out_a_sound_plan(network):
    for seed in range(25):
        problem = random_shop(seed, jobs=7, network=network)
        assert verify(problem, simulate(problem, seed=seed, iterations=3))


def test_a_simulated_shop_does_not_foresee_a_release():
    problem = line_shop([{"A": 10}], {"operations": [{"A": 1}], "release": 2, "weight": 100})
    assert [each.job for each in simulate(problem).plan.operations] == ["J1", "J2"]
    assert live.answer(problem).operations[0].job == "J2"


def test_a_simulated_cell_carries_out_its_chosen_plan(examples):
    problem = read_problem(examples / "engine-cell-36.json")
    assert len(verify(problem, simulate(problem, iterations=40))) == 1
