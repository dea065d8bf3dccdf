"""Second property: each load moves once, or its call says where it is. And a call is done as it asks."""

import re
from dataclasses import dataclass, field


@dataclass
class Asked:
    """A call as it was sent, and what has become of it."""

    stops: list
    """For each: its action, and the stations or the node of which any will do, in capitals."""
    terms: dict
    places: list = field(default_factory=list)
    """Of each load that was picked: a station, or a vehicle."""
    origins: list = field(default_factory=list)
    deeds: list = field(default_factory=list)
    """Vehicle, action and place."""
    confirmed: int = 0

    def where(self, action):
        return [places for kind, places in self.stops if kind == action]

    @property
    def is_round(self):
        return "stops" in self.terms


class Loads:
    """Follows each call's loads by what the vehicles really pick and drop."""

    def __init__(self, fleet, retained, groups=None):
        self.calls = {}
        self.settled = set()
        """Calls whose loads an operator has dealt with."""
        self._fleet, self._retained, self._groups = fleet, retained, groups or {}
        self._actions = {}
        """By vehicle and action id, the call in the assignment when the action was released."""
        self._aboard = {vehicle.name: [] for vehicle in fleet}
        """The id, the call and the number of each load."""
        self._followed = dict.fromkeys(fleet, (0, 0, 0))
        self._ended = {}

    def add(self, message):
        trip = [
            {"action": "pick", "station": message.get("from")},
            {"action": "drop", "station": message.get("to")},
        ]
        places = (
            (stop.get("action", ""), stop.get("station") or stop["node"].upper())
            for stop in message.get("stops", trip)
        )
        stops = [(action, self._groups.get(place, (place,))) for action, place in places]
        self.calls[message["id"]] = Asked(stops, message)

    def on_board(self, name):
        """The calls, in the order of loading."""
        return [call for _, call, _ in self._aboard[name]]

    def take_off(self, vehicle, call):
        """As an operator does."""
        for load in [each for each in self._aboard[vehicle.name] if each[1] == call]:
            self._aboard[vehicle.name].remove(load)
            self.calls[call].places[load[2]] = "the floor"
            vehicle.unload(load[0])
        self.settled.add(call)

    def note_order(self, name, order):
        call = self._retained.get(("vehicles", name, "assignment"), {}).get("call")
        for node in order["nodes"]:
            for action in node["actions"] if node["released"] else ():
                self._actions.setdefault((name, action["actionId"]), call)

    def follow(self):
        """Yields what is wrong with all that the vehicles have done since it was last asked."""
        fresh = []
        for vehicle, (handled, acted, refused) in self._followed.items():
            handlings = vehicle.chassis.history.handlings
            fresh += [(each, vehicle) for each in (*handlings[handled:], *vehicle.actions[acted:])]
            yield from (f"{vehicle.name} cannot do as told: {why}" for why in vehicle.impossible[refused:])
            self._followed[vehicle] = len(handlings), len(vehicle.actions), len(vehicle.impossible)
        for deed, vehicle in sorted(fresh, key=lambda each: each[0]):
            name, place, load = vehicle.name, deed.node.upper(), vehicle.load_ids.get(deed, "")
            if deed.action == "drop":
                yield from self._drop(name, place, load)
            elif (call := self._actions.get((name, deed.key))) in self.calls:
                yield from self._begin(vehicle, call, deed.action, place, load)

    def note_status(self, call, status, cancelled=False):
        if status["state"] in ("done", "cancelled", "failed", "rejected") and call not in self._ended:
            self._ended[call] = status
            yield from self._misplaced(call)
            yield from self._skipped(call) if status["state"] == "done" else ()
        elif (
            call in self._ended and status["state"] != self._ended[call]["state"] and call not in self.settled
        ):
            yield f"{call} was {self._ended[call]['state']}, and is now {status['state']}"
        stops = self.calls[call].terms.get("stops", ())[: max(0, status.get("stops_done", 0) - 1)]
        if not cancelled and sum("confirm" in each for each in stops) > self.calls[call].confirmed:
            yield f"{call} has gone on without a confirmation: {status}"

    def close(self):
        """A load may not move after its call has ended, unless an operator had it moved."""
        for call in self._ended:
            if call not in self.settled:
                yield from self._misplaced(call)

    def _begin(self, vehicle, call, action, place, load):
        name, asked = vehicle.name, self.calls[call]
        asked.deeds.append((name, action, place))
        if (
            asked.terms.get("vehicle", name) != name
            or asked.terms.get("vehicle_type", vehicle.traits.type) != vehicle.traits.type
        ):
            yield f"{name} works on {call}, which is {asked.terms}"
        if any(self._ended.get(each, {}).get("state") != "done" for each in asked.terms.get("after", ())):
            yield f"{name} works on {call} before {asked.terms['after']} are done"
        if action != "pick":
            return
        picks, number = asked.where("pick"), len(asked.places)
        if number >= len(picks) or place not in picks[number]:
            yield f"{name} picks {call} at {place!r}, but its loads are at {asked.places or picks}"
        asked.places.append(name)
        asked.origins.append(place)
        self._aboard[name].append((load, call, number))
        if (
            sum(self.calls[each].terms.get("size", 1) for each in self.on_board(name))
            > vehicle.traits.capacity
        ):
            yield f"{name} has no room for {self.on_board(name)}"

    def _drop(self, name, place, load):
        if found := next((each for each in self._aboard[name] if each[0] == load), None):
            self._aboard[name].remove(found)
            _, call, number = found
            asked = self.calls[call]
            allowed = [asked.origins[number], *(each for places in asked.where("drop") for each in places)]
            if place not in allowed and call not in self.settled:
                yield f"{name} drops {call} at {place!r}"
            asked.places[number] = place
            asked.deeds.append((name, "drop", place))

    def _skipped(self, call):
        """Only a wait for a trigger and the start of a charge may be repeated."""
        asked, safe = self.calls[call], ("waitForTrigger", "startCharging")
        deeds = [
            deed
            for deed, following in zip(asked.deeds, [*asked.deeds[1:], None], strict=False)
            if deed != following or deed[1] not in safe
        ]
        stops = [stop for stop in asked.stops if stop[0]]
        in_order = len(deeds) == len(stops) and all(
            deed[1] == action and deed[2] in places
            for deed, (action, places) in zip(deeds, stops, strict=True)
        )
        if not in_order or len({name for name, _, _ in deeds}) > 1:
            yield f"{call} is done by {deeds}, but it was {asked.terms}"

    def _misplaced(self, call):
        status, asked = self._ended[call], self.calls[call]
        named = [*re.findall(r"\w+", status.get("reason", ""))]
        targets = [each for places in asked.where("drop") for each in places]
        named += targets * asked.is_round
        for origin, place in zip(asked.origins, asked.places, strict=True):
            if status["state"] == "done":
                right = (
                    place in targets and place in status.get("stations", targets)
                    if not asked.is_round
                    else place in targets
                )
            elif status["state"] == "failed":
                right = place in (*named, status.get("vehicle")) or (place == origin and asked.is_round)
            else:
                right = place == origin or place in named
            if not right:
                yield f"the load of {call} is at {place}, and its status is {status}"
