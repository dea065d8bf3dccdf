"""All that the web layer and the demo may use of a running service.

Call it on the service's event loop: in FastAPI, from `async def` routes only.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from pydantic import BaseModel

from daemon.core.desk import Alert, Desk
from daemon.core.effects import Reply, Sample, Topic
from daemon.service.clock import Clock
from daemon.service.components import Components
from daemon.service.duty import Duty
from daemon.service.logs import warn_throttled
from daemon.service.loop.run_loop import Unavailable
from daemon.service.standby import report
from daemon.service.store.database import Database
from daemon.service.store.opening import open_to_read
from schemas.base import Json
from schemas.layout import Layout
from schemas.pair_view import PairView
from schemas.settings.site import Settings

if TYPE_CHECKING:
    from daemon.service.standby.pair import Pair

__all__ = ["Gateway", "Unavailable"]

T = TypeVar("T")
_STUCK_SECONDS = 60.0
_LOW_DISK_BYTES = 100_000_000


class Gateway:
    def __init__(self, duty: Duty, clock: Clock) -> None:
        self.now = clock.now
        self.pair: Pair | None = None
        """Set by the service, where the store is one that daemons can share."""
        self._duty, self._metrics, self._clock = duty, duty.metrics, clock
        self._kinds: set[str] = set()

    @property
    def settings(self) -> Settings:
        return self._duty.settings

    @property
    def layout(self) -> Layout | None:
        return self._duty.setup.layout

    @property
    def reloads(self) -> int:
        """Grows whenever those two may have changed."""
        return self._duty.reloads

    @property
    def _components(self) -> Components | None:
        return self._duty.components

    async def submit(self, topic: str, payload: bytes, *, subject: str = "", by: str = "") -> Reply:
        """Takes a message the way that MQTT does, and answers once it is in the journal.

        `topic` is one of `schemas.topics.INBOUND`, `subject` the id for its `+`, and `by` who sent it.
        Bad input gives a Reply that is not `ok`. Raises Unavailable while no work can be taken.
        """
        try:
            if not self._components:
                raise Unavailable(self.unready())
            return await self._components.submit(topic, payload, subject, by)
        except Unavailable:
            if self.pair and (reply := await self.pair.forward(topic, payload, subject, by)):
                return reply
            raise

    async def hand_over(self, *, accept_changes: bool, by: str) -> Reply:
        """Has the standby take over, and answers once it has. Raises Unavailable."""
        if not self.pair:
            return Reply(False, "there is no standby: that needs a store in PostgreSQL")
        return await self.pair.hand_over(accept_changes=accept_changes, by=by)

    def store_opener(self) -> Callable[[], Database]:
        """For a thread that reads the store beside the daemon, or beside its standby. Raises Unavailable."""
        components = self._components
        # Connections of one process share SQLite's index of the log, so the writer has to be there first.
        if not (self.pair or (components and components.durable.store.written)):
            raise Unavailable(self.unready())
        return partial(open_to_read, self.settings)

    def roles(self) -> PairView | None:
        return report.view(self.pair) if self.pair else None

    def unready(self) -> str:
        """Why no work can be taken; empty when it can."""
        if self.pair and (problem := report.problem(self.pair)):
            return problem
        return self._components.run_loop.problem if self._components else self._duty.problem

    def unheard(self) -> str:
        """What the broker refuses to pass on; empty when it takes everything. Work goes on meanwhile."""
        return self._components.publisher.refusals.describe() if self._components else ""

    def unhealthy(self) -> str:
        """Why a restart is called for; empty when none is. A restart mends neither broker nor disk."""
        if self._components and time.monotonic() - self._components.run_loop.heartbeat > _STUCK_SECONDS:
            return "the core's task is stuck"
        return ""

    @property
    def version(self) -> int:
        """Grows with each batch of events. While it stays the same, so do the views."""
        return self._components.durable.store.last_batch if self._components else 0

    @property
    def retained(self) -> Mapping[Topic, Json]:
        """The retained topics as published, as in `("calls", id, "status")`."""
        return self._components.publisher.retained if self._components else {}

    @property
    def commands(self) -> Mapping[str, type[BaseModel]]:
        """The commands that this site takes, with their models."""
        handlers = self._components.durable.core.commands if self._components else {}
        return {name: handler.model for name, handler in handlers.items()}

    def desk(self, name: str) -> Desk | None:
        """To read from, and only until the next `await`."""
        return self._desks.get(name)

    def view(self, desk: str) -> BaseModel | None:
        """None while the site does not use that desk."""
        found = self._desks.get(desk)
        return found.view(self.now()) if found else None

    def views(self) -> dict[str, BaseModel]:
        return {name: view for name in self._desks if (view := self.view(name)) is not None}

    def alerts(self) -> list[Alert]:
        return [*self._own_alerts(), *self._from_desks(lambda desk, now: desk.alerts(now))]

    def metrics(self) -> bytes:
        """In the format of `daemon.service.metrics.CONTENT_TYPE`."""
        alerts = Counter(alert.kind for alert in self.alerts())
        self._kinds.update(alerts)
        current = [Sample("alerts", alerts[kind], (("kind", kind),)) for kind in sorted(self._kinds)]
        current += self._from_desks(lambda desk, now: desk.gauges(now))
        own = dict(self._own_gauges()) | (report.gauges(self.pair) if self.pair else {})
        return self._metrics.text([*current, *(Sample(*gauge) for gauge in own.items())])

    @property
    def _desks(self) -> Mapping[str, Desk]:
        return self._components.durable.core.desks if self._components else {}

    def _from_desks(self, ask: Callable[[Desk, float], Iterable[T]]) -> list[T]:
        """A desk in trouble must not take the metrics and the other alerts with it."""
        found: list[T] = []
        for name, desk in self._desks.items():
            try:
                found += ask(desk, self.now())
            except Exception:
                warn_throttled("a desk could not report on itself", desk=name, exc_info=True)
        return found

    def _own_alerts(self) -> Iterator[Alert]:
        if self.pair:
            yield from report.alerts(self.pair, has_fleet=self.layout is not None)
        if self._duty.halt:
            yield self._duty.halt
        if not (components := self._components):
            return
        if components.run_loop.halt:
            yield components.run_loop.halt
        elif faults := components.run_loop.recent_faults():
            yield Alert("core_fault", f"the core failed and was restored from the store: {faults[-1]}")
        if components.session.problem:
            yield Alert("broker_lost", components.session.problem)
        if refusal := self.unheard():
            yield Alert("broker_refuses", refusal)
        yield from (Alert("broker_limited", text) for text in components.session.shortcomings)
        if setback := self._clock.setback:
            yield Alert("clock_set_back", f"the system clock was set back by {setback:.0f} s")
        free = components.durable.store.database.free()
        if free is not None and free < _LOW_DISK_BYTES:
            yield Alert("disk_low", f"{free / 1e6:.0f} MB are left for the store")
        yield from components.reloader.alerts()
        yield from (planner.alert for planner in components.planners if planner.alert)

    def _own_gauges(self) -> Iterator[tuple[str, float]]:
        yield "ready", not self.unready()
        if self._duty.halt:
            yield "store_ok", False
        if not (components := self._components):
            return
        store, halt = components.durable.store, components.run_loop.halt
        yield "broker_connected", not components.session.problem
        yield "broker_connections_total", components.session.connections
        yield "coalesced_reports_total", components.inbox.coalesced
        yield "inbox_messages", len(components.inbox)
        yield "outbox_messages", components.publisher.backlog
        yield "store_ok", not (halt and halt.kind == "store_failed")
        yield "journal_batches_total", store.last_batch
        yield "store_bytes", store.database.size()
        if (free := store.database.free()) is not None:
            yield "store_free_bytes", free
