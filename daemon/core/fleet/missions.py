"""Turns a vehicle's work into stops for traffic control, and what happens at a stop into a call's fate."""

from typing import Literal

from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.charging import Chargers
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.travel import Travel
from daemon.core.fleet.vehicles import Vehicle
from daemon.core.traffic.model import Stop

Outcome = Literal["done", "failed", "unknown"]
CHARGE, APPROACH = "charge", "approach"
HANDLING = ("pick", "drop")
"""At any other stop, arriving is all that there is to do."""
_RETRY_SECONDS = 5.0
_SET_OFF_EARLY = 10.0


def stop_kind(key: str) -> str:
    """pick, drop, charge or approach."""
    return key.partition(":")[0]


class Missions:
    def __init__(self, fleet: Fleet, travel: Travel, chargers: Chargers) -> None:
        self._fleet = fleet
        self._travel = travel
        self._chargers = chargers

    def direct(self, vehicle: Vehicle, now: float) -> None:
        """Tells traffic control where the vehicle is to go."""
        fleet = self._fleet
        vehicle.sets_off = None
        if not vehicle.placed or vehicle.immobile:
            return
        call = fleet.calls.open[vehicle.current] if vehicle.current else None
        stops = self._for_call(vehicle, call, now) if call else []
        if stops:
            self._chargers.leave(vehicle)
        elif vehicle.battery.charger and not vehicle.call:
            stops = [Stop(CHARGE, (vehicle.battery.charger,), stay=True)]
        # One that was moved out of another's way pushes back in to charge, but not to wait for a load.
        arrived = stops and stops[0].key == vehicle.approached
        if arrived and (vehicle.approached != CHARGE or self._chargers.docked(vehicle)):
            return
        vehicle.approached, released = None, self.released_stop(vehicle)
        stops = [stop for stop in stops if stop.key != released]
        fleet.traffic.send(vehicle.id, stops, now, priority=call.priority if call else 1)

    def take_in_hand(self, vehicle: Vehicle) -> None:
        """A released pick cannot be taken back, so from then on the call stays with this vehicle."""
        if (
            vehicle.call is None
            and vehicle.queue
            and self.released_stop(vehicle) == f"pick:{vehicle.queue[0]}"
        ):
            vehicle.call = vehicle.queue.pop(0)
            self._fleet.changes += 1
            self._fleet.save(vehicle)

    def released_stop(self, vehicle: Vehicle) -> str | None:
        """The stop that is released and not yet done."""
        if not vehicle.placed:
            return None
        end = self._fleet.base_end(vehicle)
        return end.stop if end.number > self._fleet.traffic.steps(vehicle.id)[0].number else None

    def passed(self, vehicle: Vehicle, step: int, now: float) -> None:
        fleet = self._fleet
        steps = fleet.traffic.steps(vehicle.id) if vehicle.placed else None
        if steps is None or step <= steps[0].number:
            return
        vehicle.awaited = None
        lanes = [each.lane for each in steps[1 : step - steps[0].number + 1] if each.lane]
        if lanes:
            metres = sum(fleet.layout.lanes[lane].length for lane in lanes)
            fleet.out.sample(
                "distance_metres_total", metres, load="loaded" if self.carries(vehicle) else "empty"
            )
            vehicle.battery.driven += metres
            vehicle.between = None
        fleet.traffic.passed(vehicle.id, step, now)
        fleet.advanced.add(vehicle.id)
        fleet.save(vehicle)

    def carries(self, vehicle: Vehicle) -> bool:
        if vehicle.call:
            return self._fleet.calls.open[vehicle.call].state == "carrying"
        return vehicle.cargo is not None

    def stop_ended(self, vehicle: Vehicle, key: str, outcome: Outcome, now: float, detail: str = "") -> None:
        fleet, kind = self._fleet, stop_kind(key)
        fleet.redirect(vehicle)
        if kind not in HANDLING:
            vehicle.approached = key
        if kind not in HANDLING or vehicle.call is None:
            return
        vehicle.handled = now
        call = fleet.calls.open[vehicle.call]
        station = call.lies_at if kind == "pick" else call.heading
        if outcome == "unknown":
            self.give_up(
                vehicle, now, f"{vehicle.id} lost its order during the {kind} at {station}; look for the load"
            )
        elif outcome == "failed":
            self._failed(
                vehicle, call, f"the {kind} at {station} failed" + (f": {detail}" if detail else ""), now
            )
        elif kind == "pick":
            self._picked(vehicle, call, now)
        else:
            self._dropped(vehicle, call, now)
        fleet.traffic.set_loaded(vehicle.id, self.carries(vehicle))

    def put_back(self, vehicle: Vehicle, now: float) -> None:
        """The vehicle's release is gone. A call in hand that it had not picked up is open to all again."""
        if vehicle.call and not self.carries(vehicle):
            call = self._empty_hands(vehicle)
            self._fleet.calls.move(call, "cancelled" if call.withdrawn else "queued", now, None)

    def give_up(self, vehicle: Vehicle, now: float, why: str) -> None:
        call = self._empty_hands(vehicle)
        vehicle.cargo = f"may hold the load of call {call.id}"
        self._fleet.calls.move(call, "failed", now, vehicle.id, why)

    def _for_call(self, vehicle: Vehicle, call: CallRecord, now: float) -> list[Stop]:
        fleet = self._fleet
        stations, dwell = fleet.layout.stations, fleet.handling(vehicle.type)
        drop = Stop(f"drop:{call.id}", stations[call.heading].drop_nodes, dwell)
        if vehicle.call:
            return [] if call.heading in fleet.switches.closed_stations else [drop]
        if call.release > now:
            sets_off = call.release - self._travel.approach(vehicle, call.lies_at)[0] - _SET_OFF_EARLY
            if sets_off > now:
                vehicle.sets_off = sets_off
                return []
        if not self._chargers.lasts_for(vehicle, call):
            return []
        if not call.ready:
            return [Stop(f"{APPROACH}:{call.id}", stations[call.lies_at].pick_nodes, stay=True)]
        not_before = call.release if call.release > call.received else 0.0
        return [
            Stop(f"pick:{call.id}", stations[call.lies_at].pick_nodes, dwell, not_before, loaded_after=True),
            drop,
        ]

    def _picked(self, vehicle: Vehicle, call: CallRecord, now: float) -> None:
        fleet = self._fleet
        if call.picked is None:
            call.picked = now
            arrived = now - fleet.handling(vehicle.type)
            fleet.out.sample("call_wait_seconds", max(0.0, arrived - max(call.received, call.release)))
            fleet.out.sample("call_lateness_seconds", max(0.0, arrived - call.due))
        call.attempts = 0
        fleet.calls.move(call, "carrying", now, vehicle.id)

    def _dropped(self, vehicle: Vehicle, call: CallRecord, now: float) -> None:
        self._empty_hands(vehicle)
        call.lies_at, call.heading, call.attempts = call.heading, call.target, 0
        if call.lies_at == call.target:
            self._fleet.calls.move(call, "done", now, vehicle.id)
        elif call.withdrawn:
            self._fleet.calls.move(
                call, "cancelled", now, vehicle.id, f"the load was set down at {call.lies_at}"
            )
        else:
            self._fleet.calls.move(call, "queued", now, None)

    def _failed(self, vehicle: Vehicle, call: CallRecord, why: str, now: float) -> None:
        fleet = self._fleet
        call.attempts += 1
        fleet.calls.touch(call)
        fleet.out.note(why, warning=True, call=call.id, vehicle=vehicle.id, attempt=call.attempts)
        carrying, sensed = call.state == "carrying", vehicle.report.loaded
        # A load that changed hands although the action failed may lie anyhow, so a person has to look.
        if call.attempts < fleet.settings.attempts and sensed in (None, carrying):
            if not carrying:
                call.release = now + _RETRY_SECONDS
                self.put_back(vehicle, now)
        elif carrying if sensed is None else sensed:
            self.give_up(vehicle, now, f"{why}; the load is still on {vehicle.id}")
        else:
            fleet.calls.move(self._empty_hands(vehicle), "failed", now, vehicle.id, why)

    def _empty_hands(self, vehicle: Vehicle) -> CallRecord:
        assert vehicle.call
        call, vehicle.call = self._fleet.calls.open[vehicle.call], None
        self._fleet.redirect(vehicle)
        self._fleet.unsettle()
        return call
