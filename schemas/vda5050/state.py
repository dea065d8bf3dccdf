"""The parts of the `state` and `visualization` messages that dispatch depends on."""

from typing import Any

from pydantic import Field

from schemas.vda5050.header import MAX_ITEMS, Counter, Header, Lenient, Name, spelt


class NodeState(Lenient):
    sequence_id: Counter
    node_id: Any = None
    released: Any = None


class ActionState(Lenient):
    action_id: Name
    action_status: Name
    action_type: Any = None


class StoredMap(Lenient):
    map_id: Name | None = None
    map_version: Any = None
    map_status: Any = None


class Request(Lenient):
    about: Any = spelt("zoneId", "edgeId")
    request_status: Any = None


class Pose(Lenient):
    x: float | None = None
    y: float | None = None
    theta: float | None = None
    map_id: Name | None = None
    localization_score: Any = None
    deviation_range: Any = None
    localized: bool | None = spelt("positionInitialized", "localized")


class Battery(Lenient):
    charge: float | None = spelt("batteryCharge", "stateOfCharge")
    charging: bool | None = None


class Safety(Lenient):
    emergency_stop: Name | None = spelt("eStop", "activeEmergencyStop")
    field_violation: bool | None = None


class Reference(Lenient):
    reference_key: Any = None
    reference_value: Any = None


class Error(Lenient):
    error_type: str | None = None
    error_level: Name | None = None
    error_description: str | None = None
    error_hint: Any = None
    error_references: list[Reference] | None = Field(None, max_length=MAX_ITEMS)


class VisualizationMessage(Header):
    pose: Pose | None = spelt("agvPosition", "mobileRobotPosition")


class StateMessage(Header):
    header_id: Any = None
    distance_since_last_node: Any = None
    last_node_id: Name | None
    last_node_sequence_id: Counter | None = None
    order_id: Name | None = None
    order_update_id: Counter | None = None
    node_states: list[NodeState] | None = Field(None, max_length=MAX_ITEMS)
    action_states: list[ActionState] | None = Field(None, max_length=MAX_ITEMS)
    instant_action_states: list[ActionState] | None = Field(None, max_length=MAX_ITEMS)
    errors: list[Error] | None = Field(None, max_length=MAX_ITEMS)
    maps: list[StoredMap] | None = Field(None, max_length=MAX_ITEMS)
    zone_requests: list[Request] | None = Field(None, max_length=MAX_ITEMS)
    edge_requests: list[Request] | None = Field(None, max_length=MAX_ITEMS)
    loads: list[Any] | None = None
    pose: Pose | None = spelt("agvPosition", "mobileRobotPosition")
    battery: Battery | None = spelt("batteryState", "powerSupply")
    safety_state: Safety | None = None
    driving: bool | None = None
    paused: bool | None = None
    operating_mode: Name | None = None
