import json
import signal
import sys
from importlib.metadata import version

import pytest

from daemon.cli.main import main
from daemon.plots import common


@pytest.fixture
def run(monkeypatch, capfd, examples):
    """In this process, which spares each test the start-up."""
    monkeypatch.chdir(examples)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["dispatchd", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capfd.readouterr()

    return call


@pytest.fixture
def result(run):
    return json.loads(run("solve", "workshop-20.json", "--iterations", 200)[1])


def test_the_release_can_be_asked_for(run):
    assert run("--version")[:2] == (0, f"dispatchd {version('dispatchd')}\n")


def test_a_problem_names_each_unknown_key_once(run, examples, tmp_path, caplog):
    problem = json.loads((examples / "workshop-20.json").read_text())
    problem["calls"] = [call | {"Release": 30} for call in problem["calls"]]
    (tmp_path / "typed.json").write_text(json.dumps(problem | {"author": "planning"}))
    assert run("solve", tmp_path / "typed.json", "--iterations", 1)[0] == 0
    assert [text.partition(": ")[2] for text in caplog.messages] == [
        "the unknown field 'calls.0.Release' is ignored; did you mean 'release'?",
        "the unknown field 'author' is ignored",
    ]


def test_a_layout_in_place_of_a_problem_is_named_as_one(run):
    code, _, error = run("simulate", "workshop.lif.json")
    assert code == 2
    assert "this is a layout, for --layout" in error


def test_the_result_alone_goes_to_standard_output(cli, examples):
    done = cli("solve", examples / "workshop-20.json", "--iterations", 200)
    assert json.loads(done.stdout)["plans"][0]["objectives"] == {"lateness": 0, "distance": 691}
    assert "lateness 0, distance 691" in done.stderr


@pytest.mark.parametrize("name", ["workshop-20", "field-12", "engine-cell-36"])
def test_what_is_solved_is_drawn_and_passes_the_check(run, tmp_path, name):
    output, plot = tmp_path / "result.json", tmp_path / "plan.png"
    assert run("solve", f"{name}.json", "--iterations", 40, "--output", output, "--plot", plot)[:2] == (0, "")
    assert plot.read_bytes().startswith(b"\x89PNG")
    code, out, _ = run("check", f"{name}.json", output)
    assert (code, out.splitlines()[-1]) == (0, "valid")


def test_a_job_shop_is_solved_and_checked(run, tmp_path, public_data):
    problem, output = public_data / "jobshop" / "bilge-ulusoy" / "EX11.json", tmp_path / "result.json"
    assert run("solve", problem, "--iterations", 20, "--output", output)[0] == 0
    assert run("check", problem, output)[0] == 0


def test_a_file_of_li_and_lims_is_solved_and_checked(run, tmp_path):
    problem, output = tmp_path / "line.txt", tmp_path / "result.json"
    problem.write_text("2 5 1\n0 0 0 0 0 99 0 0 0\n1 3 4 5 0 9 1 0 2\n2 6 8 -5 20 30 1 1 0\n")
    assert run("solve", problem, "--iterations", 5, "--output", output)[0] == 0
    assert json.loads(output.read_text())["plans"][0]["stops"]["V1"] == [["1", "pick"], ["1", "drop"]]
    code, out, _ = run("check", problem, output)
    assert (code, out) == (0, "plan 0: lateness 0, distance 20, vehicles 1 (chosen)\nvalid\n")


def test_a_deadline_chooses_the_smallest_fleet_in_time(run):
    result = json.loads(run("solve", "engine-cell-36.json", "--iterations", 200, "--deadline", 15_000)[1])
    assert result["plans"][result["chosen"]]["objectives"]["vehicles"] == 2


def test_ctrl_c_keeps_the_best_plan_so_far(run, monkeypatch):
    def count(meter, iterations=1):
        signal.raise_signal(signal.SIGINT)

    run("solve", "workshop-20.json", "--iterations", 1)
    monkeypatch.setattr("solvers.transport.solve.warm_up", lambda method: None)
    monkeypatch.setattr("solvers.evolution.budget.Meter.count", count)
    code, out, _ = run("solve", "workshop-200.json", "--time-limit", 1000)
    assert code == 0
    assert sum(map(len, json.loads(out)["plans"][0]["routes"].values())) == 200


@pytest.mark.parametrize(
    ("spoil", "code", "message"),
    [
        (
            lambda result: result["plans"][0]["objectives"].update(distance=690),
            1,
            "claims distance 690, but has 691",
        ),
        (lambda result: result["plans"][0]["objectives"].clear(), 1, "does not state its lateness"),
        (lambda result: result["plans"][0]["routes"].clear(), 1, "plan 0: call '1' is not served"),
        (lambda result: result.update(chosen=9), 2, "chosen is 9"),
        (lambda result: result.update(plans=[]), 2, "plans"),
        (lambda result: result.update(kind="cell"), 2, "the problem is of kind transport"),
    ],
)
def test_check_names_what_is_wrong(run, result, tmp_path, spoil, code, message):
    spoil(result)
    (tmp_path / "result.json").write_text(json.dumps(result))
    ended, out, err = run("check", "workshop-20.json", tmp_path / "result.json")
    assert ended == code
    assert message in out + err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--method iwoa", "transport has no method 'iwoa'; choose from default, vnsga2"),
        ("--prices lateness", "expected NAME=NUMBER"),
        ("--prices lateness=0,5", "decimal point"),
        ("--prices lateness=1,lateness=2", "given twice"),
        ("--weights speed=1", "no objective 'speed'"),
        ("--time-limit nan", "--time-limit"),
        ("--time-limit 0", "--time-limit"),
        ("--deadline 5", "cell problem"),
        ("--travel field-12.json", "only a .fjs"),
        ("--plot plan.doc", ".png"),
        ("--output nowhere/result.json", "no folder"),
        ("--output .", "is a folder"),
    ],
)
def test_bad_options_are_refused(run, options, cause):
    code, out, err = run("solve", "workshop-20.json", *options.split())
    assert (code, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[]", '"kind"'),
        ('{"kind": ["transport"]}', "there is no kind"),
        ('{"kind": "transport"}', "problem.json: speed"),
        ('{"kind": "transport", "plans": []}', "this is a result"),
    ],
)
def test_a_file_that_is_no_problem_is_refused(run, tmp_path, text, cause):
    (tmp_path / "problem.json").write_text(text)
    code, _, err = run("solve", tmp_path / "problem.json")
    assert code == 2
    assert cause in err


def test_the_problem_is_never_overwritten(run, tmp_path):
    problem = tmp_path / "problem.json"
    problem.write_text("mine")
    assert "would be overwritten" in run("solve", problem, "--output", problem)[2]
    assert problem.read_text() == "mine"


def test_a_plot_without_matplotlib_names_the_extra(run, monkeypatch, tmp_path):
    monkeypatch.setattr(common, "find_spec", lambda name: None)
    assert "dispatchd[plot]" in run("solve", "workshop-20.json", "--plot", tmp_path / "plan.png")[2]


def test_kernels_shows_its_progress(run):
    code, _, err = run("kernels")
    assert code == 0
    assert all(step in err for step in ("Kernels 1/5", "Kernels 5/5", "ready"))
