"""Carries out the `reload` commands that the core has taken: prepare, wait for the floor, change cores."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from daemon.core.desk import Alert
from daemon.core.effects import Reply
from daemon.core.events import Clearing, Event, Reloaded, Started
from daemon.core.reloads import Reloads
from daemon.service.clock import Clock
from daemon.service.logs import log
from daemon.service.loop.run_loop import RunLoop, Unavailable
from daemon.service.reload.preparation import Prepared, prepare, refusal_for
from daemon.service.reload.setup import Reader, Setup
from daemon.service.store.durable_core import CoreFault, DurableCore
from daemon.service.threads import in_thread
from schemas.errors import InputError
from schemas.layouts.changes import FloorChange
from schemas.layouts.draft import some

PATIENCE_SECONDS = 5.0
"""A base is a few seconds long, so most reloads that have to wait can still be answered with their end."""
_LOOK_SECONDS = 0.05
# Shorter than the patience of a standby that has passed the command on, and of the dashboard.
_ANSWER_SECONDS = 14.0


@dataclass
class _Pending:
    prepared: Prepared
    requests: tuple[int, ...]
    since: float


class Reloader:
    def __init__(
        self,
        setup: Setup,
        read: Reader,
        durable: DurableCore,
        run_loop: RunLoop,
        clock: Clock,
    ) -> None:
        self.on_change: list[Callable[[Setup], None]] = []
        """Called when the new core is in the store, before anything of it is sent."""
        self._setup, self._read, self._assembler = setup, read, durable.assembler
        self._durable, self._run_loop, self._clock = durable, run_loop, clock
        self._pending: _Pending | None = None
        self._refusal = ""
        self._wanted = asyncio.Event()
        self._callers: dict[int, asyncio.Future[Reply]] = {}
        run_loop.after_batch.append(self._look)

    async def run(self) -> None:
        while True:
            await self._wanted.wait()
            await self._run_loop.ready.wait()
            self._wanted.clear()
            try:
                await self._step()
            except Unavailable:
                self._wanted.set()
            except Exception as error:
                self._pending = None
                with suppress(Unavailable):
                    await self._refuse(tuple(self._reloads.requests), refusal_for(error))
            await asyncio.sleep(_LOOK_SECONDS)

    async def answer(self, meanwhile: Reply) -> Reply:
        """To the request that the core has just taken."""
        unanswered = [number for number, request in self._reloads.requests.items() if not request.answered]
        if not unanswered:
            return meanwhile
        answer = self._callers.setdefault(max(unanswered), asyncio.get_running_loop().create_future())
        await asyncio.wait([answer], timeout=_ANSWER_SECONDS)
        return answer.result()._replace(warnings=meanwhile.warnings) if answer.done() else meanwhile

    def alerts(self) -> Iterator[Alert]:
        if self._refusal:
            yield Alert("reload_refused", f"the last reload was refused: {self._refusal}")
        if self._is_overdue() and (vehicles := self._reloads.in_the_way()):
            yield Alert("reload_waits", _waits(vehicles), tuple(vehicles))

    @property
    def _reloads(self) -> Reloads:
        return self._durable.core.reloads

    def _is_overdue(self) -> bool:
        return self._pending is not None and time.monotonic() >= self._pending.since + PATIENCE_SECONDS

    def _look(self) -> None:
        if self._reloads.requests or self._reloads.change:
            self._wanted.set()

    async def _step(self) -> None:
        """What is to do follows from the core's records, so a reload outlasts a restart or a takeover."""
        reloads, pending = self._reloads, self._pending
        unread = tuple(number for number in reloads.requests if not (pending and number in pending.requests))
        if unread:
            await self._prepare(unread)
        elif not pending:
            if reloads.change:
                await self._run_loop.submit(Clearing(FloorChange()))
        elif reloads.change != pending.prepared.floor:
            if not (reply := await self._run_loop.submit(Clearing(pending.prepared.floor))).ok:
                self._pending = None
                await self._refuse(pending.requests, InputError(reply.message))
        elif not (vehicles := reloads.in_the_way()):
            await self._change_cores(pending)
        elif self._is_overdue():
            silent = tuple(number for number, request in reloads.requests.items() if not request.answered)
            if silent:
                await self._tell(Reloaded(silent, "waits", _waits(vehicles)))

    async def _prepare(self, requests: tuple[int, ...]) -> None:
        """Files that are refused leave an earlier reload waiting. Others take its place."""
        try:
            prepared = await in_thread("reload", partial(prepare, self._setup, self._read, self._assembler))
            if prepared.floor:
                await self._rehearse(prepared)
        except Unavailable:
            raise
        except Exception as error:
            await self._refuse(requests, refusal_for(error))
        else:
            earlier = self._pending.requests if self._pending else ()
            self._pending, self._refusal = _Pending(prepared, earlier + requests, time.monotonic()), ""

    async def _rehearse(self, prepared: Prepared) -> None:
        """What the new core would refuse is refused before any lane is barred for it."""
        settings, layout, old = prepared.setup.settings, prepared.setup.layout, self._setup.layout
        records = await self._run_loop.between_batches(
            lambda: in_thread("reload", self._durable.store.records)
        )
        await in_thread("reload", lambda: self._assembler(settings, layout).restore(records))
        if old and len(prepared.floor.vacated) == len(old.nodes) and self._reloads.has_vehicles():
            cause = "it keeps none of the nodes in place, so the vehicles would be lost; restart the daemon"
            raise InputError(cause, "layout")

    async def _change_cores(self, pending: _Pending) -> None:
        changes = pending.prepared.changes
        message = f"reloaded, with changes to {some(changes, 12)}" if changes else "reloaded, with no change"
        done = Reloaded(pending.requests, "done", message)
        events: list[Event] = [Clearing(FloorChange()), Started(reloaded=True), done]
        if refusal := await self._run_loop.between_batches(partial(self._take_over, pending, events)):
            self._pending = None
            await self._refuse(pending.requests, refusal)
        elif self._pending is None:
            self._answer_callers(done)

    async def _take_over(self, pending: _Pending, events: list[Event]) -> InputError | None:
        """Dispatch rests meanwhile, but the event loop does not. Nothing changes before the commit."""
        if self._reloads.in_the_way():
            return None
        durable, (setup, _, _, core) = self._durable, pending.prepared
        checkpoint = durable.checkpoint()

        def succeed() -> DurableCore:
            durable.snapshot(checkpoint, self._clock.now())
            return durable.successor(setup.settings, setup.layout, core)

        # The prepared core can take up records only once. If the store fails, the files are read again.
        self._pending = None
        try:
            successor = await in_thread("reload", succeed)
            decision = await in_thread("reload", partial(successor.decide, events, self._clock.now()))
        except CoreFault as fault:
            return refusal_for(fault)
        await in_thread("reload", partial(durable.give_way, successor, decision))
        durable.become(successor)
        self._setup = setup
        for callback in self.on_change:
            callback(setup)
        self._run_loop.emit(decision.effects)
        for note in setup.layout.notes if setup.layout else ():
            log.info("about the layout", note=note)
        return None

    async def _refuse(self, requests: tuple[int, ...], error: InputError) -> None:
        self._refusal = str(error)
        await self._tell(Reloaded(requests, "refused", str(error)))

    async def _tell(self, event: Reloaded) -> None:
        await self._run_loop.submit(event)
        self._answer_callers(event)

    def _answer_callers(self, event: Reloaded) -> None:
        for number in event.requests:
            if answer := self._callers.pop(number, None):
                answer.set_result(Reply(event.outcome != "refused", event.message))


def _waits(vehicles: dict[str, str]) -> str:
    return f"the reload waits until {some(f'{name} has left {place}' for name, place in vehicles.items())}"
