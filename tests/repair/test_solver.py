import math
from itertools import permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.repair_cases import FIELD_12_FRONT, covered, value
from daemon.plots.repair import draw
from daemon.sim.repair import simulate
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.kinds import verify
from solvers.repair.ground import Ground
from solvers.repair.mend import Mender
from solvers.repair.situation import Situation
from solvers.repair.solve import METHODS, optimise, solve
from tests.repair.posts import PARTS, PRICES, crew, problem, report


def solved(case, iterations=20, **options):
    result = solve(case, Options(Budget(iterations=iterations), **options))
    verify(case, result)
    return result


@pytest.mark.parametrize("seed", range(3))
def test_the_best_known_front_of_the_papers_case_is_covered(field12, seed):
    result = solved(field12, 400, seed=seed)
    assert covered(result) == len(FIELD_12_FRONT)


def test_the_default_beats_the_papers_method_which_beats_the_papers_result(field12, field40):
    paper = solved(field12, 100, method="vnsga2", prices=PRICES).plan.objectives
    assert value(paper) > value({"importance": 4.6, "count": 8, "lateness": 32})
    values = [value(solved(field40, 60, method=method, prices=PRICES).plan.objectives) for method in METHODS]
    assert values[0] > 24.5 > values[1]


def test_the_choice_follows_prices_weights_and_the_files_weights(field12):
    assert solved(field12, 200, prices={"count": 1}).plan.objectives["count"] == 12
    assert solved(field12, 200, prices={"count": 1, "lateness": 100}).plan.objectives["count"] == 8
    assert solved(field12, 200, weights={"count": 1, "lateness": 1}).plan.objectives["count"] == 11
    assert solved(field12, 200).plan.objectives["count"] == 12


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats(field40, method):
    assert solved(field40, 5, method=method, seed=3).plans == solved(field40, 5, method=method, seed=3).plans


def test_searches_on_several_threads_give_one_sound_front(field12):
    result = solve(field12, Options(Budget(seconds=0.05), threads=3))
    verify(field12, result)
    assert len({tuple(plan.objectives.values()) for plan in result.plans}) == len(result.plans) > 1


def test_no_plan_of_a_front_dominates_another(field40):
    points = [
        (-p.objectives["importance"], -p.objectives["count"], p.objectives["lateness"])
        for p in solved(field40, 60).plans
    ]
    assert len(points) > 5
    assert not any(all(map(float.__le__, one, other)) for one, other in permutations(points, 2))


def test_a_crew_rests_for_as_long_as_finishes_the_repair_soonest():
    ground = Ground(1, 0, 0.1)
    best = ground.best_pause(20)
    assert all(
        best + ground.duration(20, best) < pause + ground.duration(20, pause)
        for pause in (best - 0.01, best + 0.01)
    )
    case = problem(report("a", (0, 0), due=20, engine=20), report("b", (0, 1), engine=20), fatigue=0.1)
    assert solved(case).plan.routes["power"][1].begin == pytest.approx(20 + best)


def test_the_best_value_is_that_of_trying_every_plan():
    case = problem(
        report("a", (1, 5), 30, 0.8, engine=12, radio=9),
        report("b", (4, 1), 25, 0.5, engine=10, radio=14),
        report("c", (-3, 2), 40, 0.6, 12, engine=15, radio=6),
        report("d", (0, -4), 35, 0.4, 5, engine=8, radio=11),
        fatigue=0.5,
        end=70,
    )
    situation, best = Situation.of(case), 0
    mender = Mender(situation)
    orders = [order for size in range(5) for order in permutations("abcd", size)]
    for power, comms in product(orders, orders):
        completions = mender.timetable({"power": power, "comms": comms}).completions
        if set(power) == set(comms) and max(completions.values(), default=0) <= 70:
            best = max(best, value(situation.objectives(completions)))
    assert value(solved(case).plan.objectives) == pytest.approx(best)


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_keeps_what_was_found(field40, method):
    situation = Situation.of(field40)
    first = optimise(situation, Options(Budget(iterations=40)))
    again = optimise(situation, Options(Budget(iterations=1), method=method), [first.plans[first.chosen]])

    def worth(front):
        return value(situation.objectives(Mender(situation).timetable(front.plans[front.chosen]).completions))

    assert worth(again) >= worth(first) - 1e-9


PLACES = st.tuples(st.integers(0, 6), st.integers(0, 6))
DAMAGE = st.dictionaries(st.sampled_from(list(PARTS)), st.integers(1, 30), min_size=1)
REPORTS = st.lists(
    st.tuples(PLACES, st.integers(0, 60), st.integers(0, 60), st.integers(0, 3), DAMAGE), max_size=7
)
CREWS = st.lists(st.sampled_from(["power", "power-2", "comms", "comms-2"]), unique=True)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(REPORTS, CREWS, st.sampled_from([0, 0.05, 2]), st.integers(10, 150), st.booleans())
def test_every_plan_passes_the_checker(entries, crews, fatigue, end, degrees):
    def place(point):
        return {"lat": 50 + point[0] / 100, "lon": point[1] / 100} if degrees else point

    reports = [
        report(f"r{index}", place(point), time + window, importance, time, **damage)
        for index, (point, time, window, importance, damage) in enumerate(entries)
    ]
    case = problem(
        *reports, crews=[crew(name, place((0, 0))) for name in crews], fatigue=fatigue, start=10, end=end
    )
    best = value(solved(case, 8).plan.objectives)
    assert math.isfinite(best) and best >= 0
    solved(case, 1, method="vnsga2")
    verify(case, simulate(case, iterations=2))


@pytest.mark.parametrize("empty", [False, True])
def test_a_result_is_drawn(field12, tmp_path, empty):
    case = problem(crews=()) if empty else field12
    draw(case, solved(case), tmp_path / "plan.svg")
    assert "Windows" in (tmp_path / "plan.svg").read_text()
