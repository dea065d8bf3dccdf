"""Random calls of every kind: sizes, names, calls after others, groups and rounds."""

from dataclasses import replace

from daemon.sim.loop import START
from schemas.base import iso


class Work:
    """It has a generator of its own, so that a seed's floor, fleet and faults do not depend on it."""

    def __init__(self, rng, layout):
        self.rng, stations = rng, sorted(layout.stations)
        self.layout = replace(layout, groups={"Group": tuple(rng.sample(stations, min(3, len(stations))))})
        capacities = rng.choice([(1, 1), (1, 2), (2, 4), (3, 3)])
        self.types = {
            name: {"capacity": capacity, "last_in_first_out": rng.random() < 0.3}
            for name, capacity in zip(("small", "large"), capacities, strict=True)
        }
        self.vehicles = {}
        """The type of each, by name."""

    def call(self, name, origin, target, earlier):
        rng = self.rng
        trip = {"from": origin, "to": target}
        if rng.random() < 0.25:
            trip[rng.choice(["from", "to"])] = "Group"
        message = {"id": name} | ({"stops": self._round()} if rng.random() < 0.35 else trip)
        terms = {
            "size": 2,
            "vehicle": rng.choice(list(self.vehicles)),
            "vehicle_type": rng.choice(list(self.vehicles.values())),
            "latest_drop": iso(START + rng.uniform(0, 600)),
            "load": {"type": "tote", "weight": 20} | ({} if "stops" in message else {"id": f"{name}-tote"}),
            "after": rng.sample(earlier, min(len(earlier), 2)),
        }
        return message | {key: value for key, value in terms.items() if rng.random() < 0.12}

    def _round(self):
        rng, layout = self.rng, self.layout
        actions = rng.choice(
            [[], [], ["pick", "drop"], ["pick", "drop"] * 2, ["pick", "pick", "drop", "drop"]]
        )
        others = ["", "", "scan", "waitForTrigger", *["startCharging"] * bool(layout.chargers)]
        for action in rng.sample(others, rng.randint(not actions, 3)):
            actions.insert(rng.randint(0, len(actions)), action)
        stops = []
        for action in actions:
            if action == "startCharging":
                place = {"node": layout.chargers[0]}
            elif rng.random() < 0.3:
                place = {"node": rng.choice(sorted(layout.nodes))}
            else:
                place = {"station": rng.choice([*sorted(layout.stations), "Group"])}
            stops.append(place | ({"action": action} if action else {}))
            stops[-1] |= {"confirm": True} if rng.random() < 0.15 else {}
        return stops
