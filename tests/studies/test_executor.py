import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from daemon.studies import cluster as dask_side
from daemon.studies.executor import run_all
from schemas.errors import InputError
from tests.studies import work
from tests.studies.dask_cluster import cluster, until

TASKS = [(number,) for number in range(5)]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(dask_side, "CONNECT_SECONDS", 2)


def test_results_come_in_order_although_a_process_is_killed(tmp_path, capsys):
    assert run_all(partial(work.die, tmp_path / "died"), TASKS, title="Work") == [0, 1, 2, 3, 4]
    assert (tmp_path / "died").exists() and "Work 5/5" in capsys.readouterr().err


def test_a_task_that_always_kills_its_process_is_given_up():
    with pytest.raises(InputError, match="killed 3 times"):
        run_all(partial(work.die, None), [(2,)])


def test_an_error_ends_the_other_tasks_and_keeps_its_cause():
    with pytest.raises(InputError, match="field: no good"):
        run_all(work.refuse, TASKS)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dispatchd\[cluster\]"):
        run_all(work.square, TASKS, "tcp://127.0.0.1:0")


@pytest.mark.parametrize("address", ["", "nonsense", "tcp://127.0.0.1:99999", "tcp://:"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="expected an address"):
        run_all(work.square, TASKS, address)


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as deaf, pytest.raises(InputError, match="no Dask scheduler answers at 127"):
        deaf.bind(("127.0.0.1", 0))
        run_all(work.square, TASKS, f"127.0.0.1:{deaf.getsockname()[1]}")


def test_a_cluster_that_cannot_finish_ends_the_run_with_the_cause(monkeypatch, tmp_path):
    with cluster(workers=1) as dask, ThreadPoolExecutor() as threads:
        with monkeypatch.context() as patch, pytest.raises(InputError, match=r"install dispatchd 99 there"):
            patch.setattr(dask_side, "_VERSION", "99")
            run_all(work.square, TASKS, dask.address)
        assert run_all(work.square, TASKS, dask.address) == [0, 1, 4, 9, 16]
        with pytest.raises(InputError, match="field: no good"):
            run_all(work.refuse, TASKS[:1], dask.address)
        with monkeypatch.context() as patch, pytest.raises(InputError, match="has had no worker"):
            patch.setattr(dask_side, "WORKER_SECONDS", 0.5)
            run_all(partial(work.die, tmp_path / "died"), TASKS, dask.address)
        clients = len(dask.client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.clients)))
        waiting = threads.submit(run_all, work.square, TASKS, dask.address)
        until(
            lambda: dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.clients)) > clients
        )
        dask.client.close()
        dask.scheduler.kill()
        with pytest.raises(InputError, match=r"was lost|no Dask scheduler answers"):
            waiting.result()
