"""What one kind of vehicle may do where, and with which parameters: by layout, site file and factsheet."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from daemon.core.fleet.stops import CallStop
from schemas.layout import WORK_ACTIONS, Action, Layout
from schemas.reasons.reason import Reason, because
from schemas.settings.fleet import Charging, VehicleType
from schemas.vehicles import ActionSpec, Factsheet, LoadSet, Span

_NO_SHEET = Factsheet("", "")
_MOST_WAYS = 100_000
_JSON_TYPES: dict[str, tuple[type, ...]] = {
    "BOOL": (bool,),
    "INTEGER": (int,),
    "NUMBER": (int, float),
    "FLOAT": (int, float),
    "ARRAY": (list,),
    "OBJECT": (dict,),
}


class Way(NamedTuple):
    """One way to do a stop."""

    node: str
    action: Action
    hindrance: tuple[str, ...] | None
    """A reason's code, and its subjects after the vehicle."""


class Abilities:
    def __init__(
        self, layout: Layout, vehicle_type: str, model: VehicleType, levels: Charging, sheet: Factsheet | None
    ) -> None:
        self._layout, self.type, self.model, self.sheet = layout, vehicle_type, model, sheet or _NO_SHEET
        self._specs = {spec.type: spec for spec in self.sheet.action_specs}
        self._ways: dict[tuple[str, ...], list[Way]] = {}
        self.chargers = layout.chargers_for(vehicle_type)
        self.levels = _within(levels, self.sheet.charge)
        listed = self.sheet.actions or ("pick", "drop")
        self.handles_loads = all(
            kind in listed and (self.takes(kind, "NODE") or self.takes(kind, "INSTANT"))
            for kind in ("pick", "drop")
        )
        wants = any(
            each.optional is False for kind in ("pick", "drop") for each in self.spec(kind).parameters
        )
        self.is_choosy = bool(
            self.sheet.load_sets or self.sheet.load_weight or wants or not self.handles_loads
        )
        """Its factsheet may rule out calls that the layout allows its type."""

    def spec(self, kind: str) -> ActionSpec:
        return self._specs.get(kind) or ActionSpec(kind)

    def takes(self, kind: str, scope: str) -> bool:
        """True unless the factsheet gives the action other scopes."""
        scopes = self.spec(kind).scopes
        return not scopes or scope in scopes

    def can_do(self, kind: str, scope: str) -> bool:
        return (not self.sheet.actions or kind in self.sheet.actions) and self.takes(kind, scope)

    @cached_property
    def lacks(self) -> tuple[tuple[str, str], ...]:
        """The type and scope of each action that the layout requires, and its factsheet rules out."""
        layout = self._layout
        places = (("NODE", layout.nodes), ("EDGE", layout.lanes)) if self.sheet.actions else ()
        rules = ((scope, place.rule(self.type)) for scope, found in places for place in found.values())
        required = {
            (each.type, scope) for scope, rule in rules if rule for each in rule.actions if each.required
        }
        return tuple(
            sorted(each for each in required if each[0] not in WORK_ACTIONS and not self.can_do(*each))
        )

    def why_not(self, vehicle: str, stops: Sequence[CallStop], first: int = 0) -> Reason | None:
        """Why it cannot do these stops, from `first` on."""
        for index, stop in enumerate(stops[first:], first):
            ways = self.ways(stops, index)
            if not ways:
                return because(f"may_not_{stop.kind if stop.moves_load else 'stop'}", vehicle, stop.place)
            if hindrance := ways[0].hindrance:
                return because(hindrance[0], vehicle, *hindrance[1:])
        return None

    def nodes(self, stops: Sequence[CallStop], index: int) -> tuple[str, ...]:
        """Never empty, since a call in hand goes on whatever a new factsheet or layout says."""
        ways = self.ways(stops, index)
        nodes = dict.fromkeys(way.node for way in ways if way.hindrance == ways[0].hindrance)
        return tuple(nodes) or stops[index].any_nodes(self._layout)

    def action(self, node: str, stops: Sequence[CallStop], index: int, load: str, call: str) -> Action:
        """`load` is the id of what it picks or drops. For a vehicle that requires one, the call's will do."""
        stop = stops[index]
        action = next((way.action for way in self.ways(stops, index) if way.node == node), None)
        action = action or self._completed(node, stop, Action(stop.kind), None)
        parameters, given = dict(action.parameters), stop.parameters or {}
        listed = {each.key for each in self.spec(stop.kind).parameters}
        if stop.load_id or (load and (not listed or "loadId" in listed)):
            parameters["loadId"] = stop.load_id or load
        # The standard has no such parameter, so a vehicle that lists its own may refuse it.
        if stop.moves_load and listed and "weight" in given and "weight" not in listed:
            del parameters["weight"]
        return self.fitted(replace(action, parameters=parameters), {"loadId": load or call})

    def charging(self, node: str, kind: str) -> Action:
        """`startCharging` or `stopCharging`, as the node offers it."""
        start = next(iter(self._offers(node, "startCharging")), Action(kind))
        return self.fitted(next(iter(self._offers(node, kind)), Action(kind)), start.parameters)

    def ways(self, stops: Sequence[CallStop], index: int) -> list[Way]:
        """Those without a hindrance come first. A drop's type of load is that of the pick before it."""
        stop = stops[index]
        given = _without_id(stop) if stop.parameters else {}
        load_type = given.get("loadType")
        if stop.kind == "drop" and load_type is None:
            pick = next((each for each in reversed(range(index)) if stops[each].kind == "pick"), None)
            picks = () if pick is None else self.ways(stops, pick)
            load_type = picks[0].action.parameters.get("loadType") if picks else None
        key = (*stop[:3], repr(load_type), repr(given))
        if key not in self._ways:
            if len(self._ways) > _MOST_WAYS:
                self._ways.clear()
            actions = (
                (node, self._completed(node, stop, offer, load_type))
                for node in stop.nodes(self._layout, self.type)
                for offer in self._offers_at(node, stop.station, stop.kind, load_type)
            )
            ways = (Way(node, action, self._hindrance(action, stop)) for node, action in actions)
            self._ways[key] = sorted(ways, key=lambda way: way.hindrance is not None)
        return self._ways[key]

    def fitted(self, action: Action, known: Mapping[str, Any] | None = None) -> Action:
        """With the blocking and data types that the factsheet asks for, and what it requires of `known`."""
        if (spec := self._specs.get(action.type)) is None:
            return action
        parameters = dict(action.parameters)
        for each in spec.parameters:
            if known and each.key in known and not each.optional:
                parameters.setdefault(each.key, known[each.key])
            if each.key in parameters:
                parameters[each.key] = _as_type(parameters[each.key], each.type)
        allowed = (
            each for each in (action.blocking, "HARD", "SOFT", "SINGLE", "NONE") if each in spec.blocking
        )
        return replace(action, blocking=next(allowed, action.blocking), parameters=parameters)

    @cached_property
    def load_sets(self) -> tuple[LoadSet, ...]:
        """Those of the loads that it may be sent to pick."""
        stations = self._layout.stations if self.sheet.load_sets else ()
        picks = (
            way for name in stations for way in self.ways([CallStop("pick", name)], 0) if not way.hindrance
        )
        return tuple(dict.fromkeys(each for way in picks for each in self._sets_for(way.action)))

    def _offers(self, node: str, kind: str) -> list[Action]:
        rule = self._layout.nodes[node].rule(self.type)
        return [action for action in rule.actions if action.type == kind] if rule else []

    def _height(self, station: str) -> float | None:
        return self._layout.stations[station].height if station else None

    def _offers_at(self, node: str, station: str, kind: str, load_type: object) -> list[Action]:
        """A node may offer an action several times: for each station, level or type of load."""
        offers, height = self._offers(node, kind), self._height(station)
        for key, value in (("stationName", station), ("height", height), ("loadType", load_type)):
            given = ((each, each.parameters.get(key)) for each in offers if value is not None)
            offers = [each for each, own in given if value in (own, _number(own))] or offers
        return offers or [Action(kind)]

    def _completed(self, node: str, stop: CallStop, offer: Action, load_type: object) -> Action:
        """The call's parameters beat the node's, those the station's height, and that the type's defaults."""
        station, given = stop.station, _without_id(stop)
        if not stop.moves_load:
            return self.fitted(Action(offer.type, offer.blocking, {**offer.parameters, **given}))
        parameters, height = dict(self.model.action_parameters), self._height(station)
        listed = {each.key for each in self.spec(offer.type).parameters}
        if load_type is not None:
            parameters["loadType"] = load_type
        if listed and "action_parameters" not in self.model.model_fields_set:
            parameters = {key: value for key, value in parameters.items() if key in listed}
        if height or (height is not None and "height" in parameters):
            parameters["height"] = height
        parameters |= offer.parameters
        if height is not None and "height" in offer.parameters and len(self._heights[node]) > 1:
            parameters["height"] = height  # one value cannot be right for all levels of a rack
        known = {"stationName": stop.place, "height": height or 0.0}
        known |= {"lhd": self.sheet.load_positions[0]} if self.sheet.load_positions else {}
        return self.fitted(Action(offer.type, offer.blocking, parameters | given), known)

    @cached_property
    def _heights(self) -> dict[str, set[float]]:
        """Of the stations at each node."""
        heights: dict[str, set[float]] = {}
        for station in self._layout.stations.values():
            for node in (*station.pick_nodes, *station.drop_nodes):
                heights.setdefault(node, set()).add(station.height or 0.0)
        return heights

    def _sets_for(self, action: Action) -> list[LoadSet]:
        wanted = str(action.parameters.get("loadType", "")).casefold()
        sets = self.sheet.load_sets
        return [each for each in sets if not (wanted and each.type) or each.type.casefold() == wanted]

    def _hindrance(self, action: Action, stop: CallStop) -> tuple[str, ...] | None:
        given, sheet, station = action.parameters, self.sheet, stop.place
        if stop.moves_load and not self.handles_loads:
            return ("cannot_handle",)
        if stop.kind and not (self.can_do(stop.kind, "NODE") or self.can_do(stop.kind, "INSTANT")):
            return "cannot_do", stop.kind
        for each in self.spec(action.type).parameters:
            if each.optional is False and each.key not in given and each.key != "loadId":
                return "needs_parameter", each.key, action.type, station
        if not stop.moves_load:
            return None
        sets = self._sets_for(action) if sheet.load_sets else [LoadSet("")]
        if not sets:
            return "cannot_carry", str(given["loadType"])
        weight, height, depth = (_number(given.get(key)) for key in ("weight", "height", "depth"))
        height = self._height(stop.station) if height is None else height
        sets = [each for each in sets if _inside(weight, (None, each.weight or sheet.load_weight or None))]
        if not sets:
            return "too_heavy", f"{weight:g}"
        if not (sets := [each for each in sets if _inside(height, each.height)]):
            return "cannot_lift", f"{height:g}", station
        return (
            None
            if any(_inside(depth, each.depth) for each in sets)
            else ("cannot_reach", f"{depth:g}", station)
        )


