"""The one task that owns the core: events in, store, acknowledge, publish."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from daemon.core.desk import Alert
from daemon.core.effects import Effects, Reply
from daemon.core.events import Event, Received, Started, Tick
from daemon.service.clock import Clock
from daemon.service.inbox import Entry, Inbox
from daemon.service.logs import log
from daemon.service.loop.committer import Committer
from daemon.service.loop.emitter import Emitter
from daemon.service.mqtt.intake import Intake
from daemon.service.mqtt.session import Session
from daemon.service.store.durable_core import CoreFault, DurableCore
from daemon.service.store.errors import StoreError, StoreLost
from daemon.service.threads import in_thread
from schemas.errors import InputError

T = TypeVar("T")
_TICK_SECONDS = 0.5
_SHORTEST_TICK_SECONDS = 0.005
_LONGEST_REST_SECONDS = 0.02
_BATCH_SECONDS, _OVER_SMALLEST = 0.025, 1.5
_MIN_WORK, _MAX_WORK = 5, 100
_STORE_RETRY_SECONDS = 1.0
_FAULT_WINDOW_SECONDS = 300.0
_MUTE_SECONDS = 10.0
_FINISH_SECONDS = 1.0
_FAULT = "the daemon failed on this message and set it aside; its log has the details"


class Unavailable(Exception):
    """No work can be taken now, and the message was not stored. The text says why."""


class RunLoop:
    def __init__(
        self,
        durable: DurableCore,
        inbox: Inbox,
        intake: Intake,
        session: Session,
        emitter: Emitter,
        clock: Clock,
    ) -> None:
        self.ready = asyncio.Event()
        self.halt: Alert | None = None
        """Why no work is taken, although there may be a broker."""
        self.faults: deque[tuple[float, str]] = deque(maxlen=20)
        self.rewound = False
        """Set until the core has been told that its store has lost commits."""
        self.heartbeat = time.monotonic()
        self.after_batch: list[Callable[[], None]] = []
        self._durable, self._inbox, self._intake = durable, inbox, intake
        self._session, self._emitter, self._clock = session, emitter, clock
        self._retries: deque[Entry] = deque()
        self._interludes: deque[tuple[Callable[[], Awaitable[Any]], asyncio.Future[Any]]] = deque()
        self._muted: dict[str, float] = {}
        self._connection = 0
        self._max_work, self._allowed_seconds = _MIN_WORK, _BATCH_SECONDS
        self._ticked = 0.0
        self._committer = Committer(durable)
        self._waited = 0.0
        self._finishing = ""
        self._finished = asyncio.Event()
        session.on_change = inbox.wake.set

    @property
    def problem(self) -> str:
        """Why no work can be taken; empty when it can."""
        if self.halt:
            return self.halt.text
        return self._finishing or self._session.problem or ("" if self._connection else "starting")

    async def submit(self, event: Event) -> Reply:
        if self.problem:
            raise Unavailable(self.problem)
        answer: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self._inbox.put_work(Entry(event, answer=answer))
        return await answer

    async def between_batches(self, work: Callable[[], Awaitable[T]]) -> T:
        """`work` has the core and the store to itself. If it fails, the core is restored as after a batch."""
        if self.problem:
            raise Unavailable(self.problem)
        result: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._interludes.append((work, result))
        self._inbox.wake.set()
        return await result

    def emit(self, effects: Effects) -> None:
        """Of a batch that was committed between the loop's own."""
        self._emitter.emit(effects, [], [])
        self._session.flush()
        self._notify()

    async def run(self) -> None:
        """Until it is cancelled. Raises StoreLost."""
        try:
            while not self._may_end():
                self.heartbeat = time.monotonic()
                try:
                    await self._turn()
                except (StoreError, CoreFault) as error:
                    await self._recover(error)
            self._finished.set()
            await asyncio.Event().wait()
        except StoreLost as error:
            self._finishing = str(error)
            self._emitter.say_last(str(error))
            raise
        finally:
            self._finishing = self._finishing or "the daemon is stopping"
            self._suspend(self._finishing)
            self._finished.set()
            self._committer.close()

    async def finish(self, reason: str) -> None:
        """Takes no more requests, and gives the work that has arrived a moment to be stored and answered."""
        self._finishing = reason
        self._inbox.wake.set()
        with suppress(TimeoutError):
            async with asyncio.timeout(_FINISH_SECONDS):
                await self._finished.wait()

    def _may_end(self) -> bool:
        return bool(self._finishing) and not (self.ready.is_set() and (self._inbox.work or self._retries))

    async def _turn(self) -> None:
        if self._session.problem:
            # Without a broker the core gets no ticks, or it would time every vehicle out.
            self._suspend(self._session.problem)
            await _wait(self._inbox.wake, _TICK_SECONDS)
            return
        now = self._clock.now()
        if self._clock.jumped():
            log.warning("the system clock jumped; vehicles are asked for their state again")
            self._muted.clear()
            await self._start(now)
        elif self._connection != self._session.connections or not self.ready.is_set():
            await self._start(now)
        elif self._retries:
            await self._handle_alone(self._retries.popleft(), now)
        elif self._interludes:
            await self._interlude(*self._interludes.popleft())
        else:
            await self._handle_next(now)
        await asyncio.sleep(0)

    async def _interlude(self, work: Callable[[], Awaitable[T]], result: asyncio.Future[T]) -> None:
        try:
            value = await work()
        except Exception as error:
            in_store = isinstance(error, StoreError)
            if not result.done():
                result.set_exception(Unavailable(str(error)) if in_store else error)
            if in_store:
                raise
            raise CoreFault(f"{type(error).__name__}: {error}") from error
        if not result.done():
            result.set_result(value)

    async def _decide(self, events: Sequence[Event], now: float) -> Effects:
        """Returns once they are committed."""
        decision = self._durable.decide(events, now)
        began = time.perf_counter()
        await self._committer.commit(decision)
        self._waited = time.perf_counter() - began
        return decision.effects

    async def _start(self, now: float) -> None:
        connection = self._session.connections
        self._emitter.emit(await self._decide([Started(self.rewound)], now), [], [], repeat=True)
        self.rewound = False
        if self._session.problem or connection != self._session.connections:
            return
        self._connection, self._ticked, self.halt = connection, now, None
        self._emitter.announce("")
        self.ready.set()
        self._notify()

    async def _handle_next(self, now: float) -> None:
        due = min(self._ticked + _TICK_SECONDS, self._durable.next_wake)
        due = max(due, self._ticked + _SHORTEST_TICK_SECONDS)
        if not self._inbox and now < due:
            if self._intake.overflowed:
                self._session.renew()
            await _wait(self._inbox.wake, due - now)
            return
        self._session.read()
        began, self._waited = time.perf_counter(), 0.0
        waiting = self._inbox.work
        entries = self._inbox.take(self._max_work)
        taken = waiting - self._inbox.work
        if now >= due:
            self._ticked = now
            entries.append(Entry(Tick()))
        try:
            await self._handle(entries, now)
        except (StoreError, CoreFault, asyncio.CancelledError):
            self._retries.extend(entries)
            raise
        # A distant database is a reason for larger batches, not for smaller ones.
        worked = time.perf_counter() - began - self._waited
        self._fit_batch(taken, worked)
        await self._rest(worked)

    def _fit_batch(self, taken: int, worked: float) -> None:
        """A burst is cut into batches that are short enough for vehicles to be served in between.

        On a large site even the smallest batch may take longer. Keeping to that would let work pile up.
        """
        if 0 < taken <= _MIN_WORK:
            self._allowed_seconds = max(_BATCH_SECONDS, _OVER_SMALLEST * worked)
        fitting = (
            math.ceil(self._max_work * min(2, self._allowed_seconds / worked)) if self._inbox.work else 0
        )
        self._max_work = max(_MIN_WORK, min(_MAX_WORK, fitting))

    async def _handle(self, entries: Sequence[Entry], now: float) -> None:
        handled = [entry for entry in entries if entry.event and self._muted.get(entry.vehicle, 0) <= now]
        events = [entry.event for entry in handled if entry.event]
        began = time.perf_counter()
        effects = await self._decide(events, now) if events else Effects()
        self._emitter.emit(effects, entries, handled)
        self._session.flush()
        self._emitter.measure(effects, handled, began)
        self._notify()

    async def _handle_alone(self, entry: Entry, now: float) -> None:
        """After a failed batch, its events go one by one, to find the one that makes the core fail."""
        try:
            await self._handle([entry], now)
        except (StoreError, asyncio.CancelledError):
            self._retries.appendleft(entry)
            raise
        except CoreFault:
            if isinstance(event := entry.event, Received):
                self._intake.refuse(event.topic, event.topic.replace("+", event.subject), InputError(_FAULT))
            if entry.vehicle:
                # The vehicle's next report would probably fail too. While it is muted it keeps its
                # base, and the other vehicles work on.
                self._muted = {vehicle: end for vehicle, end in self._muted.items() if end > now}
                self._muted[entry.vehicle] = now + _MUTE_SECONDS * (1 + len(self.faults))
            log.error("event set aside", what=repr(event)[:2000])
            self._emitter.emit(Effects(replies={0: Reply(False, _FAULT)}), [entry], [entry])
            raise

    async def _recover(self, error: StoreError | CoreFault) -> None:
        """Goes back to what the store holds. Nothing was acknowledged or published beyond that."""
        working = self.ready.is_set()
        self.ready.clear()
        while True:
            self.heartbeat = time.monotonic()
            if isinstance(error, StoreLost):
                raise error
            if isinstance(error, StoreError):
                self._stop_intake(Alert("store_failed", str(error)))
                pause = _STORE_RETRY_SECONDS
            else:
                pause = self._note_fault(error)
                if not working:
                    self._stop_intake(Alert("core_fault", f"the core cannot start from its store: {error}"))
            await asyncio.sleep(pause)
            try:
                if isinstance(error, StoreError):
                    await in_thread("probe", self._durable.store.database.probe)
                await in_thread("restore", self._durable.restore)
                return
            except (StoreError, CoreFault) as again:
                error, working = again, False

    def _note_fault(self, fault: CoreFault) -> float:
        """Returns how long to pause: longer with each recent fault, so that none can spin."""
        now = time.monotonic()
        log.error("the core failed, and is restored from the store", exc_info=fault.__cause__)
        self._emitter.metrics.count("core_faults_total")
        self.faults.append((now, str(fault)))
        return min(5.0, 0.01 * 2.0 ** len(self.recent_faults()))

    def recent_faults(self) -> list[str]:
        while self.faults and self.faults[0][0] < time.monotonic() - _FAULT_WINDOW_SECONDS:
            self.faults.popleft()
        return [text for _, text in self.faults]

    def _stop_intake(self, halt: Alert) -> None:
        if halt != self.halt:
            log.error("no work is taken until this is mended", cause=halt.text)
        self.halt = halt
        self._emitter.announce(halt.text)
        self._suspend(halt.text)

    def _suspend(self, reason: str) -> None:
        """Fails the pending HTTP requests and proposals. MQTT messages stay queued, unacknowledged."""
        self.ready.clear()
        for entry in (*self._retries, *self._inbox.awaited()):
            if entry.answer:
                if not entry.answer.done():
                    entry.answer.set_exception(Unavailable(reason))
                entry.event = entry.answer = None

    def _notify(self) -> None:
        for callback in self.after_batch:
            callback()

    async def _rest(self, worked: float) -> None:
        """Pauses for up to as long as the batch took, to read waiting reports or let new ones collect.

        So an overloaded daemon makes fewer and larger batches, and never works on old reports.
        """
        began = time.perf_counter()
        # A timer or a request that came during the batch needs two turns of the loop to reach its task.
        await asyncio.sleep(0)
        await asyncio.sleep(0)
        while self._session.read() and time.perf_counter() - began < worked:  # noqa: ASYNC110
            await asyncio.sleep(0)
        left = min(worked, _LONGEST_REST_SECONDS) - (time.perf_counter() - began)
        if left > 0.001 and not (self._inbox.work or self._inbox.behind):
            await _wait(self._inbox.urgent, left)


async def _wait(event: asyncio.Event, seconds: float) -> None:
    event.clear()
    timer = asyncio.get_running_loop().call_later(seconds, event.set)
    try:
        await event.wait()
    finally:
        timer.cancel()
