"""Who may read and who may command."""

import base64
import hashlib
import hmac
from collections.abc import Callable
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


_LOCAL = User(None, "operator")
_CREW = "crew."


class Access:
    """A crew's token is signed with the token of the operator who handed it out, and ends with that one."""

    def __init__(self, settings: HttpSettings, link_number: Callable[[str], int | None]) -> None:
        """`link_number` gives the number of a crew's one valid link, or None if there is no such crew."""
        self._link_number = link_number
        self._users = [
            (_digest(token.secret().encode()), User(name, token.role))
            for name, token in settings.tokens.items()
        ]

    def crew_token(self, issuer: User, crew: str, number: int) -> str:
        key = next((digest for digest, user in self._users if user == issuer), b"")
        name = base64.urlsafe_b64encode(crew.encode()).decode().rstrip("=")
        return f"{_CREW}{name}.{hmac.new(key, f'{number} {crew}'.encode(), 'sha256').hexdigest()[:32]}"

    def crew(self, request: Request) -> str | None:
        """The crew whose token the request has, if it has one. Raises if that is no longer valid."""
        token = request.headers.get("authorization", "").partition(" ")[2].strip().encode("latin-1")
        if not token.startswith(_CREW.encode()) or any(digest == _digest(token) for digest, _ in self._users):
            return None
        if not self._users:
            _require_own_page(request)
        try:
            crew = base64.urlsafe_b64decode(token.split(b".")[1] + b"==").decode()
        except ValueError:
            crew = ""
        issuers = [user for _, user in self._users if user.role == "operator"] if self._users else [_LOCAL]
        number = self._link_number(crew)
        valid = (self.crew_token(issuer, crew, number or 0).encode() for issuer in issuers)
        if number is not None and any(hmac.compare_digest(each, token) for each in valid):
            return crew
        warn_throttled("a crew's link was refused", client=request.client.host if request.client else "")
        raise HTTPException(401, "this link is not valid; ask for a new one", {"WWW-Authenticate": "Bearer"})

    def viewer(self, request: Request) -> User:
        if crew := self.crew(request):
            raise HTTPException(403, f"this link only lets you see and speak for the crew {crew}")
        if not self._users:
            _require_own_page(request)
            return _LOCAL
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
