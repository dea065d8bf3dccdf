"""The routes under /api/v1. Inbound and retained topics are routes of the same name."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json
from starlette.requests import ClientDisconnect

from daemon.service.gateway import Gateway, Unavailable
from daemon.service.threads import in_thread
from daemon.web.access import Access
from daemon.web.catalogue import CHANNELS, Channel
from daemon.web.feed import MOST_WATCHERS, Feed
from daemon.web.models import Answer, Site, floor_map
from schemas.base import parse
from schemas.errors import InputError
from schemas.files.pictures import read_picture
from schemas.layout import Layout
from schemas.limits import decode
from schemas.pair_view import Handover

PREFIX = "/api/v1"
# The site's status is /readyz.
ROUTED = [channel for channel in CHANNELS if channel.way != "out" and channel.pattern != "status"]
_BODY_SECONDS = 30


def json_response(value: object, status: int = 200) -> Response:
    return Response(
        value if isinstance(value, bytes) else to_json(value), status, media_type="application/json"
    )


class Api:
    def __init__(self, gateway: Gateway, access: Access, feed: Feed) -> None:
        self._gateway, self._access, self._feed = gateway, access, feed
        self._floor_map: tuple[Layout, asyncio.Future[bytes]] | None = None

    def add_to(self, app: FastAPI) -> None:
        def add(method: str, path: str, endpoint: Callable[[Request], Awaitable[Response]]) -> None:
            app.add_route(f"{PREFIX}/{path}", endpoint, [method], name=path)

        add("GET", "site", self._site)
        add("GET", "layout", self._layout)
        add("GET", "layout/plan", self._plan)
        add("GET", "state", self._state)
        add("GET", "events", self._events)
        add("POST", "handover", self._hand_over)
        for channel in ROUTED:
            method, endpoint = ("POST", self._submit) if channel.way == "in" else ("GET", self._retained)
            add(method, channel.pattern.replace("+", "{id:path}"), partial(endpoint, channel))

    async def _site(self, request: Request) -> Response:
        user, settings = self._access.viewer(request), self._gateway.settings
        return json_response(
            Site(site=settings.site, timezone=settings.timezone, user=user.name, role=user.role)
        )

    async def _layout(self, request: Request) -> Response:
        self._access.viewer(request)
        layout = self._gateway.layout
        if layout is None:
            raise HTTPException(404, "this site has no layout")
        if self._floor_map is None or self._floor_map[0] is not layout:
            self._floor_map = layout, in_thread("floor map", lambda: to_json(floor_map(layout)))
        return json_response(await asyncio.shield(self._floor_map[1]))

    async def _plan(self, request: Request) -> Response:
        """The request names a map and never a file, and no answer tells a path."""
        self._access.viewer(request)
        layout, wanted = self._gateway.layout, request.query_params.get("map")
        for plan in layout.plans if layout else ():
            if plan.map == wanted:
                try:
                    content, media_type = await in_thread("floor plan", partial(read_picture, plan.file))
                except InputError as error:
                    raise HTTPException(404, f"the floor plan cannot be given: {error.cause}") from None
                return Response(content, media_type=media_type)
        raise HTTPException(404, "that map has no floor plan")

    async def _state(self, request: Request) -> Response:
        self._access.viewer(request)
        if state := await self._feed.state():
            return json_response(state)
        raise HTTPException(503, "the daemon is stopping")

    async def _events(self, request: Request) -> Response:
        self._access.viewer(request)
        if self._feed.watchers >= MOST_WATCHERS:
            raise HTTPException(503, f"{MOST_WATCHERS} streams are open, which is the limit")
        # nginx would otherwise hold events back.
        headers = {"X-Accel-Buffering": "no"}
        return StreamingResponse(self._feed.events(), media_type="text/event-stream", headers=headers)

    async def _retained(self, channel: Channel, request: Request) -> Response:
        if not self._own_crew(channel, request):
            self._access.viewer(request)
        topic = tuple(
            request.path_params["id"] if level == "+" else level for level in channel.pattern.split("/")
        )
        if (payload := self._gateway.retained.get(topic)) is not None:
            return json_response(payload)
        if problem := self._gateway.unready():
            raise HTTPException(503, problem)
        raise HTTPException(404, f"nothing is published on {'/'.join(topic)}")

    def _own_crew(self, channel: Channel, request: Request) -> bool:
        """Whether a crew's token is used on that crew's own topic."""
        return (
            channel.pattern.startswith("crews/") and self._access.crew(request) == request.path_params["id"]
        )

    async def _submit(self, channel: Channel, request: Request) -> Response:
        own = self._own_crew(channel, request)
        by = f"crew {request.path_params['id']}" if own else self._access.operator(request).name or "http"
        payload = await _read_json(request, self._gateway.settings.limits.message_bytes)
        subject = request.path_params.get("id", "")
        try:
            reply = await self._gateway.submit(channel.pattern, payload, subject=subject, by=by)
        except Unavailable as cause:
            raise HTTPException(503, str(cause), {"Retry-After": "1"}) from None
        return json_response(Answer(**reply._asdict()), 200 if reply.ok else 422)

    async def _hand_over(self, request: Request) -> Response:
        user = self._access.operator(request)
        payload = await _read_json(request, self._gateway.settings.limits.message_bytes)
        try:
            asked = parse(Handover, decode(payload))
            reply = await self._gateway.hand_over(accept_changes=asked.accept_changes, by=user.name or "http")
        except InputError as error:
            return json_response(Answer(ok=False, message=error.cause, field=error.field), 422)
        except Unavailable as cause:
            raise HTTPException(503, str(cause)) from None
        return json_response(Answer(ok=reply.ok, message=reply.message), 200 if reply.ok else 422)


async def _read_json(request: Request, most_bytes: int) -> bytes:
    """Another site's form cannot send this type, and its script cannot without our consent."""
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "send the message with Content-Type: application/json")
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most_bytes:
                    raise HTTPException(
                        413, f"the message has more than {most_bytes:,} bytes, which is the limit"
                    )
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"the whole message did not arrive within {_BODY_SECONDS} s") from None
    return bytes(body)
