"""Instant actions that an operator sends. Each goes out once, since repeating it may not be safe."""

from dataclasses import dataclass, field, replace

from daemon.core.effects import Outbox
from daemon.core.fleet.orders.evidence import ENDED
from daemon.core.fleet.orders.instant import Sender
from daemon.core.fleet.records import Archive
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.commands import InstantAction
from schemas.errors import InputError
from schemas.layout import Action
from schemas.reasons.reason import Reason, because
from schemas.vehicles import ONLY_IN_3, Instruction, VehicleState

_KEPT = 5
_ANSWER_SECONDS, _ALERT_SECONDS = 35.0, 300.0


@dataclass(slots=True)
class Asked:
    id: str
    type: str
    sent: float
    status: str = "SENT"
    """Until a state lists it."""
    detail: str = ""


@dataclass(slots=True)
class Recent:
    actions: list[Asked] = field(default_factory=list)


class OperatorActions:
    def __init__(self, specs: Specs, sender: Sender, archive: Archive, out: Outbox) -> None:
        self._specs, self._sender, self._out = specs, sender, out
        self.recent = archive.per_vehicle("vehicle_actions", Recent)

    def send(self, vehicle: Vehicle, command: InstantAction, now: float) -> str:
        """Returns the reply."""
        name, kind = vehicle.id, command.action
        abilities = self._specs.abilities(vehicle.type, vehicle.factsheet)
        self._check(vehicle, kind, now)
        if not abilities.takes(kind, "INSTANT"):
            raise InputError(f"by its factsheet, {name} does not take {kind} as an instant action", "action")
        for each in abilities.spec(kind).parameters:
            if each.optional is False and each.key not in command.parameters:
                raise InputError(f"by its factsheet, {name} requires {each.key!r} with {kind}", "parameters")
        action, key = (
            abilities.fitted(Action(kind, "NONE", command.parameters)),
            self._sender.new_id(vehicle, now),
        )
        blocking = "NONE" if vehicle.state.version.startswith("3") else action.blocking
        self._sender.send(vehicle, Instruction(key, kind, action.parameters, blocking))
        recent = self.recent[name]
        recent.actions = [*recent.actions, Asked(key, kind, now)][-_KEPT:]
        self.recent.save(name)
        unlisted = abilities.sheet.actions and kind not in abilities.sheet.actions
        return f"{kind} was sent to {name} as action {key}" + ", though its factsheet lacks it" * bool(
            unlisted
        )

    def marked(self, vehicle: Vehicle, state: VehicleState) -> VehicleState:
        """A 2.x state does not tell these from the actions of an order, which a new one has to wait for."""
        if (recent := self.recent.get(vehicle.id)) is None:
            return state
        own = [each for each in recent.actions if each.type != "cancelOrder"]
        running = [each.id for each in own if state.actions.get(each.id, "FINISHED") not in ENDED]
        return replace(state, instant=(*state.instant, *running)) if running else state

    def hear(self, vehicle: Vehicle) -> None:
        if (recent := self.recent.get(vehicle.id)) is None:
            return
        state = vehicle.state
        for asked in (each for each in recent.actions if each.status not in ENDED):
            fault = next((each for each in state.faults if each.action == asked.id), None)
            status = state.actions.get(asked.id, "FAILED" if fault else asked.status)
            if status != asked.status:
                asked.status, asked.detail = status, (fault.text or fault.type) if fault else ""
                self.recent.save(vehicle.id)
                fields = {"action": asked.type, "id": asked.id, "status": status, "detail": asked.detail}
                self._out.note("instant action", warning=status == "FAILED", vehicle=vehicle.id, **fields)

    def alert(self, vehicle: Vehicle, now: float) -> Reason | None:
        """About the last one."""
        actions = self.recent[vehicle.id].actions if vehicle.id in self.recent else []
        if not actions or now >= (last := actions[-1]).sent + _ALERT_SECONDS:
            return None
        if last.status == "FAILED":
            cause = because("vehicle_says", last.detail) if last.detail else because("no_cause_given")
            return because("instant_failed", vehicle.id, last.type, cause)
        lost = last.status == "SENT" and now >= last.sent + _ANSWER_SECONDS
        return because("instant_unanswered", vehicle.id, last.type) if lost else None

    def _check(self, vehicle: Vehicle, kind: str, now: float) -> None:
        name, state = vehicle.id, vehicle.state
        if vehicle.plain:
            raise InputError(f"{name} speaks plain JSON, which has no instant actions", "vehicle")
        if not self._specs.admits(name):
            raise InputError(because("not_admitted", name).english(), "vehicle")
        if kind in ONLY_IN_3 and not state.version.startswith("3"):
            raise InputError(f"{name} speaks VDA 5050 {state.version}, which has no {kind}", "action")
        if vehicle.hibernating is not None and kind != "stopHibernation":
            raise InputError(f"{name} is hibernating, and takes only stopHibernation", "vehicle")
        if vehicle.hibernating is None and vehicle.is_silent(now):
            raise InputError(because("silent", name).english(), "vehicle")
        if not self._sender.may_send(vehicle, kind):
            raise InputError(
                f"{name} is in {state.mode} mode, in which the standard forbids {kind}", "vehicle"
            )
