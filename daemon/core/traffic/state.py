"""What traffic control knows: the floor, the timetable, and each vehicle's errand and condition."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from daemon.core.traffic import stances
from daemon.core.traffic.conflict_model import CLASSIC, SAFE
from daemon.core.traffic.demand import Demand
from daemon.core.traffic.floor import Floor, Obstacle, Profile
from daemon.core.traffic.gates import Gates
from daemon.core.traffic.map_updates import MapUpdates
from daemon.core.traffic.model import Purpose, Stop, Wait
from daemon.core.traffic.parking import Parking
from daemon.core.traffic.stances import Hold, Stance
from schemas.layout import Layout
from schemas.reasons.reason import Reason
from schemas.settings.traffic import USUAL_DRIVING_PRICE, TrafficSettings
from solvers.routing.graph import NONE, Rows
from solvers.routing.router import NO_STEPS, Errand, Router

# Seconds of detour that are worth taking so as not to make a vehicle move.
_TOLL_BUSY, _TOLL_IDLE, _TOLL_STAYING = 1.0, 6.0, 90.0
_LEAST_TOLL = 0.25
_NO_HOLD = Hold()


@dataclass(eq=False, slots=True)
class Vehicle:
    name: str
    slot: int
    """Its row in the timetable."""
    profile: Profile
    loaded: bool = False
    """At the end of its base."""
    also: tuple[str, ...] = ()
    """Further nodes that it holds until its next step ends, with the lanes between all of them."""
    point: tuple[float, float] | None = None
    """Where exactly it stands, if that is known. Not stored, since each of its states says it again."""
    heading: float | None = None
    """Likewise."""
    hold: Hold = _NO_HOLD
    retired: bool = False
    """It will not be moved again once it has parked, so it has to park where it is in nobody's way."""
    immobile: Reason | None = None
    """Why it is, if it is."""
    overlaps: list[str] = field(default_factory=list)
    stops: list[Stop] = field(default_factory=list)
    """Those that are not released."""
    planned: int = 0
    """How many of them its route has."""
    last_stop: int = NONE
    """The number of the last step that is a stop."""
    purposes: dict[int, Purpose] = field(default_factory=dict)
    """Of its released stops, by step number."""
    staying: bool = False
    """It was told to stay where its last released stop is."""
    priority: int = 1
    sent_at: float = 0.0
    promised: float = math.inf
    """When its planned stops would have been done on an empty floor."""
    failures: int = 0
    trouble: Wait | None = None
    """Why its next stops are not planned."""
    waiting: Wait | None = None
    errand: tuple[object, Errand] | None = None
    """The last one that was made for it, and what from."""

    @property
    def frozen(self) -> bool:
        return self.immobile is not None or bool(self.overlaps)


@dataclass
class Clock:
    """What is remembered from one round to the next."""

    now: float = 0.0
    epoch: int = 0
    """Raised whenever all routes get new times."""
    timed: float = 0.0
    """When that last was."""
    seed: int = 0
    reviewed: float = 0.0
    """When the whole fleet's routes were last looked at."""
    turn: int = 0
    """Where in the fleet the next review begins."""
    drifted: bool = False
    releasing: bool = True


