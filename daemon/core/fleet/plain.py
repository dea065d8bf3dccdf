"""Follows a plain JSON vehicle, which drives the released part of its published path."""

from daemon.core.fleet.missions import HANDLING, Missions, stop_kind
from daemon.core.fleet.placing import Placer
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Vehicle
from schemas.vehicles import Fault, Position, Report

_TRAIL = 4


def as_report(vehicle: str, position: Position) -> Report:
    return Report(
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

    def hear(self, vehicle: Vehicle, before: Report, now: float) -> None:
        report, traffic = vehicle.report, self._fleet.traffic
        if not vehicle.placed:
            self._placer.place(vehicle, now)
            return
        steps = traffic.steps(vehicle.id)
        base = steps[: traffic.released(vehicle.id) - steps[0].number + 1]
        visits = [step for step in base if step.node == report.node and (step.lane or step is base[0])]
        if visits:
            step = next((each for each in visits if each.number == report.sequence), visits[0])
            passed = [each.node for each in base[: step.number - base[0].number]]
            vehicle.trail = [*vehicle.trail, *passed][-_TRAIL:]
            self._missions.passed(vehicle, step.number, now)
            self.finish_stop(vehicle, now)
        # One report of a node just passed is a late copy; a second in a row is believed.
        elif report.node not in vehicle.trail or report.node == before.node:
            self._placer.place(vehicle, now)
        if report.mode != "AUTOMATIC" and before.mode == "AUTOMATIC":
            self._placer.place(vehicle, now)

    def finish_stop(self, vehicle: Vehicle, now: float) -> None:
        key = self._missions.released_stop(vehicle)
        if key is None:
            return
        stop, kind = self._fleet.base_end(vehicle), stop_kind(key)
        there = self._fleet.traffic.steps(vehicle.id)[0].number == stop.number - 1
        if there and (kind not in HANDLING or vehicle.report.loaded in (None, kind == "pick")):
            self._missions.passed(vehicle, stop.number, now)
            self._missions.stop_ended(vehicle, key, "done", now)