def _without_id(stop: CallStop) -> dict[str, Any]:
    """So that the ways of a stop serve every load of its kind."""
    return {key: value for key, value in (stop.parameters or {}).items() if key != "loadId"}


def _inside(value: float | None, span: Span) -> bool:
    return value is None or (span[0] or -math.inf) <= value <= (span[1] or math.inf)


def _number(value: object) -> float | None:
    value = _as_type(value, "NUMBER")
    return float(value) if isinstance(value, int | float) and abs(value) < 1e12 else None


def _as_type(value: Any, data_type: str) -> Any:
    """LIF 1.0 writes every value as text. One that is not of the type is left as it is."""
    if data_type == "STRING" and isinstance(value, int | float):
        return json.dumps(value)
    if data_type in _JSON_TYPES and isinstance(value, str):
        try:
            read = json.loads(value.lower() if data_type == "BOOL" else value)
            json.dumps(read, allow_nan=False)
        except (ValueError, RecursionError):
            return value
        return read if isinstance(read, _JSON_TYPES[data_type]) else value
    return value


def _within(levels: Charging, span: Span) -> Charging:
    """The site's battery levels, moved into the span that a vehicle wants to be kept in."""
    least, most = span
    full = min(levels.full, most or 100.0)
    low = max(min(levels.low, full - 10) if most else levels.low, least or 0.0)
    if span == (None, None) or low >= full:
        return levels
    enough, idle = min(max(levels.enough, low + 10), full), min(levels.idle, full - 5)
    moved = {"reserve": min(levels.reserve, low), "low": low, "enough": enough, "idle": idle, "full": full}
    return levels.model_copy(update=moved)
