"""One desk's view as JSON, kept in pieces so that only what changes is written again."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel
from pydantic_core import to_json


class _Row(NamedTuple):
    values: dict[str, Any]
    key: bytes
    text: bytes


def json_object(members: Iterable[bytes]) -> bytes:
    return b"{%b}" % b",".join(members)


def member(name: str, value: bytes) -> bytes:
    return b"%b:%b" % (to_json(name), value)


class Sheet:
    def __init__(self) -> None:
        self._members: dict[str, bytes] = {}
        self._rows: dict[str, dict[str, _Row]] = {}
        self._changes: dict[str, bytes] = {}

    def whole(self) -> bytes:
        return json_object(self._members.values())

    def take_changes(self) -> bytes:
        """The fields that the last `update` changed. In them, a row that is as before is only its id."""
        changes, self._changes = self._changes, {}
        return json_object(changes.values())

    def update(self, view: BaseModel) -> Iterator[None]:
        """Does a small piece of the work for each item that is drawn."""
        for name, value in view:
            if _is_table(value):
                yield from self._update_table(name, value)
            else:
                self._rows.pop(name, None)
                text = view.model_dump_json(include={name}).encode()[1:-1]
                self._put(name, text, text)
                yield

    def _update_table(self, name: str, models: list[Any]) -> Iterator[None]:
        before, rows, whole, changes = self._rows.get(name, {}), {}, [], []
        for model in models:
            row = before.get(model.id)
            if row and row.values == vars(model):
                changes.append(row.key)
            else:
                row = _Row(vars(model), to_json(model.id), model.model_dump_json().encode())
                changes.append(row.text)
            rows[model.id] = row
            whole.append(row.text)
            yield
        # An id that comes twice names no one row.
        self._rows[name] = rows if len(rows) == len(models) else {}
        self._put(name, member(name, b"[%b]" % b",".join(whole)), member(name, b"[%b]" % b",".join(changes)))

    def _put(self, name: str, whole: bytes, change: bytes) -> None:
        if self._members.get(name) != whole:
            self._members[name], self._changes[name] = whole, change


def _is_table(value: object) -> bool:
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, BaseModel) and isinstance(getattr(first, "id", None), str)
