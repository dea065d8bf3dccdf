"""Traffic control as the fleet sees it. Deterministic, and time is an input."""

import math
from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType

import numpy as np

from daemon.core.effects import Outbox, Records
from daemon.core.traffic import overlaps, reasons, records
from daemon.core.traffic.bearings import Bearings
from daemon.core.traffic.body import Body
from daemon.core.traffic.crowding import may_want_window, room_to_drive
from daemon.core.traffic.floor import AS_BUILT, Restrictions
from daemon.core.traffic.gates import Gate, Passage
from daemon.core.traffic.map_updates import MapUpdates
from daemon.core.traffic.model import Purpose, Reach, Step, Stop, Wait
from daemon.core.traffic.rounds import Rounds
from daemon.core.traffic.route import Route
from daemon.core.traffic.stances import Hold, Stance
from daemon.core.traffic.state import State, Vehicle
from daemon.core.traffic.zones import Zones
from schemas.layout import Layout
from schemas.reasons.reason import Reason
from schemas.settings.traffic import TrafficSettings
from solvers.routing.execution import pass_step
from solvers.routing.graph import NONE
from solvers.routing.router import NO_STEPS, standing
from solvers.routing.warm_up import warm_up
from solvers.routing.window.warm_up import warm_up as warm_up_window

# A vehicle that has finished waits this long for more work before it sets off to park.
_LINGER_SECONDS = 2.0


