"""One seeded run: a random floor and fleet, calls, faults and commands, and then calm until the work is done.

The core is used only through its topics. The verdict comes from the wire and from what the vehicles did.
"""

import math
import random
from collections import Counter
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

from daemon.core.assembly import assemble
from daemon.core.events import Received
from daemon.sim.faults import Faults, play, whereabouts
from daemon.sim.loop import START, Loop
from daemon.sim.overlap import overlaps, split_by_cause
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from daemon.vehicles.driver import Driver
from schemas.settings.site import Settings
from tests.trials.floors import random_floor
from tests.trials.loads import Loads
from tests.trials.possible import Moves
from tests.trials.releases import Releases
from tests.trials.work import Work

FAULTY_SECONDS = 240
STALL_SECONDS = 600
"""In the calm, with no pick, no drop and no charging."""
# A vehicle can have one fault of each group at the same time. The numbers are faults an hour.
GROUPS = {
    ("silence", "disconnect"): 10,
    ("loss", "repeat"): 20,
    ("delay", "reorder"): 30,
    ("manual", "breakdown", "estop", "reboot", "push", "steer", "delocalise"): 25,
    ("pick", "drop", "gauge", "standby"): 20,
    ("operator",): 12,
}
_LOW_BATTERY = 40
_SILENCE_SECONDS = (25, 40)
_MOST_AT_ONCE = 300


class Finding(NamedTuple):
    kind: str
    """`release`, `overlap`, `load` or `stall`."""
    seconds: float
    text: str


class Verdict(NamedTuple):
    findings: list
    calls: Counter
    """By last state. Those that no vehicle can do are `impossible`."""
    faults: Counter


