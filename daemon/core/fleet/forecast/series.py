"""The forecast's stored records."""

import json
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.forecast.patterns import Pattern
from daemon.core.fleet.forecast.trust import Basis
from daemon.core.fleet.stops import trip

Kind = Literal["from", "trip", "drop", "told"]
"""Calls from a station, calls between two, drops at one, and what another desk has announced."""


class Template(NamedTuple):
    """What a call asked for. The next of its series is taken to ask for the same."""

    origin: str
    target: str
    priority: int = 1
    notice: float = 0.0
    """From its receipt to its release."""
    slack: float = 0.0
    """From its release to its latest pickup."""
    size: float = 1.0
    only_vehicle: str | None = None
    only_type: str | None = None

    @classmethod
    def of(cls, call: CallRecord) -> "Template":
        release = max(call.release, call.received)
        times = release - call.received, max(0.0, call.due - release)
        return cls(
            call.origin, call.target, call.priority, *times, call.size, call.only_vehicle, call.only_type
        )

    def call(self, name: str, received: float) -> CallRecord:
        """For planning alone: it never enters the book of calls, so no vehicle can be told to pick it."""
        release, stops = received + self.notice, trip(self.origin, self.target)
        call = CallRecord(
            name, self.origin, self.target, self.priority, received, release + self.slack, release, stops
        )
        call.size, call.only_vehicle, call.only_type = self.size, self.only_vehicle, self.only_type
        call.ready, call.special = False, bool(self.size != 1 or self.only_vehicle or self.only_type)
        return call


class Prediction(NamedTuple):
    number: int
    """Runs on within its series."""
    time: float
    deviation: float
    window: float
    """A call within so many seconds of `time` fulfils it."""
    basis: Basis

    @property
    def lapses(self) -> float:
        return self.time + self.window


@dataclass(slots=True)
class Series:
    kind: Kind
    template: Template
    times: list[float] = field(default_factory=list)
    count: int = 0
    """Of all its events."""
    pattern: Pattern | None = None
    pending: list[Prediction] = field(default_factory=list)
    """Soonest first."""
    predicted: int = 0


class Arrival(NamedTuple):
    number: int
    time: float
    template: Template
    foreseen: bool
    """It was announced, or a trusted forecast had it."""


def key_of(kind: Kind, *names: str) -> str:
    return json.dumps([kind, *names], ensure_ascii=False)
