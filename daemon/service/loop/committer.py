"""Commits each batch where that keeps the event loop waiting least."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

from daemon.service.store.durable_core import Decision, DurableCore

_QUICK_SECONDS = 0.01
_QUICK_IN_A_ROW = 10
_MOST_QUICK_RECORDS = 100


class Committer:
    """On a thread, while the event loop reads messages and serves HTTP.

    To hand a commit over and back costs more than a fast local disk takes for it. So while such a disk
    keeps proving quick, it is written from the loop; one slow commit ends that.
    A large batch always goes to the thread, since deciding it has kept the loop long enough.
    """

    def __init__(self, durable: DurableCore) -> None:
        self._durable, self._thread = durable, ThreadPoolExecutor(1, "commit")
        self._quick = 0

    async def commit(self, decision: Decision) -> None:
        local = self._durable.store.database.local and decision.checkpoint is None
        if len(decision.effects.records) > _MOST_QUICK_RECORDS:
            # Its length says nothing of the disk.
            await asyncio.get_running_loop().run_in_executor(self._thread, self._durable.commit, decision)
        elif local and self._quick >= _QUICK_IN_A_ROW:
            self._timed(decision)
        else:
            await asyncio.get_running_loop().run_in_executor(self._thread, self._timed, decision)

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    def _timed(self, decision: Decision) -> None:
        began, quick, self._quick = time.perf_counter(), self._quick, 0
        self._durable.commit(decision)
        # Only a commit that waits for the disk proves it quick, but any can prove it slow.
        if time.perf_counter() - began < _QUICK_SECONDS:
            self._quick = quick + decision.flush
