"""The core and its store, kept in step. No sockets and no clock, so it also runs in virtual time."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from daemon.core.assembly import assemble
from daemon.core.effects import Effects
from daemon.core.engine import Core
from daemon.core.events import Event, Received
from daemon.service.encoding import to_text
from daemon.service.store.format import StoreError
from daemon.service.store.journal import Batch, outcome_of, write_events, write_setup
from daemon.service.store.sqlite import Store
from schemas.layout import Layout
from schemas.settings.site import Settings

Assembler = Callable[[Settings, Layout | None], Core]


class CoreFault(Exception):
    """The core raised something unexpected, which is this exception's cause."""


class DurableCore:
    """After a CoreFault or a StoreError the core is ahead of the store, and `restore` must be called."""

    def __init__(
        self, settings: Settings, layout: Layout | None, store: Store, assembler: Assembler = assemble
    ) -> None:
        self.store = store
        self._assemble = partial(assembler, settings, layout)
        self._setup = write_setup(settings, layout)
        self.next_wake = math.inf
        self.restore()

    def restore(self) -> None:
        records = self.store.records()
        with _guarded():
            core = self._assemble()
            core.restore(records)
        self.core = core
        self._fresh = True

    def handle(self, events: Sequence[Event], now: float) -> Effects:
        """The effects are returned only once the events and the new state are in the store."""
        with _guarded():
            if self._fresh:
                self.store.snapshot({}, self._setup, now)
            elif self.store.snapshot_due(now):
                self.store.snapshot(self.core.checkpoint().records, self._setup, now)
            written = write_events(events)
            effects = self.core.handle(events, now)
            self.next_wake = self.core.next_wake(now)
            # A restored core publishes every status again. Those are not decisions, so not journalled.
            outcome = outcome_of(effects, statuses=not self._fresh)
            clears = [item.topic for item in effects.publications if item.payload is None]
            flush = bool(effects.records or effects.sends) or any(type(event) is Received for event in events)
            batch = Batch(now, written, to_text(outcome) if outcome else None)
            self.store.commit(batch, effects.records, clears, flush=flush)
        self._fresh = False
        return effects


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except Exception as error:
        raise CoreFault(f"{type(error).__name__}: {error}") from error
