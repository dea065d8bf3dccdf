"""The daemon: store, broker, HTTP and optimisers round the core."""

import asyncio
import time
from contextlib import AsyncExitStack, closing
from dataclasses import replace

from daemon.core.assembly import assemble
from daemon.service.clock import Clock
from daemon.service.components import Components
from daemon.service.gateway import Gateway
from daemon.service.logs import log
from daemon.service.metrics import Metrics
from daemon.service.mqtt.embedded import embedded_broker
from daemon.service.mqtt.link import Endpoint
from daemon.service.mqtt.session import client_ids
from daemon.service.store.durable_core import Assembler, CoreFault, DurableCore
from daemon.service.store.sqlite import Store
from daemon.service.threads import in_thread
from daemon.web.server import serve_http
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.settings.service import Address
from schemas.settings.site import Settings

_LAG_PROBE_SECONDS = 0.05
_PROGRESS_SECONDS = 5.0


class Service:
    """Run `run` as a task. If it cannot start it raises InputError, so wait for it beside the events."""

    def __init__(self, settings: Settings, layout: Layout | None, assembler: Assembler = assemble) -> None:
        self.listening = asyncio.Event()
        """From here on, the two addresses are those that were bound."""
        self.online = asyncio.Event()
        """Set when work is first taken."""
        self.broker_address: Address = settings.broker.address
        self.http_address: Address = settings.http.address
        self._settings, self._layout, self._assembler = settings, layout, assembler
        self._metrics, self._clock = Metrics(), Clock()
        self.gateway = Gateway(layout, self._metrics, self._clock)

    async def run(self, stop: asyncio.Event) -> None:
        settings = self._settings
        endpoint = Endpoint.of(settings.broker)
        async with AsyncExitStack() as stack:
            store = stack.enter_context(closing(Store(settings.state_dir, settings.site, settings.store)))
            self._clock.resume(store.last_at)
            if settings.broker.url is None:
                broker = embedded_broker(
                    endpoint.address,
                    endpoint.username,
                    endpoint.password,
                    daemon_ids=client_ids(settings.site),
                    message_bytes=settings.limits.message_bytes,
                )
                self.broker_address = await stack.enter_async_context(broker)
                endpoint = replace(endpoint, address=self.broker_address)
            self.http_address = await stack.enter_async_context(serve_http(self.gateway, settings))
            log.info(
                "starting",
                site=settings.site,
                broker=settings.broker.url or f"mqtt://{self.broker_address} (embedded)",
                http=f"http://{self.http_address}",
                store=str(store.path),
            )
            self.listening.set()
            await self._work_until(stop, store, endpoint)
        log.info("stopped")

    async def _work_until(self, stop: asyncio.Event, store: Store, endpoint: Endpoint) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                work = tasks.create_task(self._work(store, endpoint), name="work")
                await stop.wait()
                work.cancel()
        except ExceptionGroup as errors:
            error: Exception = errors
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            if isinstance(error, InputError):
                raise error from None
            raise

    async def _work(self, store: Store, endpoint: Endpoint) -> None:
        components = await self._prepare(store, endpoint)
        self.gateway.open(components)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(components.run_loop.run(), name="run_loop")
            tasks.create_task(components.session.run(), name="session")
            for planner in components.planners:
                tasks.create_task(planner.run(), name="planner")
            await components.run_loop.ready.wait()
            self.online.set()
            await self._watch_lag()

    async def _prepare(self, store: Store, endpoint: Endpoint) -> Components:
        """Off the event loop, so that /healthz and SIGTERM are answered while kernels compile."""
        settings, layout = self._settings, self._layout

        def prepare() -> Components:
            durable = DurableCore(settings, layout, store, self._assembler)
            components = Components(settings, layout, durable, endpoint, self._metrics, self._clock)
            for planner in components.planners:
                planner.warm_up()
            return components

        began, preparing = time.monotonic(), in_thread("prepare", prepare)
        try:
            while not (await asyncio.wait([preparing], timeout=_PROGRESS_SECONDS))[0]:
                log.info("still restoring state and loading kernels", seconds=round(time.monotonic() - began))
            return preparing.result()
        except CoreFault as fault:
            if isinstance(fault.__cause__, InputError):
                raise fault.__cause__ from None
            log.debug("the core could not be restored", exc_info=fault.__cause__)
            raise InputError(f"cannot take up the state in {store.path}, left as it is: {fault}") from None
        finally:
            preparing.cancel()

    async def _watch_lag(self) -> None:
        while True:
            due = time.perf_counter() + _LAG_PROBE_SECONDS
            await asyncio.sleep(_LAG_PROBE_SECONDS)
            self._metrics.observe("event_loop_lag_seconds", max(0.0, time.perf_counter() - due))
