"""What an operator can ask of the fleet."""

import math
from functools import partial
from itertools import count

from daemon.core.desk import Handler
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import switched
from daemon.core.fleet.parts import Parts
from daemon.core.fleet.stops import CallStop
from daemon.core.fleet.tracking.loads import Load, senses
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
        cancel, confirm = self._parts.intake.cancel, self._parts.intake.confirm
        return {
            "cancel_call": Handler(commands.AboutCall, lambda command, now: cancel(command.call, now)),
            "confirm_stop": Handler(commands.AboutCall, lambda command, now: confirm(command.call, now)),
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
            "charge_vehicle": Handler(commands.Charge, self._charge),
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
        self._parts.groups.review_soon()
        self._redirect(*self._vehicles)
        return f"station {command.station} is {'closed' if closed else 'open'}"

    def _take_out(self, command: AboutVehicle, now: float) -> str:
        name = self._vehicle(command.vehicle).id
        self._controls.out_of_service = switched(self._controls.out_of_service, name, True)
        self._redirect(name)
        calls = ", ".join(call.id for call in self._plan.calls_on(name))
        return f"{name} is out of service" + (f" once call {calls} is done" if calls else "")

    def _charge(self, command: commands.Charge, now: float) -> str:
        vehicle = self._vehicle(command.vehicle)
        level = self._parts.charging.command(vehicle, command.level)
        self._parts.charging.share_out(now)
        calls = ", ".join(call.id for call in self._plan.calls_on(vehicle.id))
        return f"{vehicle.id} charges to {level:g}%" + (f" once call {calls} is done" if calls else "")

    def _return(self, command: AboutVehicle, now: float) -> str:
        vehicle = self._vehicle(command.vehicle)
        self._controls.out_of_service = switched(self._controls.out_of_service, vehicle.id, False)
        self._parts.orders.forgive(vehicle)
        waived = self._parts.setbacks.waive(vehicle)
        if emptied := bool(vehicle.stray_load and not vehicle.state.loaded):
            self._parts.handling.take_off(vehicle, [load for load in vehicle.loads if load.stray], now)
        self._parts.charging.revoke(vehicle)
        self._redirect(vehicle.id)
        without = f", and goes on without the {waived.subjects[1]} at {waived.subjects[2]}" if waived else ""
        without += ", and its stray load counts as taken off" * emptied
        return f"{vehicle.id} is in service{without}" + (
            f", but {vehicle.stray_load.english()}" if vehicle.stray_load else ""
        )

    def _confirm_gone(self, command: AboutVehicle, now: float) -> str:
        parts, controls, vehicle = self._parts, self._controls, self._vehicle(command.vehicle)
        name, order = vehicle.id, parts.sender.links[vehicle.id].order
        if not vehicle.is_silent(now):
            raise InputError(f"{name} is still reporting", "vehicle")
        # Unheard, it has gone on to the end of its base, and so perhaps through a pick.
        stop = parts.traffic.released_stop(name) if vehicle.plain or (order and order.stop) else None
        if not (stop and stop.acts):
            parts.handling.put_back(vehicle, now)
        for call in self._plan.calls_on(name):
            unsure = "load_may_be_on_gone" if stop and stop.moves_load else "vehicle_gone"
            code = "load_was_on_gone" if call.state == "carrying" else unsure
            parts.handling.fail(vehicle, call, because(code, name), now)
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
        name, stop = vehicle.id, parts.traffic.released_stop(vehicle.id)
        loads = self._loads_meant(vehicle, command.load)
        if stop and stop.of_call and (not loads or any(load.call == stop.call for load in loads)):
            raise InputError(
                f"{name} is released to the {stop.kind} of call {stop.call!r}; wait for that", "vehicle"
            )
        for load in loads or [Load()]:
            sensed = senses(vehicle.state, vehicle.loads, load)
            if sensed == (command.to is None) and not vehicle.is_silent(now):
                several = f"still holds {load.id}" if sensed else f"no longer holds {load.id}"
                said = several if len(vehicle.loads) > 1 else "is loaded" if sensed else "is empty"
                raise InputError(f"the load sensor of {name} says that it {said}", "vehicle")
        if command.to is not None:
            return self._deliver(vehicle, loads, command.to, now)
        failed = ", ".join(parts.handling.take_off(vehicle, loads, now))
        left = (
            f"holds {', '.join(load.id or load.call for load in vehicle.loads)}"
            if vehicle.loads
            else "is empty"
        )
        return f"{name} {left}" + (f", and call {failed} has failed" if failed else "")

    def _loads_meant(self, vehicle: Vehicle, name: str | None) -> list[Load]:
        loads = list(vehicle.loads)
        if name is None and (len(loads) < 2 or vehicle.state.loaded is False):
            return loads
        meant = [each for each in loads if (name in (each.id, each.call) if name else each.stray)]
        if not meant:
            held = ", ".join(each.id or each.call or "one without an id" for each in loads)
            raise InputError(f"name a load on {vehicle.id}, which holds {held or 'none'}", "load")
        return meant

    def _deliver(self, vehicle: Vehicle, loads: list[Load], station: str, now: float) -> str:
        """With no `loads`, it is one that nobody knew of."""
        parts, name, stops = self._parts, vehicle.id, [CallStop("drop", station)]
        meant: list[Load | None] = [*loads] or [None]
        calls = [self._call_to_redirect(vehicle, load) for load in meant]
        if station not in self._layout.stations:
            raise InputError(f"unknown station {station!r}", "to")
        abilities = parts.specs.abilities(vehicle.type, vehicle.factsheet)
        if why := abilities.why_not(name, stops):
            raise InputError(why.english(), "to")
        body, drops = parts.specs.body(vehicle.type, vehicle.factsheet), abilities.nodes(stops, 0)
        if vehicle.claim and parts.travel.open_seconds(body, (vehicle.claim.node,), drops) == math.inf:
            raise InputError(f"no lane lets {name} take a load to {station!r}", "to")
        names = (f"{name[: MAX_ID_LENGTH - 20]}.load{number}" for number in count(1))
        keys = []
        for load, call in zip(meant, calls, strict=True):
            if call:
                keys.append(call.id)
                parts.intake.redirect_load(call, station)
            else:
                keys.append(next(each for each in names if not parts.calls.get(each)))
                record = CallRecord(keys[-1], "", station, 1, now, now, now, list(stops))
                parts.handling.adopt_load(vehicle, load, record, now)
        plural = "s" * (len(keys) > 1)
        return f"{name} takes the load{plural} to {station} as call{plural} {', '.join(keys)}"

    def _call_to_redirect(self, vehicle: Vehicle, load: Load | None) -> CallRecord | None:
        """That of an earlier `settle_load`. None for a load that needs a new one."""
        name = vehicle.id
        if load and load.stray:
            if self._plan.work[name].sole and (first := self._plan.call_in_hand(name)):
                raise InputError(f"{name} has to finish call {first.id!r} first", "vehicle")
            return None
        call = self._parts.calls.open[load.call] if load else self._plan.call_in_hand(name)
        if call and (call.lies_at or call.is_round):
            raise InputError(
                f"the load on {name} belongs to call {call.id!r}; cancel that instead", "vehicle"
            )
        return call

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
        for vehicle in list(self._vehicles.values()) if alarm else ():
            call = self._plan.call_in_hand(vehicle.id)
            if call and call.next_stop.kind == "waitForTrigger" and not call.unconfirmed:
                self._parts.supervisor.halt(vehicle, "an alarm cannot wait for its trigger", now)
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
            raise InputError("give at least one of lateness, distance, reassignment and balance")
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
