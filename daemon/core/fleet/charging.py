"""Who charges, where, and for how long. The reported level decides; the model only looks ahead."""

import math

from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.instructing import desist, insist
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.travel import Travel
from daemon.core.fleet.vehicles import Vehicle
from schemas.vehicles import VehicleState

_MARGIN = 1.25  # for detours and waits
_TRUST_METRES = 100.0  # how much driving the modelled drain counts for
_MEMORY_METRES = 5_000.0
_JUMP = 15.0  # per cent; some vehicles report only 20 or 80
_TRIES = 3
_AVOID_SECONDS = 600.0


class Chargers:
    def __init__(self, fleet: Fleet, travel: Travel) -> None:
        self._fleet = fleet
        self._travel = travel
        self._levels = fleet.settings.charging

    def hear(self, vehicle: Vehicle, before: VehicleState) -> None:
        level, battery = vehicle.report.battery, vehicle.battery
        if level is not None and before.battery is not None and 0 < before.battery - level < _JUMP:
            battery.used += before.battery - level
        if battery.driven > _MEMORY_METRES:
            battery.used, battery.driven = battery.used / 2, battery.driven / 2
        if battery.needed is not None and (level is None or level >= battery.needed):
            self._need(vehicle, None)
        elif battery.needed is None and level is not None and level < self._low():
            self._need(vehicle, self._levels.enough)

    def lasts_for(self, vehicle: Vehicle, call: CallRecord) -> bool:
        """Whether it reaches a charger after this call with its reserve. If not, it is sent to charge."""
        fleet, level = self._fleet, vehicle.report.battery
        if level is None:
            return True
        body = fleet.body(vehicle.type, vehicle.factsheet)
        metres = self._travel.approach(vehicle, call.lies_at)[1]
        metres += self._travel.loaded(body, [(call.lies_at, call.heading)])[0][1]
        if fleet.layout.chargers:
            end = fleet.node_number[self._travel.drop_node(body, call.heading)]
            home = float(fleet.traffic.open_reach(fleet.layout.chargers, body, False).metres[end])
            metres += home if home < math.inf else 0.0
        needed = metres * self._drain(vehicle) * _MARGIN + self._levels.reserve
        if level >= needed or metres == math.inf:
            return True
        if level >= self._levels.full:
            call.too_far_for.append(vehicle.type)
            fleet.calls.touch(call)
            fleet.unsettle()
        else:
            self._need(vehicle, min(self._levels.full, max(self._levels.enough, needed + 5)))
        return False

    def docked(self, vehicle: Vehicle) -> bool:
        steps = self._fleet.traffic.steps(vehicle.id)
        return len(steps) == 1 and steps[0].node == vehicle.battery.charger and not vehicle.between

    def leave(self, vehicle: Vehicle) -> None:
        if vehicle.battery.charger:
            vehicle.battery.charger = None
            desist(self._fleet, vehicle, "startCharging")
            self._fleet.redirect(vehicle)

    def share_out(self, now: float) -> None:
        """Gives the chargers to the vehicles that need them most."""
        fleet, levels = self._fleet, self._levels
        if not fleet.layout.chargers:
            return
        holders, wanting = {}, []
        for vehicle in fleet.vehicles.values():
            level = vehicle.report.battery
            if vehicle.battery.charger:
                self._tend(vehicle, now)
            if vehicle.battery.charger:
                holders[vehicle.battery.charger] = vehicle
            elif level is not None and vehicle.placed and not vehicle.immobile and vehicle.in_service:
                idle = not vehicle.queue or (vehicle.sets_off or now) > now + 120
                if not vehicle.call and (
                    vehicle.battery.needed is not None or (idle and level < levels.idle)
                ):
                    wanting.append((vehicle.battery.needed is None, level, vehicle.id))
        for _, _, name in sorted(wanting):
            self._claim(fleet.vehicles[name], holders, now)

    def _claim(self, vehicle: Vehicle, holders: dict[str, Vehicle], now: float) -> None:
        offers = []
        for charger in self._fleet.layout.chargers:
            holder = holders.get(charger)
            if (holder is None or self._outranks(vehicle, holder)) and vehicle.battery.broken.get(
                charger, 0
            ) <= now:
                seconds = self._travel.to_nodes(vehicle, (charger,))[0]
                if seconds < math.inf:
                    offers.append((holder is not None, seconds, charger))
        if offers:
            charger = min(offers)[2]
            if charger in holders:
                self.leave(holders[charger])
            holders[charger], vehicle.battery.charger = vehicle, charger
            self._fleet.out.note(
                "charger taken", vehicle=vehicle.id, charger=charger, level=vehicle.report.battery
            )
            self._fleet.redirect(vehicle)

    def _outranks(self, vehicle: Vehicle, holder: Vehicle) -> bool:
        if vehicle.battery.needed is None:
            return False
        desperate = (vehicle.report.battery or 0) < self._levels.reserve
        return holder.battery.needed is None or (
            desperate and (holder.report.battery or 0) > self._levels.low + 10
        )

    def _tend(self, vehicle: Vehicle, now: float) -> None:
        fleet, report, charger = self._fleet, vehicle.report, vehicle.battery.charger
        assert charger
        if vehicle.immobile or (report.battery or 0) >= self._levels.full:
            self.leave(vehicle)
        elif not self.docked(vehicle):
            if self._travel.to_nodes(vehicle, (charger,))[0] == math.inf:
                self.leave(vehicle)
            elif all(step.stop is None for step in fleet.traffic.steps(vehicle.id)[1:]):
                fleet.redirected.add(vehicle.id)  # it was moved out of another's way
        elif report.charging or vehicle.plain or fleet.switches.paused or not vehicle.fresh:
            desist(fleet, vehicle, "startCharging")
        elif vehicle.order is None and insist(fleet, vehicle, "startCharging", now) >= _TRIES:
            fleet.out.note("charging did not start", warning=True, vehicle=vehicle.id, charger=charger)
            vehicle.battery.broken[charger] = now + _AVOID_SECONDS
            self.leave(vehicle)

    def _low(self) -> float:
        """Where nothing can charge it, a vehicle works down to its reserve."""
        return self._levels.low if self._fleet.layout.chargers else self._levels.reserve

    def _need(self, vehicle: Vehicle, level: float | None) -> None:
        vehicle.battery.needed = level
        self._fleet.save(vehicle)

    def _drain(self, vehicle: Vehicle) -> float:
        """Per cent per metre."""
        modelled, battery = 100 / self._fleet.model(vehicle.type).range, vehicle.battery
        return (modelled * _TRUST_METRES + battery.used) / (_TRUST_METRES + battery.driven)
