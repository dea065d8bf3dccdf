"""Runs one desk's optimiser on a thread, and hands its proposals to the core as events."""

import asyncio
import math
import time
from contextlib import suppress

from daemon.core.desk import Alert, Desk, Optimiser
from daemon.core.events import Planned
from daemon.service.clock import Clock
from daemon.service.logs import log
from daemon.service.loop.run_loop import RunLoop, Unavailable
from daemon.service.metrics import Metrics
from daemon.service.store.durable_core import DurableCore
from daemon.service.threads import in_thread
from schemas.base import Json
from schemas.settings.service import PlannerSettings
from solvers.evolution.budget import Budget

OVERRUN_SECONDS = 5.0
_MAX_STALLED_SEARCHES = 3
_LEAST_REST_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 60.0


class Planner:
    """Whatever goes wrong here, the core keeps the plan that it has, and still answers new work."""

    def __init__(
        self,
        name: str,
        durable: DurableCore,
        run_loop: RunLoop,
        metrics: Metrics,
        clock: Clock,
    ) -> None:
        self.alert: Alert | None = None
        self._name = name
        self._durable, self._run_loop, self._metrics, self._clock = durable, run_loop, metrics, clock
        self._changed = asyncio.Event()
        self._seen: tuple[Desk, int] | None = None
        self._optimiser: tuple[Desk, Optimiser | None] | None = None
        self._min_seconds = self._settings.first_seconds
        self._stopped = False
        run_loop.after_batch.append(self._note_revision)

    @property
    def _settings(self) -> PlannerSettings:
        return self._durable.settings.planner

    @property
    def _rest_seconds(self) -> float:
        """However short the searches are set, their snapshots and proposals take as long as ever."""
        return max(self._settings.longest_seconds, _LEAST_REST_SECONDS)

    async def run(self) -> None:
        pause = 0.5
        try:
            while True:
                await self._changed.wait()
                await self._run_loop.ready.wait()
                try:
                    await self._improve()
                except Unavailable:
                    self._changed.set()
                except Exception as error:
                    pause = min(2 * pause, _LONGEST_PAUSE_SECONDS) if self.alert else 0.5
                    self._fail("crash", f"failed ({type(error).__name__}: {error})", error)
                    self._optimiser = None
                    self._changed.set()
                    await asyncio.sleep(pause)
        finally:
            self._stopped = True

    def _note_revision(self) -> None:
        """A reload may bring the desk later."""
        desk = self._durable.core.desks.get(self._name)
        if desk and self._seen != (desk, desk.revision):
            self._seen = (desk, desk.revision)
            self._changed.set()

    def _optimiser_for(self, desk: Desk) -> Optimiser | None:
        if self._optimiser is None or self._optimiser[0] is not desk:
            self._optimiser = (desk, desk.optimiser(self._settings.seed))
        return self._optimiser[1]

    async def _improve(self) -> None:
        """Searches for longer and longer, until the situation changes or the plan no longer does."""
        self._changed.clear()
        longest = self._settings.longest_seconds
        seconds, pause, stalled = self._min_seconds, 0.0, 0
        before: Json = {}
        while stalled < _MAX_STALLED_SEARCHES:
            objectives = await self._search(seconds)
            if objectives is None:
                break
            if self._changed.is_set():
                # Under a steady stream of changes, searches grow long enough to get somewhere.
                self._min_seconds = min(2 * self._min_seconds, max(longest / 8, self._settings.first_seconds))
                return
            self._min_seconds = self._settings.first_seconds
            stalled = stalled + 1 if _same(objectives, before) else 0
            before = objectives
            if seconds >= longest:
                pause = min(2 * pause or self._rest_seconds, _LONGEST_PAUSE_SECONDS)
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause):
                        await self._changed.wait()
                    return
            seconds = min(2 * seconds, longest)

    async def _search(self, seconds: float) -> Json | None:
        """Returns the objectives of the proposal, or None when there was nothing to plan."""
        if not self._run_loop.ready.is_set():
            raise Unavailable
        desk, began = self._durable.core.desks[self._name], time.perf_counter()
        optimiser = self._optimiser_for(desk)
        task = desk.task(self._clock.now()) if optimiser else None
        if optimiser is None or task is None:
            self.alert = None
            return None
        # Taking the snapshot holds up the event loop, so it is kept to a small share of the time.
        min_seconds = max(self._min_seconds, 10 * (time.perf_counter() - began))
        earliest = time.perf_counter() + min_seconds

        def interrupted() -> bool:
            return self._stopped or (self._changed.is_set() and time.perf_counter() > earliest)

        budget = Budget(seconds=max(seconds, min_seconds), interrupted=interrupted)
        search = in_thread(f"planner-{self._name}", lambda: optimiser.improve(task, budget))
        try:
            if not (await asyncio.wait([search], timeout=max(seconds, min_seconds) + OVERRUN_SECONDS))[0]:
                self._fail("overrun", "overruns its time")
            proposal = await search
        finally:
            search.cancel()
        self._measure(proposal, time.perf_counter() - began)
        if desk is self._durable.core.desks[self._name]:
            submitted = time.perf_counter()
            reply = await self._run_loop.submit(Planned(self._name, proposal))
            if not reply.ok:
                raise RuntimeError("the core could not take its proposal")
            if self._changed.is_set():
                # While work keeps coming, taking up proposals is kept to a small share of the time too.
                await asyncio.sleep(min(self._rest_seconds, 10 * (time.perf_counter() - submitted)))
        self.alert = None
        return dict(proposal.get("objectives") or {})

    def _measure(self, proposal: Json, seconds: float) -> None:
        self._metrics.observe("solver_seconds", seconds, desk=self._name)
        self._metrics.count("solver_iterations_total", proposal.get("iterations", 0), desk=self._name)
        for objective, value in (proposal.get("objectives") or {}).items():
            self._metrics.set("solver_objective", value, desk=self._name, objective=objective)

    def _fail(self, cause: str, what: str, error: Exception | None = None) -> None:
        text = f"the {self._name} optimiser {what}; the last plan stays in force"
        self.alert = Alert("solver_failed", text, (self._name,))
        self._metrics.count("solver_failures_total", desk=self._name, cause=cause)
        log.error("the optimiser failed; the last plan stays", desk=self._name, cause=cause, exc_info=error)


def _same(objectives: Json, before: Json) -> bool:
    return objectives.keys() == before.keys() and all(
        math.isclose(value, before[name], rel_tol=1e-3, abs_tol=1e-6) for name, value in objectives.items()
    )
