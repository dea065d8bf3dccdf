"""From a vehicle's VDA 5050 messages to the core's neutral events."""

import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal

from schemas.base import MAX_ID_LENGTH, Json, parse
from schemas.errors import InputError
from schemas.vda5050.header import ConnectionMessage
from schemas.vda5050.state import Error, Pose, StateMessage, StoredMap, VisualizationMessage
from schemas.vehicles import Connection, Fault, Sighting, VehicleState

_FARTHEST = 1e8
_LEAST_SCORE, _WIDEST_RANGE = 0.1, 1.0
_MOST_FAULTS, _MOST_LOADS = 50, 1000
_LONGEST_TEXT = 200
_TAKES_ORDERS = {None, "AUTOMATIC", "SEMIAUTOMATIC"}
_REFUSALS = {
    "validationError",
    "orderError",
    "orderUpdateError",
    "noRouteError",
    "VALIDATION_FAILURE",
    "UNSUPPORTED_PARAMETER",
    "INVALID_ORDER",
    "INVALID_ORDER_ACTION",
    "OUTDATED_ORDER_UPDATE",
    "SAME_ORDER_UPDATE_ID",
    "OTHER_ORDER_ACTIVE",
    "START_NODE_OUT_OF_RANGE",
    "NO_ROUTE_TO_TARGET",
    "UNKNOWN_MAP_ID",
    "MOBILE_ROBOT_NOT_AVAILABLE",
    "ORDER_UPDATE_FOLLOWING_CANCEL",
    "INSUFFICIENT_MEMORY",
}
_CONNECTIONS: dict[str, Literal["online", "offline", "hibernating"]] = {
    "ONLINE": "online",
    "OFFLINE": "offline",
    "HIBERNATING": "hibernating",
}
# 2.x lists instant actions among the order's. These types are never part of an order.
_ONLY_INSTANT = ("downloadMap", "deleteMap", "logReport", "stateRequest", "factsheetRequest")


def decode_state(vehicle: str, address: str, data: Json) -> VehicleState:
    state = parse(StateMessage, data)
    if state.order_id and "nodeStates" not in data:
        # Read as empty, it would free a base that the vehicle is still driving.
        raise InputError("a state with an order must list the nodes still to pass", "nodeStates")
    pose, battery, safety, mode = state.pose, state.battery, state.safety_state, state.operating_mode
    position = _position(pose)
    actions = {action.action_id: action.action_status for action in state.action_states or ()}
    for action in state.instant_action_states or ():
        actions[action.action_id] = action.action_status
    running = [each for each in state.action_states or () if each.action_type in _ONLY_INSTANT]
    running += [each for each in state.instant_action_states or () if each.action_type != "cancelOrder"]
    stopped = safety and (safety.field_violation or safety.emergency_stop not in (None, "NONE"))
    return VehicleState(
        vehicle,
        address,
        _version(state.version, address),
        node=state.last_node_id or "",
        position=position,
        theta=_finite(pose.theta) if pose and position else None,
        map=(pose.map_id or "") if pose and position else "",
        order=state.order_id or "",
        update=state.order_update_id or 0,
        sequence=state.last_node_sequence_id or 0,
        ahead=min([node.sequence_id for node in state.node_states]) if state.node_states else None,
        actions=actions,
        driving=bool(state.driving),
        paused=bool(state.paused),
        halted=bool(stopped),
        mode="AUTOMATIC" if mode in _TAKES_ORDERS else str(mode),
        loaded=None if state.loads is None else bool(state.loads),
        battery=_percentage(battery.charge) if battery else None,
        charging=bool(battery and battery.charging),
        faults=_faults(state) if state.errors or state.zone_requests or state.edge_requests else (),
        stamp=_stamp(state.timestamp),
        header=state.header_id if type(state.header_id) is int and 0 <= state.header_id < 2**63 else None,
        position_unsure=_is_unsure(pose),
        distance=_distance(state.distance_since_last_node),
        base=tuple(
            str(node.node_id)[:MAX_ID_LENGTH]
            for node in state.node_states or ()
            if node.released is not False and node.node_id is not None
        ),
        instant=tuple(each.action_id for each in running if each.action_status not in ("FINISHED", "FAILED")),
        maps=_versions(state.maps) if state.maps else (),
        disabled_maps=_disabled(state.maps) if state.maps else (),
        loads=tuple(map(_load_id, state.loads[:_MOST_LOADS])) if state.loads else (),
    )


