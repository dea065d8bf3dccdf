"""Restores the core while the lease is still lapsing, which on a large site takes about as long."""

import asyncio
from contextlib import closing, suppress

from daemon.core.engine import Core
from daemon.service.duty import Duty
from daemon.service.store.postgres.connection import Location
from daemon.service.store.postgres.database import PostgresDatabase
from daemon.service.store.standing import Standing
from daemon.service.store.store import Store
from daemon.service.threads import in_thread

_SILENT_SECONDS = 5.0


class HeadStart:
    """Every commit raises the beat. So what is read at one beat is the state if the lease is taken at it."""

    def __init__(self, duty: Duty, location: Location) -> None:
        self._duty, self._location = duty, location
        self._beat: tuple[int, int] | None = None
        self._setup = duty.setup
        self._core: asyncio.Future[Core | None] | None = None

    @property
    def running(self) -> bool:
        return self._core is not None

    def follow(self, standing: Standing, unchanged_seconds: float) -> None:
        """For each look at a lease that this daemon would take."""
        if self._beat != (standing.epoch, standing.beat) or self._setup is not self._duty.setup:
            self._core, self._setup = None, self._duty.setup
        suspect = not standing.connected or unchanged_seconds > _SILENT_SECONDS
        if standing.holder is not None and suspect and not self._core:
            self._beat, self._core = (standing.epoch, standing.beat), in_thread("head start", self._restore)

    async def core(self) -> Core | None:
        """Once the lease has been taken at the last look."""
        return await self._core if self._core and self._setup is self._duty.setup else None

    def _restore(self) -> Core | None:
        settings = self._duty.settings
        # Whatever fails here fails again in the term, which reports it.
        with (
            suppress(Exception),
            closing(Store(PostgresDatabase(self._location), settings.site, settings.store)) as store,
        ):
            core = self._duty.take_spare()
            core.restore(store.records())
            return core
        return None
