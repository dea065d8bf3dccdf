"""Messages as people write them: in a file, or as words on the command line."""

import json
import sys
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

from daemon.web.catalogue import COMMANDS
from schemas.base import Id, Json
from schemas.errors import InputError
from schemas.files.documents import parse_json
from schemas.files.tables import TableOptions, is_json, is_workbook
from schemas.files.text import MAX_FILE_BYTES, as_text, file_error, read_bytes
from schemas.sheets.messages import MODELS, read_sheet


class SiteFacts(NamedTuple):
    """What it takes to read a table for a site."""

    now: datetime
    """By the daemon's clock, in the site's zone."""
    parts: Iterable[str] = ()


def read_messages(
    path: Path, topic: str, options: TableOptions, ask_site: Callable[[], SiteFacts]
) -> list[tuple[str, Json]]:
    """Each with its place in the file. The whole file is read before any is sent."""
    name, data = ("standard input", _standard_input()) if str(path) == "-" else (str(path), read_bytes(path))
    text = None if is_workbook(data) and topic in MODELS else as_text(data, name)
    if text and (topic not in MODELS or is_json(text, name)):
        options.refuse_for(name)
        return [(f"message {place}", message) for place, message in enumerate(_json_messages(text, name), 1)]
    site = ask_site()
    return read_sheet(text or data, name, topic, options, site.now, site.parts if topic == "damage" else ())


def _json_messages(text: str, name: str) -> list[Json]:
    """One object, a list of them, or one a line."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) > 1 and _is_json(lines[0][1]):
        messages = [parse_json(line, name, number) for number, line in lines]
    else:
        whole = parse_json(text, name)
        messages = whole if isinstance(whole, list) else [whole]
    for place, message in enumerate(messages, 1):
        if not isinstance(message, dict):
            raise file_error(name, f"message {place} is no JSON object")
    return messages


def _standard_input() -> bytes:
    if len(data := sys.stdin.buffer.read(MAX_FILE_BYTES + 1)) > MAX_FILE_BYTES:
        raise file_error("standard input", f"it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data


def _is_json(line: str) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def command_from(name: str, pairs: list[str]) -> Json:
    """The daemon ignores a field that it does not know, so a misspelt one is caught here."""
    if name not in COMMANDS:
        raise InputError(f"there is no command {name!r}; choose from {', '.join(COMMANDS)}")
    fields = {field.alias or key: field for key, field in COMMANDS[name][0].model_fields.items()}
    del fields["command"]
    command: Json = {"command": name}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or key not in fields:
            raise InputError(f"expected FIELD=VALUE, but found {pair!r}; {name} has {', '.join(fields)}")
        if key in command:
            raise InputError(f"{key} is given twice")
        kind = fields[key].annotation
        is_text = kind is str or (Id in get_args(kind) and get_origin(kind) is not dict)
        command[key] = text if is_text else _value(text)
    return command


def _value(text: str) -> Any:
    return json.loads(text) if _is_json(text) else text
