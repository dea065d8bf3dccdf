"""On which thread a commit runs."""

import threading
from types import SimpleNamespace

import pytest

from daemon.core.effects import Effects
from daemon.service.loop.committer import Committer


@pytest.mark.parametrize(("local", "on_the_loop"), [(True, [10, 11, 12]), (False, [])])
async def test_only_a_local_disk_that_keeps_proving_quick_is_written_from_the_loop(
    monkeypatch, local, on_the_loop
):
    clock, threads = [0.0], []

    def commit(decision):
        clock[0] += decision.seconds
        threads.append(threading.current_thread())

    monkeypatch.setattr("daemon.service.loop.committer.time", SimpleNamespace(perf_counter=lambda: clock[0]))
    store = SimpleNamespace(database=SimpleNamespace(local=local))
    committer = Committer(SimpleNamespace(store=store, commit=commit))
    for seconds in [0.001] * 12 + [0.5] + [0.001] * 3:
        effects = Effects()
        await committer.commit(SimpleNamespace(seconds=seconds, effects=effects, flush=True, checkpoint=None))
    committer.close()
    assert [at for at, thread in enumerate(threads) if thread is threading.current_thread()] == on_the_loop
