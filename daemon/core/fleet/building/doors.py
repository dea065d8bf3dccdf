"""When a door has to be open, and what its word lets through."""

from collections.abc import Sequence

from daemon.core.fleet.building.device import Device, Need, Scene
from daemon.core.traffic.gates import Gate, Passage, gates_of
from schemas.base import Json
from schemas.layout import Door, Layout
from schemas.reasons.reason import Reason, because

OPEN = "open"


class DoorControl(Device):
    kind = "door"

    def __init__(self, door: Door, layout: Layout) -> None:
        super().__init__(door.id, gates_of(layout, door))
        self.door, self._shut = door, dict.fromkeys(self.gates, because("waiting_for_door", door.id))

    def request(self) -> Json:
        return {"open": self.shake.wanted is not None}

    def patience(self, stuck_seconds: float) -> float:
        return self.door.seconds + stuck_seconds

    def patience_in_alarm(self, latency_seconds: float) -> float:
        """A fire door may stay shut on purpose, and nobody should stand before it for long."""
        return self.door.seconds + 2 * latency_seconds

    def shut(self, scene: Scene) -> dict[Gate, Reason]:
        return {} if self.shake.position else self._shut

    def admits(self, gate: Gate) -> bool:
        return self.shake.open_at is not None

    def need(self, passages: Sequence[Passage], scene: Scene) -> Need:
        # To close and open again would keep the next vehicle waiting, so it stays open for a convoy.
        lead = scene.notice + self.door.seconds * (3 if self.shake.wanted else 1)
        coming = [each for each in passages if not each.held and scene.releasing]
        users = [scene.name(each) for each in passages if each.held]
        users += [scene.name(each) for each in coming if each.seconds <= lead]
        if self.shake.wanted:
            users += [name for node, gap in self.door.gaps for name in scene.reaching(node, gap)]
        later = min((each.seconds - lead for each in coming if each.seconds > lead), default=None)
        return Need(OPEN if users else None, tuple(dict.fromkeys(users)), later)
