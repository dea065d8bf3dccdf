"""Second property: each load moves once, or its call says where it is."""

import re


class Loads:
    """Follows each call's load by what the vehicles really pick and drop."""

    def __init__(self, fleet, retained):
        self.calls = {}
        """Origin and target, by id."""
        self.places = {}
        """By call: a station, or a vehicle."""
        self.settled = set()
        """Calls whose loads an operator has dealt with."""
        self._fleet, self._retained = fleet, retained
        self._picks = {}
        """By vehicle and action id, the call in the assignment when the pick was released."""
        self._followed = dict.fromkeys(fleet, 0)
        self._moved = set()
        self._ended = {}

    def add(self, call, origin, target):
        self.calls[call], self.places[call] = (origin, target), origin

    def on_board(self, name):
        return next((call for call, place in self.places.items() if place == name), None)

    def note_order(self, name, order):
        call = self._retained.get(("vehicles", name, "assignment"), {}).get("call")
        for node in order["nodes"]:
            for action in node["actions"] if node["released"] else ():
                if action["actionType"] == "pick":
                    self._picks.setdefault((name, action["actionId"]), call)

    def follow(self):
        """Yields what is wrong with the picks and drops since it was last asked."""
        fresh = []
        for vehicle, count in self._followed.items():
            fresh += [(each, vehicle.name) for each in vehicle.chassis.history.handlings[count:]]
            self._followed[vehicle] = len(vehicle.chassis.history.handlings)
        for handling, name in sorted(fresh):
            station = handling.node.upper()
            if handling.action == "pick":
                call = self._picks[name, handling.key]
                if self.places.get(call) != station or call in self._moved:
                    yield f"{name} picks {call} at {station!r}, but that load is at {self.places.get(call)}"
                self.places[call] = name
                self._moved.add(call)
            elif call := self.on_board(name):
                if station not in self.calls[call] and call not in self.settled:
                    yield f"{name} drops {call} at {station!r}"
                self.places[call] = station

    def note_status(self, call, status):
        if status["state"] in ("done", "cancelled", "failed", "rejected") and call not in self._ended:
            self._ended[call] = status
            yield from self._misplaced(call)
        elif (
            call in self._ended and status["state"] != self._ended[call]["state"] and call not in self.settled
        ):
            yield f"{call} was {self._ended[call]['state']}, and is now {status['state']}"

    def close(self):
        """A load may not move after its call has ended, unless an operator had it moved."""
        for call in self._ended:
            if call not in self.settled:
                yield from self._misplaced(call)

    def _misplaced(self, call):
        status, place, (origin, target) = self._ended[call], self.places[call], self.calls[call]
        named = re.findall(r"\w+", status.get("reason", ""))
        if status["state"] == "done":
            right = place == target
        elif status["state"] == "failed":
            right = place in (*named, status.get("vehicle")) or (place == origin and call not in self._moved)
        else:
            right = place == origin or place in named
        if not right:
            yield f"the load of {call} is at {place}, and its status is {status}"
