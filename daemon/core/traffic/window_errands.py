"""Tells the window planner what each vehicle can drive, where it has to go, and where it may wait."""

import math

import numpy as np

from daemon.core.traffic import errands
from daemon.core.traffic.floor import Profile
from daemon.core.traffic.jams import not_traps
from daemon.core.traffic.planning import feasible_stops, make_room_for_load
from daemon.core.traffic.state import State, Vehicle
from schemas.settings.traffic import USUAL_DRIVING_PRICE
from solvers.routing.refuges import Regions, regions
from solvers.routing.search import GO, STAY
from solvers.routing.window.guidance import Driver, Goal
from solvers.routing.window.moves import Turning
from solvers.routing.window.planner import Rest, Visit, WindowPlanner
from solvers.routing.window.plans import HOLD, LINGER, MOST_STOPS, PARK

# Seconds of driving: to park where one vehicle passes each tick, on another's node, and anywhere but here.
_IN_THE_FLOW, _TAKEN, _MOVING = 400.0, 1e5, 2.0


class WindowErrands:
    """It fits one graph, one set of profiles and one size of the timetable."""

    def __init__(self, state: State, base_seconds: float) -> None:
        self._state, floor = state, state.floor
        self._graph, self._revision = floor.graph, floor.revision
        profiles = dict.fromkeys(vehicle.profile for vehicle in state.in_order(state.vehicles))
        drivers = [(profile, load) for profile in profiles for load in range(1 + profile.minds_load)]
        self._rows = {driver: row for row, driver in enumerate(drivers)}
        self._regions: dict[int, Regions] = {}
        seconds = np.concatenate([profile.open_seconds[0] for profile in profiles])
        tick = state.model.step or float(np.median(seconds[seconds < math.inf].tolist() or [1.0]))
        turns = any(not each.kind and each.body.turn_speed < math.inf for each in profiles)
        self.planner = WindowPlanner(
            floor.graph,
            floor.network.base_lane,
            Turning.WITH_THE_MOVE if turns else Turning.FREE,
            self._drivers(),
            len(state.router.count),
            tick=tick,
            base_seconds=0.0 if state.model.headway else base_seconds,
        )
        self._fence_in()

    def fits(self, vehicles: list[Vehicle]) -> bool:
        state = self._state
        same = self._graph is state.floor.graph and len(self.planner.members) == len(state.router.count)
        return same and all((vehicle.profile, 0) in self._rows for vehicle in vehicles)

    def follow_floor(self) -> bool:
        """True if a closure or an obstacle has changed, so that everybody has to be directed again."""
        if changed := self._revision != self._state.floor.revision:
            self._revision, self._regions = self._state.floor.revision, {}
            self.planner.guidance.set_drivers(self._drivers())
            self._fence_in()
        return changed

    def direct(self, vehicle: Vehicle, held_back: bool = False) -> None:
        """One that is `held_back` has no way for now, so it must not push towards its stops."""
        state, profile = self._state, vehicle.profile
        before, vehicle.trouble = vehicle.trouble, None
        make_room_for_load(state, vehicle)
        count = min(len(vehicle.stops), MOST_STOPS) * (not (vehicle.frozen or held_back))
        if count and not self._is_plain_sailing(vehicle):
            count = min(feasible_stops(state, vehicle), MOST_STOPS)
        if before and vehicle.trouble:
            vehicle.trouble = vehicle.trouble._replace(since=before.since)
        elif vehicle.failures:
            vehicle.trouble = before  # the escort's verdict stands until the vehicle gets on again
        visits, loaded, stays = [], vehicle.loaded, vehicle.staying
        for number, stop in enumerate(vehicle.stops[:count]):
            nodes = state.floor.goals(stop.nodes, profile)
            if profile.kind:
                nodes = not_traps(state, vehicle, number, nodes, profile.kind)
            goal = Goal(self._row(profile, loaded), tuple(nodes))
            visits.append(Visit(goal, errands.dwell(state, stop), state.model.up(stop.not_before)))
            loaded, stays = stop.loaded_after, stop.stay
        kind = HOLD if stays else LINGER if count or held_back or state.is_busy(vehicle) else PARK
        self.planner.send(vehicle.slot, visits, Rest(kind, self._row(profile, loaded)), vehicle.priority)

    def price_parking(self) -> None:
        """As for routes, and dearer where traffic flows."""
        state, planner = self._state, self.planner
        parked, base_node = planner.kinds == PARK, state.floor.network.base_node
        if not parked.any():
            return
        nodes = planner.moves.node[planner.members["state"][parked | (planner.kinds == HOLD)]]
        taken = np.isin(base_node, base_node[nodes])
        flow = planner.guidance.flows.through_nodes(planner.guidance.busy)
        for (profile, load), row in self._rows.items():
            if (planner.legs["row"][parked, 0] == row).any():
                origin = int(self._regions_of(row).home.argmax())
                prices = state.parking.ends(profile, bool(load), origin, idle=True).prices
                prices = prices + _IN_THE_FLOW * flow
                planner.guidance.set_parking(row, prices[GO] + _MOVING + _TAKEN * taken, prices[STAY])

    def _is_plain_sailing(self, vehicle: Vehicle) -> bool:
        """All its stops are due and within reach. This saves a distance table for each of them."""
        state, loaded = self._state, vehicle.loaded
        nodes = [state.base_node(vehicle)]
        for stop in vehicle.stops:
            label = self._regions_of(self._row(vehicle.profile, loaded)).label
            goals = state.floor.goals(stop.nodes, vehicle.profile)
            if stop.not_before > state.now or len({label.item(node) for node in (*nodes, *goals)}) > 1:
                return False
            nodes, loaded = goals, stop.loaded_after
        return True

    def _fence_in(self) -> None:
        for row in self._rows.values():
            self.planner.guidance.set_home(row, self._regions_of(row).home)

    def _regions_of(self, row: int) -> Regions:
        if row not in self._regions:
            self._regions[row] = regions(self._state.floor.network, self._drivers()[row].lane_seconds)
        return self._regions[row]

    def _row(self, profile: Profile, loaded: bool) -> int:
        return self._rows[profile, profile.load(loaded)]

    def _drivers(self) -> list[Driver]:
        price = USUAL_DRIVING_PRICE * self._state.thrift
        return [Driver(profile.seconds[load], profile.body.turn_speed, price) for profile, load in self._rows]
