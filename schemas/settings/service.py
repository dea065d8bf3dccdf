"""The sections for the service round the core: `[broker]`, `[http]`, `[store]`, `[planner]` and `[log]`."""

import ipaddress
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from schemas.base import Id, Section
from schemas.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_SHORTEST_TOKEN = 16


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def read(cls, text: str, default_port: int | None = None) -> "Address":
        """`HOST:PORT`, with an IPv6 host in brackets."""
        try:
            parts = urlsplit(f"//{text}")
            host, port = parts.hostname, default_port if parts.port is None else parts.port
            if host and port is not None and parts.netloc == text and "@" not in text and host.encode("idna"):
                return cls(host, port)
        except ValueError:
            pass
        raise ValueError("expected HOST:PORT, such as 127.0.0.1:8080")

    @property
    def loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


Listen = Annotated[str, AfterValidator(lambda text: str(Address.read(text)))]


def _secret(value: SecretStr | None, file: Path | None) -> str | None:
    if value is not None or file is None:
        return value.get_secret_value() if value is not None else None
    try:
        raw = file.read_bytes()
        secret = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").strip("\r\n")
    except OSError as error:
        raise InputError(f"cannot read the secret in {file}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"the secret in {file} is not UTF-8 text") from None
    if not secret:
        raise InputError(f"{file} is empty, where a secret was expected")
    return secret


class BrokerSettings(Section):
    url: str | None = None
    """`mqtt://HOST[:1883]`, or `mqtts://HOST[:8883]` for TLS.

    MQTT 5 is tried first, then 3.1.1. Left out, the embedded broker is started.
    """
    listen: Listen = "127.0.0.1:1883"
    """The embedded broker's address.

    Port 0 takes a free one. Any address but loopback needs `username` and a password.
    """
    username: str | None = None
    """The daemon's user on the broker. The embedded broker demands it of every client."""
    password: SecretStr | None = None
    """That user's password. Give it in a variable, or use `password_file`."""
    password_file: Path | None = None
    """A file that holds the password."""
    ca_file: Path | None = None
    """The PEM certificate that verifies the broker, in place of the system's authorities."""
    cert_file: Path | None = None
    """The daemon's client certificate in PEM, if the broker wants one."""
    key_file: Path | None = None
    """That certificate's key, without a passphrase."""
    keepalive_seconds: int = Field(10, ge=5, le=3600)
    """The keep-alive interval of the daemon's MQTT connections."""
    vehicle_prefixes: tuple[str, ...] = ("uagv/v2", "vda5050/v3")
    """What precedes `<manufacturer>/<serialNumber>` in VDA 5050 topics.

    Sites on one broker each need their own, or they hear each other's vehicles.
    """

    @field_validator("url")
    @classmethod
    def _usable(cls, url: str | None) -> str | None:
        if not url:
            return None
        if "@" in url:
            raise ValueError("a URL shows in logs and process lists: use broker.username and password_file")
        scheme, _, rest = url.partition("://")
        try:
            return f"{scheme.lower()}://{Address.read(rest.rstrip('/'), _PORTS[scheme.lower()])}"
        except (KeyError, ValueError):
            raise ValueError("expected mqtt://HOST:PORT or mqtts://HOST:PORT") from None

    @field_validator("vehicle_prefixes")
    @classmethod
    def _plain(cls, prefixes: tuple[str, ...]) -> tuple[str, ...]:
        if not all(prefix.strip("/") and not set(prefix) & set("+#\0") for prefix in prefixes):
            raise ValueError("a prefix is the start of a topic, without wildcards, such as uagv/v2")
        return tuple(dict.fromkeys(prefix.strip("/") for prefix in prefixes))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("certificates need a url that starts with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if not (self.url or self.address.loopback or self.password or self.password_file):
            raise ValueError(
                f"the embedded broker listens on {self.listen} only with a username and password"
            )
        return self

    @property
    def tls(self) -> bool:
        return self.url is not None and self.url.startswith("mqtts:")

    @property
    def address(self) -> Address:
        return Address.read(self.url.partition("://")[2] if self.url else self.listen)

    def secret(self) -> str | None:
        return _secret(self.password, self.password_file)


class Token(Section):
    role: Literal["viewer", "operator"] = "viewer"
    """A viewer may read. An operator may also send work and commands."""
    token: SecretStr | None = None
    """The secret, of at least 16 characters. Give it in a variable, or use `token_file`."""
    token_file: Path | None = None
    """A file that holds the secret."""

    @model_validator(mode="after")
    def _given(self) -> Self:
        if self.token is None and self.token_file is None:
            raise ValueError("give token_file, or the token itself in a variable")
        return self

    def secret(self) -> str:
        secret = (_secret(self.token, self.token_file) or "").strip()
        if len(secret) < _SHORTEST_TOKEN:
            raise InputError(f"a token needs at least {_SHORTEST_TOKEN} characters", "http.tokens")
        return secret


class HttpSettings(Section):
    listen: Listen = "127.0.0.1:8080"
    """The address to serve on. Any address but loopback needs a token."""
    tokens: dict[Id, Token] = {}
    """One bearer token. The log gives its name for each command that was sent with it."""

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if not (self.address.loopback or self.tokens):
            raise ValueError(f"HTTP listens on {self.listen} only with a token in [http.tokens]")
        return self

    @property
    def address(self) -> Address:
        return Address.read(self.listen)


class StoreSettings(Section):
    url: str | None = None
    """`postgresql://USER@HOST:PORT/DATABASE`, with libpq's parameters. Left out, SQLite in `state_dir`."""
    password: SecretStr | None = None
    """The database user's password. Give it in a variable, or use `password_file`."""
    password_file: Path | None = None
    """A file that holds the password. It is read at each connection, so it may change."""
    journal_megabytes: float = Field(512, gt=0)
    """Beyond this size the oldest events and snapshots are dropped. The state itself is always kept."""
    journal_days: float = Field(7, gt=0)
    """Events and snapshots are also dropped once they are this old."""
    history_megabytes: float = Field(512, gt=0)
    """For summaries, ended work and playback, beside the journal. The oldest of each is dropped first."""
    snapshot_seconds: float = Field(600, gt=0)
    """The longest time between snapshots, and so the most that `replay` runs before a given moment."""

    @field_validator("url")
    @classmethod
    def _usable(cls, url: str | None) -> str | None:
        if not url:
            return None
        scheme, _, rest = url.strip().partition("://")
        if ":" in rest.rpartition("@")[0].partition("?")[0] or "password=" in unquote(url).lower():
            raise ValueError(
                "it holds a password, which would show in logs and process lists: "
                "use store.password_file or DISPATCHD_STORE__PASSWORD"
            )
        if scheme.lower() not in ("postgresql", "postgres") or "://" not in url:
            raise ValueError("expected postgresql://USER@HOST:PORT/DATABASE; for SQLite, leave it out")
        return f"{scheme.lower()}://{rest}"

    def secret(self) -> str | None:
        return _secret(self.password, self.password_file)


class PlannerSettings(Section):
    seed: int = Field(0, ge=0, lt=2**32)
    """The seed of the searches' random numbers."""
    first_seconds: float = Field(0.02, gt=0)
    """The length of the first search after a change."""
    longest_seconds: float = Field(2.0, gt=0)
    """The longest search. Searches of this length have growing pauses between them."""


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe level that is written."""
    format: Literal["auto", "json", "text"] = "auto"
    """`auto` is text on a terminal, and JSON elsewhere."""
