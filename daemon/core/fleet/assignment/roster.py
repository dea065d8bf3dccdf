"""Where and when each vehicle will be free. A large fleet's is read at every call, and few rows change."""

import math
from collections import Counter
from typing import NamedTuple

from daemon.core.fleet.abilities import Abilities
from daemon.core.fleet.assignment.plan import Outlook, Plan
from daemon.core.fleet.availability import Availability
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.fleet.travel import Travel
from daemon.core.traffic.control import Traffic


class Row(NamedTuple):
    """A vehicle that takes calls, and the outlook for it."""

    name: str
    vehicle: Vehicle
    abilities: Abilities
    node: int
    """By its number."""
    time: float
    overdue: float
    alone: str | None
    """The call in hand, if that has it to itself."""
    shared: bool


class Roster:
    """A row is made anew once the plan has forgotten that vehicle's outlook, or has news of it."""

    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        calls: CallBook,
        availability: Availability,
        plan: Plan,
        travel: Travel,
        traffic: Traffic,
    ) -> None:
        self._specs, self._controls, self._calls, self._plan = specs, controls, calls, plan
        self._conditions, self._travel, self._traffic = availability.conditions, travel, traffic
        self._rows: dict[str, Row | None] = {}

    def refresh_outlooks(self, now: float) -> None:
        for name in sorted(self._outdated()):
            vehicle, work = self._plan.vehicles[name], self._plan.work[name]
            if work.outlook is None and vehicle.claim:
                work.outlook = self.outlook(vehicle, now)

    def fit(self, now: float) -> list[Row]:
        """In the order of their ids. It changes no record, so the optimiser's snapshot may call it."""
        plan, calls, why_held = self._plan, self._calls.open, self._controls.why_held
        for name in sorted(self._outdated()):
            vehicle = plan.vehicles[name]
            self._rows[name] = self._row(vehicle, now)
            if plan.work[name].outlook or not vehicle.claim:
                plan.outdated.discard(name)
        rows = [row for row in self._rows.values() if row and not (row.alone and why_held(calls[row.alone]))]
        return self._without_surplus(rows) if len(rows) > self._traffic.room_to_drive else rows

    def outlook(self, vehicle: Vehicle, now: float) -> Outlook | None:
        """None while it cannot finish its call in hand."""
        steps, end = self._traffic.steps(vehicle.id), self._traffic.base(vehicle.id)[-1]
        overdue = steps[1].leave if len(steps) > 2 else None
        call = self._plan.call_in_hand(vehicle.id)
        if call is None or call.done == len(call.stops):
            return Outlook(end.node, end.arrive, overdue or end.arrive)
        dwell, last = self._specs.handling(vehicle.type), len(call.stops) - 1
        if step := steps.stop(call.purpose(last if self._plan.work[vehicle.id].sole else call.done)):
            return Outlook(step.node, step.arrive + dwell, overdue or step.arrive + dwell)
        seconds = self._travel.rest_of(vehicle, call)[0]
        node = self._travel.node_of(self._specs.body(vehicle.type, vehicle.factsheet), call.stops[-1])
        return Outlook(node, max(now, end.arrive) + seconds, now) if seconds < math.inf else None

    def _without_surplus(self, rows: list[Row]) -> list[Row]:
        """On a floor too full for all to drive, the last of each kind get no calls, and stay parked."""
        surplus, kinds = len(rows) - self._traffic.room_to_drive, Counter(row.abilities for row in rows)
        room = {kind: count - count * surplus // len(rows) for kind, count in kinds.items()}
        named, kept = {call.only_vehicle for call in self._calls.open.values()}, []
        for row in rows:
            room[row.abilities] -= 1
            needed = self._plan.work[row.name].in_hand or row.vehicle.loads or row.name in named
            if room[row.abilities] >= 0 or needed:
                kept.append(row)
        return kept

    def _outdated(self) -> set[str]:
        plan = self._plan
        plan.outdated |= plan.work.changed
        if len(self._rows) != len(plan.vehicles) or any(name not in self._rows for name in plan.outdated):
            plan.outdated = {
                name for name in plan.vehicles if name in plan.outdated or name not in self._rows
            }
            self._rows = {name: self._rows.get(name) for name in sorted(plan.vehicles)}
        return {name for name in plan.outdated if name in plan.vehicles}

    def _row(self, vehicle: Vehicle, now: float) -> Row | None:
        name, work = vehicle.id, self._plan.work[vehicle.id]
        # The baseline's rule knows nothing of loads on board, which another policy may have left.
        finishing = not work.sole and self._specs.settings.policy == "opentcs" and self._plan.sharing(name)
        if self._conditions[name].unfit or not vehicle.claim or finishing:
            return None
        # No call is put behind one that has proved stuck.
        wait = self._traffic.wait(name) if work.in_hand else None
        if (wait and wait.stuck) or not (found := work.outlook or self.outlook(vehicle, now)):
            return None
        abilities, node = (
            self._specs.abilities(vehicle.type, vehicle.factsheet),
            self._specs.node_number[found.node],
        )
        alone = work.in_hand if work.sole else None
        return Row(name, vehicle, abilities, node, found.time, found.overdue, alone, not work.sole)
