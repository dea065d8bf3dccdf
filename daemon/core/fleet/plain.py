"""Follows a plain JSON vehicle, which drives the released part of its published path."""

from collections.abc import Sequence

from daemon.core.fleet.locating import Spot
from daemon.core.fleet.missions import HANDLING, Missions, stop_kind
from daemon.core.fleet.placing import Placer
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Vehicle
from daemon.core.traffic.model import Step
from schemas.vehicles import Fault, Position, VehicleState

_TRAIL = 4


def as_report(vehicle: str, position: Position) -> VehicleState:
    return VehicleState(
        vehicle,
        address="",
        node=position.node,
        sequence=-1 if position.step is None else position.step,
        mode="MANUAL" if position.manual else "AUTOMATIC",
        loaded=position.loaded,
        battery=position.battery,
        charging=position.charging,
        faults=(Fault("error", position.error, fatal=True),) if position.error else (),
    )


class PlainTracker:
    def __init__(self, fleet: Fleet, missions: Missions, placer: Placer) -> None:
        self._fleet = fleet
        self._missions = missions
        self._placer = placer

    def hear(self, vehicle: Vehicle, before: VehicleState, now: float) -> None:
        report = vehicle.report
        if not vehicle.placed:
            vehicle.first_step = max(0, report.sequence)
            self._placer.place(vehicle, now)
            return
        self._follow(vehicle, before, now)
        here, *ahead = self._base(vehicle)
        if report.mode != "AUTOMATIC" and before.mode == "AUTOMATIC":
            # It may have stopped anywhere on the way to its next node.
            beyond = ahead[0].node if ahead and ahead[0].lane else vehicle.between
            self._placer.place(vehicle, now, Spot(here.node, beyond))
        elif not ahead and not self._placer.fits(vehicle):
            self._placer.place(vehicle, now, Spot(here.node, vehicle.between))

    def finish_stop(self, vehicle: Vehicle, now: float) -> None:
        key = self._missions.released_stop(vehicle)
        if key is None:
            return
        stop, kind = self._fleet.base_end(vehicle), stop_kind(key)
        there = self._fleet.traffic.steps(vehicle.id)[0].number == stop.number - 1
        there = there and vehicle.report.node == stop.node
        if there and (kind not in HANDLING or vehicle.report.loaded in (None, kind == "pick")):
            self._missions.passed(vehicle, stop.number, now)
            self._missions.stop_ended(vehicle, key, "done", now)

    def _follow(self, vehicle: Vehicle, before: VehicleState, now: float) -> None:
        report, base = vehicle.report, self._base(vehicle)
        number = report.sequence - vehicle.first_step
        visits = [step for step in base if step.node == report.node and (step.lane or step is base[0])]
        behind = report.node in vehicle.trail and report.node != base[0].node
        # Its route may lead back over a node that it has passed; a late copy's `step` gives it away.
        if visits and not (behind and report.sequence >= 0 and number < base[0].number):
            step = next((each for each in visits if each.number == number), visits[0])
            passed = [each.node for each in base[: step.number - base[0].number]]
            vehicle.trail = [*vehicle.trail, *passed][-_TRAIL:]
            self._missions.passed(vehicle, step.number, now)
            self.finish_stop(vehicle, now)
        # One report of a node just passed is a late copy; a second in a row is believed.
        elif not behind or report.node == before.node or report.mode != "AUTOMATIC":
            self._placer.place(vehicle, now)

    def _base(self, vehicle: Vehicle) -> Sequence[Step]:
        steps = self._fleet.traffic.steps(vehicle.id)
        return steps[: self._fleet.traffic.released(vehicle.id) - steps[0].number + 1]
