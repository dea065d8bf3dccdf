"""Warns of what the layout asks of a vehicle and the vehicle cannot be told, and the other way round."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from daemon.core.effects import Outbox
from daemon.core.fleet import steering
from daemon.core.fleet.abilities import Abilities
from daemon.core.fleet.records import Archive
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.commands import MessageWarning
from schemas.layout import WORK_ACTIONS, LaneRule, NodeRule
from schemas.reasons.reason import Reason, because
from schemas.vda5050.fields import field_names

Mismatch = tuple[str, ...]
"""A reason's code, and its subjects after the vehicle."""
# Fields for which no neutral value exists.
_UNSUPPLIED = ("direction", "corridor", "zoneSetId")


@dataclass(slots=True)
class Warned:
    reasons: tuple[Reason, ...] = ()


class Mismatches:
    def __init__(self, specs: Specs, archive: Archive, out: Outbox) -> None:
        self._specs, self._layout, self._out = specs, specs.layout, out
        self.warned = archive.per_vehicle("vehicle_warnings", Warned)
        self._of_kind = lru_cache(256)(self._find)
        self._rules = lru_cache(256)(self._rules_of)

    def name_unused_types(self) -> None:
        """A factsheet may still name one, unless the layout has types of its own."""
        settings, known = self._specs.settings, self._layout.vehicle_types
        used = {"default", *known, *(each.partition(".")[2] for each in known)}
        used.update(each.type for each in settings.vehicles.values() if each.type)
        for name in (name for name in settings.types if known and name not in used):
            text = f"no vehicle and no lane has this type; the layout's are {', '.join(known)}"
            self._out.note(text, warning=True, type=name)
            self._out.publish(
                ("warnings",), MessageWarning(topic="", field=f"fleet.types.{name}", cause=text)
            )

    def review(self, vehicle: Vehicle, has_work: bool) -> None:
        """Each warning goes out once, to the log and the `warnings` topic."""
        sheet, record = vehicle.factsheet, self.warned[vehicle.id]
        # Until it gets work, its factsheet may yet come.
        if not (vehicle.type and (sheet or vehicle.plain or has_work or record.reasons)):
            return
        found = self._of_kind(self._specs.abilities(vehicle.type, sheet), vehicle.plain)
        if len(self._layout.vehicle_types) > 1 and not self._specs.stated_type(vehicle.id, sheet):
            found = (*found, ("type_guessed", vehicle.type))
        reasons = tuple(because(code, vehicle.id, *subjects) for code, *subjects in found)
        if reasons != record.reasons:
            topic = (
                f"vehicles/{vehicle.id}/position" if vehicle.plain else f"{vehicle.state.address}/factsheet"
            )
            for text in (reason.english() for reason in reasons if reason not in record.reasons):
                self._out.note(text, warning=True, vehicle=vehicle.id)
                self._out.publish(
                    ("warnings",), MessageWarning(topic=topic, id=vehicle.id, field="", cause=text)
                )
            record.reasons = reasons
            self.warned.unsaved.add(vehicle.id)

    def _find(self, abilities: Abilities, plain: bool) -> tuple[Mismatch, ...]:
        nodes, lanes = self._rules(abilities.type)
        rules: list[NodeRule | LaneRule] = [*nodes, *lanes] if plain else []
        required = {each.type for rule in rules for each in rule.actions if each.required}
        used, sheet = _fields(nodes, lanes, abilities), abilities.sheet
        listed = frozenset[str]() if plain else sheet.optional_fields and field_names(sheet.optional_fields)
        untold = [] if listed is None else [name for name in used if name.lower() not in listed]
        untold += sorted(required.difference(WORK_ACTIONS))
        found: list[Mismatch] = [("cannot_be_told", ", ".join(untold))] if untold else []
        if not plain and steering.comes_too_late(abilities.model, sheet, self._layout):
            found.append(("outline_not_stated", abilities.type))
        return tuple(dict.fromkeys([*found, *self._of_sheet(abilities, nodes, lanes)]))

    def _of_sheet(
        self,
        abilities: Abilities,
        nodes: list[NodeRule],
        lanes: list[LaneRule],
    ) -> Iterator[Mismatch]:
        sheet, wanted = abilities.sheet, field_names(abilities.sheet.required_fields)
        for name in _UNSUPPLIED:
            if name.lower() in wanted and any(name not in rule.order_fields for rule in lanes):
                yield "field_not_supplied", name
        yield from (("action_not_listed", kind) for kind, _ in abilities.lacks)
        ids = [*self._layout.nodes, *self._layout.lanes] if sheet.id_length or sheet.numeric_ids else []
        if sheet.numeric_ids and not all(map(str.isdecimal, ids)):
            yield "over_limit", "idNumericalOnly"
        if 0 < sheet.id_length < max(map(len, ids), default=0):
            yield "over_limit", "idLen"
        for name, most in sheet.array_limits:
            if max(_sizes(name, nodes, lanes), default=0) > most:
                yield "over_limit", name
        carried = {
            each.type: {own.name for own in abilities.load_sets if own.type == each.type}
            for each in abilities.load_sets
        }
        for allowed in sorted({rule.load_sets for rule in lanes if rule.load_sets and carried}):
            if len({names.isdisjoint(allowed) for names in carried.values()}) > 1:
                yield "load_sets_mixed", ", ".join(allowed)

    def _rules_of(self, vehicle_type: str) -> tuple[list[NodeRule], list[LaneRule]]:
        nodes = {id(rule): rule for node in self._layout.nodes.values() if (rule := node.rule(vehicle_type))}
        lanes = {id(own): own for lane in self._layout.lanes.values() if (own := lane.rule(vehicle_type))}
        return list(nodes.values()), list(lanes.values())


def _fields(nodes: list[NodeRule], lanes: list[LaneRule], abilities: Abilities) -> list[str]:
    """The optional fields with which the site restricts it."""
    speed, usual = abilities.sheet.speed or math.inf, abilities.model.tolerance
    used = {"maxSpeed" for rule in lanes if rule.max_speed < speed}
    for rule in lanes:
        harmless = {
            "edgeId",
            "length",
            "orientationType",
            *["rotationAllowed"] * rule.order_fields.get("rotationAllowed", False),
        }
        used |= rule.order_fields.keys() - harmless
    for node in nodes:
        given = {
            "theta": (node.theta,),
            "allowedDeviationXY": (node.tolerance, usual.xy),
            "allowedDeviationTheta": (node.theta_tolerance, usual.theta),
        }
        used |= {name for name, values in given.items() if any(each is not None for each in values)}
    return sorted(used)


def _sizes(limit: str, nodes: list[NodeRule], lanes: list[LaneRule]) -> Iterator[int]:
    """Of the lists that orders will have, for one of the standard's array limits."""
    part, _, name = limit.partition(".")
    rules: list[NodeRule | LaneRule] = [*nodes * (part != "edge"), *lanes * (part != "node")]
    for rule in rules:
        sent = [each for each in rule.actions if each.required and each.type not in WORK_ACTIONS]
        work = [each for each in rule.actions if each.type in WORK_ACTIONS]
        if name == "actions":
            yield len(sent) + bool(work)
        elif part == "actions":
            yield from (len(each.parameters) for each in (*sent, *work))
        elif part == "trajectory" and isinstance(rule, LaneRule):
            yield len(rule.order_fields.get("trajectory", {}).get(name, ()))
