"""The commands, on local processes and on a real cluster."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from daemon.cli.main import build
from daemon.studies.sizing import Scenario, fleets_that_fit
from schemas.errors import InputError
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings
from tests.studies.dask_cluster import cluster, until


def run(*arguments):
    outcome = CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome


def test_a_study_and_a_search_are_the_same_on_a_cluster_that_loses_a_worker(examples, tmp_path):
    log = tmp_path / "calls.csv"
    log.write_text("\n".join((examples / "calls.csv").read_text().splitlines()[:11]))
    size = ("size", "--layout", examples / "workshop.lif.json", "--calls", log, "--vehicles", "1,3")
    size += ("--seeds", 3, "--iterations", 5, "--max-wait", 600)
    solve = ("solve", examples / "engine-cell-36.json", "--iterations", 100, "--starts", 2)
    local = run(*size, "--plot", tmp_path / "study.svg")
    with cluster() as dask, ThreadPoolExecutor() as threads:
        remote = threads.submit(run, *size, "--scheduler", dask.address)
        until(lambda: remote.done() or all(map(simulating, dask.client.processing().values())))
        assert not remote.done(), remote.result().stderr
        dask.workers[0].kill()
        assert remote.result().stdout == local.stdout
        assert len(dask.client.nthreads()) == 1
        searched = json.loads(run(*solve, "--scheduler", dask.address).stdout)
    assert searched["plans"] == json.loads(run(*solve).stdout)["plans"]
    one, three = (fleet["estimates"] for fleet in json.loads(local.stdout)["fleets"])
    assert three["wait_p95"]["mean"] < one["wait_p95"]["mean"]
    assert three["utilisation"]["high"] < one["utilisation"]["low"]
    assert "Recommended fleet: 3" in local.stderr and (tmp_path / "study.svg").exists()


def simulating(keys):
    return any(key.startswith("call") for key in keys)


def test_fleets_that_do_not_fit_are_left_out(examples):
    settings = Settings()
    scenario = Scenario(read_layout(examples / "corridor.lif.json", settings.floor), [], settings)
    assert fleets_that_fit(scenario, [1, 2, 900], [0, 1]) == [1, 2]
    with pytest.raises(InputError, match="room for only"):
        fleets_that_fit(scenario, [900], [0, 1])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--rate", 60, "--vehicles", "5-2"), "--vehicles: expected sizes"),
        (("--rate", 60, "--vehicles", "0,1"), "--vehicles: expected sizes"),
        (("--rate", 60, "--vehicles", "1-999"), "too many"),
        (("--rate", "nan"), "--rate"),
        (("--rate", 60, "--max-wait", -1), "--max-wait"),
        ((), "either --calls FILE, or --rate"),
        (("--rate", 60, "--plot", "study.bmp"), "a plot's name"),
        (("--rate", 60, "--plot", "study.svg", "-o", "study.svg"), "the same file"),
    ],
)
def test_unusable_flags_are_refused_before_any_run(examples, flags, cause):
    with pytest.raises(InputError, match=cause):
        run("size", "--layout", examples / "corridor.lif.json", *flags)