def decode_visualization(vehicle: str, address: str, data: Json) -> Sighting | None:
    message = parse(VisualizationMessage, data)
    position = _position(message.pose)
    if message.pose is None or position is None or _is_unsure(message.pose):
        return None
    return Sighting(vehicle, address, position, message.pose.map_id or "", _stamp(message.timestamp))


def decode_connection(vehicle: str, address: str, data: Json) -> Connection:
    message = parse(ConnectionMessage, data)
    state = _CONNECTIONS.get(message.connection_state)
    return Connection(vehicle, address, state or "broken", _version(message.version, address))


@lru_cache(4096)
def _version(stated: str | None, address: str) -> str:
    """The vehicle's own string, since some take no other. Without one, the topic tells."""
    if not stated:
        return "3.0.0" if "v3" in address.split("/")[:-2] else "2.0.0"
    if not re.match(r"[vV]?[23](\.|$)", stated):
        raise InputError(f"VDA 5050 {stated} is not supported, only 2.x and 3.x", "version")
    return stated


def _load_id(load: object) -> str:
    name = load.get("loadId") if isinstance(load, dict) else None
    return _text(str(name)) if isinstance(name, str | int) else ""


def _finite(value: float | None) -> float | None:
    return value if value is not None and abs(value) < _FARTHEST else None


def _is_unsure(pose: Pose | None) -> bool:
    score, spread = (
        (_distance(pose.localization_score), _distance(pose.deviation_range)) if pose else (None, None)
    )
    return (score is not None and score < _LEAST_SCORE) or (spread or 0) > _WIDEST_RANGE


def _distance(value: object) -> float | None:
    return _finite(abs(value)) if isinstance(value, int | float) else None


def _percentage(value: float | None) -> float | None:
    """Gauges overshoot a little. A negative level is how some say that they do not know."""
    return min(value, 100.0) if value is not None and 0 <= value <= 110 else None


def _position(pose: Pose | None) -> tuple[float, float] | None:
    if pose is None or pose.localized is False:
        return None
    x, y = _finite(pose.x), _finite(pose.y)
    return None if x is None or y is None else (x, y)


def _stamp(text: object) -> float | None:
    try:
        moment = datetime.fromisoformat(text)  # type: ignore[arg-type]
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (TypeError, ValueError, OverflowError):
        return None


def _versions(maps: list[StoredMap]) -> tuple[tuple[str, str], ...]:
    ordered = sorted(maps, key=lambda each: each.map_status != "DISABLED")
    return tuple((each.map_id or "", _text(str(each.map_version))) for each in ordered)


def _disabled(maps: list[StoredMap]) -> tuple[tuple[str, str], ...]:
    enabled = {each.map_id for each in maps if each.map_status != "DISABLED"}
    return tuple(
        (each.map_id or "", _text(str(each.map_version))) for each in maps if each.map_id not in enabled
    )


def _faults(state: StateMessage) -> tuple[Fault, ...]:
    """A request for a zone or a corridor is one too, since it will get no answer."""
    faults = [_fault(error) for error in state.errors or ()]
    faults += [
        Fault("request", _text(f"it waits for access to {each.about}, which nobody grants"), level="URGENT")
        for each in (*(state.zone_requests or ()), *(state.edge_requests or ()))
        if each.request_status == "REQUESTED"
    ]
    if len(faults) > _MOST_FAULTS:
        faults = sorted(faults, key=lambda fault: (fault.fatal, fault.refusal, fault.level != "WARNING"))[
            -_MOST_FAULTS:
        ]
    return tuple(faults)


def _fault(error: Error) -> Fault:
    references = {
        str(item.reference_key): _text(str(item.reference_value))
        for item in error.error_references or ()
        if item.reference_value is not None
    }
    kind = _text(error.error_type or "unknown")
    refusal = kind in _REFUSALS and references.get("topic") != "instantActions"
    update = references.get("orderUpdateId", "")
    return Fault(
        "noOrderToCancel" if kind == "NO_ORDER_TO_CANCEL" else kind,
        _text(
            f"{error.error_description or kind} ({error.error_hint})"
            if error.error_hint
            else error.error_description or ""
        ),
        fatal=error.error_level == "FATAL",
        refusal=refusal,
        order=references.get("orderId"),
        update=int(update) if update.isdecimal() and len(update) <= 10 else None,
        action=references.get("actionId"),
        level=error.error_level or "",
        node=references.get("nodeId"),
    )


def _text(text: str) -> str:
    """Short, and fit for a log line or a status."""
    text = text[:_LONGEST_TEXT]
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)
