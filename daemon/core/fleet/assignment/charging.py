"""Who charges, where, and for how long. The reported level decides; the estimate only looks ahead."""

import math
from dataclasses import dataclass, field

from daemon.core.effects import Outbox
from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.availability import Availability
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.eligibility import why_buried
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.orders.writing import OrderWriter
from daemon.core.fleet.records import Archive
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.fleet.travel import Travel
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Purpose
from schemas.errors import InputError
from schemas.reasons.reason import Reason, because
from schemas.settings.fleet import Charging as Levels
from schemas.vehicles import VehicleState

CHARGE = Purpose("charge")
_MARGIN = 1.25  # for detours and waits
_SPARE = 5.0  # per cent above what a call needs, so that the vehicle does not turn back at once
_AVOID_SECONDS = 600.0
_STALLED_SECONDS = 300.0
_WORTH_CHARGING_SECONDS = 120.0


@dataclass(slots=True)
class Charge:
    charger: str | None = None
    """The charger that is kept for this vehicle."""
    needed: float | None = None
    """The level to reach before it takes calls again."""
    commanded: bool = False
    """An operator or a round has asked for `needed`."""
    cut_off: bool = False
    """No charger is in reach, so meanwhile it works down to its reserve."""
    peak: tuple[float, float] | None = None
    """The highest level of this charge, and when it was reached."""
    broken: dict[str, float] = field(default_factory=dict)
    """Chargers that did not charge it, and until when they are its last resort."""


