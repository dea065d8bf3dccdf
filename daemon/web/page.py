"""The dashboard's files, served from memory."""

import hashlib
import json
from functools import cache
from pathlib import Path

from fastapi import HTTPException, Request, Response

from schemas.reasons.wording import WORDING

FOLDER = Path(__file__).parent / "static"
_WORDING = "js/language/wording.js"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


@cache
def _names() -> frozenset[str]:
    return frozenset(
        path.relative_to(FOLDER).as_posix() for path in FOLDER.rglob("*") if path.suffix in _TYPES
    )


def _wording() -> bytes:
    """The Chinese of every reason's code, as a module for the page."""
    chinese = {code: words.chinese for code, words in WORDING.items()}
    return f"export const WORDING = {json.dumps(chinese)};\n".encode()


@cache
def _read(name: str) -> tuple[bytes, str]:
    content = _wording() if name == _WORDING else (FOLDER / name).read_bytes()
    return content, f'"{hashlib.sha256(content).hexdigest()[:20]}"'


async def serve_file(request: Request, name: str = "index.html") -> Response:
    name = request.path_params.get("name", name)
    if name != _WORDING and name not in _names():
        raise HTTPException(404)
    content, tag = _read(name)
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers={"ETag": tag})
    return Response(content, media_type=_TYPES[name[name.rindex(".") :]], headers={"ETag": tag})
