"""The real core and the real store, driven in virtual time."""

from daemon.core.events import Tick
from daemon.service.store.durable_core import DurableCore
from daemon.service.store.history.summariser import EVERY_SECONDS, summarise
from daemon.sim.loop import Loop
from daemon.vehicles.driver import Driver
from tests.service.stores import store_of


class StoredCore:
    """Stands where the loop expects a core, and puts every batch through the store."""

    def __init__(self, durable, shortest_tick):
        self.desks, self.out, self._durable = durable.core.desks, durable.core.out, durable
        self._shortest_tick, self._ticked, self._summarised = shortest_tick, 0.0, 0.0

    def handle(self, events, now):
        if any(isinstance(event, Tick) for event in events):
            self._ticked = now
        effects = self._durable.handle(events, now)
        if abs(now - self._summarised) >= EVERY_SECONDS:
            self._summarised = now
            summarise(self._durable.store.database, self._durable.settings.store.history_megabytes)
        return effects

    def next_wake(self, now):
        """From the last tick, as in the service: counted from now, each report would put it off."""
        return max(self._durable.next_wake, now, self._ticked + self._shortest_tick)

    def restore(self, _records):
        """DurableCore has done so, from the store."""


class Site:
    """`loop.crash()` opens the store anew."""

    def __init__(self, settings, layout, actors=(), shortest_tick=0.0, **options):
        self.store = None

        def boot():
            self.close()
            self.store = store_of(settings)
            return StoredCore(DurableCore(settings, layout, self.store), shortest_tick)

        self.loop = Loop(
            boot, actors, layout and Driver(layout, settings.fleet), site=settings.site, **options
        )

    def state(self, name, kind="calls"):
        return self.loop.retained[kind, name, "status"]["state"]

    def close(self):
        if self.store:
            self.store.close()
