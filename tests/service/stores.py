"""Opens a store on either database, as its daemon would."""

from contextlib import closing

from daemon.service.store.journal import Batch
from daemon.service.store.opening import open_store, open_to_read
from daemon.service.store.replay import replay
from daemon.service.store.segments import segments
from daemon.service.store.store import Store
from schemas.settings.site import Settings


def store_of(settings):
    if not settings.store.url:
        return open_store(settings)
    from daemon.service.store.postgres.connection import Location
    from daemon.service.store.postgres.database import PostgresDatabase
    from daemon.service.store.postgres.lease import Candidate, Lease

    location = Location(settings.store, settings.site)
    # The same token each time, so that the lease is had again without a wait.
    lease = Lease(location, Candidate("test", {}, token=1))
    with closing(lease.connection):
        term = lease.take(lease.look(""))
    return Store(PostgresDatabase(location, term), settings.site, settings.store)


def put(store, at, events="[]", flush=True, **records):
    store.commit(Batch(at, events, None), {("call", key): body for key, body in records.items()}, flush=flush)


class Place:
    def __init__(self, folder, url=None):
        self.folder, self.url = folder, url
        self.flags = ["--store", url] if url else ["--state-dir", str(folder)]

    def settings(self, site="default", **store):
        return Settings.model_validate(
            {"site": site, "state_dir": self.folder, "store": {"url": self.url, **store}}
        )

    def open(self, site="default", **store):
        return closing(store_of(self.settings(site, **store)))

    def read(self, site="default"):
        return closing(open_to_read(self.settings(site)))

    def segments(self):
        with self.read() as database:
            return list(segments(database, 0, float("inf")))

    def replay(self, site="default"):
        with self.read(site) as database:
            return list(replay(database))
