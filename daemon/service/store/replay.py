"""Runs journalled batches through the core again, and compares what it decides with what it decided."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from pydantic_core import from_json

from daemon.core.assembly import assemble
from daemon.core.effects import Effects, Publication
from daemon.core.engine import Core
from daemon.core.events import Event
from daemon.service.encoding import to_text
from daemon.service.store.database import Database
from daemon.service.store.durable_core import Assembler
from daemon.service.store.journal import format_of, outcome_of, read_events, read_setup
from daemon.service.store.migrations import migrated
from daemon.service.store.segments import Segment, segments
from schemas.base import Json, iso
from schemas.errors import InputError

_INSTANT = re.compile(r'"\d{4}-\d\d-\d\dT[\d:.]+Z"')


class Step(NamedTuple):
    batch: int
    at: float
    events: list[Event]
    effects: Effects
    """After a divergence, only what was recorded: statuses and assignments."""
    divergence: str = ""
    """How this batch differs from the record. Only the first after a snapshot is named."""


def replay(
    database: Database,
    since: float = 0.0,
    until: float = math.inf,
    mention: str | None = None,
    assembler: Assembler = assemble,
) -> Iterator[Step]:
    """Nothing is written or sent. Steps before `since` are yielded only if they diverge."""
    for segment in segments(database, since, until, mention):
        for step in _rerun(segment, assembler):
            if step.at > until:
                break
            if step.at >= since or step.divergence:
                yield step


def _rerun(segment: Segment, assembler: Assembler) -> Iterator[Step]:
    try:
        core = assembler(*read_setup(segment.setup))
        core.restore(migrated(segment.records, format_of(segment.setup)))
        batches = [
            (at, read_events(events), from_json(outcome or "{}")) for at, events, outcome in segment.batches
        ]
    except Exception as error:
        raise InputError(f"the history from {iso(segment.batches[0].at)} cannot be read: {error}") from None
    diverged = False
    for number, (at, events, recorded) in enumerate(batches, segment.first_batch):
        divergence = ""
        if not diverged:
            effects, divergence = _try(core, events, at, recorded)
            diverged = bool(divergence)
        statuses = [Publication(tuple(topic), body, True) for topic, body in recorded.get("retained", ())]
        if diverged:
            effects = Effects(publications=statuses)
        elif number == segment.first_batch:
            # A restored core publishes every status again; only the recorded ones were decisions.
            effects.publications = statuses + [item for item in effects.publications if not item.retain]
        yield Step(number, at, events, effects, divergence)


def _try(core: Core, events: list[Event], at: float, recorded: Json) -> tuple[Effects, str]:
    try:
        effects = core.handle(events, at)
    except Exception as error:
        return Effects(), f"the core fails: {type(error).__name__}: {error}"
    outcome = outcome_of(effects, statuses=False)
    for key, what in (
        ("refused", "other messages are refused"),
        ("sent", "vehicles are sent something else"),
    ):
        if outcome.get(key) != recorded.get(key):
            return effects, what
    for topic, then in recorded.get("retained", ()):
        now = core.out.retained.get(tuple(topic))
        if now != then and _timeless(now) != _timeless(then):
            return effects, f"{'/'.join(topic)} was {to_text(then)[:300]}, and is now {to_text(now)[:300]}"
    return effects, ""


def _timeless(payload: Json | None) -> object:
    """A predicted time is no decision, and depends on when a desk last thought it worth publishing."""
    return from_json(_INSTANT.sub("null", to_text(payload)))
