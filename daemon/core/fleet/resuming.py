"""Makes stored work fit the site file and the layout, which may have changed since the last run."""

from collections.abc import Collection

from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.vehicles import Vehicle
from daemon.core.traffic.control import Traffic
from schemas.errors import InputError


def resume(fleet: Fleet, desks: Collection[str]) -> None:
    """`desks` are the others that this site has. Changes nothing if the site is as it was."""
    stations = fleet.layout.stations
    for call in fleet.calls.open.values():
        if missing := {call.lies_at, call.heading, call.target} - stations.keys():
            raise InputError(
                f"the open call {call.id!r} needs station {min(missing)!r}, which the layout lacks; "
                "finish or cancel it on the old layout first"
            )
        if call.owner == "production" and "production" not in desks:
            raise InputError(
                f"the open call {call.id!r} carries a job, and the site file has no [production] section; "
                "finish or cancel the job with the old site file first"
            )
        if call.held and "supply" not in desks:
            _let_go(fleet, call)
    fleet.switches.closed_stations = [each for each in fleet.switches.closed_stations if each in stations]
    for vehicle in fleet.vehicles.values():
        _fit_layout(fleet, vehicle)


def _let_go(fleet: Fleet, call: CallRecord) -> None:
    call.held, call.heading = None, call.target
    fleet.calls.touch(call)


def _fit_layout(fleet: Fleet, vehicle: Vehicle) -> None:
    nodes = fleet.layout.nodes
    if vehicle.placed and not _has_route(fleet.traffic, vehicle.id):
        vehicle.placed, vehicle.battery.charger = False, None
    if vehicle.battery.charger not in fleet.layout.chargers:
        vehicle.battery.charger = None
    if vehicle.between not in nodes:
        vehicle.between = None
    if vehicle.outlook and vehicle.outlook.node not in nodes:
        vehicle.outlook = None


def _has_route(traffic: Traffic, vehicle: str) -> bool:
    """Traffic control forgets a vehicle whose node is gone."""
    try:
        traffic.released(vehicle)
    except KeyError:
        return False
    return True
