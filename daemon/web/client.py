"""The command line's side of the HTTP API."""

import json
import os
from pathlib import Path
from typing import Any, Self

import httpx

from schemas.errors import InputError
from schemas.files.text import read_text

_ANSWER_SECONDS = 30
_REFUSED = (413, 422)


class Client:
    """A context manager. Whatever keeps a request from being judged raises InputError."""

    def __init__(self, url: str, token_file: Path | None) -> None:
        self._url = _checked(url)
        token = (read_text(token_file) if token_file else os.environ.get("DISPATCHD_TOKEN", "")).strip()
        if not token.isprintable():
            raise InputError("a token is one line of text", str(token_file or "DISPATCHD_TOKEN"))
        self._http = httpx.Client(
            base_url=f"{self._url}/api/v1/",
            headers={b"Authorization": b"Bearer " + token.encode()} if token else {},
            timeout=_ANSWER_SECONDS,
            # A plant's web proxy does not lead to its daemon, and must not see the token.
            trust_env=self._url.startswith("https:"),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def get(self, path: str) -> Any:
        return self._ask("GET", path)

    def post(self, path: str, message: object) -> Any:
        """The daemon's answer, also when it refuses the message."""
        return self._ask(
            "POST", path, content=json.dumps(message), headers={"Content-Type": "application/json"}
        )

    def _ask(self, method: str, path: str, **options: Any) -> Any:
        try:
            response = self._http.request(method, path, **options)
            body = response.json()
            if isinstance(body, dict) and (response.is_success or response.status_code in _REFUSED):
                return body
            cause = body["message"]
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            raise InputError(f"no daemon answers at {self._url} ({error}); is --url right?") from None
        except httpx.HTTPError as error:
            doubt = "; the message may have arrived" if method == "POST" else ""
            raise InputError(f"no answer from {self._url} ({type(error).__name__}){doubt}") from None
        except (ValueError, LookupError, TypeError):
            raise InputError(f"what answers at {self._url} is no dispatchd; is --url right?") from None
        hint = "; give it in --token-file or DISPATCHD_TOKEN" if response.status_code == 401 else ""
        raise InputError(f"{cause}{hint}")


def _checked(url: str) -> str:
    if "@" in url:
        raise InputError("a URL shows in process lists: use --token-file or DISPATCHD_TOKEN", "--url")
    whole = (url if "://" in url else f"http://{url}").rstrip("/")
    try:
        parts = httpx.URL(whole)
        if parts.scheme in ("http", "https") and parts.host and 0 <= (parts.port or 0) < 2**16:
            return whole
    except (httpx.InvalidURL, ValueError):
        pass
    raise InputError("expected an address such as http://127.0.0.1:8080", "--url")
