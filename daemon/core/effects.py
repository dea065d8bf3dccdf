"""What the core asks of its caller: store first, then send."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import BaseModel

from schemas.base import Json
from schemas.unknown_fields import Ignored
from schemas.vehicles import Factsheet, Instruction, Order

Topic = tuple[str, ...]
"""Levels below the site's prefix. Ids are raw here; whoever publishes escapes them."""
Records = Mapping[str, Mapping[str, Json]]
"""The stored state: kind, then key."""


class Publication(NamedTuple):
    topic: Topic
    payload: Json | None
    """None clears a retained topic."""
    retain: bool


class Send(NamedTuple):
    vehicle: str
    address: str
    version: str
    vehicle_type: str
    factsheet: Factsheet | None
    message: Order | Instruction


class Reply(NamedTuple):
    """The answer to one `Received`."""

    ok: bool
    message: str = ""
    field: str = ""
    warnings: tuple[Ignored, ...] = ()


class Sample(NamedTuple):
    """For the metrics. A name that ends in `_total` is a counter's increase; no label grows with the work."""

    name: str
    value: float
    labels: tuple[tuple[str, str], ...] = ()


class Note(NamedTuple):
    """A decision worth a log line."""

    text: str
    fields: Json
    warning: bool = False


@dataclass
class Effects:
    records: dict[tuple[str, str], Json | None] = field(default_factory=dict)
    """By kind and key; None deletes. One transaction, before anything below leaves."""
    sends: list[Send] = field(default_factory=list)
    publications: list[Publication] = field(default_factory=list)
    replies: dict[int, Reply] = field(default_factory=dict)
    """By the event's place in the batch."""
    samples: list[Sample] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


class Outbox:
    """Where desks put their effects."""

    def __init__(self) -> None:
        self.effects = Effects()
        self.retained: dict[Topic, Json] = {}
        """All retained topics as they now stand, to publish again when the broker has lost them."""
        self.keeps_records = True
        """False in a simulation that never restarts the core. Desks may then spare themselves the writing."""

    def store(self, kind: str, key: str, record: Json | None) -> None:
        """The record is written later, so it must not be changed afterwards."""
        self.effects.records[kind, key] = record

    def publish(self, topic: Topic, payload: BaseModel | Json) -> None:
        self.effects.publications.append(Publication(topic, _json(payload), retain=False))

    def retain(self, topic: Topic, payload: BaseModel | Json) -> None:
        """Publishes a retained topic, unless it already says this."""
        body = _json(payload)
        if self.retained.get(topic) != body:
            self.retained[topic] = body
            self.effects.publications.append(Publication(topic, body, retain=True))

    def clear(self, topic: Topic) -> None:
        self.retained.pop(topic, None)
        self.effects.publications.append(Publication(topic, None, retain=True))

    def send(self, send: Send) -> None:
        self.effects.sends.append(send)

    def sample(self, name: str, value: float = 1.0, **labels: str) -> None:
        self.effects.samples.append(Sample(name, value, tuple(labels.items())))

    def note(self, text: str, *, warning: bool = False, **fields: object) -> None:
        self.effects.notes.append(Note(text, fields, warning))

    def take(self) -> Effects:
        taken, self.effects = self.effects, Effects()
        return taken


def _json(payload: BaseModel | Json) -> Json:
    return payload.model_dump(mode="json", exclude_none=True) if isinstance(payload, BaseModel) else payload