class Charging:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        tracker: Tracker,
        sender: Sender,
        writer: OrderWriter,
        availability: Availability,
        plan: Plan,
        travel: Travel,
        traffic: Traffic,
        archive: Archive,
        out: Outbox,
    ) -> None:
        self._specs, self._controls, self._vehicles, self._sender = specs, controls, tracker.vehicles, sender
        self._conditions, self._plan, self._travel, self._traffic = (
            availability.conditions,
            plan,
            travel,
            traffic,
        )
        self._writer, self._out = writer, out
        self.charges = archive.per_vehicle("vehicle_charge", Charge)

    def hear(self, vehicle: Vehicle, before: VehicleState) -> None:
        """Where nothing can charge it, a vehicle works down to its reserve."""
        level, needed = vehicle.state.battery, self.charges[vehicle.id].needed
        levels, chargers = self._levels(vehicle), self._chargers(vehicle)
        # One that ends its charge by itself takes no more.
        ended = before.charging and not vehicle.state.charging and self.docked(vehicle)
        if needed is not None and (level is None or level >= needed or (ended and level >= levels.low)):
            self._need(vehicle, None)
        elif needed is None and level is not None and level < (levels.low if chargers else levels.reserve):
            self._need(vehicle, levels.enough if chargers else min(levels.reserve + _SPARE, levels.enough))

    def why_unfit(self, vehicle: Vehicle) -> Reason | None:
        charge, name = self.charges[vehicle.id], vehicle.id
        if charge.needed is None or charge.charger:
            return None if charge.needed is None else because("must_charge", name)
        if not (charge.cut_off and vehicle.claim):
            return because("no_charger", name)
        if (vehicle.state.battery or 0) >= self._levels(vehicle).reserve:
            return None
        body = self._specs.body(vehicle.type, vehicle.factsheet)
        way = self._traffic.usual_way([vehicle.claim.node], self._chargers(vehicle), body, False)
        causes = self._traffic.hindrances(way, body)
        return because("charger_cut_off", name, *causes) if causes else because("no_charger", name)

    def lasts_for(self, vehicle: Vehicle, call: CallRecord, now: float, spare: float = 0.0) -> bool:
        """Whether it would reach a charger after the rest of this call, with its reserve left."""
        level = None if call.next_stop.kind == "startCharging" else vehicle.state.battery
        needed = 0.0 if level is None else self._level_for(vehicle, call, True, now) + spare
        return level is None or needed == math.inf or level >= needed

    def charge_for(self, vehicle: Vehicle, call: CallRecord, now: float) -> bool:
        """Has it charge for a call that its battery does not last for. False if that would not help."""
        levels, broken = self._levels(vehicle), self.charges[vehicle.id].broken
        chargers = tuple(each for each in self._chargers(vehicle) if broken.get(each, 0) <= now)
        in_reach = chargers and self._travel.to_nodes(vehicle, chargers)[0] < math.inf
        if (
            not in_reach
            or max(vehicle.state.battery or 0, self._level_for(vehicle, call, False, now)) >= levels.full
        ):
            return False
        self._need(
            vehicle, min(levels.full, max(levels.enough, self._level_for(vehicle, call, True, now) + _SPARE))
        )
        return True

    def must_stay(self, vehicle: Vehicle, call: CallRecord, now: float) -> bool:
        """For one with a charger and a begun call: it cannot go on now, or would run flat on the way."""
        if self.charges[vehicle.id].commanded and self._plan.work[vehicle.id].reached == CHARGE:
            return True
        return self._is_held_up(vehicle, call) or not self.lasts_for(vehicle, call, now, _SPARE)

    def may_charge(self, vehicle: Vehicle) -> bool:
        level, works = vehicle.state.battery, vehicle.id not in self._controls.out_of_service
        return (
            works
            and level is not None
            and bool(self._chargers(vehicle))
            and level < self._levels(vehicle).full
        )

    def can_spare(self, vehicle: Vehicle) -> bool:
        """Whether it may drive on a mere forecast, which no vehicle leaves a charge for that it wants."""
        charge, level = self.charges[vehicle.id], vehicle.state.battery
        return charge.needed is None and not (charge.charger and (level or 0) < self._levels(vehicle).idle)

    def command(self, vehicle: Vehicle, level: float | None) -> float:
        """Has it charge once its begun calls are done. Returns the level that it is to reach."""
        name, full, battery = vehicle.id, self._levels(vehicle).full, vehicle.state.battery
        if not self._chargers(vehicle):
            raise InputError(f"the layout has no charger for {name}", "vehicle")
        if battery is None:
            raise InputError(f"{name} reports no battery level", "vehicle")
        if name in self._controls.out_of_service:
            raise InputError(because("out_of_service", name).english(), "vehicle")
        if (level := level or full) > full:
            raise InputError(f"{name} charges to {full:g}% at most", "level")
        if battery >= level:
            raise InputError(f"{name} has {battery:g}% already", "level")
        self._need(vehicle, level, commanded=True)
        return level

    def revoke(self, vehicle: Vehicle) -> None:
        if self.charges[vehicle.id].commanded:
            self._need(vehicle, None)

    def keep(self, vehicle: Vehicle, charger: str, goes_on: bool) -> None:
        """A round has started a charge here. If further stops follow, they wait until it has enough."""
        for other in self._vehicles.values():
            if other is not vehicle and self.charges[other.id].charger == charger:
                self.leave(other)
        self.charges[vehicle.id].charger, self._plan.work[vehicle.id].reached = charger, CHARGE
        self.charges.save(vehicle.id)
        level, enough = vehicle.state.battery, self._levels(vehicle).enough
        if goes_on and level is not None and level < enough:
            self._need(vehicle, enough, commanded=True)

    def docked(self, vehicle: Vehicle) -> bool:
        claim = vehicle.claim
        there = claim and claim.node == self.charges[vehicle.id].charger and not claim.between
        return bool(there) and len(self._traffic.steps(vehicle.id)) == 1

    def leave(self, vehicle: Vehicle) -> None:
        if (charge := self.charges[vehicle.id]).charger:
            charge.charger = charge.peak = None
            self._sender.stop_repeating(vehicle, "startCharging")
            self.charges.save(vehicle.id)
            self._plan.redirect(vehicle.id)

    def fit_layout(self, vehicle: Vehicle) -> None:
        if not vehicle.claim or self.charges[vehicle.id].charger not in self._chargers(vehicle):
            self.charges[vehicle.id].charger = None

    def share_out(self, now: float) -> None:
        """Gives the chargers to the vehicles that need them most."""
        holders, wanting = {}, []
        for vehicle in self._vehicles.values() if self._specs.layout.chargers else ():
            charge, level = self.charges[vehicle.id], vehicle.state.battery
            if charge.charger:
                self._tend(vehicle, charge.charger, now)
            if charge.charger:
                holders[charge.charger] = vehicle
            elif level is not None and self._wants(vehicle, level, now):
                wanting.append((charge.needed is None, level, vehicle.id))
        for _, level, name in sorted(wanting):
            self._take_charger(self._vehicles[name], level, holders, now)

    def _wants(self, vehicle: Vehicle, level: float, now: float) -> bool:
        name, work = vehicle.id, self._plan.work[vehicle.id]
        needs, call = self.charges[name].needed is not None, self._plan.call_begun(vehicle)
        if (
            not vehicle.claim
            or self._conditions[name].immobile
            or not (needs or level < self._levels(vehicle).idle)
        ):
            return False
        if call:
            wait = self._traffic.wait(name)
            runs_flat = wait and wait.stuck and not self.lasts_for(vehicle, call, now)
            return call.begun and bool(runs_flat or self._is_held_up(vehicle, call))
        idle = not work.queue or (work.sets_off or now) > now + _WORTH_CHARGING_SECONDS
        return (needs or idle) and name not in self._controls.out_of_service

    def _is_held_up(self, vehicle: Vehicle, call: CallRecord) -> bool:
        held = self._controls.why_held(call) or why_buried(self._specs, vehicle, call)
        return bool(held) or self._travel.to_next(vehicle, call)[0] == math.inf

    def _take_charger(self, vehicle: Vehicle, level: float, holders: dict[str, Vehicle], now: float) -> None:
        charge, loaded, offers = self.charges[vehicle.id], self._plan.is_loaded(vehicle), []
        seconds = {
            each: self._travel.to_nodes(vehicle, (each,), loaded)[0] for each in self._chargers(vehicle)
        }
        for charger in (each for each in seconds if seconds[each] < math.inf):
            holder, broken = holders.get(charger), charge.broken.get(charger, 0) > now
            if (charge.needed is not None or not broken) and (
                holder is None or self._outranks(vehicle, holder)
            ):
                offers.append((broken, holder is not None, seconds[charger], charger))
        if offers:
            charger = min(offers)[3]
            if charger in holders:
                self.leave(holders[charger])
            holders[charger], charge.charger = vehicle, charger
            self._out.note("charger taken", vehicle=vehicle.id, charger=charger, level=level)
            self.charges.save(vehicle.id)
            self._plan.redirect(vehicle.id)
        if charge.cut_off != (cut_off := min(seconds.values(), default=0.0) == math.inf):
            charge.cut_off = cut_off
            self.charges.save(vehicle.id)

    def _outranks(self, vehicle: Vehicle, holder: Vehicle) -> bool:
        if self.charges[vehicle.id].needed is None:
            return False
        desperate = (vehicle.state.battery or 0) < self._levels(vehicle).reserve
        can_spare = (holder.state.battery or 0) > self._levels(holder).low + 2 * _SPARE
        return self.charges[holder.id].needed is None or (desperate and can_spare)

    def _tend(self, vehicle: Vehicle, charger: str, now: float) -> None:
        name, state, link = vehicle.id, vehicle.state, self._sender.links[vehicle.id]
        retired = name in self._controls.out_of_service and not self._plan.call_begun(vehicle)
        if (
            retired
            or not vehicle.claim
            or self._conditions[name].immobile
            or (state.battery or 0) >= self._levels(vehicle).full
        ):
            self.leave(vehicle)
        elif not self.docked(vehicle):
            wait = self._traffic.wait(name)
            if self._travel.to_nodes(vehicle, (charger,), self._plan.is_loaded(vehicle))[0] == math.inf:
                self.leave(vehicle)
            elif wait and wait.stuck and self.charges[name].broken.get(charger, 0) <= now:
                self._avoid(vehicle, charger, "no way to the charger", now)
            elif all(step.stop is None for step in self._traffic.steps(name)[1:]):
                self._plan.redirect(name)  # it was pushed out of another's way
        elif self._has_stalled(vehicle, now):
            self._need(vehicle, None)
            self._avoid(vehicle, charger, "the battery takes no more charge", now)
        elif state.charging or vehicle.plain or self._controls.paused or not vehicle.fresh:
            self._sender.stop_repeating(vehicle, "startCharging")
        elif link.order is None:
            sent = self._writer.switch_charging(vehicle, "startCharging", now)
            if sent and self._sender.is_unanswered(vehicle, "startCharging"):
                self._avoid(vehicle, charger, "charging did not start", now)
        if self._plan.call_begun(vehicle):
            self._plan.redirect(name)  # it leaves as soon as it can deliver

    def _has_stalled(self, vehicle: Vehicle, now: float) -> bool:
        """A worn battery, or one with a charge limit, stops short of what was asked. It can work even so."""
        charge, state = self.charges[vehicle.id], vehicle.state
        if state.battery is None or state.battery < self._levels(vehicle).low or not vehicle.fresh:
            return False
        if charge.peak is None or state.battery > charge.peak[0]:
            charge.peak = (state.battery, now)
        return charge.needed is not None and now >= charge.peak[1] + _STALLED_SECONDS

    def _avoid(self, vehicle: Vehicle, charger: str, why: str, now: float) -> None:
        self._out.note(why, warning=True, vehicle=vehicle.id, charger=charger)
        self.charges[vehicle.id].broken[charger] = now + _AVOID_SECONDS
        self.leave(vehicle)

    def _need(self, vehicle: Vehicle, level: float | None, commanded: bool = False) -> None:
        self.charges[vehicle.id].needed, self.charges[vehicle.id].commanded = level, commanded
        self.charges.save(vehicle.id)

    def _level_for(self, vehicle: Vehicle, call: CallRecord, from_here: bool, now: float) -> float:
        body, travel = self._specs.body(vehicle.type, vehicle.factsheet), self._travel
        # The loads that share the vehicle have to be delivered too, and a round may charge on its way.
        drops = [each.stops[-1] for each in self._plan.planned_drops(vehicle.id) if each is not call]
        ahead = next((n + 1 for n, stop in enumerate(call.stops_ahead) if stop.kind == "startCharging"), None)
        stops = [*call.stops[: ahead and call.done + ahead], *drops]
        metres = travel.through(body, stops, call.done)[1]
        metres += travel.to_next(vehicle, call)[1] if from_here or call.begun else 0.0
        if chargers := self._chargers(vehicle):
            end = self._specs.node_number[travel.node_of(body, stops[-1])]
            home = float(self._traffic.open_reach(chargers, body, False).metres[end])
            metres += home if home < math.inf else 0.0
        drain = vehicle.gauge.drain(self._specs.model(vehicle.type).range, now)
        return metres * drain * _MARGIN + self._levels(vehicle).reserve

    def _levels(self, vehicle: Vehicle) -> Levels:
        return self._specs.abilities(vehicle.type, vehicle.factsheet).levels

    def _chargers(self, vehicle: Vehicle) -> tuple[str, ...]:
        return self._specs.abilities(vehicle.type, vehicle.factsheet).chargers
