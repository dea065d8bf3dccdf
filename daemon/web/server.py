"""Serves the web layer on the service's own event loop."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn

from daemon.service.gateway import Gateway
from daemon.service.sockets import listen
from daemon.web.app import create_app
from schemas.settings.service import Address
from schemas.settings.site import Settings


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are for whoever runs the service."""
        yield


@asynccontextmanager
async def serve_http(gateway: Gateway, settings: Settings) -> AsyncIterator[Address]:
    for token in settings.http.tokens.values():
        token.secret()
    bound, address = listen(settings.http.address, "http.listen")
    with bound:
        app = create_app(gateway, settings)
        config = uvicorn.Config(
            app,
            log_config=None,
            # A request's line could hold a token.
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        server = _Server(config)
        serving = asyncio.create_task(server.serve([bound]), name="http")
        try:
            yield address
        finally:
            app.state.feed.close()
            server.should_exit = True
            await serving
