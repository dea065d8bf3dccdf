"""The real core and the real store, driven in virtual time."""

from daemon.service.keeper import Keeper
from daemon.service.store import Store
from daemon.sim.loop import Loop
from daemon.vehicles.driver import Driver


class KeptCore:
    """Stands where the loop expects a core, and puts every batch through the store."""

    def __init__(self, keeper, shortest_tick):
        self.desks, self.handle = keeper.core.desks, keeper.handle
        self.next_wake = lambda now: max(keeper.next_wake, now + shortest_tick)

    def restore(self, _records):
        """The keeper has done so, from the store."""


class Site:
    """`loop.crash()` opens the store anew."""

    def __init__(self, settings, layout, actors=(), shortest_tick=0.0, **options):
        self.store = None

        def boot():
            self.close()
            self.store = Store(settings.state_dir, settings.site, settings.store)
            return KeptCore(Keeper(settings, layout, self.store), shortest_tick)

        self.loop = Loop(boot, actors, Driver(layout, settings.fleet), site=settings.site, **options)

    def state(self, name, kind="calls"):
        return self.loop.retained[kind, name, "status"]["state"]

    def close(self):
        if self.store:
            self.store.close()
