"""Instant actions. They can be lost, so they are repeated, ever more rarely, until they take effect."""

from typing import Any

from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Request, Vehicle
from schemas.vehicles import Instruction, InstructionType

_RAREST_SECONDS = 60.0


def tell(fleet: Fleet, vehicle: Vehicle, kind: InstructionType, now: float, **parameters: Any) -> str:
    """Sends it once, and returns its id."""
    action = fleet.new_id(vehicle, now)
    if not vehicle.plain and fleet.admits(vehicle):
        fleet.send(vehicle, Instruction(action, kind, parameters))
    return action


def insist(fleet: Fleet, vehicle: Vehicle, kind: InstructionType, now: float, **parameters: Any) -> int:
    """Sends it unless that was done a moment ago. Returns how many tries have gone unanswered."""
    request = vehicle.requests.get(kind)
    if request is None or now - request.sent >= patience(fleet, request.tries):
        tries = request.tries + 1 if request else 1
        request = vehicle.requests[kind] = Request(tell(fleet, vehicle, kind, now, **parameters), now, tries)
        fleet.save(vehicle)
    return request.tries - 1


def desist(fleet: Fleet, vehicle: Vehicle, kind: InstructionType) -> None:
    if vehicle.requests.pop(kind, None):
        fleet.save(vehicle)


def patience(fleet: Fleet, tries: int) -> float:
    return min(_RAREST_SECONDS, fleet.settings.resend_seconds * 2.0 ** min(max(0, tries - 2), 10))
