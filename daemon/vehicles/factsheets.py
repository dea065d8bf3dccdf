"""From a VDA 5050 factsheet to the limits that the core heeds."""

import math
import re
from collections.abc import Sequence

from schemas.base import MAX_ID_LENGTH, Json, parse
from schemas.outlines import LARGEST_VEHICLE, MOST_CORNERS, Polygon, hull, reach, rectangle
from schemas.vda5050 import factsheet as wire
from schemas.vda5050.header import MAX_ITEMS
from schemas.vehicles import ActionSpec, Factsheet, LoadSet, Parameter, Span

# Generous sizes of an order without its nodes, and of one node with a straight edge.
_ORDER_BYTES, _NODE_BYTES = 700, 450
_WITH_LOAD = re.compile(r"(?<!un)(?<!no)(?<!no[ _-])(?<!without)(?<!without[ _-])(load|laden)", re.IGNORECASE)


def decode_factsheet(vehicle: str, address: str, data: Json) -> Factsheet:
    sheet = parse(wire.FactsheetMessage, data)
    kind, body = (
        sheet.type_specification or wire.TypeSpecification(),
        sheet.physical_parameters or wire.Physical(),
    )
    limits, features = sheet.protocol_limits or wire.Limits(), sheet.protocol_features or wire.Features()
    strings, arrays = limits.strings or wire.StringLimits(), limits.arrays or wire.ArrayLimits()
    timing, loads = limits.timing or wire.Timing(), sheet.load_specification or wire.Loads()
    fields, edges = features.optional_parameters, _limit(arrays.order_edges)
    size = _limit(strings.message_length, 1e6)
    maker = sheet.manufacturer if isinstance(sheet.manufacturer, str) else ""
    outline, loaded = _outlines(sheet, body, loads)
    return Factsheet(
        vehicle,
        address,
        series=kind.series_name or "",
        maker=maker[:MAX_ID_LENGTH] if maker.isprintable() else "",
        speed=_limit(body.speed, 50),
        turn_speed=_limit(body.turn_speed, 50),
        radius=math.hypot(_limit(body.width, 50), _limit(body.length, 50)) / 2,
        height=_span(body.lowest, body.highest),
        order_nodes=_tightest(
            _limit(arrays.order_nodes),
            edges and edges + 1,
            size and max(2, (size - _ORDER_BYTES) / _NODE_BYTES),
        ),
        base_nodes=_tightest(_limit(arrays.state_nodes), _limit(arrays.state_edges)),
        array_limits=_array_limits(arrays),
        order_interval=_limit(timing.order_interval, 60),
        state_interval=_limit(timing.default_state_interval, 3600),
        id_length=int(_limit(strings.id_length)),
        numeric_ids=bool(strings.id_numerical_only),
        actions=tuple(action.action_type for action in features.actions) if features.actions else None,
        action_specs=tuple(map(_action, features.actions or ())),
        optional_fields=None if fields is None else tuple(field.parameter for field in fields),
        required_fields=tuple(
            each.parameter for each in fields or () if (each.support or "").upper() == "REQUIRED"
        ),
        load_sets=tuple(map(_load_set, loads.load_sets or ())),
        load_positions=tuple(loads.load_positions or ()),
        load_weight=_limit(kind.load_mass, 1e7),
        charge=_charge(sheet.mobile_robot_configuration),
        outline=outline,
        loaded_outline=loaded,
    )


def _outlines(
    sheet: wire.FactsheetMessage, body: wire.Physical, loads: wire.Loads
) -> tuple[Polygon, Polygon]:
    """Empty and loaded. Nothing says which envelope applies when, so all count unless one names a load."""
    envelopes = [
        (bool(_WITH_LOAD.search(each.name or "")), corners)
        for each in (sheet.geometry and sheet.geometry.envelopes) or ()
        if (corners := _polygon([(_finite(at.x), _finite(at.y)) for at in each.corners or ()]))
    ]
    every = [corner for _, corners in envelopes for corner in corners]
    empty = [corner for with_load, corners in envelopes if not with_load for corner in corners] or every
    length, width = _limit(body.length, LARGEST_VEHICLE), _limit(body.width, LARGEST_VEHICLE)
    # Round and square vehicles state the same length as width, and gain little from a heading.
    if not empty and length and width and abs(length - width) > 0.01:
        empty = [*rectangle(length, width)]
    if not empty:
        return (), ()
    boxes = [corner for load in loads.load_sets or () for corner in _load_box(load)]
    return _polygon(empty), _polygon([*empty, *every, *boxes])


def _load_box(load: wire.LoadSet) -> Polygon:
    size, at = load.load_dimensions or wire.Dimensions(), load.bounding_box_reference or wire.Corner()
    length, width = _limit(size.length, LARGEST_VEHICLE), _limit(size.width, LARGEST_VEHICLE)
    return _polygon(rectangle(length, width, (_finite(at.x), _finite(at.y)), _finite(at.theta)))


def _polygon(points: Sequence[tuple[float, float]]) -> Polygon:
    """Their hull. It is empty if they cannot be a vehicle's corners in metres."""
    corners = hull(points) if reach(tuple(points)) <= LARGEST_VEHICLE else ()
    if len(corners) <= MOST_CORNERS:
        return corners
    (left, right), (low, high) = ((min(axis), max(axis)) for axis in zip(*corners, strict=True))
    return hull(rectangle(right - left, high - low, ((left + right) / 2, (low + high) / 2)))


def _finite(value: float | None) -> float:
    return value if value is not None and math.isfinite(value) else 0.0


def _action(action: wire.SupportedAction) -> ActionSpec:
    parameters = (
        Parameter(each.key, (each.value_data_type or "").upper(), each.is_optional)
        for each in action.action_parameters or ()
    )
    scopes, blocking = (
        tuple(map(str.upper, each or ())) for each in (action.action_scopes, action.blocking_types)
    )
    return ActionSpec(action.action_type, scopes, tuple(parameters), blocking)


def _load_set(load: wire.LoadSet) -> LoadSet:
    heights, depths = _span(load.lowest, load.highest), _span(load.nearest, load.deepest)
    return LoadSet(load.set_name or "", load.load_type or "", _limit(load.weight, 1e7), heights, depths)


def _charge(configuration: wire.Configuration | None) -> Span:
    battery = (configuration and configuration.battery_charging) or wire.BatteryCharging()
    critical, desired = (
        _limit(battery.critical_low_charging_level, 90),
        battery.minimum_desired_charging_level,
    )
    # At the critical level itself it may already do nothing but charge.
    least = max(critical and critical + 0.01, _limit(desired, 90))
    return _span(least, _limit(battery.maximum_desired_charging_level, 100))


def _array_limits(arrays: wire.ArrayLimits) -> tuple[tuple[str, int], ...]:
    named = {
        "node.actions": arrays.node_actions,
        "edge.actions": arrays.edge_actions,
        "actions.actionsParameters": arrays.action_parameters,
        "trajectory.controlPoints": arrays.control_points,
        "trajectory.knotVector": arrays.knots,
        "state.instantActionStates": arrays.instant_states,
    }
    return tuple((name, most) for name, value in named.items() if (most := int(_limit(value))))


def _span(least: float | None, most: float | None) -> Span:
    """Templates are often left at zero, so that means no limit."""
    low, high = _limit(least) or None, _limit(most) or None
    return (None, None) if low and high and low > high else (low, high)


def _limit(value: float | None, most: float = MAX_ITEMS) -> float:
    return value if value is not None and 0 < value <= most else 0.0


def _tightest(*limits: float) -> int:
    return int(min(filter(None, limits), default=0))
