"""Pictures that a browser may be given."""

import os
from pathlib import Path

from schemas.files.text import file_error, read_bytes

# None of these can hold a script, as SVG could.
_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF8": "image/gif"}


def read_picture(path: Path | str) -> tuple[bytes, str]:
    """Its content and its media type. The content decides, so a layout cannot have any other file served."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise file_error(path, "this is not a file")
    content = read_bytes(path)
    for signature, media_type in _SIGNATURES.items():
        if content.startswith(signature):
            return content, media_type
    raise file_error(path, "this is no PNG, JPEG or GIF picture")
