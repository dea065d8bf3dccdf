"""Where a lift has to stand, and what its word lets through.

Its cabin and thresholds are a block for one vehicle, so traffic control has already put its users in order.
"""

from collections.abc import Sequence

from daemon.core.fleet.building.device import Device, Need, Scene
from daemon.core.traffic.gates import Gate, Passage, gates_of
from schemas.base import Json
from schemas.layout import Layout, Lift
from schemas.layouts.doorways import landings
from schemas.reasons.reason import Reason, because


class LiftControl(Device):
    kind = "lift"

    def __init__(self, lift: Lift, layout: Layout) -> None:
        super().__init__(lift.id, gates_of(layout, lift))
        lanes = [layout.lanes[gate.lane] for gate in self.gates]
        self._maps = {Gate(lane.id): layout.nodes[lane.end].map for lane in lanes}
        self.lift, self.cabins = lift, {layout.nodes[node].map: node for node in lift.nodes}
        self.entries = [lane.id for lane in lanes if lane.start not in lift.nodes]
        self._landings = landings(layout, lift)
        self._rides = {Gate(lane.id) for lane in lanes if lane.lift}
        self._waits = {floor: because("waiting_for_lift", lift.id, floor) for floor in self.cabins}

    def request(self) -> Json:
        return {"map": self.shake.wanted, "open": self.shake.wanted is not None}

    def patience(self, stuck_seconds: float) -> float:
        """People may be using it."""
        return self.lift.ride_seconds(self.lift.nodes[0], self.lift.nodes[-1]) + 3 * stuck_seconds

    def shut(self, scene: Scene) -> dict[Gate, Reason]:
        """A vehicle is let out only once it has changed to that floor's map."""
        here, inside = self.shake.position, self._inside(scene)
        changed = inside is None or inside[1] == here
        return {
            gate: self._waits[floor]
            for gate, floor in self._maps.items()
            if floor != here or not (changed or gate in self._rides)
        }

    def admits(self, gate: Gate) -> bool:
        return gate in self._rides or self.shake.open_at == self._maps[gate]

    def need(self, passages: Sequence[Passage], scene: Scene) -> Need:
        wanted, inside = self.shake.wanted, self._inside(scene)
        # A vehicle that may be on either of two floors stands astride the ride between them.
        held = [each for each in passages if each.held and not (each.gate in self._rides and each.astride)]
        if held:
            floors = [self._maps[each.gate] for each in held]
            return Need(wanted if wanted in floors else floors[0], (scene.name(held[0]),), held=True)
        ahead = [each for each in passages if not each.held]
        if inside:
            name, floor = inside
            step = next((each for each in ahead if scene.name(each) == name), None)
            return Need(
                self._maps[step.gate] if step and scene.stands_still(name) else wanted or floor, (name,)
            )
        # The last user may still reach over the threshold. One that needs the lift again has to let it go.
        reaching = (name for node, gap in self._landings.items() for name in scene.reaching(node, gap))
        waiting = {scene.name(each) for each in ahead}
        if wanted and (
            last := [name for name in reaching if name == self.shake.rider and name not in waiting]
        ):
            return Need(wanted, tuple(last))
        first = min(ahead, key=lambda each: each.turn, default=None)
        if first is None or not scene.releasing:
            return Need(None)
        floor = self._maps[first.gate]
        early = first.seconds - scene.notice - self._seconds_to(floor) * (2 if wanted == floor else 1)
        return Need(floor, (scene.name(first),)) if early <= 0 else Need(None, (), early)

    def _inside(self, scene: Scene) -> tuple[str, str] | None:
        """The vehicle in the cabin, and the map that it is on."""
        found = (
            (name, floor) for floor, node in self.cabins.items() for name in scene.standing.get(node, ())
        )
        return next(found, None)

    def _seconds_to(self, floor: str) -> float:
        """From the furthest floor, once it is called, so that the call does not come and go as it moves."""
        here, goal = self.cabins.get(self.shake.map or ""), self.cabins[floor]
        starts = [here] if here and self.shake.wanted != floor else self.lift.nodes
        return max(self.lift.ride_seconds(start, goal) for start in starts)
