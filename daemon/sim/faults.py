"""Things that go wrong at random, and come right again after a while."""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from daemon.sim.devices import SimulatedDevice
from daemon.sim.loop import Loop
from daemon.sim.vehicles.chassis import WALKING_SPEED, Point
from daemon.sim.vehicles.radio import Channel
from daemon.sim.vehicles.vda import VdaVehicle
from schemas.base import Json
from schemas.errors import InputError

_SHORTEST, _LONGEST = 5.0, 90.0
LATEST = 30.0
"""Seconds by which a message can be late."""
_RECENT_VISITS = 20
_NEAR, _FAR = 3.0, 12.0
"""Metres that a vehicle is moved by hand: most stay near their lane."""

Steps = Iterator[float]
"""A fault is a generator. It yields the seconds to wait before its next step, and ends mended."""


@dataclass(frozen=True)
class Incident:
    """One fault of one vehicle."""

    loop: Loop
    vehicle: VdaVehicle
    fleet: Sequence[VdaVehicle]
    rng: random.Random
    seconds: float

    def command(self, name: str, **fields: object) -> None:
        self.loop.post("commands", {"command": name, **fields})

    def is_free(self, x: float, y: float, floor: str) -> bool:
        """Whether a person would see room for the vehicle there."""
        poses = ((each, each.chassis.pose(self.loop.now)) for each in self.fleet if each is not self.vehicle)
        return all(
            pose[3] != floor or math.dist(pose[1:3], (x, y)) > each.traits.radius + self.vehicle.traits.radius
            for each, pose in poses
        )


Fault = Callable[[Incident], Steps]


def _between(start: Callable[[VdaVehicle], None], end: Callable[[VdaVehicle], None], it: Incident) -> Steps:
    start(it.vehicle)
    yield it.seconds
    end(it.vehicle)


def _switched(switch: Callable[[VdaVehicle, bool], None], it: Incident) -> Steps:
    switch(it.vehicle, True)
    yield it.seconds
    switch(it.vehicle, False)


def _radio(field: str, least: float, most: float, it: Incident) -> Steps:
    up, down = it.vehicle.uplink, it.vehicle.downlink
    channels: Sequence[Channel] = it.rng.choice([(up,), (down,), (up, down)])
    for channel in channels:
        setattr(channel, field, it.rng.uniform(least, most))
    yield it.seconds
    for channel in channels:
        setattr(channel, field, 0.0)


def _reboot(it: Incident) -> Steps:
    it.vehicle.set_starting()
    it.vehicle.reboot()
    yield it.seconds / 5
    it.vehicle.set_starting(False)


def _failed(action: str, it: Incident) -> Steps:
    it.vehicle.fail_next(action)
    yield it.seconds


def _gauge(it: Incident) -> Steps:
    it.vehicle.gauge_noise = it.rng.uniform(1, 5)
    yield it.seconds
    it.vehicle.gauge_noise = it.vehicle.traits.gauge_noise


def _standby(it: Incident) -> Steps:
    if it.vehicle.traits.range < math.inf:
        it.vehicle.drain_on_standby(it.rng.uniform(1, 10) * 3600 / it.seconds)
    yield it.seconds
    it.vehicle.drain_on_standby(it.vehicle.traits.standby_drain)


def _walk(it: Incident, goal: Point) -> Steps:
    here = it.vehicle.chassis.pose(it.loop.now)[1:3]
    it.vehicle.steer_to(*goal)
    yield math.dist(here, goal) / WALKING_SPEED + 0.1


def _take_aside(it: Incident) -> Steps:
    """A line-guided vehicle cannot leave its line, so it only stands."""
    _, x, y, _ = it.vehicle.chassis.pose(it.loop.now)
    metres, angle = it.rng.uniform(0, it.rng.choice([_NEAR, _NEAR, _FAR])), it.rng.uniform(0, math.tau)
    if not it.vehicle.traits.line_guided:
        yield from _walk(it, (x + metres * math.cos(angle), y + metres * math.sin(angle)))
    yield it.seconds


def _set_on_free_node(it: Incident) -> Steps:
    """On one that vehicles have lately used: those of its type, where the layout tells types apart."""
    vehicle, typed = it.vehicle, bool(it.vehicle.chassis.layout.vehicle_types)
    peers = [each for each in it.fleet if not typed or each.traits.type == vehicle.traits.type]
    nodes = sorted({visit[0] for each in peers for visit in each.chassis.history.visits[-_RECENT_VISITS:]})
    while True:
        place = vehicle.chassis.place(it.rng.choice(nodes or [vehicle.chassis.node]))
        if it.is_free(*place[1:]) and not vehicle.traits.line_guided:
            yield from _walk(it, (place.x, place.y))
        if it.is_free(*place[1:]):
            vehicle.push_to(place.node)
            return
        yield 1.0


def _moved_by_hand(take_over: Callable[[VdaVehicle, bool], None], elsewhere: float, it: Incident) -> Steps:
    """Off its lane and back again. With the chance `elsewhere`, or if its place is taken, to another node."""
    vehicle = it.vehicle
    take_over(vehicle, True)
    yield 0.1
    _, x, y, floor = vehicle.chassis.pose(it.loop.now)
    yield from _take_aside(it)
    goes_back = it.rng.random() >= elsewhere
    if goes_back and not vehicle.traits.line_guided:
        yield from _walk(it, (x, y))
    if not goes_back or not it.is_free(x, y, floor):
        vehicle.set_manual()
        yield from _set_on_free_node(it)
        vehicle.set_manual(False)
    take_over(vehicle, False)


