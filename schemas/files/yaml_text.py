"""YAML files, read with every scalar as text.

YAML's own typing would turn a level called `01` or a door called `no` into a number or a flag.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from schemas.files.documents import MAX_NESTING
from schemas.files.text import file_error, shown

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_MOST_REPEATED = 5_000_000
"""Values that aliases may stand for. A few lines of them can stand for billions."""


def parse_yaml(text: str, path: Path | str) -> Any:
    """Dicts, lists, strings and None."""
    try:
        events = iter(yaml.parse(text, _LOADER))
        builder = _Builder(events, path)
        documents = [
            builder.value(next(events), 0) for event in events if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.MarkedYAMLError as error:
        lines = text.split("\n")
        line = min(error.problem_mark.line + 1, len(lines)) if error.problem_mark else 1
        raise file_error(
            path, f"not valid YAML: {_cause(error, lines[line - 1 :], lines[max(line - 2, 0)])}", line
        ) from None
    except yaml.YAMLError as error:
        raise file_error(path, f"not valid YAML: {str(error).splitlines()[0]}") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise file_error(path, "the file holds several YAML documents, where one was expected")
    return documents[0] if documents else None


def _cause(error: yaml.MarkedYAMLError, rest: list[str], before: str) -> str:
    if not "".join(rest).strip():
        return "the text ends too early; was the file cut short?"
    if rest[0].lstrip(" ").startswith("\t"):
        return "the line is indented with a tab; use spaces"
    if rest[0].startswith("```"):
        return "this is a Markdown code fence; remove it"
    if odd := re.search("[\xa0\u3000\u200b：，]", rest[0]):
        return f"{odd[0]!r} is a typographic character; type its plain ASCII form"
    if earlier := re.search(":[\xa0\u3000]", before):
        return f"the line before has {earlier[0][1]!r} after its colon; type a plain space"
    return " ".join(filter(None, (error.problem, error.context)))


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], path: Path | str) -> None:
        self._events, self._path = events, path
        self._anchors: dict[str | None, tuple[Any, int]] = {}
        self._count = self._repeated = 0

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if depth > MAX_NESTING:
            raise self._error(event, f"the nesting is deeper than the limit of {MAX_NESTING} levels")
        before, self._count = self._count, self._count + 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self._members()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before)
        return value

    def _members(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._members():
            key = self.value(event, depth) or ""
            if not isinstance(key, str):
                raise self._error(event, "a key must be text")
            if key in own:
                raise self._error(event, f"the key {shown(key)} appears twice in one mapping")
            own[key] = self.value(next(self._events), depth)
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            own = other | own if isinstance(other, dict) else own
        return own

    def _alias(self, event: yaml.AliasEvent) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f"the alias {shown(event.anchor)} has no finished anchor before it")
        value, size = self._anchors[event.anchor]
        self._count, self._repeated = self._count + size, self._repeated + size
        if self._repeated > _MOST_REPEATED:
            raise self._error(event, f"aliases stand for more than the limit of {_MOST_REPEATED:,} values")
        return value

    def _error(self, event: Any, cause: str) -> Exception:
        return file_error(self._path, cause, event.start_mark.line + 1)
