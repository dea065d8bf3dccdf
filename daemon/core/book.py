"""Open work, and the memory of ended work that tells a repeated id from a new one."""

from collections.abc import Iterator
from functools import cache
from typing import Generic, Protocol, TypeVar

from pydantic import BaseModel, TypeAdapter

from daemon.core.effects import Outbox, Records
from schemas.base import digest
from schemas.errors import InputError, Superseded

# Rejections have their own small share, so that bad messages cannot push out the memory of real work.
_MOST_ENDED, _MOST_REJECTED = 50_000, 1_000


class Entry(Protocol):
    id: str
    number: int
    ended: float | None

    @property
    def state(self) -> str: ...


E = TypeVar("E", bound=Entry)
R = TypeVar("R")


@cache
def codec_for(record: type[R]) -> TypeAdapter[R]:
    """Making one takes milliseconds, and a study or a test builds thousands of cores."""
    return TypeAdapter(record)


class Book(Generic[E]):
    """Entries are stored under `kind`, and their statuses stand on `<kind>s/<id>/status`."""

    def __init__(self, out: Outbox, kind: str, entry: type[E]) -> None:
        self.out = out
        self.open: dict[str, E] = {}
        self.ended: dict[str, E] = {}
        self.rejected: dict[str, E] = {}
        self.changed: dict[str, E] = {}
        """To be published at the end of the batch."""
        self._kind, self._codec, self._count = kind, codec_for(entry), 0
        self._digests: dict[str, str] = {}
        """Of the message that each entry came from, if it came from one."""

    def __iter__(self) -> Iterator[E]:
        for shelf in (self.open, self.ended, self.rejected):
            yield from shelf.values()

    def get(self, name: str) -> E | None:
        return self.open.get(name) or self.ended.get(name)

    def answer_repeat(self, name: str, message: BaseModel, noun: str) -> str | None:
        """None for a new id, which the caller then enters. Raises Superseded if the content differs."""
        said = digest(message)
        if (known := self.get(name)) is None:
            self._digests[name] = said
            return None
        answer = f"{noun} {name} is already {known.state}"
        if self._digests.get(name, said) != said:
            raise Superseded(f"{answer}, and this message differs from it; the first one stands", "id")
        return answer

    def revise(self, name: str, message: BaseModel) -> None:
        """From now on it is this message that counts as a repeat."""
        self._digests[name] = digest(message)

    def require_open(self, name: str) -> E:
        entry = self.get(name)
        if entry is None:
            raise InputError(f"unknown {self._kind} {name!r}", self._kind)
        if entry.ended is not None:
            raise InputError(f"{self._kind} {name!r} has already ended as {entry.state}", self._kind)
        return entry

    def enter(self, entry: E) -> None:
        self._count = entry.number = self._count + 1
        self.rejected.pop(entry.id, None)
        self._shelf(entry)[entry.id] = entry
        self.touch(entry)

    def close(self, entry: E, now: float) -> None:
        entry.ended = now
        self.ended[entry.id] = self.open.pop(entry.id)

    def touch(self, entry: E) -> None:
        self.changed[entry.id] = entry

    def store(self, entry: E) -> None:
        record = self._codec.dump_python(entry, mode="json")
        if entry.id in self._digests:
            record["digest"] = self._digests[entry.id]
        self.out.store(self._kind, entry.id, record)

    def forget(self, before: float) -> None:
        for shelf, most in ((self.ended, _MOST_ENDED), (self.rejected, _MOST_REJECTED)):
            while shelf:
                oldest = next(iter(shelf.values()))
                if len(shelf) <= most and (oldest.ended or 0) >= before:
                    break
                del shelf[oldest.id]
                self.changed.pop(oldest.id, None)
                self._digests.pop(oldest.id, None)
                self.out.store(self._kind, oldest.id, None)
                self.out.clear((f"{self._kind}s", oldest.id, "status"))

    def restore(self, records: Records) -> None:
        stored = records.get(self._kind, {})
        self._digests = {name: record["digest"] for name, record in stored.items() if "digest" in record}
        entries = [self._codec.validate_python(record) for record in stored.values()]
        for entry in sorted(entries, key=lambda entry: (entry.ended or 0, entry.number)):
            self._shelf(entry)[entry.id] = entry
            self._count = max(self._count, entry.number)

    def _shelf(self, entry: E) -> dict[str, E]:
        if entry.state == "rejected":
            return self.rejected
        return self.open if entry.ended is None else self.ended
