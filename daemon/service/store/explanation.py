"""Picks from a replay what concerns one id: what was heard, and what was decided because of it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from daemon.core.effects import Send
from daemon.core.events import Event, Planned, Received, Tick
from daemon.service.store.journal import describe
from daemon.service.store.replay import Step
from schemas.base import Json
from schemas.topics import escape
from schemas.vehicles import Instruction, Sighting, VehicleState


class Line(NamedTuple):
    batch: int
    at: float
    kind: str
    """heard, cause, noted, refused, published, sent or diverged."""
    what: str
    details: object


def explain(steps: Iterable[Step], subject: str | None) -> Iterator[Line]:
    """With no subject, everything. A call's story takes in its vehicle's, while that works on it."""
    serving: set[str] = set()
    last: dict[str, object] = {}
    for step in steps:
        for item in step.effects.publications:
            if (
                item.topic[::2] == ("vehicles", "assignment")
                and item.payload
                and item.payload.get("call") == subject
            ):
                serving.add(item.topic[1])
        heard = [
            ("heard", *_heard(event))
            for event in step.events
            if _concerns(event, subject, serving) and _is_news(event, last)
        ]
        decided = list(_decisions(step, subject, serving))
        if decided and not heard:
            heard = [("cause", *cause) for cause in _causes(step.events)]
        if step.divergence:
            decided.append(("diverged", step.divergence, {}))
        yield from (Line(step.batch, step.at, *line) for line in (*heard, *decided))
        for item in step.effects.publications:
            if item.topic[::2] == ("vehicles", "assignment") and (item.payload or {}).get("call") != subject:
                serving.discard(item.topic[1])


def _concerns(event: Event, subject: str | None, serving: set[str]) -> bool:
    if isinstance(event, Tick | Planned | Sighting):
        return False
    if subject is None or getattr(event, "vehicle", getattr(event, "subject", None)) in serving:
        return True
    return _mentions(describe(event)[1], subject)


def _is_news(event: Event, last: dict[str, object]) -> bool:
    """A vehicle reports many times from one node."""
    if not isinstance(event, VehicleState):
        return True
    summary = _heard(event)
    before, last[event.vehicle] = last.get(event.vehicle), summary
    return summary != before


def _heard(event: Event) -> tuple[str, object]:
    if isinstance(event, Received):
        return event.topic.replace("+", event.subject), event.data
    kind, fields = describe(event)
    for name in ("address", "version", "position", "theta", "map", "battery", "stamp", "header", "distance"):
        fields.pop(name, None)
    return kind, fields


def _causes(events: list[Event]) -> Iterator[tuple[str, Json]]:
    for event in events:
        if isinstance(event, Planned):
            yield f"the {event.desk} optimiser's proposal", event.proposal.get("objectives", {})
    if others := Counter(_heard(event)[0] for event in events if not isinstance(event, Planned)):
        yield "other events", dict(others)


def _decisions(step: Step, subject: str | None, serving: set[str]) -> Iterator[tuple[str, str, object]]:
    for note in step.effects.notes:
        if _mentions(note.fields, subject):
            yield "noted", note.text, note.fields
    for place, reply in step.effects.replies.items():
        if not reply.ok and _concerns(step.events[place], subject, set()):
            yield "refused", reply.message, {"field": reply.field}
    for item in step.effects.publications:
        if item.topic[-1] not in ("path", "rejected") and _mentions([item.topic, item.payload], subject):
            yield "published", "/".join(map(escape, item.topic)), item.payload
    for send in step.effects.sends:
        if subject in (None, send.vehicle) or send.vehicle in serving:
            yield "sent", send.vehicle, _sent(send)


def _sent(send: Send) -> Json:
    if isinstance(send.message, Instruction):
        return {"instruction": send.message.type}
    order = send.message
    return {
        "order": order.id,
        "update": order.update,
        "base": [point.node for point in order.waypoints if point.released],
        "horizon": [point.node for point in order.waypoints if not point.released],
        "actions": [
            f"{action.type} at {point.node}" for point in order.waypoints for action in point.actions
        ],
    }


def _mentions(value: object, subject: str | None) -> bool:
    if subject is None or value == subject:
        return True
    if isinstance(value, dict):
        return any(_mentions(item, subject) for item in value.values())
    return isinstance(value, list | tuple) and any(_mentions(item, subject) for item in value)