class Traffic:
    """Every method but `advance` only takes note. Each batch of them has to end with an `advance`."""

    def __init__(self, layout: Layout, settings: TrafficSettings, out: Outbox) -> None:
        self.settings, self._state = settings, State(layout, settings)
        self._rounds = Rounds(self._state, settings, out)
        self._archive = records.Archive(self._state, out)
        self.demand = self._state.demand
        self.bearings, self.zones = Bearings(self._state), Zones(self._state.floor)
        self._steps: dict[str, Route] = {}
        self._steps_epoch = 0
        self._blocked: dict[str, dict[str, Reason]] = {}

    def __contains__(self, vehicle: str) -> bool:
        return vehicle in self._state.vehicles

    def prepare(self, bodies: Collection[Body]) -> None:
        """Works out now what would otherwise hold up the first vehicle of each of these."""
        self._state.floor.prepare(bodies)

    def place(
        self,
        vehicle: str,
        body: Body,
        node: str,
        now: float,
        *,
        loaded: bool = False,
        also: tuple[str, ...] = (),
        stance: Stance | None = None,
    ) -> list[str]:
        """It stands on `node` with no order, or between that and `also`. This overrides every plan.

        Returns the vehicles whose base runs into it, which have to be stopped.
        """
        state, router = self._state, self._state.router
        profile, known = state.floor.profile(body), state.vehicles.get(vehicle)
        number = int(router.first[known.slot] + router.count[known.slot]) if known else 0
        placed = known or state.enrol(vehicle, profile)
        placed.profile, placed.loaded, placed.also = (
            profile,
            loaded,
            tuple(each for each in also if each != node),
        )
        placed.purposes, placed.planned, placed.last_stop, placed.staying = {}, 0, NONE, False
        self._set_stops(placed, [], now)
        start = state.take_stance(placed, node, stance or Stance(between=bool(also)))
        route = standing(start, self._rounds.start_time(now))
        state.put(placed, route, number, 0, now)
        endangered = self._take_floor(placed)
        state.due[vehicle] = now + _LINGER_SECONDS
        return endangered

    def hold_also(self, vehicle: str, also: tuple[str, ...], loose: bool = False) -> list[str]:
        """Replaces the nodes that it holds beside its route, which stays. Returns what `place` does.

        An outline that is `loose` may face any way on them, until its next step ends.
        """
        state, known = self._state, self._state.vehicles[vehicle]
        if also == known.also and loose <= known.hold.loose:
            return []
        state.hold_also(known, also, loose)
        return self._take_floor(known)

    def set_point(
        self, vehicle: str, point: tuple[float, float] | None, heading: float | None = None
    ) -> None:
        """Where a vehicle with no order stands. Two that hold the same node may be well apart."""
        known = self._state.vehicles[vehicle]
        known.point, known.heading = point, heading

    def remove(self, vehicle: str) -> None:
        state = self._state
        if (gone := state.vehicles.get(vehicle)) is None:
            return
        overlaps.set_overlaps(state, gone, [])
        state.router.rewrite(gone.slot, -1, NO_STEPS)
        state.router.released[gone.slot], state.router.blocker[gone.slot] = 0, NONE
        state.floor.set_obstacle(vehicle, None)
        del state.vehicles[vehicle], state.slots[gone.slot]
        state.due.pop(vehicle, None)
        state.rerouted.add(vehicle)
        self._rounds.retry_troubled()

    def set_loaded(self, vehicle: str, loaded: bool) -> None:
        """What it carries once its released steps are done."""
        known = self._state.vehicles.get(vehicle)
        if known and known.loaded != loaded:
            known.loaded = loaded
            if self._state.widen(known):
                self._take_floor(known)
            self._check_lanes(known)
            self._state.plan_soon(known)

    def set_immobile(self, vehicle: str, why: Reason | None) -> None:
        """An immobile vehicle keeps its base and loses its stops. Others go round, or are told `why`."""
        known = self._state.vehicles.get(vehicle)
        if known and known.immobile != why:
            known.immobile = why
            overlaps.refreeze(self._state, known)
            if why:
                self._set_stops(known, [], known.sent_at)
            self._rounds.retry_troubled()

    def set_retired(self, vehicle: str, retired: bool) -> None:
        """Once it has no stops, a retired vehicle parks where it is in nobody's way."""
        known = self._state.vehicles.get(vehicle)
        if known and known.retired != retired:
            known.retired = retired
            self._state.plan_soon(known)

    def stands_clear(self, vehicle: str) -> bool:
        """It has parked, on a node where it could stay for good."""
        state, known = self._state, self._state.vehicles[vehicle]
        if known.also or state.router.count[known.slot] > 1 or vehicle in state.due:
            return False
        return state.parking.is_clear(known.profile, known.loaded, state.last_node(known))

    def send(self, vehicle: str, stops: Sequence[Stop], now: float, *, priority: int = 1) -> None:
        """Replaces the stops that are not released. Planning is retried until it works."""
        state, known = self._state, self._state.vehicles[vehicle]
        leaves = known.staying and (bool(stops) or max(known.purposes) <= state.router.first[known.slot])
        if known.priority != priority:
            known.priority = priority
            state.touched.add(vehicle)
        if known.stops == list(stops) and not leaves:
            return
        known.staying = known.staying and not leaves
        if known.planned:
            # The old route stays as the fallback, without its stops.
            tail = state.router.tail(known.slot)
            known.planned, known.last_stop = 0, max(known.purposes, default=NONE)
            state.reroute(known, state.router.released[known.slot], tail[tail["lane"] != NONE])
            state.rerouted.add(vehicle)
            if known.also:
                state.broken.add(vehicle)
        self._set_stops(known, list(stops), now)
        state.set_toll(known)
        self._check_lanes(known)

    def passed(self, vehicle: str, number: int, now: float) -> None:
        """It has reported reaching a released step, or finishing it if that is a stop."""
        state, router, known = self._state, self._state.router, self._state.vehicles[vehicle]
        index = int(min(number - router.first[known.slot], router.released[known.slot]))
        if index <= 0:
            return
        was_busy = state.is_busy(known)
        self._rounds.note_delay(pass_step(router.table, known.slot, index, now))
        known.also, known.point, known.heading, known.hold = (), None, None, Hold()
        state.touched.add(vehicle)
        self._steps.pop(vehicle, None)
        if was_busy and not state.is_busy(known):
            state.set_toll(known)
            state.due.setdefault(vehicle, now + (0.0 if known.stops else _LINGER_SECONDS))
            if known.staying:
                self._rounds.retry_troubled()
        if router.count[known.slot] == 1 and state.parking.in_a_block[state.last_node(known)]:
            state.due.setdefault(vehicle, now + _LINGER_SECONDS)  # it may have been pushed in there
        if known.frozen:
            state.note_obstacle(known)
            overlaps.part(state, known)
            self._rounds.retry_troubled()

    def set_closed(self, lane: str, closed: bool) -> None:
        """One direction. Released moves stand, and no more are released onto it."""
        state = self._state
        if closed != (lane in state.floor.closed):
            state.floor.set_closed(state.floor.closed ^ {lane})
            self._archive.store_closures()
            self._check_all_lanes()

    def set_blocked(self, cause: str, lanes: dict[str, Reason]) -> bool:
        """All the lanes that count as closed for this cause. They are not stored. True if that is news."""
        if news := lanes != self._blocked.get(cause, {}):
            self._blocked[cause] = lanes
            causes = sorted(self._blocked.items())
            self._state.floor.set_blocked({lane: why for _, each in causes for lane, why in each.items()})
            self._check_all_lanes()
        return news

    def set_no_standing(self, nodes: Collection[str]) -> None:
        """No new route ends on these, and idle vehicles that stand there drive off. Not stored."""
        state = self._state
        numbers = sorted(state.floor.network.node_number[node] for node in nodes)
        if state.parking.set_no_standing(numbers):
            for vehicle in state.vehicles.values():
                vehicle.errand = None
                if state.floor.network.base_node[state.last_node(vehicle)] in numbers:
                    state.plan_soon(vehicle)

    @property
    def blocked(self) -> Mapping[str, Reason]:
        return self._state.floor.blocked

    def set_shut(self, gates: Mapping[Gate, Reason]) -> None:
        """Routes lead through these as ever, but are not released through them."""
        self._state.gates.set_shut(gates)

    def passages(self, now: float) -> list[Passage]:
        return self._state.gates.passages(self._state.router, now)

    def name_of(self, passage: Passage) -> str:
        return self._state.slots[passage.slot].name

    def beside_gates(self) -> dict[str, list[str]]:
        """The vehicles whose last passed node is at either end of a gate, by that node."""
        state, found = self._state, dict[str, list[str]]()
        nodes = state.router.nodes[:, 0]
        for slot in np.flatnonzero(state.gates.beside[nodes] & (state.router.count > 0)).tolist():
            found.setdefault(state.floor.network.node_ids[nodes[slot]], []).append(state.slots[slot].name)
        return found

    @property
    def closed(self) -> Collection[str]:
        return self._state.floor.closed

    @property
    def room_to_drive(self) -> int:
        """How many vehicles may have work at once."""
        return room_to_drive(self._state, self.settings)

    @property
    def map_revision(self) -> int:
        """Raised whenever `reach` may give other answers, and when the estimates have caught up."""
        return self._state.floor.revision + self.map_updates.finished

    @property
    def map_updates(self) -> MapUpdates:
        return self._state.map_updates

    def advance(
        self, now: float, *, release: bool = True, longest_base: Mapping[str, int] = MappingProxyType({})
    ) -> list[str]:
        """Plans, improves, releases and stores. Returns the vehicles whose steps, base or wait changed."""
        state = self._state
        self.map_updates.advance(now)
        changed = self._rounds.run(now, release, longest_base)
        for name in state.rerouted:
            self._steps.pop(name, None)
        self._archive.store_changes()
        return sorted(changed)

    def next_wake(self, now: float) -> float:
        return min(self._rounds.next_wake(now), self.map_updates.next_wake(now))

    def steps(self, vehicle: str) -> Route:
        """From the last passed step to the end of the route, which is never left."""
        if self._steps_epoch != self._state.clock.epoch:
            self._steps_epoch, self._steps = self._state.clock.epoch, {}
        if vehicle in self._state.rerouted or vehicle not in self._steps:
            self._steps[vehicle] = Route(self._state, self._state.vehicles[vehicle])
        return self._steps[vehicle]

    def released(self, vehicle: str) -> int:
        """The number of the last released step."""
        router, slot = self._state.router, self._state.vehicles[vehicle].slot
        return int(router.first.item(slot) + router.released.item(slot))

    def last_passed(self, vehicle: str) -> int:
        return int(self._state.router.first.item(self._state.vehicles[vehicle].slot))

    def next_lane(self, vehicle: str) -> str | None:
        """The lane of its next step, if that is a released move."""
        router, slot = self._state.router, self._state.vehicles[vehicle].slot
        lane = router.lanes.item(slot, 1) if router.released.item(slot) else NONE
        return None if lane == NONE else self._state.floor.network.lane_ids[lane]

    def base(self, vehicle: str) -> Sequence[Step]:
        """The last passed step, and the released ones after it."""
        return self.steps(vehicle)[: self._state.router.released.item(self._state.vehicles[vehicle].slot) + 1]

    def also(self, vehicle: str) -> tuple[str, ...]:
        """The nodes that it holds beside its route."""
        known = self._state.vehicles.get(vehicle)
        return known.also if known else ()

    def overlapping(self, vehicle: str) -> list[str]:
        """The vehicles that hold floor which it holds too."""
        known = self._state.vehicles.get(vehicle)
        return list(known.overlaps) if known else []

    def released_stop(self, vehicle: str) -> Purpose | None:
        """The stop that is released and not yet done."""
        known = self._state.vehicles.get(vehicle)
        if known is None or not known.purposes or not self._state.router.released.item(known.slot):
            return None
        return known.purposes.get(self.released(vehicle))

    def wait(self, vehicle: str) -> Wait | None:
        """Why it stands, or has no route, although it has somewhere to go."""
        known = self._state.vehicles.get(vehicle)
        return known.waiting if known else None

    def reach(self, nodes: tuple[str, ...], body: Body, loaded: bool) -> Reach:
        """An estimate by node number, with the closures and the immobile vehicles as they now are."""
        return self.reach_under(self._state.floor.restrictions, nodes, body, loaded)

    def reach_under(
        self, restrictions: Restrictions, nodes: tuple[str, ...], body: Body, loaded: bool
    ) -> Reach:
        floor = self._state.floor
        profile = floor.profile(body)
        return floor.reach_under(restrictions, self.zones.stand_in(nodes, profile, loaded), profile, loaded)

    def stand_in(self, nodes: tuple[str, ...], body: Body, loaded: bool) -> tuple[str, ...]:
        """Goals with the same stand-in have the same reach."""
        return self.zones.stand_in(nodes, self._state.floor.profile(body), loaded)

    def open_reach(self, nodes: tuple[str, ...], body: Body, loaded: bool) -> Reach:
        """The same with every lane open and no vehicle in the way: it tells "never" from "not now"."""
        return self.reach_under(AS_BUILT, nodes, body, loaded)

    def usual_way(self, starts: Sequence[str], goal: tuple[str, ...], body: Body, loaded: bool) -> list[int]:
        """The quickest way as the floor was built, for `hindrances`. Empty if there is none."""
        state = self._state
        nodes = [state.floor.network.node_number[node] for node in starts]
        return reasons.usual_way(state, state.floor.profile(body), loaded, nodes, goal, as_built=True)

    def hindrances(self, way: list[int], body: Body) -> list[Reason]:
        """The closed lanes and the immobile vehicles on it."""
        return reasons.hindrances(self._state, way, self._state.floor.profile(body).radius)[0]

    def restore(self, stored: Records) -> None:
        self._archive.restore(stored)
        self._rounds.resume()
        self.map_updates.skip()

    def checkpoint(self) -> None:
        self._archive.store_all()

    def warm_up(self) -> None:
        """Compiles or loads the kernels."""
        warm_up()
        if may_want_window(self._state, self.settings):
            warm_up_window()

    def _take_floor(self, vehicle: Vehicle) -> list[str]:
        state = self._state
        met = [other for other in state.clashing(vehicle) if overlaps.meets_base(state, vehicle, other)]
        endangered = sorted(other.name for other in met if overlaps.meets_base(state, vehicle, other, 1))
        overlaps.set_overlaps(state, vehicle, met)
        overlaps.refreeze(state, vehicle)
        self._rounds.retry_troubled()
        return endangered

    def _set_stops(self, vehicle: Vehicle, stops: list[Stop], now: float) -> None:
        vehicle.stops, vehicle.sent_at, vehicle.promised = stops, now, math.inf
        vehicle.trouble, vehicle.failures = None, 0
        self._state.plan_soon(vehicle)

    def _check_all_lanes(self) -> None:
        for vehicle in self._state.vehicles.values():
            self._check_lanes(vehicle)
        self._rounds.retry_troubled()

    def _check_lanes(self, vehicle: Vehicle) -> None:
        """Breaks a tail that has a lane which is closed, or not for the load that it would carry there."""
        state, profile = self._state, vehicle.profile
        if profile.minds_load or state.floor.restrictions.closed:
            lanes = state.router.tail(vehicle.slot)["lane"]
            loads = np.array([vehicle.loaded, *(stop.loaded_after for stop in vehicle.stops)], np.int64)
            seconds = profile.seconds[loads[np.cumsum(lanes == NONE)], lanes]
            if np.isinf(seconds[lanes != NONE]).any():
                state.broken.add(vehicle.name)
