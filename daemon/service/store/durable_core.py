"""The core and its store, kept in step. No sockets and no clock, so it also runs in virtual time."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from pydantic_core import from_json

from daemon.core.assembly import assemble
from daemon.core.effects import Effects, Publication, Records
from daemon.core.engine import Core
from daemon.core.events import Event, Received
from daemon.service.encoding import to_text
from daemon.service.store.errors import StoreError
from daemon.service.store.history.recorder import Recorder
from daemon.service.store.journal import Batch, outcome_of, write_events, write_setup
from daemon.service.store.setback import set_back, with_changes
from daemon.service.store.store import Changes, Store
from schemas.layout import Layout
from schemas.settings.site import Settings

Assembler = Callable[[Settings, Layout | None], Core]


class CoreFault(Exception):
    """The core raised something unexpected, which is this exception's cause."""


class Decision(NamedTuple):
    """What the core made of one batch. None of it may leave before `commit` has returned."""

    batch: Batch
    effects: Effects
    flush: bool
    checkpoint: Changes | None
    """For a snapshot before the batch, if one is due."""
    facts: str | None = None
    """For the history."""


class DurableCore:
    """After a CoreFault or a StoreError the core is ahead of the store, and `restore` must be called."""

    def __init__(
        self,
        settings: Settings,
        layout: Layout | None,
        store: Store,
        assembler: Assembler = assemble,
        restored: Core | None = None,
    ) -> None:
        """`restored` is a core that has just taken up this store's records."""
        self.store = store
        self.settings, self._layout, self.assembler = settings, layout, assembler
        self._setup = write_setup(settings, layout)
        self.next_wake = math.inf
        if restored:
            self.core, self._recorder, self._fresh = restored, Recorder(restored), True
        else:
            self.restore()

    def restore(self) -> None:
        self._start_from(self.store.records())

    def _start_from(self, records: Records) -> None:
        with _guarded():
            core = self.assembler(self.settings, self._layout)
            core.restore(records)
        self.core, self._recorder = core, Recorder(core)
        self._fresh = True

    def handle(self, events: Sequence[Event], now: float) -> Effects:
        """The effects are returned only once the events and the new state are in the store."""
        decision = self.decide(events, now)
        self.commit(decision)
        return decision.effects

    def decide(self, events: Sequence[Event], now: float) -> Decision:
        with _guarded():
            checkpoint = self._prepare(now)
            written = write_events(events)
            effects = self.core.handle(events, now)
            self.next_wake = self.core.next_wake(now)
            # A restored core publishes every status again. Those are not decisions, so not journalled.
            outcome = outcome_of(effects, statuses=not self._fresh)
            flush = bool(effects.records or effects.sends) or any(type(event) is Received for event in events)
            batch = Batch(now, written, to_text(outcome) if outcome else None)
            return Decision(batch, effects, flush, checkpoint, self._recorder.observe(events, effects, now))

    def commit(self, decision: Decision) -> None:
        """It waits for the disk or the network and does not touch the core, so another thread may call it."""
        batch, effects, flush, checkpoint, facts = decision
        with _guarded():
            if checkpoint is not None:
                self.store.snapshot(checkpoint, self._setup, batch.at)
            clears = [item.topic for item in effects.publications if item.payload is None]
            self.store.commit(batch, effects.records, clears, flush=flush, facts=facts)
        self._fresh = False

    def snapshot(self, checkpoint: Changes, now: float) -> None:
        """Out of turn, so that the store has all that a successor needs."""
        self.store.snapshot(checkpoint, self._setup, max(now, self.store.last_at))

    def successor(self, settings: Settings, layout: Layout | None, core: Core) -> "DurableCore":
        """`core` is an empty one, made from these. It takes up the records, and this one is left as it is."""
        with _guarded():
            core.restore(self.store.records())
            return DurableCore(settings, layout, self.store, self.assembler, core)

    def give_way(self, successor: "DurableCore", first: Decision) -> None:
        """Commits its first batch, with only those retained topics that differ from this core's."""
        before, after, effects = self.core.out.retained, successor.core.out.retained, first.effects
        effects.publications = [
            item
            for item in effects.publications
            if not (
                item.retain
                and item.payload
                and item.payload == before.get(item.topic) == after.get(item.topic)
            )
        ]
        # Paths are published at a limited rate, so one that is missing is still to come.
        gone = (topic for topic in before if topic not in after and topic[-1] != "path")
        effects.publications += [Publication(topic, None, retain=True) for topic in gone]
        successor.commit(first)

    def become(self, successor: "DurableCore") -> None:
        vars(self).update(vars(successor))

    def _prepare(self, now: float) -> Changes | None:
        """The changes for a snapshot, if one is due."""
        if now < self.store.last_at:
            records = self.store.records()
            changes = set_back(records, self.store.last_at, now)
            self._start_from(with_changes(records, changes))
            return changes
        if self._fresh:
            return {}
        return self.checkpoint() if self.store.snapshot_due(now) else None

    def checkpoint(self) -> Changes:
        """A copy, since the core goes on before it is written."""
        return {key: from_json(to_text(body)) for key, body in self.core.checkpoint().records.items()}


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except Exception as error:
        raise CoreFault(f"{type(error).__name__}: {error}") from error
