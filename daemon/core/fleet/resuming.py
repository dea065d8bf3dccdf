"""Makes stored work fit the site file and the layout, which may have changed since the last run."""

from collections.abc import Collection

from daemon.core.fleet.parts import Parts
from schemas.errors import InputError


def resume(parts: Parts, desks: Collection[str]) -> None:
    """`desks` are the others that this site has. Changes nothing if the site is as it was."""
    layout, controls = parts.specs.layout, parts.controls
    for call in parts.calls.open.values():
        stations = {stop.station for stop in call.stops if stop.station} | {
            *[call.target] * (not call.is_round)
        }
        nodes = {stop.node for stop in call.stops if stop.node}
        for noun, missing in (
            ("station", stations - layout.stations.keys()),
            ("node", nodes - layout.nodes.keys()),
        ):
            if missing:
                raise InputError(
                    f"the open call {call.id!r} needs {noun} {min(missing)!r}, which the layout lacks; "
                    "finish or cancel it on the old layout first"
                )
        if call.owner == "production" and "production" not in desks:
            raise InputError(
                f"the open call {call.id!r} carries a job, and the site file has no [production] section; "
                "finish or cancel the job with the old site file first"
            )
        if call.held and "supply" not in desks:
            parts.intake.let_go(call.id)
    controls.closed_stations = [each for each in controls.closed_stations if each in layout.stations]
    for vehicle in parts.tracker.vehicles.values():
        parts.claims.fit_layout(vehicle)
        parts.charging.fit_layout(vehicle)
        outlook = parts.plan.work[vehicle.id].outlook
        if outlook and outlook.node not in layout.nodes:
            parts.plan.forget_outlooks([vehicle.id])
