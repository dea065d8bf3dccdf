"""Tells traffic control where a vehicle really stands, when that is not where its route has it."""

from daemon.core.fleet.locating import Locator, Spot
from daemon.core.fleet.missions import Missions
from daemon.core.fleet.state import DEFAULT_TYPE, Fleet
from daemon.core.fleet.vehicles import Vehicle


def shadow_name(vehicle: Vehicle) -> str:
    return f"{vehicle.id} (off its route)"


class Placer:
    def __init__(self, fleet: Fleet, missions: Missions) -> None:
        self._fleet = fleet
        self._missions = missions
        self._locator = Locator(fleet.layout)
        self._ways = {(lane.start, lane.end) for lane in fleet.layout.lanes.values()}
        self.endangered: list[tuple[str, str]] = []
        """Vehicles whose base runs into one that has turned up, and that one. They have to be stopped."""

    def follow(self, vehicle: Vehicle, now: float) -> None:
        """For a vehicle with no order: places it anew if it has moved or its measures have changed."""
        if vehicle.placed and self.fits(vehicle):
            node = self._fleet.traffic.steps(vehicle.id)[0].node
            if self._locator.is_on(vehicle.report, node):
                return
            spot = self._locate(vehicle)
            if spot is None or {*spot} == {node, vehicle.between}:
                return
        self.place(vehicle, now)

    def fits(self, vehicle: Vehicle) -> bool:
        """Traffic control has its present type and measures."""
        return vehicle.measures == repr(self._fleet.body(self._type(vehicle, ""), vehicle.factsheet))

    def place(self, vehicle: Vehicle, now: float, spot: Spot | None = None) -> None:
        """The vehicle stands, and will drive nothing of what it was released."""
        fleet = self._fleet
        self.lift_shadow(vehicle)
        self._missions.put_back(vehicle, now)
        spot = spot or self._locate(vehicle)
        if spot is None and vehicle.placed:
            spot = Spot(fleet.traffic.steps(vehicle.id)[0].node, vehicle.between)
        if spot is None:
            return
        spot = spot if vehicle.plain else self._facing_away(vehicle, spot)
        vehicle.type, vehicle.between = self._type(vehicle, spot.node), spot.behind
        vehicle.measures = repr(fleet.body(vehicle.type, vehicle.factsheet))
        vehicle.approached = vehicle.awaited = None
        self._put(vehicle.id, vehicle, spot, now)
        if not vehicle.placed:
            vehicle.placed, vehicle.immobile = True, None
        fleet.out.note("vehicle placed", vehicle=vehicle.id, node=spot.node, behind=spot.behind)
        fleet.redirect(vehicle)
        fleet.unsettle()

    def cast_shadow(self, vehicle: Vehicle, now: float) -> None:
        """Holds the place where it turned up, while its base stays locked as well."""
        spot = self._locate(vehicle)
        if spot and spot.node != vehicle.shadow:
            vehicle.shadow = spot.node
            self._put(shadow_name(vehicle), vehicle, spot, now)
            self._fleet.traffic.set_mobile(shadow_name(vehicle), False, f"{vehicle.id} has left its route")
            self._fleet.save(vehicle)

    def lift_shadow(self, vehicle: Vehicle) -> None:
        if vehicle.shadow:
            vehicle.shadow = None
            self._fleet.traffic.remove(shadow_name(vehicle))

    def _locate(self, vehicle: Vehicle) -> Spot | None:
        traffic = self._fleet.traffic
        released = vehicle.placed and traffic.released(vehicle.id) > traffic.steps(vehicle.id)[0].number
        return self._locator.locate(vehicle.report, under_way=released or vehicle.between is not None)

    def _put(self, name: str, vehicle: Vehicle, spot: Spot, now: float) -> None:
        body = self._fleet.body(vehicle.type, vehicle.factsheet)
        also = (spot.behind,) if spot.behind else ()
        loaded = self._missions.carries(vehicle)
        others = self._fleet.traffic.place(name, body, spot.node, now, loaded=loaded, also=also)
        self.endangered += [(other, vehicle.id) for other in others if other != vehicle.id]

    def _facing_away(self, vehicle: Vehicle, spot: Spot) -> Spot:
        """Between two nodes it goes on to the far one, unless another stands there and it can go back."""
        if spot.behind and (spot.node, spot.behind) in self._ways:
            others = (other for other in self._fleet.vehicles.values() if other is not vehicle)
            if any(spot.node in (other.report.node, other.shadow) for other in others):
                return Spot(spot.behind, spot.node)
        return spot

    def _type(self, vehicle: Vehicle, node: str) -> str:
        settings, layout = self._fleet.settings, self._fleet.layout
        named = settings.vehicles.get(vehicle.id)
        if named and named.type:
            return named.type
        series = vehicle.factsheet.series if vehicle.factsheet else ""
        if series in layout.vehicle_types or series in settings.types:
            return series
        if vehicle.type or not node:
            return vehicle.type
        return next((each for each in layout.vehicle_types if layout.nodes[node].rule(each)), DEFAULT_TYPE)
