"""What an operator can ask of the fleet."""

import math
from functools import partial
from itertools import count

from daemon.core.desk import Handler
from daemon.core.fleet.calls.call import CallRecord, CallStop
from daemon.core.fleet.controls import switched
from daemon.core.fleet.parts import Parts
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas import commands
from schemas.base import MAX_ID_LENGTH
from schemas.commands import AboutLane, AboutStation, AboutVehicle, LocateVehicle, Pause, SettleLoad
from schemas.errors import InputError
from schemas.reasons.reason import because


class Commands:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._controls, self._plan = parts, parts.controls, parts.plan
        self._layout, self._vehicles = parts.specs.layout, parts.tracker.vehicles

    def handlers(self) -> dict[str, Handler]:
        cancel = self._parts.intake.cancel
        return {
            "cancel_call": Handler(commands.AboutCall, lambda command, now: cancel(command.call, now)),
            "set_priority": Handler(commands.SetPriority, self._set_priority),
            "close_lane": Handler(AboutLane, partial(self._set_lane, True)),
            "open_lane": Handler(AboutLane, partial(self._set_lane, False)),
            "close_station": Handler(AboutStation, partial(self._set_station, True)),
            "open_station": Handler(AboutStation, partial(self._set_station, False)),
            "take_out_of_service": Handler(AboutVehicle, self._take_out),
            "return_to_service": Handler(AboutVehicle, self._return),
            "confirm_gone": Handler(AboutVehicle, self._confirm_gone),
            "locate_vehicle": Handler(LocateVehicle, self._locate),
            "instant_action": Handler(commands.InstantAction, self._instant_action),
            "settle_load": Handler(SettleLoad, self._settle_load),
            "pause": Handler(Pause, partial(self._set_paused, True)),
            "resume": Handler(Pause, partial(self._set_paused, False)),
            "alarm": Handler(commands.Command, partial(self._set_alarm, True)),
            "all_clear": Handler(commands.Command, partial(self._set_alarm, False)),
            "set_prices": Handler(commands.SetPrices, self._set_prices),
        }

    def _set_priority(self, command: commands.SetPriority, now: float) -> str:
        self._parts.intake.set_priority(command.call, command.priority)
        return f"call {command.call} has priority {command.priority}"

    def _set_lane(self, closed: bool, command: AboutLane, now: float) -> str:
        traffic, supervisor = self._parts.traffic, self._parts.supervisor
        lane = self._layout.lanes.get(command.lane)
        if lane is None:
            raise InputError(f"unknown lane {command.lane!r}", "lane")
        back = (
            each.id
            for each in self._layout.lanes.values()
            if (each.end, each.start) == (lane.start, lane.end)
        )
        lanes, inside = list(dict.fromkeys([lane.id, *back] if command.both_ways else [lane.id])), []
        for name in lanes:
            traffic.set_closed(name, closed)
            self._parts.setbacks.detours.until.pop(name, None)
        self._plan.invalidate()
        for vehicle in [each for each in self._vehicles.values() if each.claim and closed]:
            released = [step.lane in lanes for step in traffic.base(vehicle.id)[1:]]
            inside += [vehicle.id] * any(released)
            # A vehicle that is already driving on the lane drives off it.
            if any(released[1:]):
                supervisor.halt(vehicle, "a lane in its base is closed", now)
            elif not vehicle.state.driving:
                supervisor.leave_closed_lane(vehicle, now)
        done = f"{'closed' if closed else 'opened'}: {', '.join(lanes)}"
        return (
            f"{done}; already released to {', '.join(inside)}, which may still drive it" if inside else done
        )

    def _set_station(self, closed: bool, command: AboutStation, now: float) -> str:
        if command.station not in self._layout.stations:
            raise InputError(f"unknown station {command.station!r}", "station")
        self._controls.closed_stations = switched(self._controls.closed_stations, command.station, closed)
        self._redirect(*self._vehicles)
        return f"station {command.station} is {'closed' if closed else 'open'}"

    def _take_out(self, command: AboutVehicle, now: float) -> str:
        name = self._vehicle(command.vehicle).id
        self._controls.out_of_service = switched(self._controls.out_of_service, name, True)
        self._redirect(name)
        call = self._plan.work[name].in_hand
        return f"{name} is out of service" + (f" once call {call} is done" if call else "")

    def _return(self, command: AboutVehicle, now: float) -> str:
        vehicle = self._vehicle(command.vehicle)
        self._controls.out_of_service = switched(self._controls.out_of_service, vehicle.id, False)
        self._parts.orders.forgive(vehicle)
        waived = self._parts.setbacks.waive(vehicle)
        if vehicle.stray_load and not vehicle.state.loaded:
            self._parts.handling.settle(vehicle, False, now)
        self._redirect(vehicle.id)
        without = f", and goes on without the {waived.subjects[1]} at {waived.subjects[2]}" if waived else ""
        return f"{vehicle.id} is in service{without}" + (
            f", but {vehicle.stray_load.english()}" if vehicle.stray_load else ""
        )

    def _confirm_gone(self, command: AboutVehicle, now: float) -> str:
        parts, controls, vehicle = self._parts, self._controls, self._vehicle(command.vehicle)
        name, order = vehicle.id, parts.sender.links[vehicle.id].order
        if not vehicle.is_silent(now):
            raise InputError(f"{name} is still reporting", "vehicle")
        # Unheard, it has gone on to the end of its base, and so perhaps through a pick.
        if not (vehicle.plain or (order and order.stop)):
            parts.handling.put_back(vehicle, now)
        if call := self._plan.call_in_hand(name):
            code = "load_was_on_gone" if call.state == "carrying" else "load_may_be_on_gone"
            parts.handling.give_up(vehicle, call, because(code, name), now)
        parts.traffic.remove(name)
        parts.archive.forget(name)
        controls.out_of_service = switched(controls.out_of_service, name, False)
        controls.paused_vehicles = switched(controls.paused_vehicles, name, False)
        self._plan.invalidate()
        for topic in ("assignment", "path"):
            parts.out.clear(("vehicles", name, topic))
        return f"{name} is forgotten, and what it held is free"

    def _locate(self, command: LocateVehicle, now: float) -> str:
        parts, vehicle, nodes = self._parts, self._vehicle(command.vehicle), self._layout.nodes
        if vehicle.state.driving and not vehicle.is_silent(now):
            raise InputError(f"{vehicle.id} reports that it is driving; stop it first", "vehicle")
        if command.node and command.node not in nodes:
            raise InputError(f"unknown node {command.node!r}", "node")
        node, maps = nodes.get(command.node or ""), sorted({each.map for each in nodes.values()})
        floor = node.map if node else command.map or (maps[0] if len(maps) == 1 else None)
        if floor is None or floor not in maps or command.map not in (None, floor):
            raise InputError(f"name one of the maps {', '.join([node.map] if node else maps)}", "map")
        x, y = (node.x, node.y) if node else (command.x or 0.0, command.y or 0.0)
        reported = (vehicle.sighting or vehicle.state).position
        parts.tracker.locate(vehicle, command.node or "", (x, y), floor)
        parts.supervisor.overrule(vehicle, now)
        said = f"{vehicle.id} stands " + (f"on {node.id}" if node else f"at {x:g}, {y:g}")
        said += "" if vehicle.claim else ", off the lanes"
        if others := parts.traffic.overlapping(vehicle.id):
            said += f", where {', '.join(others)} may be too"
        if reported and (gap := math.dist(reported, (x, y))) > 1:
            said += f", although it reports a position {gap:.0f} m from there"
        actions = vehicle.factsheet.actions if vehicle.factsheet else None
        if actions is None or {"initPosition", "initializePosition"} & {*actions}:
            theta = (vehicle.state.theta or 0.0) if command.theta is None else command.theta
            pose = {"x": x, "y": y, "theta": theta, "mapId": floor, "lastNodeId": command.node or ""}
            if parts.sender.once(vehicle, "initPosition", now, **pose):
                return f"{said}; it was sent that position"
        return f"{said}; it cannot be sent a position now, so tell it at its own panel"

    def _instant_action(self, command: commands.InstantAction, now: float) -> str:
        parts, vehicle = self._parts, self._vehicle(command.vehicle)
        paused = self._controls.paused or vehicle.id in self._controls.paused_vehicles
        if command.action == "stopPause" and paused:
            raise InputError(f"{vehicle.id} is paused by the command pause; use resume", "action")
        reply = parts.requests.send(vehicle, command, now)
        if command.action in ("cancelOrder", "startHibernation"):
            # What they interrupt has not failed.
            parts.supervisor.halt(vehicle, f"an operator has sent {command.action}", now)
        return reply

    def _settle_load(self, command: SettleLoad, now: float) -> str:
        parts, vehicle = self._parts, self._vehicle(command.vehicle)
        name, call, sensed = vehicle.id, self._plan.call_in_hand(vehicle.id), vehicle.state.loaded
        stop = parts.traffic.released_stop(name)
        if stop and stop.moves_load:
            raise InputError(
                f"{name} is released to the {stop.kind} of call {stop.call!r}; wait for that", "vehicle"
            )
        if sensed == (command.to is None) and not vehicle.is_silent(now):
            raise InputError(
                f"the load sensor of {name} says that it is {'loaded' if sensed else 'empty'}", "vehicle"
            )
        if command.to is None:
            parts.handling.settle(vehicle, False, now)
            return f"{name} is empty" + (f", and call {call.id} has failed" if call else "")
        if call and call.lies_at:
            raise InputError(
                f"the load on {name} belongs to call {call.id!r}; cancel that instead", "vehicle"
            )
        if command.to not in self._layout.stations:
            raise InputError(f"unknown station {command.to!r}", "to")
        abilities = parts.specs.abilities(vehicle.type, vehicle.factsheet)
        if why := abilities.why_not(name, "", command.to):
            raise InputError(why.english(), "to")
        body, drops = (
            parts.specs.body(vehicle.type, vehicle.factsheet),
            abilities.nodes(command.to, "drop", ""),
        )
        if vehicle.claim and parts.travel.open_seconds(body, (vehicle.claim.node,), drops) == math.inf:
            raise InputError(f"no lane lets {name} take a load to {command.to!r}", "to")
        if call:
            parts.intake.redirect_load(call, command.to)
            return f"{name} takes the load to {command.to} as call {call.id}"
        names = (f"{name[: MAX_ID_LENGTH - 20]}.load{number}" for number in count(1))
        key, stops = next(each for each in names if not parts.calls.get(each)), [CallStop("drop", command.to)]
        parts.handling.adopt_load(vehicle, CallRecord(key, "", command.to, 1, now, now, now, stops), now)
        return f"{name} takes the load to {command.to} as call {key}"

    def _set_paused(self, paused: bool, command: Pause, now: float) -> str:
        controls = self._controls
        if command.vehicle is None:
            controls.paused, controls.rewound = paused, controls.rewound if paused else None
            self._redirect(*self._vehicles)
            still = (
                f"; still paused: {', '.join(controls.paused_vehicles)}" if controls.paused_vehicles else ""
            )
            return "the fleet is paused" if paused else f"the fleet is running{still}"
        name = self._vehicle(command.vehicle).id
        if controls.paused and not paused and name not in controls.paused_vehicles:
            raise InputError("the whole fleet is paused; resume it without a vehicle", "vehicle")
        controls.paused_vehicles = switched(controls.paused_vehicles, name, paused)
        self._redirect(name)
        if paused:
            return f"{name} is paused"
        return f"{name} goes on when the fleet does" if controls.paused else f"{name} is running"

    def _set_alarm(self, alarm: bool, command: commands.Command, now: float) -> str:
        controls = self._controls
        controls.alarm = alarm
        self._redirect(*self._vehicles)
        said = "the alarm is on: vehicles clear the ways" if alarm else "all clear: work resumes"
        if controls.paused:
            return f"{said}, once the fleet is resumed"
        return said + (
            f"; still paused: {', '.join(controls.paused_vehicles)}" if controls.paused_vehicles else ""
        )

    def _set_prices(self, command: commands.SetPrices, now: float) -> str:
        given = command.model_dump(exclude={"command", "id"}, exclude_none=True)
        prices = self._controls.prices_over(self._parts.specs.settings.prices).model_copy(update=given)
        if not given:
            raise InputError("give at least one of lateness, distance and reassignment")
        if not prices.lateness and not prices.distance:
            raise InputError("lateness and distance may not both be free")
        self._controls.prices.update(given)
        self._plan.invalidate()
        return ", ".join(f"{name}={price:g}" for name, price in prices)

    def _vehicle(self, name: str) -> Vehicle:
        if name not in self._vehicles:
            raise InputError(f"unknown vehicle {name!r}", "vehicle")
        return self._vehicles[name]

    def _redirect(self, *names: str) -> None:
        for name in names:
            self._plan.redirect(name)
        self._plan.invalidate()
