"""JSON, TOML and XML files, with errors that name the file, the line and the cause."""

import json
import re
import sys
import tomllib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from schemas.files.text import file_error, line_at, read_text, shown

MAX_NESTING = 64
_TOO_DEEP = f"the nesting is deeper than the limit of {MAX_NESTING} levels"
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"(\s*:)?|[\[\]{}]|[-+.\w]+')
_TYPOGRAPHIC = "“”„‘’，：｛｝［］＝\xa0\u3000\u200b−"


def read_json(path: Path | str) -> Any:
    return parse_json(read_text(path), path)


def read_toml(path: Path | str) -> dict[str, Any]:
    text = read_text(path, blank=True)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise file_error(path, _TOO_DEEP) from None
    except ValueError as error:
        cause, line = _toml_cause(str(error), text)
        raise file_error(path, f"not valid TOML: {cause}", line) from None
    if flaw := _flaw(data):
        raise file_error(path, flaw)
    return data


def read_xml(path: Path | str) -> Element:
    return parse_xml(read_text(path), path)


def parse_json(text: str, path: Path | str, first_line: int = 1) -> Any:
    """`text` starts on `first_line` of the file, which matters for JSON Lines."""
    try:
        data = json.loads(text, object_pairs_hook=_unique_keys)
        if not (cause := _flaw(data) or _half_character(text, data)):
            return data
        offset = None
    except json.JSONDecodeError as error:
        cause, offset = f"not valid JSON: {_json_cause(error)}", error.pos
    except RecursionError:
        cause, offset = _TOO_DEEP, None
    except ValueError:
        cause, offset = "a key is repeated, or a number is too long", None
    if offset is None:
        cause, offset = _locate_flaw(text) or (cause, 0)
    raise file_error(path, cause, first_line - 1 + line_at(text, offset))


def parse_xml(text: str, path: Path | str) -> Element:
    """Tags come without their namespace. A file that declares entities is refused."""
    body = text.lstrip()
    try:
        root: Element = fromstring(body)
    except DefusedXmlException:
        cause = "the file declares XML entities, which are never expanded; remove its DOCTYPE"
        raise file_error(path, cause, line_at(text, max(text.find("<!ENTITY"), 0))) from None
    except ParseError as error:
        line = line_at(text, len(text) - len(body)) - 1 + error.position[0]
        cause = f"not valid XML: {ErrorString(error.code)} at column {error.position[1] + 1}"
        raise file_error(path, cause, line) from None
    level = [root]
    for _ in range(MAX_NESTING):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise file_error(path, _TOO_DEEP)
    return root


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        raise ValueError("a key is repeated")
    return data


def _flaw(data: object) -> str | None:
    """What the parsers let through and no model can use."""
    level: list[tuple[str, Any]] = [("", data)]
    for depth in range(MAX_NESTING + 1):
        below: list[tuple[str, Any]] = []
        for key, value in level:
            if depth == MAX_NESTING and isinstance(value, dict | list):
                return _TOO_DEEP
            if isinstance(value, dict):
                below += value.items()
            elif isinstance(value, list):
                below += [(key, item) for item in value]
            elif isinstance(value, int | float) and not abs(value) <= sys.float_info.max:
                return f"the value of {shown(key)} is not a finite number"
        if not (level := below):
            break
    return None


def _half_character(text: str, data: object) -> str | None:
    """JSON can escape half of a surrogate pair, which could never be printed or published."""
    if re.search(r"\\u[dD][89a-fA-F]", text) and re.search(
        "[\ud800-\udfff]", json.dumps(data, ensure_ascii=False)
    ):
        return "a \\u escape gives only half of a character"
    return None


def _locate_flaw(text: str) -> tuple[str, int] | None:
    """A slow second pass, since the parser gives no place for these."""
    open_keys: list[set[str]] = []
    for match in _JSON_TOKEN.finditer(text):
        token = match[0]
        if token in ("[", "{"):
            open_keys.append(set())
            if len(open_keys) > MAX_NESTING:
                return _TOO_DEEP, match.start()
        elif token in ("]", "}"):
            open_keys.pop()
        elif match[1]:
            key = json.loads(token[: -len(match[1])])
            if key in open_keys[-1]:
                return f"the key {shown(key)} appears twice in one object", match.start()
            open_keys[-1].add(key)
        elif token[0] in "-0123456789NI" and not abs(float(token)) <= sys.float_info.max:
            return f"{token[:30]} is not a finite number", match.start()
    return None


def _json_cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip(" \t\n")
    if not rest or error.msg.startswith("Unterminated"):
        return "the text ends too early; was the file cut short?"
    if rest[0] in _TYPOGRAPHIC:
        return _typographic(rest[0])
    if rest.startswith(("//", "/*", "#")):
        return "comments are not allowed"
    if (rest[0] in "]}" and before.endswith(",")) or "trailing comma" in error.msg:
        return "a comma stands before the closing bracket"
    if rest[0] == "'":
        return "text needs double quotes"
    if rest[0].isdigit() and re.search(r"\d,$", before[-2:]):
        return "a number has a decimal comma; write a point"
    if error.msg == "Extra data":
        return "more text follows the end of the document"
    return f"{error.msg.removesuffix(' at').lower()} at column {error.colno}, before {shown(rest[:20])}"


def _toml_cause(message: str, text: str) -> tuple[str, int | None]:
    place = re.search(r" \(at line (\d+), column (\d+)\)$", message)
    if not place:
        return message, None
    cause, line = message[: place.start()], int(place[1])
    written = text.split("\n")[line - 1]
    rest = written[int(place[2]) - 1 :]
    if rest and rest[0] in _TYPOGRAPHIC:
        return _typographic(rest[0]), line
    if "\\" in written and ("scape" in cause or "hex" in cause):
        cause = "a backslash needs single quotes around the text, as in 'C:\\plant'"
    elif re.match(r",\d", rest):
        cause = "a number has a decimal comma; write a point"
    elif cause == "Invalid value":
        cause = "text needs quotes, and true and false are written in lower case"
    elif cause.startswith("Cannot overwrite"):
        cause = "the setting appears twice"
    # The value is left out: it may be a password.
    return f"{cause} (column {place[2]})", line


def _typographic(char: str) -> str:
    return f"{char!r} (U+{ord(char):04X}) is a typographic character; type its plain ASCII form"
