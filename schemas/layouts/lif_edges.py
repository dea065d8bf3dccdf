"""LIF's edges, with their limits and trajectories."""

import math
from collections.abc import Mapping
from typing import Any

from schemas.files.text import shown
from schemas.layout import ANY_TYPE, Lane, LaneRule, Node
from schemas.layouts import curves
from schemas.layouts.draft import MAX_COORDINATE, Draft
from schemas.layouts.lif_properties import ORIENTATIONS, Angles, actions, note_unread
from schemas.layouts.record import Record

# The name in VDA 5050 2.x and LIF 1.0, then the one in the 2.0 draft.
_LIMITS = (
    ("maxHeight", "maximumMobileRobotHeight"),
    ("minHeight", "minimumLoadHandlingDeviceHeight"),
    ("maxRotationSpeed", "maximumRotationSpeed"),
)
_END_TOLERANCE = 0.25
_MAX_CONTROL_POINTS = 1000


def _turns(entry: Record, key: str) -> str:
    word = (entry.text(key) or "").strip().upper() or "BOTH"
    if word not in ("BOTH", "CW", "CCW", "NONE"):
        raise entry.error(key, f"must be BOTH, CW, CCW or NONE, not {shown(word)}")
    return word


class EdgeReader:
    def __init__(
        self, draft: Draft, angles: Angles, node_entries: Mapping[str, Mapping[str, Record]]
    ) -> None:
        self._draft = draft
        self._angles = angles
        self._node_entries = node_entries

    def add(self, record: Record, entries: Mapping[str, Record]) -> None:
        name = record.required_text("edgeId")
        start = self._draft.node(record.required_text("startNodeId"), record.where)
        end = self._draft.node(record.required_text("endNodeId"), record.where)
        if not entries:
            self._draft.note("edges that list no vehicle type are open to all", name)
            entries = {ANY_TYPE: Record({}, record.where)}
        rules: dict[str, LaneRule] = {}
        shapes: list[list[curves.Point]] = [[]]
        length = 0.0
        for vehicle_type, entry in entries.items():
            fields = self._order_fields(name, entry)
            if curve := self._curve(name, entry.child("trajectory"), start, end):
                fields["trajectory"] = curve[0]
                shapes.append(curve[1])
            length = max(length, fields.get("length", 0.0))
            ends = [self._node_entries[node.id].get(vehicle_type) for node in (start, end)]
            rules[vehicle_type] = self._rule(name, entry, [node for node in ends if node], fields)
        note_unread(self._draft, name, record, *entries.values())
        if start.map != end.map:
            self._draft.note("lanes between maps are driven like any other (see floor.lane_lengths)", name)
        shape = max(shapes, key=curves.length)
        if any(other and other != shape for other in shapes):
            self._draft.note(
                "where types have different curves, traffic control knows only the longest", name
            )
        length = max(length, curves.length(shape))
        self._draft.add_lane(Lane(name, start.id, end.id, length, rules, curves.bends(shape)))

    def _rule(self, name: str, entry: Record, ends: list[Record], fields: dict[str, Any]) -> LaneRule:
        """In the 2.0 draft nodes restrict loads too, which holds for every lane that touches them."""
        restrictions = [record.child("loadRestriction") for record in (entry, *ends)]
        listed = [set(names) for restriction in restrictions if (names := restriction.texts("loadSetNames"))]
        load_sets = tuple(sorted(set.intersection(*listed))) if listed else ()
        if listed:
            self._draft.note("load sets bind only vehicles whose factsheet lists theirs, on", name)
        speed = entry.number("maxSpeed", "maximumSpeed")
        if speed is not None and speed < 0:
            raise entry.error("maxSpeed", "is negative")
        if speed == 0:
            self._draft.note("a speed limit of 0 is taken for none", name)
        return LaneRule(
            max_speed=speed or math.inf,
            loaded=bool(load_sets or not listed)
            and all(restriction.flag("loaded") is not False for restriction in restrictions),
            unloaded=all(restriction.flag("unloaded") is not False for restriction in restrictions),
            actions=actions(self._draft, name, entry),
            order_fields=fields,
            load_sets=load_sets,
            reentry=entry.flag("reentryAllowed") is not False,
            turns=(_turns(entry, "rotationAtStartNodeAllowed"), _turns(entry, "rotationAtEndNodeAllowed")),
        )

    def _order_fields(self, name: str, entry: Record) -> dict[str, Any]:
        guided = entry.child("physicalLineGuidedProperty")
        fields: dict[str, Any] = {keys[0]: entry.number(*keys) for keys in _LIMITS}
        fields["direction"] = guided.text("direction")
        fields["length"] = guided.number("length")
        fields["rotationAllowed"] = entry.flag("rotationAllowed")
        if (before := entry.flag("reachOrientationBeforeEntering")) is not None:
            fields["rotationAllowed"] = not before
        is_global = (entry.text("orientationType") or "").strip().upper() == "GLOBAL"
        if orientations := entry.numbers(*ORIENTATIONS):
            if len(orientations) > 1:
                self._draft.note("of several orientations only the first is used", name)
            fields["orientation"] = self._angles.radians(orientations[0])
            fields["orientationType"] = "GLOBAL" if is_global else "TANGENTIAL"
        return {key: value for key, value in fields.items() if value is not None}

    def _curve(
        self, name: str, record: Record, start: Node, end: Node
    ) -> tuple[dict[str, Any], list[curves.Point]] | None:
        """The trajectory for orders, and its shape. A vehicle is never sent one that misses the nodes."""
        controls = record.children("controlPoints")
        if not controls:
            return None
        if len(controls) > _MAX_CONTROL_POINTS:
            raise record.error("controlPoints", f"has more than the limit of {_MAX_CONTROL_POINTS} points")
        points = [(point.required_number("x"), point.required_number("y")) for point in controls]
        if max(abs(value) for point in points for value in point) > MAX_COORDINATE:
            raise record.error("controlPoints", f"has a coordinate beyond {MAX_COORDINATE:g} m")
        weights = [1.0 if (weight := point.number("weight")) is None else weight for point in controls]
        degree, knots = int(record.number("degree") or 1), record.numbers("knotVector")
        try:
            shape = curves.nurbs(degree, knots, points, weights)
        except ValueError:
            self._draft.note("trajectories that are not valid NURBS are replaced by straight lines", name)
            return None
        ends = (start.x, start.y), (end.x, end.y)
        if max(math.dist(shape[0], ends[0]), math.dist(shape[-1], ends[1])) > _END_TOLERANCE:
            self._draft.note("trajectories that miss their nodes are replaced by straight lines", name)
            return None
        trajectory = {
            "degree": degree,
            "knotVector": [(knot - knots[0]) / (knots[-1] - knots[0]) for knot in knots],
            "controlPoints": [
                {"x": x, "y": y, "weight": weight} for (x, y), weight in zip(points, weights, strict=True)
            ],
        }
        return trajectory, [ends[0], *shape[1:-1], ends[1]]
