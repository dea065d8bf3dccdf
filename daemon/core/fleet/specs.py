"""What the site file, the layout and the factsheets say of vehicles. Nothing here changes."""

import math
from dataclasses import replace
from functools import cached_property

from daemon.core.fleet import steering
from daemon.core.fleet.abilities import Abilities
from daemon.core.traffic.body import Body
from schemas.layout import LaneRule, Layout
from schemas.settings.fleet import FleetSettings, VehicleSettings, VehicleType
from schemas.vehicles import Factsheet

DEFAULT_TYPE = "default"
_NO_SETTINGS = VehicleSettings()
_SLOWEST = 0.01  # metres a second; a factsheet that says less is wrong


class Specs:
    def __init__(self, layout: Layout, settings: FleetSettings) -> None:
        self.layout = layout
        self.settings = settings
        self.node_ids = list(layout.nodes)
        self.node_number = {node: number for number, node in enumerate(layout.nodes)}
        self.maps = {node.map for node in layout.nodes.values()}
        self.types = layout.vehicle_types or (DEFAULT_TYPE,)
        self._any_ignores_position = any(
            each.ignore_position for table in (settings.types, settings.vehicles) for each in table.values()
        )
        self._models: dict[str, VehicleType] = {}
        self._kinds: dict[tuple[str, Factsheet | None], tuple[Abilities, Body]] = {}
        self._plain: dict[Body, Body] = {}
        self._seen: dict[tuple[str, int], tuple[Abilities, Body, Factsheet | None]] = {}

    def admits(self, vehicle: str) -> bool:
        return self.settings.admit is None or vehicle in self.settings.admit

    def model(self, vehicle_type: str) -> VehicleType:
        if (found := self._models.get(vehicle_type)) is None:
            found = self._models[vehicle_type] = self.settings.model(vehicle_type)
        return found

    def stated_type(self, vehicle: str, factsheet: Factsheet | None) -> str | None:
        """The site file's, or else `manufacturer.seriesName` or the series alone, if that is a known type."""
        if (own := self._own(vehicle).type) or not (factsheet and factsheet.series):
            return own
        makers = (factsheet.maker, *factsheet.address.split("/")[-2:-1])
        names = [*(f"{maker}.{factsheet.series}" for maker in makers), factsheet.series]
        for known in (self.layout.vehicle_types, self.settings.types):
            for spelt in (str, str.casefold):
                if found := next(
                    (each for name in names for each in known if spelt(each) == spelt(name)), None
                ):
                    return found
        return None

    def type_at(self, node: str) -> str:
        """For a vehicle whose type nobody has stated."""
        return next((each for each in self.types if self.layout.nodes[node].rule(each)), DEFAULT_TYPE)

    def body(self, vehicle_type: str, factsheet: Factsheet | None = None) -> Body:
        return self._kind(vehicle_type, factsheet)[1]

    def plain_body(self, vehicle_type: str, factsheet: Factsheet | None = None) -> Body:
        """For a vehicle that speaks plain JSON."""
        abilities, body, _ = self._kind(vehicle_type, factsheet)
        if body.steering and body not in self._plain:
            rules = self._rules_for(vehicle_type)
            own = steering.steering(abilities.model, abilities.sheet, self.layout, rules, plain=True)
            self._plain[body] = replace(body, steering=own)
        return self._plain[body] if body.steering else body

    def stated_bodies(self) -> list[Body]:
        """Of the types that the layout and the site file name, before any factsheet."""
        named = [each for each in self.settings.types if each != DEFAULT_TYPE]
        named += [each.type for each in self.settings.vehicles.values() if each.type]
        return [self.body(each) for each in sorted({*self.types, *named})]

    def abilities(self, vehicle_type: str, factsheet: Factsheet | None = None) -> Abilities:
        return (self._seen.get((vehicle_type, id(factsheet))) or self._kind(vehicle_type, factsheet))[0]

    def handling(self, vehicle_type: str) -> float:
        seconds = self.model(vehicle_type).handling_seconds
        return seconds if seconds is not None else 0.0 if self.layout.grid else 6.0

    def takes_horizon(self, vehicle: str, vehicle_type: str) -> bool:
        own = self._own(vehicle).horizon
        return self.model(vehicle_type).horizon if own is None else own

    def ignores_position(self, vehicle: str, vehicle_type: str) -> bool:
        if not self._any_ignores_position:
            return False
        own = self._own(vehicle).ignore_position
        return self.model(self._own(vehicle).type or vehicle_type).ignore_position if own is None else own

    @cached_property
    def lane_rules(self) -> list[LaneRule]:
        tables = {id(lane.rules): lane.rules for lane in self.layout.lanes.values()}
        return [rule for rules in tables.values() for rule in rules.values()]

    def _kind(self, vehicle_type: str, sheet: Factsheet | None) -> tuple[Abilities, Body, Factsheet | None]:
        """Asked for at every state, so a factsheet is known by its identity. Equal ones share their kind."""
        if (found := self._seen.get((vehicle_type, id(sheet)))) is None:
            if len(self._seen) > 2 * self.settings.max_vehicles:
                self._seen, self._kinds, self._plain = {}, {}, {}
            key = (vehicle_type, sheet and replace(sheet, vehicle="", address=""))
            if key not in self._kinds:
                model = self.model(vehicle_type)
                abilities = Abilities(self.layout, vehicle_type, model, self.settings.charging, key[1])
                self._kinds[key] = abilities, self._body(abilities)
            found = self._seen[vehicle_type, id(sheet)] = (*self._kinds[key], sheet)
        return found

    def _body(self, abilities: Abilities) -> Body:
        model, sheet = abilities.model, abilities.sheet
        radius = steering.radius(model, sheet, self.layout)
        speed = model.speed or (sheet.speed if sheet.speed >= _SLOWEST else 1.0)
        # Only what some lane asks about, since each body has distance tables of its own.
        rules, height = self.lane_rules if sheet.load_sets or sheet.height[0] else (), sheet.height[0] or 0.0
        too_tall = any(0 < rule.order_fields.get("maxHeight", 0) < height for rule in rules)
        sets = abilities.load_sets if any(rule.load_sets for rule in rules) else ()
        names = tuple(sorted({each.name for each in sets}))
        return Body(
            abilities.type,
            speed,
            model.turn_speed or math.inf,
            radius,
            height * too_tall,
            names,
            abilities.lacks,
            steering.steering(model, sheet, self.layout, self._rules_for(abilities.type)),
        )

    def _rules_for(self, vehicle_type: str) -> list[LaneRule]:
        lanes = {id(lane.rules): lane for lane in self.layout.lanes.values()}
        return [rule for lane in lanes.values() if (rule := lane.rule(vehicle_type))]

    def _own(self, vehicle: str) -> VehicleSettings:
        return self.settings.vehicles.get(vehicle, _NO_SETTINGS)
