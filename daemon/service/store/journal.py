"""How events, their outcome and the site's set-up are written in the journal."""

import zlib
from collections.abc import Sequence
from dataclasses import MISSING, fields
from functools import cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from pydantic_core import from_json

from daemon.core.effects import Effects
from daemon.core.events import Clearing, Event, Planned, Received, Reloaded, Started, Tick
from daemon.service.encoding import to_text
from daemon.service.store.migrations import present_format
from schemas.base import Json
from schemas.layout import Layout
from schemas.settings.site import Settings
from schemas.vehicles import Connection, Factsheet, Sighting, VehicleState

# These names are part of the store's format.
_KINDS: dict[str, type] = {
    "received": Received,
    "planned": Planned,
    "started": Started,
    "clearing": Clearing,
    "reloaded": Reloaded,
    "tick": Tick,
    "report": VehicleState,
    "sighting": Sighting,
    "connection": Connection,
    "factsheet": Factsheet,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_DEFAULTS = {
    kind: [
        (field.name, field.default if field.default_factory is MISSING else field.default_factory())
        for field in fields(kind)
    ]
    for kind in _NAMES
}
SERVICE_SETTINGS = {"broker", "http", "log", "store", "state_dir", "layout"}


class Batch(NamedTuple):
    at: float
    events: str
    outcome: str | None


def describe(event: Event) -> tuple[str, Json]:
    """Its kind, and the fields that differ from their defaults."""
    kind = type(event)
    return _NAMES[kind], {
        name: value for name, default in _DEFAULTS[kind] if (value := getattr(event, name)) != default
    }


def write_events(events: Sequence[Event]) -> str:
    return to_text([describe(event) for event in events])


def read_events(text: str) -> list[Event]:
    return [_adapter(_KINDS[name]).validate_python(body) for name, body in from_json(text)]


def outcome_of(effects: Effects, *, statuses: bool = True) -> Json:
    """Enough to tell whether a replay decides the same. Paths are left out for their size."""
    outcome: Json = {}
    if effects.sends:
        outcome["sent"] = zlib.crc32(
            to_text([(send.vehicle, send.message) for send in effects.sends]).encode()
        )
    if refused := [place for place, reply in effects.replies.items() if not reply.ok]:
        outcome["refused"] = refused
    last = {item.topic: item.payload for item in effects.publications if item.retain}
    if statuses and (retained := [item for item in last.items() if item[0][-1] != "path"]):
        outcome["retained"] = retained
    return outcome


def write_setup(settings: Settings, layout: Layout | None) -> str:
    """What the core was made from, so that a replay needs neither file. It holds no secret."""
    sections = settings.model_dump(mode="json", exclude=SERVICE_SETTINGS)
    return to_text({"format": present_format(), "settings": sections, "layout": layout})


def format_of(setup: str) -> int:
    """Of the records in the snapshots that were taken with this set-up."""
    return int(from_json(setup).get("format", 1))


def read_setup(text: str) -> tuple[Settings, Layout | None]:
    setup = from_json(text)
    layout = _adapter(Layout).validate_python(setup["layout"]) if setup["layout"] else None
    return Settings.model_validate(setup["settings"]), layout


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
