import json

import pytest
from typer.testing import CliRunner

from daemon.cli.main import build
from daemon.sim.transport import simulate
from schemas.errors import InputError
from schemas.problems import read_problem
from schemas.transport import Problem
from solvers.transport.checker import replay


def run(*arguments):
    return CliRunner().invoke(build(), ["simulate", *map(str, arguments)], catch_exceptions=False)


def problem(second_release):
    """Known in advance, the urgent call would be served first."""
    calls = [
        {"id": "far", "from": "b", "to": "a", "latest_pickup": 100},
        {"id": "urgent", "from": "a", "to": "b", "latest_pickup": 1, "release": second_release},
    ]
    floor = {"locations": ["a", "b"], "distance": [[0, 10], [10, 0]], "speed": 1}
    return Problem(**floor, vehicles=[{"id": "v", "at": "a"}], calls=calls)


def test_a_call_is_unknown_before_its_release():
    assert simulate(problem(0)).plan.routes == {"v": ["urgent", "far"]}
    late = simulate(problem(1)).plan
    assert late.routes == {"v": ["far", "urgent"]}
    assert late.objectives == {"lateness": 19, "distance": 30}


def test_what_was_carried_out_passes_the_checker(examples):
    data = read_problem(examples / "workshop-200.json").model_dump()
    for number, call in enumerate(data["calls"]):
        call["release"] = number // 4 * 0.3
    data["vehicles"][0]["available"] = 7
    stream = Problem(**data)
    plan = simulate(stream, iterations=3).plan
    assert replay(stream, plan) == pytest.approx(plan.objectives)
    thrifty = simulate(stream, iterations=3, prices={"distance": 1}).plan
    assert thrifty.objectives["distance"] < plan.objectives["distance"]


def test_a_problem_gives_one_plan(examples):
    result = json.loads(run(examples / "workshop-20.json").stdout)
    assert (result["kind"], len(result["plans"])) == ("transport", 1)


def test_a_call_log_under_the_baseline(examples, tmp_path):
    log = tmp_path / "calls.csv"
    log.write_text("id,at,from,to\nx,0,S0,S4\ny,5,S8,S2\n")
    done = run("--layout", examples / "corridor.lif.json", "--calls", log, "--policy", "opentcs")
    assert done.exit_code == 0
    assert {call["id"] for call in json.loads(done.stdout)["calls"]} == {"x", "y"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "name a PROBLEM"),
        ("workshop-20.json --vehicles 3", "--vehicles: this is for a fleet"),
        ("workshop-20.json --prices speed=1", "speed"),
        ("--layout corridor.lif.json", "either --calls"),
        ("--layout corridor.lif.json --rate nan", "--rate"),
        ("--layout corridor.lif.json --rate 1e-9", "days from the start"),
        ("--layout corridor.lif.json --rate 9 --vehicles 99", "room for only 22"),
        ("--layout corridor.lif.json --rate 9 --prices time=1", "--prices"),
        ("--layout corridor.lif.json --rate 9 --classic", "for grids"),
    ],
)
def test_unusable_input(examples, monkeypatch, arguments, cause):
    monkeypatch.chdir(examples)
    with pytest.raises(InputError, match=cause):
        run(*arguments.split())
