"""Lanes and stops whose release also needs a device's word."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from daemon.core.traffic.floor import Floor
from schemas.layout import Door, Layout, Lift
from schemas.reasons.reason import Reason
from solvers.routing.execution import SHUT, SHUT_ASTRIDE
from solvers.routing.graph import NONE
from solvers.routing.router import Router


class Gate(NamedTuple):
    """A lane, or with an empty `lane` the stops on a node."""

    lane: str
    node: str = ""


def gates_of(layout: Layout, device: Door | Lift) -> list[Gate]:
    """A door's lanes and the stops that it guards, or the lanes into, out of and within a lift."""
    if isinstance(device, Door):
        return [*map(Gate, device.lanes), *(Gate("", node) for node in layout.guarded_nodes(device))]
    cabins = set(device.nodes)
    return [Gate(lane.id) for lane in layout.lanes.values() if lane.start in cabins or lane.end in cabins]


class Passage(NamedTuple):
    """A gate on a vehicle's route."""

    slot: int
    gate: Gate
    held: bool
    """It is released to the vehicle, or the vehicle stands in it."""
    seconds: float
    """Until the vehicle can be there."""
    turn: float
    """Of two vehicles that need the same floor, the one with the lower value goes first."""

    @property
    def astride(self) -> bool:
        return self.turn == -np.inf


class Gates:
    def __init__(self, floor: Floor) -> None:
        self._floor, layout = floor, floor.layout
        devices: list[Door | Lift] = [*layout.lifts.values(), *layout.doors.values()]
        gates = [gate for device in devices for gate in gates_of(layout, device)]
        number, size = floor.network.lane_number, len(layout.nodes)
        self._places = {
            gate: size + number[gate.lane] if gate.lane else floor.network.node_number[gate.node]
            for gate in gates
        }
        """Among the layout's own nodes and lanes, as are the keys of the next two."""
        self._gates = {place: gate for gate, place in self._places.items()}
        self._reasons: dict[int, Reason] = {}
        self._shut = np.zeros(size + len(layout.lanes) + 1, np.int64)
        self._shut[list(self._gates)] = SHUT_ASTRIDE
        self.span_network()

    def span_network(self) -> None:
        """Each pose and move shares the gate of its node or lane."""
        floor, size = self._floor, len(self._floor.layout.nodes)
        self._on_layout = np.concatenate([floor.network.base_node, size + floor.network.base_lane, [NONE]])
        self._is_gate = np.isin(self._on_layout, list(self._gates))
        self.shut = self._shut[self._on_layout]
        """By place, for `release`."""
        lanes = floor.network.lanes[self._is_gate[floor.size : -1]]
        ends = floor.network.base_node[np.concatenate([lanes["start"], lanes["end"]])]
        self.beside = np.isin(floor.network.base_node, ends)
        """By node: a lane that is a gate begins or ends there."""

    def set_shut(self, shut: Mapping[Gate, Reason]) -> None:
        """All others are open."""
        lanes = self._floor.layout.lanes
        self._reasons = {self._places[gate]: why for gate, why in shut.items()}
        self._shut[:] = 0
        for gate in shut:
            # To stand on a guarded node or in a cabin is to be in no doorway.
            self._shut[self._places[gate]] = SHUT_ASTRIDE if gate.lane and not lanes[gate.lane].lift else SHUT
        self.shut = self._shut[self._on_layout]

    def why_astride(self, router: Router, slot: int) -> Reason | None:
        """Why it may not move at all: nothing tells on which side of a shut door it stands."""
        places = self._on_layout[router.table.astride[slot]].tolist() if self._reasons else ()
        return next((self._reasons[place] for place in places if self._shut[place] == SHUT_ASTRIDE), None)

    def why_shut(self, router: Router, slot: int) -> Reason | None:
        """For a vehicle that stands with nothing released."""
        if not self._reasons:
            return None
        lane = router.lanes.item(slot, 1)
        place = router.nodes.item(slot, 1) if lane == NONE else self._floor.size + lane
        return self.why_astride(router, slot) or self._reasons.get(self._on_layout.item(place))

    def passages(self, router: Router, now: float) -> list[Passage]:
        """Each vehicle's are in the order of its route."""
        table, width = router.table, int(router.count.max())
        slots, columns = np.nonzero(self._is_gate[table.astride])
        found = [
            Passage(slot, gate, True, 0.0, -np.inf)
            for slot, place in zip(
                slots.tolist(), self._on_layout[table.astride[slots, columns]].tolist(), strict=True
            )
            if router.count[slot] and (gate := self._gates[place]).lane
        ]
        steps, index = table.steps[:, 1:width], np.arange(1, width)
        places = np.where(steps["lane"] == NONE, steps["node"], steps["lane"] + self._floor.size)
        slots, columns = np.nonzero(self._is_gate[places] & (index < router.count[:, None]))
        if not len(slots):
            return found
        driven = np.clip(now - table.vehicles["moved_at"], 0, steps["seconds"][:, 0]) * (router.released > 0)
        seconds = (np.cumsum(steps["seconds"], axis=1) - steps["seconds"])[slots, columns] - driven[slots]
        # The plan's times lag behind a quick vehicle, so they count only for one that has to wait.
        due = np.maximum.accumulate(steps["not_before"], axis=1)[slots, columns]
        turns = steps["begin"][slots, columns]
        seconds = np.maximum(seconds, (turns - now) * ((router.blocker[slots] != NONE) | (due > now)))
        gates = map(self._gates.__getitem__, self._on_layout[places[slots, columns]].tolist())
        held = columns < router.released[slots]
        return [*found, *map(Passage, slots.tolist(), gates, held.tolist(), seconds.tolist(), turns.tolist())]
