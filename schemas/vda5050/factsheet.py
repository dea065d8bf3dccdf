"""The parts of a `factsheet` message that limit what a vehicle may be sent. A bare header is valid."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from schemas.vda5050.header import MAX_ITEMS, Header, Lenient, Name, spelt

Names = Annotated[list[Name], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class TypeSpecification(Lenient):
    series_name: Name | None = None
    load_mass: float | None = spelt("maxLoadMass", "maximumLoadMass")


class Physical(Lenient):
    speed: float | None = spelt("speedMax", "maximumSpeed")
    turn_speed: float | None = spelt("angularSpeedMax", "maximumAngularSpeed")
    lowest: float | None = spelt("heightMin", "minimumHeight")
    highest: float | None = spelt("heightMax", "maximumHeight")
    width: float | None = None
    length: float | None = None


class StringLimits(Lenient):
    id_length: float | None = spelt("idLen", "maximumIdLength")
    message_length: float | None = spelt("msgLen", "maximumMessageLength")
    id_numerical_only: bool | None = None


class ArrayLimits(Lenient):
    order_nodes: float | None = spelt("order.nodes")
    order_edges: float | None = spelt("order.edges")
    state_nodes: float | None = spelt("state.nodeStates")
    state_edges: float | None = spelt("state.edgeStates")
    node_actions: float | None = spelt("node.actions")
    edge_actions: float | None = spelt("edge.actions")
    action_parameters: float | None = spelt("actions.actionsParameters")
    control_points: float | None = spelt("trajectory.controlPoints")
    knots: float | None = spelt("trajectory.knotVector")
    instant_states: float | None = spelt("state.instantActionStates")


class Timing(Lenient):
    order_interval: float | None = spelt("minOrderInterval", "minimumOrderInterval")
    default_state_interval: float | None = None


class Limits(Lenient):
    strings: StringLimits | None = spelt("maxStringLens", "maximumStringLengths")
    arrays: ArrayLimits | None = spelt("maxArrayLens", "maximumArrayLengths")
    timing: Timing | None = None


class OptionalParameter(Lenient):
    parameter: Name
    support: Name | None = None


class ActionParameter(Lenient):
    key: Name
    value_data_type: Name | None = None
    is_optional: bool | None = None


class SupportedAction(Lenient):
    action_type: Name
    action_scopes: Names | None = None
    action_parameters: list[ActionParameter] | None = None
    blocking_types: Names | None = None


class Features(Lenient):
    optional_parameters: list[OptionalParameter] | None = Field(None, max_length=MAX_ITEMS)
    actions: list[SupportedAction] | None = spelt("agvActions", "mobileRobotActions")


class Corner(Lenient):
    x: float | None = None
    y: float | None = None
    theta: float | None = None


class Envelope(Lenient):
    name: Name | None = spelt("set", "envelope2dId")
    corners: list[Corner] | None = spelt("polygonPoints", "vertices")


class Geometry(Lenient):
    envelopes: list[Envelope] | None = spelt("envelopes2d")


class Dimensions(Lenient):
    length: float | None = None
    width: float | None = None


class LoadSet(Lenient):
    bounding_box_reference: Corner | None = None
    load_dimensions: Dimensions | None = None
    set_name: Name | None = None
    load_type: Name | None = None
    weight: float | None = spelt("maxWeight", "maximumWeight")
    lowest: float | None = spelt("minLoadhandlingHeight", "minimumLoadhandlingHeight")
    highest: float | None = spelt("maxLoadhandlingHeight", "maximumLoadhandlingHeight")
    nearest: float | None = spelt("minLoadhandlingDepth", "minimumLoadhandlingDepth")
    deepest: float | None = spelt("maxLoadhandlingDepth", "maximumLoadhandlingDepth")


class Loads(Lenient):
    load_positions: Names | None = None
    load_sets: list[LoadSet] | None = Field(None, max_length=MAX_ITEMS)


class BatteryCharging(Lenient):
    critical_low_charging_level: float | None = None
    minimum_desired_charging_level: float | None = None
    maximum_desired_charging_level: float | None = None


class Configuration(Lenient):
    battery_charging: BatteryCharging | None = None


class FactsheetMessage(Header):
    manufacturer: Any = None
    geometry: Geometry | None = spelt("agvGeometry", "mobileRobotGeometry")
    load_specification: Loads | None = None
    mobile_robot_configuration: Configuration | None = None
    type_specification: TypeSpecification | None = None
    physical_parameters: Physical | None = None
    protocol_limits: Limits | None = None
    protocol_features: Features | None = None
