"""Messages as people write them: in a file, or as words on the command line."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any, get_args

from daemon.web.catalogue import COMMANDS
from schemas.base import Id, Json
from schemas.errors import InputError
from schemas.files.documents import parse_json
from schemas.files.text import file_error, read_text


def read_messages(path: Path) -> list[Json]:
    """One JSON object, a list of them, or one a line. The whole file is read before any is sent."""
    name, text = ("standard input", _standard_input()) if str(path) == "-" else (str(path), read_text(path))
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


def _standard_input() -> str:
    """By way of a file, so that it is decoded as files are."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input"
        path.write_bytes(sys.stdin.buffer.read())
        try:
            return read_text(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "standard input")) from None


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
        is_text = kind is str or Id in get_args(kind)
        command[key] = text if is_text else _value(text)
    return command


def _value(text: str) -> Any:
    return json.loads(text) if _is_json(text) else text
