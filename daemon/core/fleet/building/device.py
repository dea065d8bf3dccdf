"""What doors and lifts have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from daemon.core.effects import Outbox
from daemon.core.fleet.building.handshake import Handshake
from daemon.core.traffic.gates import Gate, Passage
from schemas.base import Json
from schemas.reasons.reason import Reason, because


class Scene(NamedTuple):
    """What a device needs to know of the fleet."""

    releasing: bool
    notice: float
    """Seconds before a vehicle's arrival at which a gate has to be open, for it not to brake."""
    standing: Mapping[str, Sequence[str]]
    """The vehicles by the node that they last passed."""
    name: Callable[[Passage], str]
    stands_still: Callable[[str], bool]
    radius: Callable[[str], float]

    def reaching(self, node: str, metres: float) -> list[str]:
        """The vehicles on the node whose body reaches so far."""
        return [name for name in self.standing.get(node, ()) if self.radius(name) > metres]


class Need(NamedTuple):
    position: str | None
    vehicles: tuple[str, ...] = ()
    look_again: float | None = None
    """Seconds after which a vehicle will have come near."""
    held: bool = False
    """The first of the vehicles is in it, or released to it."""


class Device(ABC):
    kind: ClassVar[str]

    def __init__(self, name: str, gates: list[Gate]) -> None:
        self.id, self.gates, self.shake = name, gates, Handshake()
        self.users: tuple[str, ...] = ()
        self._published: list[str | None] = []

    @property
    def trouble(self) -> Reason | None:
        return because(f"{self.kind}_{self.shake.trouble}", self.id) if self.shake.trouble else None

    def publish(self, out: Outbox) -> None:
        """Its request, if that is news."""
        if self._published != (wanted := [self.shake.wanted]):
            self._published = wanted
            out.retain((f"{self.kind}s", self.id, "request"), self.request())

    @abstractmethod
    def request(self) -> Json: ...

    @abstractmethod
    def patience(self, stuck_seconds: float) -> float:
        """Seconds from a request after which it counts as stuck."""

    def patience_in_alarm(self, latency_seconds: float) -> float:
        """The most seconds that are left of that during an alarm."""
        return math.inf

    @abstractmethod
    def shut(self, scene: Scene) -> dict[Gate, Reason]:
        """Those of its gates through which nothing may be released now.

        It is asked again only once its position, or who stands by its gates, has changed.
        """

    @abstractmethod
    def admits(self, gate: Gate) -> bool:
        """Whether its last word allows a passage that is already released."""

    @abstractmethod
    def need(self, passages: Sequence[Passage], scene: Scene) -> Need:
        """Where it has to stand open, given the routes through its gates."""
