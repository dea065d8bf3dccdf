"""Follows a plain JSON vehicle, which drives the released part of its published path.

It cannot be stopped and acknowledges nothing, so a base that is taken back stays in its claim until it shows
that it has the new path.
"""

import math
from dataclasses import dataclass, field, replace

from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.eligibility import drops_a_part, next_load
from daemon.core.fleet.orders.link import LONGEST_FLIGHT, Progress
from daemon.core.fleet.records import Archive
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.claims import Claims
from daemon.core.fleet.tracking.loads import senses
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Step
from schemas.vehicles import Fault, Position, VehicleState

_TRAIL = 4
_SAME_FRAME = 2.0  # metres


@dataclass(slots=True)
class PathProgress:
    first_step: int = 0
    """Added to its step numbers, so that they run on from those that it knows."""
    trail: list[str] = field(default_factory=list)
    """The nodes that it passed last."""
    doubted: tuple[str, float] | None = None
    """The node of a position that was taken for a late copy, and since when it has named only that."""
    withdrawn_at: float = 0.0
    new_path: int = 0
    """The first step of the path that replaced the withdrawn base."""
    same_frame: bool = True
    """Its x and y agreed with the layout when it last reached a node. Otherwise they are not used."""


def as_state(vehicle: str, position: Position) -> VehicleState:
    return VehicleState(
        vehicle,
        address="",
        node=position.node,
        position=None if position.x is None or position.y is None else (position.x, position.y),
        sequence=-1 if position.step is None else position.step,
        mode="MANUAL" if position.manual else "AUTOMATIC",
        loaded=position.loaded if position.loads is None else bool(position.loads),
        loads=tuple(position.loads or ()),
        battery=position.battery,
        charging=position.charging,
        faults=(Fault("error", position.error, fatal=True),) if position.error else (),
    )


class PlainPaths:
    def __init__(
        self, specs: Specs, calls: CallBook, claims: Claims, traffic: Traffic, archive: Archive
    ) -> None:
        self._specs, self._calls = specs, calls
        self._nodes, self._claims, self._traffic = specs.layout.nodes, claims, traffic
        self.records = archive.per_vehicle("vehicle_path", PathProgress)

    def screen(self, vehicle: Vehicle, state: VehicleState, now: float) -> VehicleState | None:
        """None for a late copy of an earlier position. One that it keeps repeating is believed after all."""
        record, before = self.records[vehicle.id], vehicle.state
        if state.sequence >= 0:
            earlier, wait = state.sequence < before.sequence, LONGEST_FLIGHT
        else:
            ahead = self._traffic.base(vehicle.id) if vehicle.claim and state.node in record.trail else None
            earlier, wait = ahead is not None and all(step.node != state.node for step in ahead), 0.0
        if earlier and (state.node, state.loaded, state.loads) == (before.node, before.loaded, before.loads):
            state = replace(state, sequence=before.sequence)
        elif earlier and state.mode == "AUTOMATIC":
            if record.doubted is None or record.doubted[0] != state.node:
                record.doubted = (state.node, now)
                return None
            if now < record.doubted[1] + wait:
                return None
        record.doubted = None
        if state.position and state.node != before.node and state.mode == "AUTOMATIC":
            node = self._nodes[state.node]
            record.same_frame = math.dist(state.position, (node.x, node.y)) <= _SAME_FRAME
        return state if record.same_frame else replace(state, position=None)

    def hear(self, vehicle: Vehicle, before: VehicleState, now: float) -> Progress:
        state, record = vehicle.state, self.records[vehicle.id]
        if vehicle.claim is None:
            record.first_step = max(0, state.sequence + 1 if before.node else state.sequence)
            self.records.save(vehicle.id)
            return Progress(False)
        base, number = self._traffic.base(vehicle.id), state.sequence - record.first_step
        visits = [step for step in base if step.node == state.node and (step.lane or step is base[0])]
        step = next((each for each in visits if each.number == number), visits[0] if visits else base[0])
        passed = [each.node for each in base[: step.number - base[0].number]]
        record.trail = [*record.trail, *passed][-_TRAIL:]
        if vehicle.withdrawn:
            on_new_path = number >= record.new_path if state.sequence >= 0 else step is not base[0]
            if on_new_path or (vehicle.manual and now >= record.withdrawn_at + LONGEST_FLIGHT):
                self._claims.withdraw(vehicle, keep=False)
        jumped = not visits and state.node != before.node
        if (len(base) > 1 and (vehicle.manual or jumped)) or (jumped and state.node in record.trail):
            self.withdraw(vehicle, now)
            return Progress(False, True, step.number)
        return self.progress(vehicle, step.number)

    def progress(self, vehicle: Vehicle, number: int | None = None) -> Progress:
        """A stop is done once the vehicle is there, and its load, if it reports one, has changed."""
        if vehicle.claim is None:
            return Progress(False)
        base, state = self._traffic.base(vehicle.id), vehicle.state
        end, passed = base[-1], base[0].number if number is None else number
        there = passed == end.number - 1 >= base[0].number and state.node == end.node
        if end.stop and there and self._has_handled(vehicle, end):
            return Progress(False, step=end.number, ended=(end.stop, "done", ""))
        return Progress(passed < end.number, step=number)

    def _has_handled(self, vehicle: Vehicle, step: Step) -> bool:
        state, stop = vehicle.state, step.stop
        if not (stop and stop.moves_load and (call := self._calls.open.get(stop.call))):
            return True
        load = next_load(self._specs, vehicle, call)
        on_board = None if drops_a_part(vehicle, call) else senses(state, vehicle.loads, load)
        if on_board is None and state.sequence >= 0 and self._specs.model(vehicle.type).capacity > 1:
            # It often has several stops on one node, and has to see each in its path.
            return state.sequence - self.records[vehicle.id].first_step >= step.number
        return on_board in (None, stop.kind == "pick")

    def withdraw(self, vehicle: Vehicle, now: float) -> None:
        record = self.records[vehicle.id]
        record.withdrawn_at, record.new_path = now, self._traffic.steps(vehicle.id)[-1].number + 1
        self._claims.withdraw(vehicle, keep=True)
        self.records.save(vehicle.id)
