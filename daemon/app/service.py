"""The daemon: store, broker, HTTP and optimisers round the core."""

import asyncio
import socket
import time
from collections.abc import Coroutine
from contextlib import AsyncExitStack, closing, suppress
from dataclasses import replace

from daemon.core.assembly import assemble
from daemon.core.events import Received
from daemon.core.reloads import COMMAND as RELOAD
from daemon.service.clock import Clock
from daemon.service.duty import Duty
from daemon.service.gateway import Gateway, Unavailable
from daemon.service.logs import log
from daemon.service.metrics import Metrics
from daemon.service.mqtt.embedded import embedded_broker
from daemon.service.mqtt.link import Endpoint
from daemon.service.mqtt.session import client_ids
from daemon.service.reload.setup import Reader, Setup, no_files
from daemon.service.store.durable_core import Assembler
from daemon.service.store.errors import StoreFull
from daemon.service.store.opening import open_store
from daemon.service.store.sqlite import FILE_NAME
from daemon.service.threads import first_of
from daemon.web.server import serve_http
from schemas.layout import Layout
from schemas.settings.service import Address
from schemas.settings.site import Settings

_LAG_PROBE_SECONDS = 0.05
_RETRY_SECONDS = 0.2


class Service:
    """Run `run` as a task. If it cannot start it raises InputError, so wait for it beside the events."""

    def __init__(
        self,
        settings: Settings,
        layout: Layout | None,
        assembler: Assembler = assemble,
        read: Reader = no_files,
    ) -> None:
        self.listening = asyncio.Event()
        """From here on, the two addresses are those that were bound."""
        self.broker_address: Address = settings.broker.address
        self.http_address: Address = settings.http.address
        self.hung_up = asyncio.Event()
        """Set it to have the files read again."""
        self._settings, self._metrics, self._clock = settings, Metrics(), Clock()
        self._duty = Duty(Setup(settings, layout), read, assembler, self._metrics, self._clock)
        self.online, self.loaded = self._duty.online, self._duty.loaded
        self.gateway = Gateway(self._duty, self._clock)

    async def run(self, stop: asyncio.Event) -> None:
        settings = self._settings
        endpoint = Endpoint.of(settings.broker)
        async with AsyncExitStack() as stack:
            store = None
            # A store that is refused ends the daemon before it listens. A full disk is waited out.
            with suppress(StoreFull):
                store = None if settings.store.url else stack.enter_context(closing(open_store(settings)))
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
                store=(settings.store.url or str(settings.state_dir / FILE_NAME)).partition("?")[0],
            )
            work = self._pair(endpoint) if settings.store.url else self._duty.serve_alone(store, endpoint)
            self.listening.set()
            await first_of(work, self._finish_on(stop), self._reload_on_signal(), self._watch_lag())
        log.info("stopped")

    def _pair(self, endpoint: Endpoint) -> Coroutine[None, None, None]:
        from daemon.service.standby.pair import Pair

        self.gateway.pair = Pair(self._duty, endpoint, f"{socket.gethostname()}:{self.http_address.port}")
        return self.gateway.pair.run()

    async def _finish_on(self, stop: asyncio.Event) -> None:
        await stop.wait()
        await self._duty.finish("the daemon is stopping")

    async def _reload_on_signal(self) -> None:
        """A signal is for this process, so a standby does not pass it on. It waits until work is taken."""
        while await self.hung_up.wait():
            self.hung_up.clear()
            if (pair := self.gateway.pair) and await pair.following.reload():
                continue
            with suppress(Unavailable):
                if components := self._duty.components:
                    await components.run_loop.submit(Received("commands", {"command": RELOAD}, by="SIGHUP"))
                    continue
            self.hung_up.set()
            await asyncio.sleep(_RETRY_SECONDS)

    async def _watch_lag(self) -> None:
        await self.online.wait()
        while True:
            due = time.perf_counter() + _LAG_PROBE_SECONDS
            await asyncio.sleep(_LAG_PROBE_SECONDS)
            self._metrics.observe("event_loop_lag_seconds", max(0.0, time.perf_counter() - due))
