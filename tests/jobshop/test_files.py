import json

import pytest

from daemon.plots.jobshop import draw
from schemas.base import parse
from schemas.errors import InputError
from schemas.fjs import read_fjs
from schemas.jobshop import Problem
from schemas.problems import read_problem
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.jobshop.solve import solve
from tests.jobshop.shops import LINE, line_shop

JOBS = "2 2 1.3\n2  2 1 3 2 4  1 2 5\n1  1 1 2\n"
MATRIX = "0 1 2\n1 0 1.5\n2 1 0\n"


def read(folder, jobs=JOBS, matrix=MATRIX):
    (folder / "shop.fjs").write_text(jobs, encoding="utf-8")
    if matrix:
        (folder / "shop.travel").write_text(matrix, encoding="utf-8")
    return read_fjs(folder / "shop.fjs", None)


@pytest.mark.parametrize(
    ("jobs", "matrix"),
    [
        (JOBS, MATRIX),
        (JOBS + MATRIX, None),
        ("\ufeff" + JOBS.replace("\n", "\r\n\r\n"), "# minutes\n" + MATRIX.replace(" ", ",")),
        (JOBS, ";LU;M1;M2\nLU;0;1;2\nM1;1;0;1,5\nM2;2;1;0\n;;;\n"),
        ("2 2\n2 2 0 3 1 4 1 1 5\n1 1 0 2\n", MATRIX),
    ],
)
def test_the_forms_of_an_fjs_file_read_alike(tmp_path, jobs, matrix):
    problem = read(tmp_path, jobs, matrix)
    assert [job.operations for job in problem.jobs] == [[{"M1": 3, "M2": 4}, {"M2": 5}], [{"M1": 2}]]
    assert problem.travel() == [[0, 1, 2], [1, 0, 1.5], [2, 1, 0]]
    assert (problem.vehicles, problem.return_to_depot) == (2, False)


def test_a_file_without_travel_times_has_no_vehicles(tmp_path):
    problem = read(tmp_path, matrix=None)
    assert (problem.vehicles, problem.locations) == (0, ["M1", "M2"])
    (tmp_path / "shop.travel.tsv").write_text(MATRIX)
    with pytest.raises(InputError, match=r"if shop\.travel\.tsv has its travel times"):
        read(tmp_path, matrix=None)


@pytest.mark.parametrize("matrix", [None, MATRIX])
def test_setups_follow_the_jobs_from_operation_to_operation(tmp_path, matrix):
    problem = read(tmp_path, JOBS + "\n1 2 3\n4 5 6\n7 8 9\n\n11 12 13\n14 15 16\n17 18 19\n", matrix)
    one, other = problem.jobs
    assert problem.machines["M1"].changeover(other.family_of(0), one.family_of(0)) == 7
    assert problem.machines["M2"].changeover(one.family_of(0), one.family_of(1)) == 12
    assert problem.vehicles == (2 if matrix else 0)


@pytest.mark.parametrize("name", ["shop.txt", "shop", "shop.fjs"])
def test_taillards_form_is_known_by_its_content(tmp_path, name):
    (tmp_path / name).write_text("# two jobs\n2 2\n 1 5  0 7\n 0 3  1 4\n")
    problem = read_problem(tmp_path / name)
    assert [job.operations for job in problem.jobs] == [[{"M2": 5}, {"M1": 7}], [{"M1": 3}, {"M2": 4}]]


def test_taillards_own_layout_has_a_table_of_times_and_one_of_machines(tmp_path):
    text = "Nb of jobs, Nb of Machines, Time seed\n 2 2 840612802\nTimes\n5 7\n3 4\nMachines\n2 1\n1 2\n"
    (tmp_path / "tai.txt").write_text(text)
    assert read_problem(tmp_path / "tai.txt").jobs[0].operations == [{"M2": 5}, {"M1": 7}]
    (tmp_path / "tai.txt").write_text(2 * text)
    with pytest.raises(InputError, match="expected one shop"):
        read_problem(tmp_path / "tai.txt")


def test_the_matrix_may_bring_settings_and_an_unloading_station(tmp_path):
    problem = read(tmp_path, matrix="vehicles 3\nhandling = 0.5\n" + "1 1 1 1\n" * 4)
    assert (problem.vehicles, problem.handling, problem.destination, problem.return_to_depot) == (
        3,
        0.5,
        "UL",
        True,
    )


