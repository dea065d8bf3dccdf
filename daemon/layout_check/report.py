"""Runs every check on a layout."""

from dataclasses import dataclass

from daemon.core.traffic.body import Body
from daemon.layout_check import details, devices, routes
from daemon.layout_check.area import WorkArea
from daemon.layout_check.crowding import check_crowding
from daemon.layout_check.findings import Finding
from daemon.layout_check.refuges import check_parking, check_refuge_count
from schemas.base import Json
from schemas.layout import ANY_TYPE, Layout
from schemas.settings.fleet import FleetSettings
from solvers.routing.refuges import refuges


@dataclass(frozen=True)
class Report:
    layout: Layout
    refuges: tuple[str, ...]
    problems: tuple[Finding, ...]
    """Faults that stop operation, or part of it."""
    warnings: tuple[Finding, ...]

    def to_json(self) -> Json:
        layout = self.layout
        return {
            "name": layout.name,
            "nodes": len(layout.nodes),
            "edges": len(layout.lanes),
            "stations": len(layout.stations) + len(layout.other_stations),
            "call_stations": len(layout.stations),
            "chargers": len(layout.chargers),
            "parking": len(layout.parking),
            "blocks": len(layout.blocks),
            "doors": len(layout.doors) + len(layout.other_doors),
            "used_doors": len(layout.doors),
            "lifts": len(layout.lifts),
            "refuges": len(self.refuges),
            "maps": sorted({node.map for node in layout.nodes.values()}),
            "vehicle_types": list(layout.vehicle_types),
            "problems": list(map(_finding_json, self.problems)),
            "warnings": list(map(_finding_json, self.warnings)),
            "notes": list(layout.notes),
        }


def check_layout(layout: Layout, fleet: FleetSettings, vehicles: int | None = None) -> Report:
    """Without `vehicles`, the fleet is the file's own."""
    bodies = [_body(fleet, kind) for kind in (*layout.vehicle_types, *fleet.types) or ("default",)]
    radius, vehicles = max(body.radius for body in bodies), vehicles or len(layout.starts)
    areas = [WorkArea(layout, kind) for kind in layout.vehicle_types or (ANY_TYPE,)]
    standing = refuges(layout, radius)
    crowding = check_crowding(layout, areas, min(body.radius for body in bodies), vehicles)
    findings = [
        *routes.check_stations(layout, areas),
        *routes.check_pairs(layout, areas),
        *routes.check_parts(layout, areas),
        *(crowding or check_refuge_count(areas, standing, vehicles)),
        *check_parking(layout, areas, standing),
        *routes.check_places(layout, areas),
        *devices.check_doors(layout, radius),
        *devices.check_lifts(layout, areas, radius),
        *details.check_spacing(layout, radius),
        *details.check_scale(layout),
        *details.check_lane_times(layout, bodies),
        *details.check_lane_types(layout),
        *details.check_closed_lanes(layout),
        *details.check_required_handling(layout),
    ]
    problems = tuple(finding for finding in findings if finding.stops_operation)
    return Report(
        layout, standing, problems, tuple(finding for finding in findings if not finding.stops_operation)
    )


def _body(fleet: FleetSettings, vehicle_type: str) -> Body:
    model, usual = fleet.model(vehicle_type), Body(vehicle_type)
    radius = usual.radius if model.stated_radius is None else model.stated_radius
    return Body(vehicle_type, model.speed or usual.speed, radius=radius)


def _finding_json(finding: Finding) -> Json:
    return {
        "kind": finding.kind,
        "message": finding.message,
        "nodes": list(finding.nodes),
        "stations": list(finding.stations),
    }
