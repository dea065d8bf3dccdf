"""The HTTP side of the daemon."""

from fastapi import FastAPI, Response
from fastapi.responses import PlainTextResponse

from daemon.service.gateway import Gateway
from daemon.service.metrics import CONTENT_TYPE
from schemas.settings.site import Settings


def create_app(gateway: Gateway, settings: Settings) -> FastAPI:
    app = FastAPI(title=f"dispatchd: {settings.site}", docs_url=None, redoc_url=None)

    @app.get("/metrics", response_class=PlainTextResponse)
    async def metrics() -> Response:
        return Response(gateway.metrics(), media_type=CONTENT_TYPE)

    @app.get("/healthz", response_class=PlainTextResponse)
    async def health() -> Response:
        return _verdict(gateway.unhealthy())

    @app.get("/readyz", response_class=PlainTextResponse)
    async def readiness() -> Response:
        return _verdict(gateway.unready())

    return app


def _verdict(problem: str) -> Response:
    return PlainTextResponse(problem or "ok", 503 if problem else 200)