class Trial:
    subscriptions = ("uagv/#", "vda5050/#")
    next_wake = math.inf

    def __init__(self, seed, faulty=True, ordinary=False, method="auto"):
        """Without faults the floor is smaller and fuller. Every third seed is `ordinary` anyway."""
        self.rng = rng = random.Random(seed)
        self.method = method
        self.layout = random_floor(rng, rng.randint(5, 12) if faulty else rng.randint(4, 8))
        self.work = None if ordinary or seed % 3 == 0 else Work(random.Random(f"{seed} work"), self.layout)
        self.layout = self.work.layout if self.work else self.layout
        self.radius, self.faulty = rng.choice([0.3, 0.4, 0.6, 0.8]), faulty
        self.fleet, settings = self._make_fleet(seed)
        self.loop = Loop(
            partial(assemble, settings, self.layout),
            [*self.fleet, self],
            Driver(self.layout, settings.fleet),
            seed=seed,
            iterations=2,
            search_seconds=rng.choice([0, 0.5]),
            observers=[self._observe],
        )
        self.findings, self._cancelled, self._messages = [], set(), Counter()
        self.releases = Releases(self.fleet, self._true_point)
        self.loads = Loads(self.fleet, self.loop.retained, self.layout.groups)
        self.faults = Faults(self.loop, self.fleet, seed, START + FAULTY_SECONDS)
        self._moves = Moves(self.layout, self.radius)
        # The daemon cannot avoid a vehicle that it has never heard of.
        self.loop.run_for(1)
        for number in range(rng.randint(3, 7)):
            self.loop.at(START + rng.uniform(0, FAULTY_SECONDS * 0.7), partial(self._call, f"c{number}"))
        if self.work:
            # A burst, so that loads come to share vehicles.
            moment = START + self.work.rng.uniform(0, FAULTY_SECONDS * 0.7)
            for number in range(self.work.rng.randint(0, 5)):
                self.loop.at(moment, partial(self._call, f"b{number}"))
            play(self.loop, self._confirm_stops())
        if faulty:
            for kinds, per_hour in GROUPS.items():
                self.faults.add(kinds, per_hour * rng.choice([0.3, 1, 2]))
            play(self.loop, self._interfere())

    def run(self):
        loop = self.loop
        loop.run_for(FAULTY_SECONDS)
        loop.run_until(lambda: loop.up and not self.faults.under_way, 3600)
        loop.run_for(60 * self.faulty)
        progress, since = None, loop.now
        while self._open() and loop.now < since + STALL_SECONDS and loop.elapsed < 4 * 3600:
            self._attend()
            loop.run_until(lambda: not self._open(), 60)
            if progress != (progress := self._progress()):
                since = loop.now
        self._note("load", [*self.loads.follow(), *self.loads.close()])
        self._check_overlaps()
        calls = Counter(self._status(call)["state"] for call in self.loads.calls if call not in self._open())
        for call in self._open():
            able = self._able(call)
            calls["stalled" if able else "impossible"] += 1
            self._note(
                "stall", [f"{name} could do {call}, which is {self._status(call)}" for name in able[:1]]
            )
        return Verdict(self.findings, calls, self.faults.begun)

    def receive(self, message, now):
        *_, name, topic = message.topic.split("/")
        self._messages[now] += 1
        assert self._messages[now] < _MOST_AT_ONCE, (
            f"the daemon and {name} talk without end at {self.loop.elapsed}"
        )
        if topic == "order":
            self.loads.note_order(name, message.payload)
        if self.loop.up or topic in ("order", "instantActions"):
            self._note("release", self.releases.hear(name, topic, message.payload, now))
        return ()

    def command(self, name, **fields):
        self.loop.post("commands", {"command": name, **fields})

    def _make_fleet(self, seed):
        rng, layout = self.rng, self.layout
        block = [node for each in layout.blocks for node in each.nodes[1:]]
        nodes = [node for node in layout.nodes if node not in block]
        size = rng.randint(2, max(2, min(4, len(nodes) // 2 if self.faulty else len(nodes) - 2)))
        kind = {
            "radius": self.radius,
            "speed": rng.choice([0.5, 1, 2]),
            "handling_seconds": rng.choice([1, 6]),
        }
        kind |= {"range": 3000} if layout.chargers else {}
        fleet, work = [], self.work
        types = {name: kind | own for name, own in work.types.items()} if work else {"default": kind}
        for number, node in enumerate(rng.sample(nodes, size)):
            name, own = f"v{number}", work.rng.choice(list(types)) if work else "default"
            fleet.append(
                VdaVehicle(name, layout, node, Traits(type=own, **types[own], **self._quirks()), seed)
            )
            if work:
                work.vehicles[name], fleet[-1].names_loads = own, work.rng.random() < 0.6
        section = {"types": {"default": kind} | types, "silence_seconds": rng.choice(_SILENCE_SECONDS)}
        if work:
            section["vehicles"] = {name: {"type": own} for name, own in work.vehicles.items()}
            section["prices"] = {"balance": work.rng.choice([0, 0, 20])}
        return fleet, Settings(
            fleet=section, traffic={"base_seconds": rng.choice([0, 3, 10]), "method": self.method}
        )

    def _quirks(self):
        rng = self.rng
        quirks = {
            "version": rng.choice(["2.0.0", "2.1.0", "3.0.0"]),
            "state_seconds": 20,
            "charge_seconds": 200,
        }
        if not self.faulty:
            return quirks
        return quirks | {
            "battery": rng.uniform(35, 100) if self.layout.chargers else 100,
            "line_guided": rng.random() < 0.25,
            "load_sensor": rng.random() < 0.75,
            "stops_between_nodes": rng.random() < 0.7,
            "clock_offset": rng.choice([0, 0, -3600, 45]),
            "delays": rng.choice([0, 0.3]),
            "visualization_seconds": rng.choice([math.inf, math.inf, 2]),
        }

    def _call(self, name):
        origin, target = self.rng.sample(sorted(self.layout.stations), 2)
        message = {"id": name, "from": origin, "to": target}
        if self.work:
            message = self.work.call(name, origin, target, list(self.loads.calls))
        self.loads.add(message)
        self.loop.post("calls", message)

    def _confirm_stops(self):
        """People confirm after a while. Now and then an action fails, or a vehicle is sent to charge."""
        rng = self.work.rng
        while True:
            yield rng.uniform(1, 30)
            for call in self._open():
                if self._status(call).get("code") == "awaiting_confirmation":
                    self.command("confirm_stop", call=call)
            if self.faulty and self.loop.elapsed < FAULTY_SECONDS and rng.random() < 0.2:
                vehicle = rng.choice(self.fleet)
                vehicle.fail_next(rng.choice(["scan", "pick", "drop"]), rng.choice([1, 3]))
                if rng.random() < 0.3:
                    self.command("charge_vehicle", vehicle=vehicle.name, level=80)

    def _interfere(self):
        """What is not one vehicle's fault: commands, which tell the truth, and crashes of the daemon."""
        rng = self.rng
        while self.loop.elapsed + (pause := rng.expovariate(1 / 40)) < FAULTY_SECONDS:
            yield pause
            kind = rng.choice(["cancel", "cancel", "priority", "crash", "locate", "settle"])
            self.faults.begun[kind] += 1
            if kind == "crash":
                if self.loop.up:
                    self.loop.crash(rng.choice([0, 5]))
            elif kind == "locate":
                if self._may_locate(vehicle := rng.choice(self.fleet)) and self.loop.up:
                    self.command("locate_vehicle", **whereabouts(vehicle, self.loop.now))
            elif kind == "settle":
                if not (vehicle := rng.choice(self.fleet)).chassis.loaded and self.loop.up:
                    self.command("settle_load", vehicle=vehicle.name)
            elif calls := self._open():
                fields = {"priority": rng.randint(1, 4)} if kind == "priority" else {}
                self.command("set_priority" if fields else "cancel_call", call=rng.choice(calls), **fields)

    def _may_locate(self, vehicle):
        """As the manual demands: it stands, and if it may count as silent, nothing can make it drive on."""
        unheard = self.loop.now - self.releases.evidence[vehicle.name].newest > _SILENCE_SECONDS[0]
        may_drive = vehicle.book.active or vehicle.downlink.next_due < math.inf
        return not (vehicle.chassis.moving or (may_drive and (unheard or vehicle.silent)))

    def _attend(self):
        """What the manual leaves to people: a load whose call has failed."""
        for vehicle in self.fleet:
            for call in self._take_off_failed(vehicle):
                # It is refused once it is settled, and while the vehicle is released to a stop.
                settle = partial(self.command, "settle_load", vehicle=vehicle.name, load=call)
                self.loop.at(self.loop.now + 1, settle)

    def _take_off_failed(self, vehicle):
        statuses = {call: self._status(call) for call in self.loads.calls}
        own = ("failed", vehicle.name)
        failed = [
            call for call, status in statuses.items() if (status["state"], status.get("vehicle")) == own
        ]
        for call in failed:
            self.loads.take_off(vehicle, call)
        return failed

    def _observe(self, events, effects, now):
        self._note("load", self.loads.follow())
        for place, reply in effects.replies.items():
            event = events[place]
            command = event.data.get("command") if reply.ok and isinstance(event, Received) else None
            if command == "cancel_call":
                self._cancelled.add(event.data["call"])
            elif command == "return_to_service" and "taken off" in reply.message:
                # For a vehicle without a sensor, that command is the operator's word that it is unloaded.
                self._take_off_failed(next(each for each in self.fleet if each.name == event.data["vehicle"]))
            elif command == "confirm_stop":
                self.loads.calls[event.data["call"]].confirmed += 1
            elif command == "locate_vehicle":
                evidence = self.releases.evidence[event.data["vehicle"]]
                node = self.layout.nodes.get(event.data.get("node"))
                point = complex(node.x, node.y) if node else complex(event.data["x"], event.data["y"])
                evidence.note_operator(now, point)
        for topic, payload, _ in effects.publications:
            if topic[0] == "calls" and payload:
                self._note("load", self.loads.note_status(topic[1], payload, topic[1] in self._cancelled))

    def _true_point(self, vehicle, moment):
        track = vehicle.chassis.track(self.loop.now)
        for (start, x, y, _), (end, next_x, next_y, _) in pairwise(track):
            if start <= moment < end:
                return complex(x, y) + complex(next_x - x, next_y - y) * (moment - start) / (end - start)
        return complex(*track[-1][1:3])

    def _check_overlaps(self):
        tracks = {each.name: each.chassis.track(self.loop.now) for each in self.fleet}
        displaced = {each.name: each.chassis.history.displaced for each in self.fleet}
        driven, _ = split_by_cause(overlaps(tracks, dict.fromkeys(tracks, self.radius)), displaced)
        for time, first, second, distance in driven:
            text = f"{first} and {second} are {distance:.2f} m apart"
            self.findings.append(Finding("overlap", round(time - START, 2), text))

    def _able(self, call):
        """The vehicles that could do the rest of the call from where all stand now."""
        asked, status, nodes = (
            self.loads.calls[call],
            self._status(call),
            self._moves.nearest_nodes(self.fleet),
        )
        if any(self._status(each)["state"] != "done" for each in asked.terms.get("after", ())):
            return ["anybody"] * all(each not in self._open() for each in asked.terms["after"])
        carrier = asked.deeds[0][0] if asked.deeds else status.get("stops_done") and status["vehicle"]
        aboard = [
            origin for origin, place in zip(asked.origins, asked.places, strict=True) if place == carrier
        ]
        stops = status.get("stations") or [places[0] for _, places in asked.stops]
        stops = (
            aboard[::-1] if call in self._cancelled else stops[status.get("stops_done", len(asked.deeds)) :]
        )
        if not stops:
            return ["anybody"]
        able = []
        for vehicle in (each for each in self.fleet if self._may_do(each, call, carrier)):
            low = not aboard and vehicle.chassis.level(self.loop.now) < _LOW_BATTERY
            way = [*self.layout.chargers * low, *map(str.lower, stops)]
            able += [vehicle.name] * self._moves.can_visit(nodes, vehicle.name, way)
        return able

    def _may_do(self, vehicle, call, carrier):
        asked, traits, aboard = self.loads.calls[call], vehicle.traits, self.loads.on_board(vehicle.name)
        if carrier:
            return carrier == vehicle.name and not (
                traits.last_in_first_out and aboard and aboard[-1] != call
            )
        steps = ({"pick": 1, "drop": -1}.get(action, 0) for action, _ in asked.stops)
        begun = (self._status(each) for each in self._open())
        return (
            not aboard
            and not any(each.get("stops_done") and each["vehicle"] == vehicle.name for each in begun)
            and asked.terms.get("vehicle", vehicle.name) == vehicle.name
            and asked.terms.get("vehicle_type", traits.type) == traits.type
            and max(accumulate(steps)) * asked.terms.get("size", 1) <= traits.capacity
        )

    def _progress(self):
        return [
            (len(each.chassis.history.handlings), each.chassis.charging and each.chassis.level(self.loop.now))
            for each in self.fleet
        ] + [self._status(call).get("stops_done") for call in self.loads.calls]

    def _status(self, call):
        return self.loop.retained.get(("calls", call, "status"), {"state": "sent"})

    def _open(self):
        ended = ("done", "cancelled", "failed", "rejected")
        return [call for call in self.loads.calls if self._status(call)["state"] not in ended]

    def _note(self, kind, texts):
        self.findings += [Finding(kind, round(self.loop.elapsed, 2), text) for text in texts]


class ImpatientTrial(Trial):
    """A timer, and no witness, frees all that a silent vehicle holds. The properties must notice."""

    def __init__(self, seed):
        super().__init__(seed, ordinary=True)
        play(self.loop, self._time_out())

    def _time_out(self):
        while self.loop.elapsed < FAULTY_SECONDS:
            yield 5
            # The daemon refuses this until the vehicle has been silent for `silence_seconds`.
            for vehicle in self.fleet:
                self.command("confirm_gone", vehicle=vehicle.name)


def run_trial(seed, faulty=True, ordinary=False, method="auto"):
    return Trial(seed, faulty, ordinary, method).run()


def run_impatient_trial(seed):
    return ImpatientTrial(seed).run()
