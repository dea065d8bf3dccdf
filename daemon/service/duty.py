"""The daemon at work: a core restored from a store, on the broker. One of a pair does it once each term."""

import asyncio
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TypeVar

from daemon.core.desk import Alert
from daemon.core.engine import Core
from daemon.service.clock import Clock
from daemon.service.components import Components
from daemon.service.logs import log
from daemon.service.metrics import Metrics
from daemon.service.mqtt.link import Endpoint
from daemon.service.permit import Permit
from daemon.service.reload.preparation import Prepared, prepare, warm_up
from daemon.service.reload.setup import Reader, Setup
from daemon.service.store.durable_core import Assembler, CoreFault, DurableCore
from daemon.service.store.errors import StoreFull
from daemon.service.store.history.summariser import keep_summarising
from daemon.service.store.opening import open_store
from daemon.service.store.store import Store
from daemon.service.threads import first_of, in_thread
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.settings.site import Settings

T = TypeVar("T")
LOADING = "starting: restoring state and loading kernels"
_PROGRESS_SECONDS = 5.0
_ROOM_SECONDS = 1.0


class Duty:
    def __init__(
        self, setup: Setup, read: Reader, assembler: Assembler, metrics: Metrics, clock: Clock
    ) -> None:
        self.components: Components | None = None
        """While it serves."""
        self.problem = LOADING
        """Why there are no components."""
        self.halt: Alert | None = None
        """While there is no room to open the store."""
        self.rewound = False
        """The store has lost commits, and no core has been told yet."""
        self.online, self.loaded = asyncio.Event(), asyncio.Event()
        """Set when work is first taken, and when the kernels are first loaded."""
        self.setup, self.read, self.metrics = setup, read, metrics
        self.reloads = 0
        """How often `setup` has changed."""
        self._assembler, self._clock = assembler, clock
        self._spare: Core | None = None

    @property
    def settings(self) -> Settings:
        return self.setup.settings

    async def prepare_reload(self) -> Prepared:
        return await in_thread("reload", partial(prepare, self.setup, self.read, self._assembler))

    def change(self, setup: Setup, spare: Core | None = None) -> None:
        self.setup, self._spare, self.reloads = setup, spare, self.reloads + 1

    async def serve_alone(self, store: Store | None, endpoint: Endpoint) -> None:
        """On the state directory's store, which is opened here if its disk has been too full for that."""
        while True:
            try:
                store = store or await _off_the_loop(lambda: open_store(self.settings))
                with closing(store):
                    self.problem, self.halt = LOADING, None
                    await self.serve(store, endpoint)
            except StoreFull as error:
                if str(error) != self.problem:
                    log.error("no work is taken until this is mended", cause=str(error))
                store, self.problem, self.halt = None, str(error), Alert("store_failed", str(error))
                await asyncio.sleep(_ROOM_SECONDS)

    async def stand_by(self) -> None:
        """Does beforehand all of `serve` that needs no store."""

        setup = self.setup

        def make() -> Core:
            self._warm_up(spare := self.take_spare())
            return spare

        spare = await _off_the_loop(make)
        if setup is self.setup:
            self._spare = spare
        self.loaded.set()

    def take_spare(self) -> Core:
        """A core that holds no state yet."""
        spare, self._spare = self._spare, None
        return spare or self._assembler(self.settings, self.setup.layout)

    @property
    def has_spare(self) -> bool:
        return self._spare is not None

    async def serve(
        self,
        store: Store,
        endpoint: Endpoint,
        permit: Permit | None = None,
        *,
        succeeds: bool = False,
        restored: Core | None = None,
    ) -> None:
        """Until it is cancelled. `succeeds` says that the site's last daemon had this store."""
        self._clock.resume(store.last_at)
        components = await self._restore(store, replace(endpoint, permit=permit), restored)
        components.session.succeeds, components.run_loop.rewound = succeeds, self.rewound
        self.loaded.set()
        self.components = components
        components.run_loop.after_batch.append(self.online.set)
        components.reloader.on_change.append(self.change)
        try:
            helpers = [components.reloader.run(), *(planner.run() for planner in components.planners)]
            helpers.append(
                keep_summarising(
                    store.database, components.run_loop.ready, self.settings.store.history_megabytes
                )
            )
            await first_of(components.run_loop.run(), components.session.run(), *helpers)
        finally:
            self.components, self.rewound = None, components.run_loop.rewound

    async def finish(self, reason: str) -> None:
        """Lets the work that has arrived be stored and answered."""
        self.problem = reason
        if self.components:
            await self.components.run_loop.finish(reason)

    def say_last(self, reason: str) -> None:
        if self.components:
            self.components.emitter.say_last(reason)

    async def _restore(self, store: Store, endpoint: Endpoint, restored: Core | None) -> Components:
        setup = self.setup

        def restore() -> Components:
            durable = DurableCore(setup.settings, setup.layout, store, self._assemble, restored)
            self._warm_up(durable.core)
            return Components(setup, self.read, durable, endpoint, self.metrics, self._clock)

        try:
            return await _off_the_loop(restore)
        except CoreFault as fault:
            if isinstance(fault.__cause__, InputError | OSError):
                raise fault.__cause__ from None
            log.debug("the core could not be restored", exc_info=fault.__cause__)
            raise InputError(f"cannot take up the state in {store.name}, left as it is: {fault}") from None

    def _assemble(self, settings: Settings, layout: Layout | None) -> Core:
        return (
            self.take_spare()
            if settings is self.settings and layout is self.setup.layout
            else self._assembler(settings, layout)
        )

    def _warm_up(self, core: Core) -> None:
        if not self.loaded.is_set():
            warm_up(core, self.setup)


async def _off_the_loop(work: Callable[[], T]) -> T:
    """So that /healthz and SIGTERM are answered while kernels compile."""
    began, working = time.monotonic(), in_thread("prepare", work)
    try:
        while not (await asyncio.wait([working], timeout=_PROGRESS_SECONDS))[0]:
            log.info("still restoring state and loading kernels", seconds=round(time.monotonic() - began))
        return working.result()
    finally:
        working.cancel()