def whereabouts(vehicle: VdaVehicle, now: float) -> Json:
    """The fields of `locate_vehicle`, as an operator who stands beside it would give them."""
    chassis = vehicle.chassis
    if chassis.standing_on and not chassis.between_nodes:
        return {"vehicle": vehicle.name, "node": chassis.node}
    _, x, y, floor = chassis.pose(now)
    return {"vehicle": vehicle.name, "x": x, "y": y, "theta": chassis.theta_at(now), "map": floor}


def _delocalised(it: Incident) -> Steps:
    """An operator tells the daemon where it stands. Should that not reach it, its own panel is used."""
    it.vehicle.lose_position()
    yield it.seconds
    it.command("locate_vehicle", **whereabouts(it.vehicle, it.loop.now))
    yield LATEST
    it.vehicle.relocalise()


def _operator(it: Incident) -> Steps:
    layout, vehicle = it.vehicle.chassis.layout, {"vehicle": it.vehicle.name}
    open_lanes = [lane.id for lane in layout.lanes.values() if not lane.closed]
    both_ways = it.rng.random() < 0.5
    pairs: list[tuple[str, str, Json]] = [
        ("pause", "resume", {}),
        ("pause", "resume", vehicle),
        ("take_out_of_service", "return_to_service", vehicle),
        ("close_lane", "open_lane", {"lane": it.rng.choice(open_lanes), "both_ways": both_ways}),
        ("close_station", "open_station", {"station": it.rng.choice(list(layout.stations))}),
    ]
    start, end, fields = it.rng.choice(pairs)
    it.command(start, **fields)
    yield it.seconds
    it.command(end, **fields)


FAULTS: dict[str, Fault] = {
    "silence": partial(_between, VdaVehicle.go_silent, VdaVehicle.come_back),
    "disconnect": partial(_between, VdaVehicle.lose_connection, VdaVehicle.reconnect),
    "loss": partial(_radio, "loss", 0.1, 0.6),
    "delay": partial(_radio, "delay", 1, LATEST),
    "reorder": partial(_radio, "jitter", 1, LATEST),
    "repeat": partial(_radio, "repeats", 0.2, 1),
    "manual": partial(_switched, VdaVehicle.set_manual),
    "breakdown": partial(_between, VdaVehicle.break_down, VdaVehicle.repair),
    "estop": partial(_switched, VdaVehicle.emergency_stop),
    "reboot": _reboot,
    "pick": partial(_failed, "pick"),
    "drop": partial(_failed, "drop"),
    "gauge": _gauge,
    "standby": _standby,
    "push": partial(_moved_by_hand, VdaVehicle.set_manual, 0.5),
    "steer": partial(_moved_by_hand, VdaVehicle.intervene, 0.0),
    "delocalise": _delocalised,
    "operator": _operator,
}
USUAL = ("silence", "disconnect", "loss", "manual", "breakdown", "estop", "reboot", "pick", "drop")


def fault_kinds(text: str | None) -> Sequence[str]:
    """From a list with commas, or `all`."""
    if text is None:
        return USUAL
    kinds = list(FAULTS) if text == "all" else [kind.strip() for kind in text.split(",")]
    for kind in kinds:
        if kind not in FAULTS:
            raise InputError(
                f"there is no fault {kind!r}; choose all, or from {', '.join(FAULTS)}", "--fault-kinds"
            )
    return kinds


def play(loop: Loop, steps: Steps) -> None:
    """Takes the first step now, and each further one when it is due."""
    if (seconds := next(steps, None)) is not None:
        loop.at(loop.now + seconds, partial(play, loop, steps))


def fail_devices(
    loop: Loop, devices: Sequence[SimulatedDevice], per_hour: float, seed: int, until: float = math.inf
) -> None:
    """Each door and lift in turn reports a fault, jams without saying so, or falls silent."""

    def one_after_another(device: SimulatedDevice, rng: random.Random) -> Steps:
        while loop.now + (pause := rng.expovariate(per_hour / 3600)) < until:
            yield pause
            setattr(device, kind := rng.choice(("faulty", "jammed", "silent")), True)
            yield rng.uniform(_SHORTEST, 2 * _LONGEST)
            setattr(device, kind, False)

    for device in devices if per_hour else ():
        play(loop, one_after_another(device, random.Random(f"{seed} {device.subscriptions[0]}")))


class Faults:
    """Causes faults until the loop's time is `until`. Those under way then still run their course."""

    def __init__(self, loop: Loop, fleet: Sequence[VdaVehicle], seed: int, until: float = math.inf) -> None:
        self.begun: Counter[str] = Counter()
        self.under_way: list[tuple[str, str]] = []
        """Vehicle and kind."""
        self._loop, self._fleet, self._seed, self._until = loop, fleet, seed, until

    def add(self, kinds: Sequence[str], per_hour: float) -> None:
        """Each vehicle has one of these at a time, on average after 1 / `per_hour` hours without one."""
        for vehicle in self._fleet if per_hour else ():
            rng = random.Random(f"{self._seed} {vehicle.name} {' '.join(kinds)}")
            play(self._loop, self._one_after_another(vehicle, kinds, per_hour, rng))

    def _one_after_another(
        self, vehicle: VdaVehicle, kinds: Sequence[str], per_hour: float, rng: random.Random
    ) -> Steps:
        while self._loop.now + (pause := rng.expovariate(per_hour / 3600)) < self._until:
            yield pause
            kind, seconds = rng.choice(kinds), rng.uniform(_SHORTEST, _LONGEST)
            self.begun[kind] += 1
            self.under_way.append((vehicle.name, kind))
            yield from FAULTS[kind](Incident(self._loop, vehicle, self._fleet, rng, seconds))
            self.under_way.remove((vehicle.name, kind))
