"""Who may read and who may command."""

import hashlib
import hmac
from typing import NamedTuple

from fastapi import HTTPException, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daemon.service.logs import warn_throttled
from daemon.web.models import Role
from schemas.settings.service import Address, HttpSettings

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"private, no-cache"),
]


class User(NamedTuple):
    name: str | None
    role: Role


class Access:
    def __init__(self, settings: HttpSettings) -> None:
        self._users = [
            (_digest(token.secret().encode()), User(name, token.role))
            for name, token in settings.tokens.items()
        ]

    def viewer(self, request: Request) -> User:
        if not self._users:
            _require_own_page(request)
            return User(None, "operator")
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        given = _digest(token.strip().encode("latin-1"))
        users = [user for digest, user in self._users if hmac.compare_digest(digest, given)]
        if scheme.lower() == "bearer" and users:
            return users[0]
        if token:
            warn_throttled(
                "an unknown token was refused", client=request.client.host if request.client else ""
            )
        cause = "this token is not known" if token else "this site needs a token"
        raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})

    def operator(self, request: Request) -> User:
        user = self.viewer(request)
        if user.role != "operator":
            warn_throttled("a viewer's message was refused", by=user.name)
            raise HTTPException(403, "this token may only look; sending needs an operator's")
        return user


def _digest(secret: bytes) -> bytes:
    return hashlib.sha256(secret).digest()


def _require_own_page(request: Request) -> None:
    """Without tokens, any page in a local browser reaches loopback, also by a name that it controls."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    if not _is_loopback(host):
        raise HTTPException(403, "without [http.tokens], the daemon answers only as localhost or 127.0.0.1")
    foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    followed_link = request.method == "GET" and request.headers.get("sec-fetch-dest") == "document"
    if (foreign and not followed_link) or origin not in (None, f"http://{host}", f"https://{host}"):
        raise HTTPException(403, "requests from another site's page are refused")


def _is_loopback(host: str) -> bool:
    try:
        return Address.read(host, 80).loopback
    except ValueError:
        return False


class SafeHeaders:
    """Middleware: no response can be framed, sniffed, or made to load or run anything foreign."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message = {**message, "headers": [*message["headers"], *_HEADERS]}
            await send(message)

        await self._app(scope, receive, send_with_headers)
