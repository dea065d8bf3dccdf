"""Simulated vehicles with a factsheet, errors and failures of a test's choosing, and floors with rules."""

from collections import Counter
from dataclasses import replace

from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.layout import Action, LaneRule, NodeRule
from tests.fleet.floor import CORRIDOR, draw

POSITIONING = Action("finePositioning", required=True)


def ruled(picture=CORRIDOR, heights=(), layout_fields=(), **rules):
    """A rule, or rules by type, for the nodes and lanes that are named."""
    layout = draw(picture, **dict(layout_fields))
    for name, rule in rules.items():
        places = layout.nodes if name in layout.nodes else layout.lanes
        places[name] = replace(
            places[name], rules={"*": rule} if isinstance(rule, NodeRule | LaneRule) else rule
        )
    for name, height in dict(heights).items():
        layout.stations[name] = replace(layout.stations[name], height=height)
    return layout


def error(kind, level, text="", **references):
    listed = [{"referenceKey": key, "referenceValue": value} for key, value in references.items()]
    return {"errorType": kind, "errorLevel": level, "errorDescription": text, "errorReferences": listed}


def actions(*specs, **scopes):
    """A factsheet's list, with pick and drop unless `specs` has its own."""
    named = {
        kind: {"actionType": kind, "actionScopes": [scope]}
        for kind, scope in {"pick": "NODE", "drop": "NODE", **scopes}.items()
    }
    return {"agvActions": list((named | {spec["actionType"]: spec for spec in specs}).values())}


def parameters(action):
    return {each["key"]: each["value"] for each in action.get("actionParameters", ())}


class Robot(VdaVehicle):
    def __init__(self, floor, name, node, sheet=None, **traits):
        super().__init__(name, floor.layout, node, Traits(**traits))
        self.sheet, self.extra, self.alarms, self.failing = sheet or {}, {}, [], Counter()
        self.orders, self.instants, self.performed, self.asleep = [], [], [], False
        floor.vehicles[name] = self
        floor.loop.add(self)
        floor.loop.run_for(0)

    def say(self, *alarms, **extra):
        """From now on its states have these errors and fields."""
        self.alarms, self.extra = list(alarms), extra
        self._soon(lambda _: None)

    def hibernate(self):
        self._soon(self._wipe, lambda now: self._connection("HIBERNATING", now), self._fall_asleep)

    def sent(self, kind):
        """The actions of that type in its orders."""
        parts = (
            part for order in self.orders for part in order["nodes"] + order["edges"] if part["released"]
        )
        return [action for part in parts for action in part["actions"] if action["actionType"] == kind]

    def _fall_asleep(self, now):
        self.asleep = True

    def _publish(self, message, now):
        if not self.asleep:
            super()._publish(message, now)

    def _publish_factsheet(self, now):
        self._publish(self._message("factsheet", self.sheet, now), now)

    def _hear(self, message, now):
        heard = message.payload.get("actions", ())
        self.instants += heard
        if self.asleep and heard and heard[0]["actionType"] == "stopHibernation":
            self.asleep = False
            self._greet(now)
        if not self.asleep:
            self.orders += [message.payload] * (not heard)
            super()._hear(message, now)

    def _take_order(self, order, now):
        if any(action["actionType"] == "stopCharging" for action in order["nodes"][0]["actions"]):
            self.chassis.set_charging(False, now)
        super()._take_order(order, now)

    def _take_instant(self, action, now):
        if action["actionType"] in ("pick", "drop"):
            self.book.to_do.append(action)
            self.book.mark(action, "WAITING")
        else:
            super()._take_instant(action, now)

    def _handled(self, now):
        action = self.book.to_do[0]
        super()._handled(now)
        if self.failing[action["actionType"]]:
            self.failing[action["actionType"]] -= 1
            self.book.mark(action, "FAILED")
        else:
            self.performed.append(f"{action['actionType']} {self.chassis.node}")

    def _report(self, now):
        message = super()._report(now)
        message.payload.update({"errors": message.payload["errors"] + self.alarms}, **self.extra)
        return message
