"""What an operator can ask of the fleet."""

from functools import partial

from daemon.core.desk import Handler
from daemon.core.fleet.intake import Intake
from daemon.core.fleet.roster import Roster
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Vehicle
from schemas.commands import AboutCall, AboutLane, AboutStation, AboutVehicle, Command, SetPrices, SetPriority
from schemas.errors import InputError


class Commands:
    def __init__(self, fleet: Fleet, intake: Intake, roster: Roster) -> None:
        self._fleet = fleet
        self._intake = intake
        self._roster = roster

    def handlers(self) -> dict[str, Handler]:
        return {
            "cancel_call": Handler(AboutCall, lambda command, now: self._intake.cancel(command.call, now)),
            "set_priority": Handler(SetPriority, self._set_priority),
            "close_lane": Handler(AboutLane, partial(self._set_lane, True)),
            "open_lane": Handler(AboutLane, partial(self._set_lane, False)),
            "close_station": Handler(AboutStation, partial(self._set_station, True)),
            "open_station": Handler(AboutStation, partial(self._set_station, False)),
            "take_out_of_service": Handler(AboutVehicle, self._take_out),
            "return_to_service": Handler(AboutVehicle, self._put_back),
            "confirm_gone": Handler(AboutVehicle, self._confirm_gone),
            "pause": Handler(Command, partial(self._set_paused, True)),
            "resume": Handler(Command, partial(self._set_paused, False)),
            "set_prices": Handler(SetPrices, self._set_prices),
        }

    def _set_priority(self, command: SetPriority, now: float) -> str:
        self._intake.set_priority(command.call, command.priority)
        return f"call {command.call} has priority {command.priority}"

    def _set_lane(self, closed: bool, command: AboutLane, now: float) -> str:
        fleet = self._fleet
        lane = fleet.layout.lanes.get(command.lane)
        if lane is None:
            raise InputError(f"unknown lane {command.lane!r}", "lane")
        back = (
            each.id
            for each in fleet.layout.lanes.values()
            if (each.end, each.start) == (lane.start, lane.end)
        )
        lanes = list(dict.fromkeys([lane.id, *back] if command.both_ways else [lane.id]))
        for name in lanes:
            fleet.traffic.set_closed(name, closed)
        fleet.unsettle()
        inside = [each.id for each in fleet.vehicles.values() if closed and self._clear(each, lanes, now)]
        done = f"{'closed' if closed else 'opened'}: {', '.join(lanes)}"
        return (
            f"{done}; already released to {', '.join(inside)}, which may still drive it" if inside else done
        )

    def _clear(self, vehicle: Vehicle, lanes: list[str], now: float) -> bool:
        """Stops a vehicle that is released onto the lanes. One that is on them already drives off."""
        if not vehicle.placed:
            return False
        steps, released = self._fleet.traffic.steps(vehicle.id), self._fleet.traffic.released(vehicle.id)
        base = [step.lane in lanes for step in steps[1:] if step.number <= released]
        if any(base[1:]) or (any(base) and not vehicle.report.driving):
            self._roster.stop(vehicle, "a lane in its base is closed", now)
        return any(base)

    def _set_station(self, closed: bool, command: AboutStation, now: float) -> str:
        fleet = self._fleet
        if command.station not in fleet.layout.stations:
            raise InputError(f"unknown station {command.station!r}", "station")
        others = [each for each in fleet.switches.closed_stations if each != command.station]
        fleet.switches.closed_stations = [*others, command.station] if closed else others
        self._redirect_all()
        return f"station {command.station} is {'closed' if closed else 'open'}"

    def _take_out(self, command: AboutVehicle, now: float) -> str:
        vehicle = self._vehicle(command)
        vehicle.in_service = False
        self._fleet.redirect(vehicle)
        return f"{vehicle.id} is out of service" + (
            f" once call {vehicle.call} is done" if vehicle.call else ""
        )

    def _put_back(self, command: AboutVehicle, now: float) -> str:
        vehicle = self._vehicle(command)
        vehicle.in_service, vehicle.resting, vehicle.refusals = True, 0.0, 0
        if vehicle.cargo and not vehicle.report.loaded:
            vehicle.cargo = None
            self._fleet.traffic.set_loaded(vehicle.id, False)
        self._fleet.redirect(vehicle)
        return f"{vehicle.id} is in service" + (f", but {vehicle.cargo}" if vehicle.cargo else "")

    def _confirm_gone(self, command: AboutVehicle, now: float) -> str:
        vehicle = self._vehicle(command)
        if vehicle.lost is None or now < vehicle.lost:
            raise InputError(f"{vehicle.id} is still reporting", "vehicle")
        self._roster.remove(vehicle, now)
        return f"{vehicle.id} is forgotten, and what it held is free"

    def _set_paused(self, paused: bool, command: Command, now: float) -> str:
        self._fleet.switches.paused = paused
        self._redirect_all()
        return "the fleet is paused" if paused else "the fleet is running"

    def _set_prices(self, command: SetPrices, now: float) -> str:
        fleet = self._fleet
        given = command.model_dump(exclude={"command", "id"}, exclude_none=True)
        prices = fleet.prices.model_copy(update=given)
        if not given:
            raise InputError("give at least one of lateness, distance and reassignment")
        if not prices.lateness and not prices.distance:
            raise InputError("lateness and distance may not both be free")
        fleet.switches.prices.update(given)
        fleet.unsettle()
        return ", ".join(f"{name}={price:g}" for name, price in prices)

    def _vehicle(self, command: AboutVehicle) -> Vehicle:
        if command.vehicle not in self._fleet.vehicles:
            raise InputError(f"unknown vehicle {command.vehicle!r}", "vehicle")
        return self._fleet.vehicles[command.vehicle]

    def _redirect_all(self) -> None:
        for vehicle in self._fleet.vehicles.values():
            self._fleet.redirect(vehicle)
        self._fleet.unsettle()