@pytest.mark.parametrize(
    ("jobs", "matrix", "cause"),
    [
        ("", MATRIX, "empty"),
        (JOBS + "1 1 1\n" * 5, None, "expected 6 rows of setup times, 3 for each machine; found 5"),
        (JOBS + "1 1 1\n" * 5 + "1 1\n", None, "line 9: expected 3 setup times"),
        ("3" + JOBS[1:], MATRIX, "announces 3 jobs"),
        (JOBS.replace("1 2 5", "1 7 5"), MATRIX, "line 2: there is no machine 7"),
        (JOBS.replace("1 2 5", "1 2"), MATRIX, "line 2: the line ends where a processing time"),
        (JOBS.replace("1 2 5", "1 2 5 8"), MATRIX, "'8' follows"),
        (JOBS.replace("1 2 5", "1 2 -5"), MATRIX, "found '-5'"),
        (JOBS, MATRIX[6:], "expected 3 rows"),
        (JOBS, MATRIX.replace(" 1.5", ""), "line 2: expected 3 times, found 2"),
        (JOBS, "LU 0 1 2\nM2 1 0 1\nM1 2 1 0\n", "'M2' is out of place"),
        (JOBS, "LU 0 1 2 3\nM1 1 0 1 2\nM2 2 1 0 3\nSum 3 2 3 8\n", "line 4: .* take the totals out"),
        (JOBS, MATRIX + "3 2 3.5\n", "line 4: .* take the totals out"),
        (JOBS, ",LU,M1,M2,note\nLU,0,1,2,a\nM1,1,0,1,b\nM2,2,1,0,c\n", "expected 3 times, found 4"),
        (JOBS, "vehicles 0\n" + MATRIX, "vehicles"),
    ],
)
def test_a_bad_fjs_file_names_the_cause(tmp_path, jobs, matrix, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, jobs, matrix)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"depot": "X"}, "the depot X is not one of the locations"),
        ({"travel_time": None}, "give travel_time or a network"),
        ({"travel_time": [[0, 1, 2], [1, 0], [2, 1, 0]]}, "from A has 2 entries"),
        ({"jobs": [{"id": "J", "operations": [{"X": 1}]}]}, "job J operation 0 names the unknown machine X"),
        ({"jobs": [{"id": "J", "operations": [{}]}]}, "names no machine"),
        ({"jobs": [{"id": "J", "operations": [{"A": 1}]}] * 2}, "jobs: 'J' appears 2 times"),
        ({"machines": {"A": {"down": True}}}, "only machines that are down"),
        ({"fleet": [{"down": True}]}, "every vehicle is down"),
        ({"network": LINE | {"edges": LINE["edges"][:1]}}, "no lanes lead from D to B"),
        ({"network": LINE | {"stations": {"D": "d"}}}, "no node for A"),
        ({"network": LINE, "vehicles": 2, "fleet": [{"at": "A"}] * 2}, "2 vehicles start on node a"),
    ],
)
def test_a_bad_problem_names_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        parse(Problem, line_shop([{"A": 1}]).model_dump() | change)


def test_a_network_gives_the_travel_times():
    assert line_shop(network=LINE, travel_time=None).travel() == line_shop().travel()


def test_the_plot_shows_work_lanes_and_convergence(examples, tmp_path):
    problem = read_problem(examples / "gear-shop-8.json")
    draw(problem, solve(problem, Options(Budget(iterations=20))), tmp_path / "plan.svg")
    picture = (tmp_path / "plan.svg").read_text(encoding="utf-8")
    assert all(text in picture for text in ("lathe-1", "vehicle 2", "Time windows", "Convergence"))


def test_the_command_line_solves_and_checks_an_fjs_file(cli, tmp_path):
    read(tmp_path)
    problem, result = tmp_path / "shop.fjs", tmp_path / "result.json"
    assert cli("solve", problem, "--iterations", 10, "--output", result).returncode == 0
    answer = json.loads(result.read_text())
    assert answer["plans"][0]["objectives"] == {"makespan": 10.5}
    answer["plans"][0]["operations"][0]["start"] = 0
    result.write_text(json.dumps(answer))
    refused = cli("check", problem, result)
    assert refused.returncode == 1 and "is ready at" in refused.stdout + refused.stderr
