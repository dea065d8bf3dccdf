"""The HTTP side of the daemon."""

import asyncio
from functools import partial

from fastapi import FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from starlette.exceptions import HTTPException

from daemon.service.gateway import Gateway
from daemon.service.metrics import CONTENT_TYPE
from daemon.service.threads import in_thread
from daemon.web.access import Access, SafeHeaders
from daemon.web.api import Api, json_response
from daemon.web.command_post import CommandPost, link_number
from daemon.web.feed import Feed
from daemon.web.history import History
from daemon.web.models import Answer
from daemon.web.openapi import openapi
from daemon.web.page import serve_file
from schemas.settings.site import Settings


def create_app(gateway: Gateway, settings: Settings) -> FastAPI:
    """Call `app.state.feed.close()` before the server stops, or it waits for the open streams."""
    app = FastAPI(openapi_url=None, redirect_slashes=False, exception_handlers={HTTPException: _refuse})
    access, app.state.feed = Access(settings.http, partial(link_number, gateway)), Feed(gateway)

    async def metrics(request: Request) -> Response:
        access.viewer(request)
        return Response(gateway.metrics(), media_type=CONTENT_TYPE)

    async def health(_: Request) -> Response:
        return _verdict(gateway.unhealthy())

    async def readiness(_: Request) -> Response:
        return _verdict(gateway.unready() or gateway.unheard())

    async def describe(_: Request) -> Response:
        if not hasattr(app.state, "description"):
            app.state.description = in_thread("openapi", openapi)
        return json_response(await asyncio.shield(app.state.description))

    app.add_middleware(SafeHeaders)
    app.add_route("/", serve_file)
    app.add_route("/crew", partial(serve_file, name="crew.html"))
    # A service worker answers only for pages in its own folder.
    app.add_route("/crew-worker.js", partial(serve_file, name="js/crew/worker.js"))
    app.add_route("/static/{name:path}", serve_file)
    app.add_route("/metrics", metrics)
    app.add_route("/healthz", health)
    app.add_route("/readyz", readiness)
    app.add_route("/openapi.json", describe)
    Api(gateway, access, app.state.feed).add_to(app)
    CommandPost(gateway, access).add_to(app)
    History(gateway, access).add_to(app)
    return app


def _verdict(problem: str) -> Response:
    return PlainTextResponse(problem or "ok", 503 if problem else 200)


async def _refuse(_: Request, error: HTTPException) -> Response:
    response = json_response(Answer(ok=False, message=error.detail), error.status_code)
    response.headers.update(error.headers or {})
    return response
