"""Works the doors and lifts: takes their words, shuts their gates, and asks them for what routes need."""

import math
from collections import defaultdict
from collections.abc import Iterator

from daemon.core.book import codec_for
from daemon.core.desk import Alert, Handler
from daemon.core.effects import Outbox, Records
from daemon.core.fleet.building.device import Device, Scene
from daemon.core.fleet.building.doors import OPEN, DoorControl
from daemon.core.fleet.building.handshake import Handshake
from daemon.core.fleet.building.lifts import LiftControl
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.supervisor import Supervisor
from daemon.core.fleet.tracking.claims import Claims
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.gates import Gate
from schemas.commands import MessageWarning
from schemas.devices import DoorState, LiftState
from schemas.errors import InputError
from schemas.layouts.draft import unknown
from schemas.reasons.reason import Reason, because

_SOONEST_LOOK = 1.0  # seconds; a vehicle that stands comes no nearer


class Building:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        tracker: Tracker,
        claims: Claims,
        supervisor: Supervisor,
        traffic: Traffic,
        out: Outbox,
    ) -> None:
        self._specs, self._controls, self._vehicles = specs, controls, tracker.vehicles
        self._claims, self._supervisor, self._traffic, self._out = claims, supervisor, traffic, out
        layout, self._settings = specs.layout, traffic.settings
        self.doors = {name: DoorControl(door, layout) for name, door in layout.doors.items()}
        self.lifts = {name: LiftControl(lift, layout) for name, lift in layout.lifts.items()}
        self.devices: list[Device] = [*self.doors.values(), *self.lifts.values()]
        self.next_wake = math.inf
        self._owners: dict[Gate, list[Device]] = defaultdict(list)
        for device in self.devices:
            for gate in device.gates:
                self._owners[gate].append(device)
        self._closing: set[Device] = set()
        self._scene_for: tuple[object, Scene] | None = None
        self._shut_for: object = None
        """What the last scene, and the gates that are now shut, were worked out from."""

    def topics(self) -> dict[str, Handler]:
        return {
            "doors/+/state": Handler(DoorState, self._hear_door),
            "lifts/+/state": Handler(LiftState, self._hear_lift),
        }

    def restore(self, records: Records) -> None:
        """Before traffic control's own records, whose routes were planned round the same closures."""
        for kind, devices in (("door", self.doors), ("lift", self.lifts)):
            for name, record in sorted(records.get(kind, {}).items()):
                if name in devices:
                    devices[name].shake = codec_for(Handshake).validate_python(record)
                else:
                    self._out.store(kind, name, None)
                    self._out.clear((f"{kind}s", name, "request"))
        self._traffic.set_blocked("building", self._blocked())

    def started(self, now: float) -> None:
        for device in self.devices:
            device.shake.started(device.patience(self._settings.stuck_seconds), now)
            self._save(device)

    def close_ways(self, now: float) -> bool:
        """Closes what cannot be used, and stops vehicles before what has shut. True if stations change."""
        if not (self.devices or self._controls.blocked_stations):
            return False
        for device in self.devices:
            patience = device.patience(self._settings.stuck_seconds)
            if device.shake.heard is None:
                device.shake.started(patience, now)
                self._save(device)
            if self._controls.alarm:
                soon = now + device.patience_in_alarm(self._settings.device_latency_seconds)
                if device.shake.hurry(soon):
                    self._save(device)
            if device.shake.watch(self._settings, patience, now):
                self._note_trouble(device)
                self._save(device)
        if self._traffic.set_blocked("building", self._blocked()) or self._closing:
            self._halt_before_shut_gates(now)
        self._closing.clear()
        before, self._controls.blocked_stations = (
            self._controls.blocked_stations,
            {
                station: why
                for each in self.doors.values()
                if (why := each.trouble)
                for station in each.door.stations
            },
        )
        return before != self._controls.blocked_stations

    def shut_gates(self, releasing: bool) -> None:
        if not self.devices:
            return
        scene = self._scene(releasing)
        if (basis := (scene.standing, [each.shake.position for each in self.devices])) != self._shut_for:
            self._shut_for = basis
            self._traffic.set_shut(
                {gate: why for each in self.devices for gate, why in each.shut(scene).items()}
            )

    def ask(self, releasing: bool, now: float) -> None:
        if not self.devices:
            return
        scene, passages, self.next_wake = self._scene(releasing), defaultdict(list), math.inf
        for passage in self._traffic.passages(now):
            for device in self._owners[passage.gate]:
                passages[device].append(passage)
        for device in self.devices:
            need, shake = device.need(passages[device], scene), device.shake
            device.users = need.vehicles
            # One that is stuck stays asked, or nothing could show that it works again.
            probing = shake.trouble == "stuck" and need.position is None and not self._controls.alarm
            if need.position != shake.wanted and not probing:
                shake.ask(need.position, device.patience(self._settings.stuck_seconds), now)
                self._save(device)
            if need.held and shake.rider != need.vehicles[0]:
                shake.rider = need.vehicles[0]
                self._save(device)
            device.publish(self._out)
            if need.look_again is not None:
                self.next_wake = min(self.next_wake, now + max(need.look_again, _SOONEST_LOOK))

    def alerts(self) -> Iterator[Alert]:
        if self._controls.alarm:
            yield Alert.of("alarm", because("alarm"))
        for device in self.devices:
            if trouble := device.trouble:
                yield Alert.of(device.kind, trouble, device.id)

    def _hear_door(self, word: DoorState, name: str, now: float) -> None:
        if name not in self.doors:
            raise InputError(unknown("door", name, self.doors), "topic")
        self._hear(self.doors[name], word.state, OPEN if word.state == "open" else None, now)

    def _hear_lift(self, word: LiftState, name: str, now: float) -> None:
        """People also ride it to floors that the layout lacks, so an unknown map is no error."""
        if name not in self.lifts:
            raise InputError(unknown("lift", name, self.lifts), "topic")
        open_at = word.map if word.open else None
        lift = self.lifts[name]
        if word.map and word.map != lift.shake.map and word.map not in lift.cabins:
            cause = f"the lift serves no map {word.map!r}; its maps are {', '.join(lift.cabins)}"
            self._out.publish(
                ("warnings",), MessageWarning(topic=f"lifts/{name}/state", field="map", cause=cause)
            )
        lift.shake.map = word.map
        self._hear(lift, "fault" if word.fault else "open" if open_at else "closed", open_at, now)

    def _hear(self, device: Device, state: str, open_at: str | None, now: float) -> None:
        shake = device.shake
        trouble, was_open = shake.trouble, shake.open_at
        shake.hear(state, open_at, self._settings, now)
        if was_open is not None and was_open != open_at:
            self._closing.add(device)
        if shake.trouble != trouble:
            self._note_trouble(device)
        self._save(device)

    def _blocked(self) -> dict[str, Reason]:
        blocked: dict[str, Reason] = {}
        for lift in self.lifts.values() if self._controls.alarm else ():
            blocked |= dict.fromkeys(lift.entries, because("alarm"))
        for device in self.devices:
            if trouble := device.trouble:
                blocked |= {gate.lane: trouble for gate in device.gates if gate.lane}
        return blocked

    def _halt_before_shut_gates(self, now: float) -> None:
        """Only the device's own word stops a vehicle that is already in the doorway."""
        blocked, causes = self._traffic.blocked, {}
        for passage in self._traffic.passages(now):
            name, gate = self._traffic.name_of(passage), passage.gate
            if not passage.held or not gate.lane or (passage.astride and not self._traffic.next_lane(name)):
                continue
            for device in self._owners[gate]:
                if device.shake.state != "unknown" and not device.admits(gate):
                    causes[name] = f"{device.kind} {device.id} is no longer open"
            if gate.lane in blocked and not passage.astride and self._traffic.next_lane(name) != gate.lane:
                causes.setdefault(name, blocked[gate.lane].english())
        for name, why in sorted(causes.items()):
            self._supervisor.halt(self._vehicles[name], why, now)

    def _scene(self, releasing: bool) -> Scene:
        # A vehicle that an operator forgets leaves without a move.
        basis = (releasing, self._claims.moves, len(self._vehicles))
        if self._scene_for is None or self._scene_for[0] != basis:
            standing, name_of = self._traffic.beside_gates(), self._traffic.name_of
            notice = self._settings.base_seconds + self._settings.device_latency_seconds
            self._scene_for = (
                basis,
                Scene(releasing, notice, standing, name_of, self._stands_still, self._radius),
            )
        return self._scene_for[1]

    def _stands_still(self, name: str) -> bool:
        vehicle = self._vehicles[name]
        return vehicle.fresh and vehicle.automatic and not vehicle.state.driving

    def _radius(self, name: str) -> float:
        vehicle = self._vehicles[name]
        return self._specs.body(vehicle.type, vehicle.factsheet).radius

    def _note_trouble(self, device: Device) -> None:
        trouble = device.trouble
        text = f"{device.kind} {'unusable' if trouble else 'usable'}"
        self._out.note(text, warning=bool(trouble), id=device.id, reason=trouble and trouble.english())

    def _save(self, device: Device) -> None:
        self._out.store(device.kind, device.id, codec_for(Handshake).dump_python(device.shake, mode="json"))
