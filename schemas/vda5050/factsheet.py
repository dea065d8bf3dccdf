"""The parts of a `factsheet` message that limit what a vehicle may be sent. A bare header is valid."""

from pydantic import Field

from schemas.vda5050.header import MAX_ITEMS, Header, Lenient, Name, spelt


class TypeSpecification(Lenient):
    series_name: Name | None = None


class Physical(Lenient):
    speed: float | None = spelt("speedMax", "maximumSpeed")
    width: float | None = None
    length: float | None = None


class StringLimits(Lenient):
    id_length: float | None = spelt("idLen", "maximumIdLength")
    id_numerical_only: bool | None = None


class ArrayLimits(Lenient):
    order_nodes: float | None = spelt("order.nodes")
    order_edges: float | None = spelt("order.edges")
    state_nodes: float | None = spelt("state.nodeStates")
    state_edges: float | None = spelt("state.edgeStates")


class Timing(Lenient):
    order_interval: float | None = spelt("minOrderInterval", "minimumOrderInterval")
    default_state_interval: float | None = None


class Limits(Lenient):
    strings: StringLimits | None = spelt("maxStringLens", "maximumStringLengths")
    arrays: ArrayLimits | None = spelt("maxArrayLens", "maximumArrayLengths")
    timing: Timing | None = None


class OptionalParameter(Lenient):
    parameter: Name


class SupportedAction(Lenient):
    action_type: Name


class Features(Lenient):
    optional_parameters: list[OptionalParameter] | None = Field(None, max_length=MAX_ITEMS)
    actions: list[SupportedAction] | None = spelt("agvActions", "mobileRobotActions")


class FactsheetMessage(Header):
    type_specification: TypeSpecification | None = None
    physical_parameters: Physical | None = None
    protocol_limits: Limits | None = None
    protocol_features: Features | None = None
