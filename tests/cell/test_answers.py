import io
import json

import pytest
from rich.console import Console

from daemon.studies.cell_jobs import jobs
from daemon.studies.cell_report import report, verdict
from schemas.base import parse
from schemas.cell import Plan, Problem
from schemas.errors import InputError, Violation
from schemas.result import Result
from tests.cell.cells import SMALL, SMALL_PLAN


def test_the_command_gives_a_table_a_plot_and_a_result_that_passes_the_check(cli, examples, tmp_path):
    problem, result, plot = examples / "engine-cell-36.json", tmp_path / "out.json", tmp_path / "out.svg"
    run = cli("solve", problem, "--iterations", 400, "--deadline", 8000, "-o", result, "--plot", plot)
    assert run.returncode == 0, run.stderr
    assert "meets the deadline of 8,000 s is 3" in run.stderr and "21,480" in run.stderr
    assert json.loads(result.read_text())["chosen"] == 2
    assert all(text in plot.read_text() for text in ("lower bound", "worst allocation", "vehicle 2"))
    assert cli("check", problem, result).returncode == 0


@pytest.mark.parametrize(
    ("deadline", "words"),
    [
        (100, "100 s is 1."),
        (60, "is 2. The lower bound proves that 1 cannot"),
        (95, "is 2. The lower bound does not rule out 1"),
        (50, "No plan with up to 2 vehicles meets the deadline of 50 s. The lower bound does not rule out 2"),
        (49, "proves that 2 cannot"),
    ],
)
def test_a_deadline_gets_the_smallest_fleet_and_says_what_is_proved(deadline, words):
    plans = [
        Plan(
            objectives={"makespan": span, "vehicles": size},
            allocation={},
            routes=[[]] * size,
            lower_bound=low,
        )
        for size, span, low in ((1, 100, 90), (2, 60, 50))
    ]
    assert words in verdict(plans, deadline, "s")


def test_ids_are_shown_as_they_are():
    problem, plan = (json.loads(json.dumps(each).replace('"X"', '"[/x]"')) for each in (SMALL, SMALL_PLAN))
    console = Console(file=io.StringIO(), width=100)
    console.print(report(parse(Problem, problem), Result[Plan](kind="cell", plans=[plan])))
    assert "[/x] Y" in console.file.getvalue()


def test_a_plan_becomes_jobs_in_its_order_of_loading():
    ends = {"from": "in", "to": "out"}
    assert jobs(parse(Problem, SMALL), parse(Plan, SMALL_PLAN)) == [
        {"id": "cell-1-X", **ends, "operations": [{"a": 10}]},
        {"id": "cell-2-Y", **ends, "operations": [{"c": 30}]},
        {"id": "cell-3-X", **ends, "operations": [{"a": 10}]},
    ]


def test_jobs_are_in_seconds_and_released_as_planned():
    last = jobs(parse(Problem, SMALL | {"time_unit": "min"}), parse(Plan, SMALL_PLAN), 0, "monday")[-1]
    assert (last["id"], last["operations"]) == ("monday-3-X", [{"a": 600}])
    assert last["release"] == "1970-01-01T00:04:00.000Z"


def test_jobs_need_a_known_unit_and_a_plan_that_fits():
    with pytest.raises(InputError, match="time_unit"):
        jobs(parse(Problem, SMALL | {"time_unit": "ticks"}), parse(Plan, SMALL_PLAN))
    with pytest.raises(Violation):
        jobs(parse(Problem, SMALL), parse(Plan, SMALL_PLAN | {"routes": []}))