class State:
    def __init__(self, layout: Layout, settings: TrafficSettings) -> None:
        self.model = CLASSIC if settings.classic else SAFE
        self.thrift = min(1.0, settings.driving_price / USUAL_DRIVING_PRICE)
        """From 1 down to 0, where only time counts and moving a vehicle aside costs nothing."""
        self.windowed = False
        """Only the next few steps are planned, and only the bases are stored."""
        self.stuck_seconds = settings.stuck_seconds
        self.floor = Floor(layout, self.model)
        self.demand = Demand(self.floor, always=settings.spread)
        self.map_updates = MapUpdates(self.floor)
        self.gates = Gates(self.floor)
        self.parking = Parking(self.floor, self.gates.beside, self.thrift)
        self.router = Router(self.floor.graph, settings.driving_price)
        self.floor.on_new_graph = self._take_new_graph
        self.vehicles: dict[str, Vehicle] = {}
        self.slots: dict[int, Vehicle] = {}
        self.clock = Clock()
        self.now = 0.0
        """The time that plans start from."""
        self.due: dict[str, float] = {}
        """From when each vehicle's route has to be planned or looked at."""
        self.broken: set[str] = set()
        """Vehicles whose unreleased steps cannot be driven any more."""
        self.rerouted: set[str] = set()
        self.touched: set[str] = set()
        """These two are emptied by each `advance`: new routes, and any other change to store."""

    def in_order(self, names: Iterable[str]) -> list[Vehicle]:
        return [self.vehicles[name] for name in sorted(names) if name in self.vehicles]

    def retime(self) -> None:
        if not self.model.headway:
            self.router.retime(self.now)
        self.clock.epoch, self.clock.timed = self.clock.epoch + 1, self.now

    def enrol(self, name: str, profile: Profile, slot: int | None = None) -> Vehicle:
        if slot is None:
            slot = next(slot for slot in range(len(self.slots), -1, -1) if slot not in self.slots)
        self.router.make_room(vehicles=slot + 1)
        self.vehicles[name] = self.slots[slot] = Vehicle(name, slot, profile)
        return self.slots[slot]

    def take_stance(self, vehicle: Vehicle, node: str, stance: Stance) -> int:
        """Notes what it holds by standing so on the node or near it. Returns where its route begins."""
        network, slot = self.floor.network, vehicle.slot
        number, also = network.node_number[node], [network.node_number[each] for each in vehicle.also]
        # A pick needs room for the load, and one who stands on a station should not have to leave for that.
        full = vehicle.loaded or (vehicle.profile.kind is not None and number in network.plain.station_nodes)
        before = self.router.nodes.item(slot, 0) if self.router.count[slot] else None
        start, vehicle.hold = stances.settle(vehicle.profile, number, also, stance, full, before)
        return start

    def widen(self, vehicle: Vehicle) -> bool:
        """Gives a loaded vehicle's base the loaded outline. False if it has that already."""
        kind, slot = vehicle.profile.kind, vehicle.slot
        if not (kind and kind.poses.steering.loaded and vehicle.loaded):
            return False
        poses, released = kind.poses, self.router.released.item(slot)
        base = self.router.copy_of(slot, 0)[: released + 1]
        before, moves = base.tobytes(), np.flatnonzero(base["lane"] >= kind.first_lane)
        base["node"] = [
            kind.first_node + poses.with_load(at - kind.first_node) for at in base["node"].tolist()
        ]
        base["lane"][moves] = [
            kind.first_lane + poses.loaded_move(at - kind.first_lane) for at in base["lane"][moves].tolist()
        ]
        move = vehicle.hold.move if vehicle.hold.move is None else poses.loaded_move(vehicle.hold.move)
        if base.tobytes() == before and move == vehicle.hold.move:
            return False
        self.drop_tail(vehicle)
        self.router.rewrite(slot, -1, NO_STEPS)
        vehicle.hold = vehicle.hold._replace(move=move)
        self._set_astride(vehicle, base["node"].item(0))
        self.router.rewrite(slot, -1, base)
        return True

    def resize(self, vehicle: Vehicle, full: bool) -> None:
        """Gives an empty vehicle that stands with no route room for a load, or takes that away."""
        kind, router, slot = vehicle.profile.kind, self.router, vehicle.slot
        if not (kind and kind.poses.steering.loaded) or vehicle.loaded or vehicle.frozen or vehicle.also:
            return
        before = router.copy_of(slot, 0)
        pose = kind.poses.poses[before["node"].item(0) - kind.first_node]
        if len(before) > 1 or pose.heading is None or pose.full == full:
            return
        route = before.copy()
        route["node"] = kind.first_node + kind.poses.number[pose._replace(full=full)]
        router.rewrite(slot, -1, route)
        if self.clashing(vehicle):
            router.rewrite(slot, -1, before)
        else:
            self.set_toll(vehicle)
            self.rerouted.add(vehicle.name)

    def _take_new_graph(self) -> None:
        """Places have new numbers if the network has grown."""
        placed = [vehicle for vehicle in self.vehicles.values() if self.router.count[vehicle.slot]]
        for vehicle in placed:
            self._set_astride(vehicle, self.router.nodes.item(vehicle.slot, 0))
        self.router.change_graph(self.floor.graph)
        self.gates.span_network()
        for vehicle in placed:
            self.note_obstacle(vehicle)

    def put(self, vehicle: Vehicle, route: Rows, first: int, released: int, moved_at: float) -> None:
        """Gives it a whole route, whose first step has the number `first`."""
        router, profile = self.router, vehicle.profile
        router.rewrite(vehicle.slot, -1, NO_STEPS)
        self.floor.fit(profile.radius)
        self._set_astride(vehicle, route["node"].item(0))
        row = router.table.vehicles[vehicle.slot]
        row["first"], row["released"], row["moved_at"], row["frozen"] = (
            first,
            released,
            moved_at,
            vehicle.frozen,
        )
        row["radius"], row["turn_speed"] = profile.radius, profile.body.turn_speed
        row["longest_base"], row["blocker"] = 2**31, NONE
        router.rewrite(vehicle.slot, -1, route)
        self.set_toll(vehicle)

    def hold_also(self, vehicle: Vehicle, also: tuple[str, ...], loose: bool = False) -> None:
        """Its route stays as it is."""
        route = self.router.copy_of(vehicle.slot, 0)
        self.router.rewrite(vehicle.slot, -1, NO_STEPS)
        vehicle.also, vehicle.hold = also, vehicle.hold._replace(loose=loose or vehicle.hold.loose)
        self._set_astride(vehicle, route["node"].item(0))
        self.router.rewrite(vehicle.slot, -1, route)

    def _set_astride(self, vehicle: Vehicle, node: int) -> None:
        router, also = self.router, [self.floor.network.node_number[each] for each in vehicle.also]
        astride = stances.astride(self.floor, vehicle.profile, node, also, vehicle.hold)
        router.make_room(astride=len(astride))
        router.table.astride[vehicle.slot] = NONE
        router.table.astride[vehicle.slot, : len(astride)] = astride

    def reroute(self, vehicle: Vehicle, keep: int, tail: Rows) -> None:
        """Replaces the steps after index `keep`. `planned` and `last_stop` must already be right."""
        self.router.rewrite(vehicle.slot, keep, tail)
        self.set_toll(vehicle)

    def drop_tail(self, vehicle: Vehicle) -> None:
        vehicle.planned, vehicle.last_stop = 0, max(vehicle.purposes, default=NONE)
        self.reroute(vehicle, self.router.released[vehicle.slot], NO_STEPS)

    def set_toll(self, vehicle: Vehicle) -> None:
        router, slot, busy = self.router, vehicle.slot, self.is_busy(vehicle)
        if vehicle.frozen or (busy and self.stays(vehicle)):
            router.toll[slot] = math.inf
        else:
            toll = max(_LEAST_TOLL, self.thrift * (_TOLL_BUSY if busy else _TOLL_IDLE))
            router.toll[slot] = _TOLL_STAYING if vehicle.staying and not busy else toll
            router.grace[slot] = vehicle.profile.exit_seconds[self.last_node(vehicle)]

    def is_busy(self, vehicle: Vehicle) -> bool:
        """Its route has a stop that it has not finished."""
        return bool(vehicle.last_stop > self.router.first[vehicle.slot])

    def stays(self, vehicle: Vehicle) -> bool:
        return vehicle.stops[vehicle.planned - 1].stay if vehicle.planned else vehicle.staying

    def ends_loaded(self, vehicle: Vehicle) -> bool:
        return vehicle.stops[vehicle.planned - 1].loaded_after if vehicle.planned else vehicle.loaded

    def base_node(self, vehicle: Vehicle) -> int:
        return int(self.router.nodes[vehicle.slot, self.router.released[vehicle.slot]])

    def base_time(self, vehicle: Vehicle) -> float:
        return max(self.now, float(self.router.ends[vehicle.slot, self.router.released[vehicle.slot]]))

    def last_node(self, vehicle: Vehicle) -> int:
        return int(self.router.nodes[vehicle.slot, self.router.count[vehicle.slot] - 1])

    def next_stop(self, vehicle: Vehicle) -> int:
        """The number of the step at which it makes its next unreleased stop, or else ends its route."""
        lanes, slot = self.router.tail(vehicle.slot)["lane"], vehicle.slot
        index = int(np.append(np.flatnonzero(lanes == NONE), len(lanes) - 1)[0])
        return int(self.router.first[slot] + self.router.released[slot]) + 1 + index

    def work_end(self, vehicle: Vehicle) -> int:
        """The index after which its route only leads out of the way."""
        router = self.router
        return int(max(router.released[vehicle.slot], vehicle.last_stop - router.first[vehicle.slot]))

    def clashing(self, vehicle: Vehicle, low: int = 0, high: int | None = None) -> list[Vehicle]:
        """Those whose routes collide with these steps of its own."""
        high = int(self.router.count[vehicle.slot]) if high is None else high
        return [self.slots[slot] for slot in self.router.clashes(vehicle.slot, low, high)]

    def held_places(self, vehicle: Vehicle, steps: Rows) -> tuple[int, ...]:
        """The nodes and lanes of some of its steps, and whatever it stands astride."""
        lanes, astride = steps["lane"][1:], self.router.table.astride[vehicle.slot]
        places = np.concatenate(
            [steps["node"], lanes[lanes != NONE] + self.floor.size, astride[astride != NONE]]
        )
        return tuple(places.tolist())

    def note_obstacle(self, vehicle: Vehicle) -> None:
        places = self.held_places(vehicle, self.router.route(vehicle.slot)) if vehicle.immobile else ()
        self.floor.set_obstacle(vehicle.name, Obstacle(places, vehicle.profile.radius) if places else None)

    def plan_soon(self, vehicle: Vehicle) -> None:
        self.due[vehicle.name] = -math.inf
        self.touched.add(vehicle.name)
