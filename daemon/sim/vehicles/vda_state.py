"""What a simulated VDA 5050 vehicle says of itself, in the words of its version and without the header."""

from typing import TYPE_CHECKING

from schemas.base import Json

if TYPE_CHECKING:
    from daemon.sim.vehicles.vda import VdaVehicle

Statuses = dict[str, tuple[str, str]]
"""The type and the status of each action, by its id."""


def pose(vehicle: "VdaVehicle", now: float) -> Json:
    if vehicle.traits.line_guided:
        return {}
    _, x, y, floor = vehicle.chassis.pose(now)
    known = vehicle.localised and not vehicle.starting
    position = {
        "x": x if known else 0.0,
        "y": y if known else 0.0,
        "theta": vehicle.chassis.theta_at(now),
        "mapId": floor,
        "localized" if vehicle.book.third else "positionInitialized": known,
    }
    return {"mobileRobotPosition" if vehicle.book.third else "agvPosition": position}


def _mode(vehicle: "VdaVehicle") -> str:
    if vehicle.book.third and (vehicle.starting or (vehicle.intervened and not vehicle.manual)):
        return "STARTUP" if vehicle.starting else "INTERVENED"
    return "MANUAL" if vehicle.manual else "AUTOMATIC"


def state(vehicle: "VdaVehicle", now: float, battery: float, warnings: list[Json], instant: Statuses) -> Json:
    book, chassis = vehicle.book, vehicle.chassis
    known = vehicle.localised and not vehicle.starting
    stop = "MANUAL" if vehicle.halted else "NONE"
    body = {
        **pose(vehicle, now),
        "orderId": book.id,
        "orderUpdateId": book.update,
        "lastNodeId": chassis.node if known else "",
        "lastNodeSequenceId": book.sequence,
        # The order's own nodes and edges have every field that their states need.
        "nodeStates": [node for _, node in book.ahead],
        "edgeStates": [edge for edge, _ in book.ahead],
        "driving": chassis.moving,
        "paused": vehicle.paused or (vehicle.intervened and not book.third),
        "operatingMode": _mode(vehicle),
        "errors": warnings,
    }
    if vehicle.error:
        fatal = {"errorType": "breakdown", "errorLevel": "FATAL", "errorDescription": vehicle.error}
        body["errors"] = [*warnings, fatal]
    if known and vehicle.traits.line_guided:
        body["distanceSinceLastNode"] = chassis.distance_since_node(now)
    # In 3.0 a starting vehicle's state is not valid. In 2.x it leaves out what it does not know.
    if vehicle.traits.load_sensor and (book.third or not vehicle.starting):
        body["loads"] = [
            {"loadType": "EPAL"} | ({"loadId": name} if name and vehicle.names_loads else {})
            for name in (() if vehicle.starting else vehicle.loads)
        ]
    if book.third:
        body["powerSupply"] = {"stateOfCharge": battery, "charging": chassis.charging}
        body["safetyState"] = {"activeEmergencyStop": stop, "fieldViolation": False}
        body["actionStates"], body["instantActionStates"] = (
            _states(book.actions),
            _states(instant),
        )
    else:
        body["batteryState"] = {"batteryCharge": battery, "charging": chassis.charging}
        body["safetyState"] = {"eStop": stop, "fieldViolation": False}
        body["actionStates"] = _states(book.actions | instant)
    return body


def _states(actions: Statuses) -> list[Json]:
    return [
        {"actionId": key, "actionType": kind, "actionStatus": status}
        for key, (kind, status) in actions.items()
    ]
