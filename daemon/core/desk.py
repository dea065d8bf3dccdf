"""A desk is one line of work in the core: the fleet, repair, production or supply.

Desks are deterministic: the same records, events and times give the same effects. So they read no
clock, draw no unseeded random number and never let the order of a set of strings matter.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

from pydantic import BaseModel

from daemon.core.effects import Outbox, Records, Sample
from schemas.base import Json
from schemas.reasons.reason import Reason
from solvers.evolution.budget import Budget


class Handler(NamedTuple):
    """`handle` raises InputError to refuse, before it has changed anything."""

    model: type[BaseModel]
    handle: Callable[..., str | None]


class Alert(NamedTuple):
    """Something that needs a person."""

    kind: str
    text: str
    subjects: tuple[str, ...] = ()
    cause: Reason | None = None
    """What `text` says, as a code."""

    @classmethod
    def of(cls, kind: str, cause: Reason, *subjects: str) -> "Alert":
        return cls(kind, cause.english(), subjects, cause)


class Optimiser(Protocol):
    """Runs outside the core, on one thread, and keeps its population between tasks."""

    def warm_up(self) -> None:
        """Compiles or loads its kernels, and those that the desk itself calls."""

    def improve(self, task: Any, budget: Budget) -> Json:
        """A proposal for `Desk.adopt`. Its keys `iterations` and `objectives` (a dict) go to the metrics."""


class Desk(ABC):
    name: ClassVar[str]
    simulated_iterations: ClassVar[int] = 200
    """The optimiser's budget for one task in virtual time."""

    def __init__(self, out: Outbox) -> None:
        self.out = out
        self.revision = 0
        """Raised by each change that deserves a new search; adopting a proposal is none."""

    def topics(self) -> Mapping[str, Handler]:
        """By topic, as in `Received`. Called as `handle(message, subject, now)`."""
        return {}

    def commands(self) -> Mapping[str, Handler]:
        """By the `command` field. Called as `handle(command, now)`, and returns the reply's text."""
        return {}

    @abstractmethod
    def restore(self, records: Records) -> None:
        """Takes up what it stored. The next `settle` retains all its topics again."""

    def checkpoint(self) -> None:  # noqa: B027
        """Stores the rest, so that a desk restored from the records behaves exactly as this one."""

    def was_deaf(self, now: float) -> None:  # noqa: B027
        """Before `started`, unless that is for a reload: messages may have been missed."""

    def started(self, now: float) -> None:  # noqa: B027
        """See `Started`. The site file and the layout may have changed."""

    def rewound(self) -> None:  # noqa: B027
        """The records are older than what was acknowledged and sent."""

    def tick(self, now: float) -> None:  # noqa: B027
        """Timeouts and forgetting."""

    @abstractmethod
    def settle(self, now: float) -> None:
        """Ends every batch of events: decides, stores and publishes. Cheap when nothing has changed."""

    def next_wake(self, now: float) -> float:
        """When it next needs a `Tick`, if nothing else happens. Virtual time jumps there."""
        return math.inf

    def optimiser(self, seed: int) -> Optimiser | None:
        return None

    def task(self, now: float) -> object | None:
        """A snapshot for the optimiser. It shares nothing mutable with the desk, and changes nothing."""
        return None

    def adopt(self, proposal: Json, now: float) -> None:  # noqa: B027
        """The proposal may be stale: reconcile it or drop it."""

    def view(self, now: float) -> BaseModel | None:
        """For the dashboard; None while the site does not use this desk."""
        return None

    def gauges(self, now: float) -> Iterable[Sample]:
        return ()

    def alerts(self, now: float) -> Iterable[Alert]:
        return ()
