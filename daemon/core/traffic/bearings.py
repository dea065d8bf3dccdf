"""Holds what vehicles report of their headings against what is planned for them."""

import shapely

from daemon.core.traffic import clearance, stances
from daemon.core.traffic.stances import Stance
from daemon.core.traffic.state import State
from schemas.outlines import Point, Polygon
from solvers.routing.graph import NONE
from solvers.routing.poses import ALIKE, wrapped


class Bearings:
    def __init__(self, state: State) -> None:
        self._state = state

    def is_outlined(self, vehicle: str) -> bool:
        known = self._state.vehicles.get(vehicle)
        return bool(known and known.profile.outlined)

    def outline(self, vehicle: str) -> Polygon:
        """With the load that it has or is about to have. Empty for a disc."""
        known = self._state.vehicles.get(vehicle)
        if known is None or (steering := known.profile.body.steering) is None:
            return ()
        return (known.loaded and steering.loaded) or steering.outline

    def differs(self, vehicle: str, also: tuple[str, ...], stance: Stance) -> bool:
        """Whether a vehicle that stands like this has to be placed anew."""
        state, known = self._state, self._state.vehicles[vehicle]
        kind, pose = known.profile.kind, state.router.nodes.item(known.slot, 0)
        if kind is None:
            return False
        planned, hold = kind.poses.poses[pose - kind.first_node], known.hold
        if kind.outlined and not (stance.between or hold.loose or also):
            return not stances.stands_in(kind, pose - kind.first_node, stance)
        nodes = [state.floor.network.node_number[node] for node in also]
        found, needed = stances.settle(known.profile, planned.node, nodes, stance, planned.full, pose)
        if planned.heading is None and found == pose:
            return False
        return found != pose or needed[:2] != hold[:2]

    def kept_heading(self, vehicle: str, driven: bool) -> float | None:
        """Its heading by its orders. If it has `driven` some of its base, that must be straight."""
        state, known = self._state, self._state.vehicles.get(vehicle)
        if known is None or (kind := known.profile.kind) is None or known.hold.loose:
            return None
        base = state.router.route(known.slot)[: state.router.released.item(known.slot) * driven + 1]
        heading = kind.poses.poses[base["node"].item(0) - kind.first_node].heading
        moves = [
            kind.poses.moves[lane - kind.first_lane] for lane in base["lane"][1:].tolist() if lane != NONE
        ]
        moves += [] if known.hold.move is None else [kind.poses.moves[known.hold.move]]
        if heading is None or any(abs(move.last_turn) > ALIKE for move in moves):
            return None
        same = all(abs(wrapped(each - heading)) <= ALIKE for move in moves for each in move.drive.headings)
        return heading if same else None

    def covers(self, vehicle: str, also: tuple[str, ...], point: Point, heading: float) -> bool:
        """Whether its outline there is within its base, and what it holds because of the nodes `also`."""
        state, known = self._state, self._state.vehicles[vehicle]
        kind, floor = known.profile.kind, state.floor
        assert kind
        base = state.router.route(known.slot)[: state.router.released.item(known.slot) + 1]
        nodes, lanes = base["node"].tolist(), base["lane"][1:]
        beside = [floor.network.node_number[node] for node in also]
        places = [*nodes, *(lanes[lanes != NONE] + floor.size).tolist()]
        places += stances.astride(floor, known.profile, nodes[0], beside, known.hold)
        full = all(kind.poses.moves[lane - kind.first_lane].full for lane in lanes[lanes != NONE].tolist())
        full = full and kind.poses.poses[nodes[0] - kind.first_node].full
        body = kind.sweeps.sweeper(full).body(point, heading)
        areas = clearance.pieces(floor, kind, places)
        return bool(shapely.covers(areas, body).any() or shapely.covers(shapely.union_all(areas), body))
