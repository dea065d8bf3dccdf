"""From a vehicle's VDA 5050 messages to the core's neutral events."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache, lru_cache
from operator import attrgetter
from typing import Literal

import msgspec

from schemas.base import MAX_ID_LENGTH, Json, parse
from schemas.errors import InputError
from schemas.vda5050.header import ConnectionMessage
from schemas.vda5050.quick import twin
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
_ENDED = ("FINISHED", "FAILED")
_sequence_id = attrgetter("sequence_id")


def decode_state(vehicle: str, address: str, data: Json) -> VehicleState:
    try:
        state = msgspec.convert(data, twin(StateMessage))
    except msgspec.ValidationError:
        state = parse(StateMessage, data)
    if state.order_id and "nodeStates" not in data:
        # Read as empty, it would free a base that the vehicle is still driving.
        raise InputError("a state with an order must list the nodes still to pass", "nodeStates")
    return _neutral(vehicle, address, state)


def read_state(vehicle: str, address: str, payload: bytes) -> VehicleState | None:
    """Straight from JSON text, skipping what dispatch does not use. None leaves it to `decode_state`."""
    try:
        state = _state_reader()(payload)
    except msgspec.DecodeError:
        return None
    return None if state.order_id and state.node_states is None else _neutral(vehicle, address, state)


@cache
def _state_reader() -> Callable[[bytes], StateMessage]:
    return msgspec.json.Decoder(twin(StateMessage)).decode


def _neutral(vehicle: str, address: str, state: StateMessage) -> VehicleState:
    """It is filled in step by step, since most states lack most parts."""
    made = VehicleState(vehicle, address, _version(state.version, address), state.last_node_id or "")
    made.order, made.update = state.order_id or "", state.order_update_id or 0
    made.sequence, made.stamp = state.last_node_sequence_id or 0, _stamp(state.timestamp)
    made.driving, made.paused = bool(state.driving), bool(state.paused)
    if type(state.header_id) is int and 0 <= state.header_id < 2**63:
        made.header = state.header_id
    if state.operating_mode not in _TAKES_ORDERS:
        made.mode = str(state.operating_mode)
    if pose := state.pose:
        made.position, made.position_unsure = _position(pose), _is_unsure(pose)
        if made.position:
            made.theta, made.map = _finite(pose.theta), pose.map_id or ""
    if state.distance_since_last_node is not None:
        made.distance = _distance(state.distance_since_last_node)
    if nodes := state.node_states:
        made.ahead = min(map(_sequence_id, nodes))
        released = [each.node_id for each in nodes if each.released is not False]
        made.base = tuple([str(name)[:MAX_ID_LENGTH] for name in released if name is not None])
    if state.action_states or state.instant_action_states:
        made.actions, made.instant = _actions(state)
    if safety := state.safety_state:
        made.halted = bool(safety.field_violation) or safety.emergency_stop not in (None, "NONE")
    if battery := state.battery:
        made.battery, made.charging = _percentage(battery.charge), bool(battery.charging)
    if state.loads is not None:
        made.loaded, made.loads = bool(state.loads), tuple(map(_load_id, state.loads[:_MOST_LOADS]))
    if state.errors or state.zone_requests or state.edge_requests:
        made.faults = _faults(state)
    if state.maps:
        made.maps, made.disabled_maps = _versions(state.maps), _disabled(state.maps)
    return made


def _actions(state: StateMessage) -> tuple[dict[str, str], tuple[str, ...]]:
    """The status of each, and the instant ones that have not ended."""
    statuses, running = {}, []
    for each in state.action_states or ():
        statuses[each.action_id] = each.action_status
        if each.action_status not in _ENDED and each.action_type in _ONLY_INSTANT:
            running.append(each.action_id)
    for each in state.instant_action_states or ():
        statuses[each.action_id] = each.action_status
        if each.action_status not in _ENDED and each.action_type != "cancelOrder":
            running.append(each.action_id)
    return statuses, tuple(running)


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


def _version(stated: str | None, address: str) -> str:
    """The vehicle's own string, since some take no other. Without one, the topic tells."""
    if not stated:
        return "3.0.0" if "v3" in address.split("/")[:-2] else "2.0.0"
    return _supported(stated)


@lru_cache(64)
def _supported(stated: str) -> str:
    if not re.match(r"[vV]?[23](\.|$)", stated):
        raise InputError(f"VDA 5050 {stated} is not supported, only 2.x and 3.x", "version")
    return stated


def _load_id(load: object) -> str:
    name = load.get("loadId") if isinstance(load, dict) else None
    return _text(str(name)) if isinstance(name, str | int) else ""


def _finite(value: float | None) -> float | None:
    return value if value is not None and abs(value) < _FARTHEST else None


def _is_unsure(pose: Pose) -> bool:
    if pose.localization_score is None and pose.deviation_range is None:
        return False
    score, spread = _distance(pose.localization_score), _distance(pose.deviation_range)
    return (score is not None and score < _LEAST_SCORE) or (spread or 0) > _WIDEST_RANGE


def _distance(value: object) -> float | None:
    return _finite(abs(value)) if isinstance(value, int | float) else None


def _percentage(value: float | None) -> float | None:
    """Gauges overshoot a little. A negative level is how some say that they do not know."""
    return min(value, 100.0) if value is not None and 0 <= value <= 110 else None


def _position(pose: Pose | None) -> tuple[float, float] | None:
    if pose is None or pose.localized is False:
        return None
    x, y = pose.x, pose.y
    return (x, y) if x is not None and y is not None and abs(x) < _FARTHEST > abs(y) else None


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
