"""Whether a vehicle can get away from one that it overlaps, where either has an outline.

Their places conflict already, so this goes by the bodies themselves, where they really stand.
"""

from collections.abc import Iterable

import shapely

from daemon.core.traffic.floor import Floor
from daemon.core.traffic.state import State, Vehicle
from solvers.routing.posed_network import Kind
from solvers.routing.poses import wrapped
from solvers.routing.sweeps import Area, around

_SLIVER = 1e-4  # square metres that are only rounding
_CHORD_SLACK = 1.003  # two polygons for one circle differ by less than this


def pieces(floor: Floor, kind: Kind, places: Iterable[int]) -> list[Area]:
    """What an outline covers on those of the places that are its kind's. Envelopes are left out."""
    numbers: set[int] = set()
    for place in places:
        if place >= floor.size:
            numbers.update(kind.sweeps.of_move[place - floor.size - kind.first_lane])
        elif place >= kind.first_node:
            numbers.update(kind.sweeps.of_pose[place - kind.first_node])
    found = (kind.sweeps.pieces[number] for number in sorted(numbers))
    return [kind.sweeps.area(piece) for piece in found if not piece.is_envelope]


def drives_clear(state: State, vehicle: Vehicle, lane: int, other: Vehicle) -> bool:
    """A drive may stay on floor that both may be on, but covers no more of it. A turn has to be clear."""
    floor, kind, theirs = state.floor, vehicle.profile.kind, _body(state, other)
    start, end = floor.network.lanes[["start", "end"]].item(lane)
    swept, before = _area(state, vehicle, [floor.size + lane, end]), _area(state, vehicle, [start])
    turns = False
    if kind and kind.outlined:
        move = kind.poses.moves[lane - kind.first_lane]
        turns = (
            move.turn is None
            or abs(move.turn) + abs(move.last_turn) > 0.01
            or len({*move.drive.headings}) > 1
        )
        if vehicle.hold.loose and start == state.base_node(vehicle):
            heading = move.drive.headings[0] if move.drive.headings else None
            swept = shapely.union(swept, _lining_up(state, vehicle, kind, heading))
            turns = True
    fresh = shapely.intersection(swept if turns else shapely.difference(swept, before), theirs)
    return bool(fresh.area < _SLIVER)


def rolls_clear(state: State, vehicle: Vehicle, other: Vehicle) -> bool:
    """On its way to its own node."""
    floor, kind, node = state.floor, vehicle.profile.kind, state.base_node(vehicle)
    held = state.held_places(vehicle, state.router.route(vehicle.slot))
    if kind and kind.outlined and not vehicle.hold.loose:
        swept = _area(state, vehicle, held)
        if vehicle.point and vehicle.hold.move is not None:
            drive = kind.poses.moves[vehicle.hold.move].drive
            sweeper, at = kind.sweeps.sweeper(vehicle.loaded), floor.network.points[node].points[0]
            if len({*drive.headings}) == 1 and not kind.poses.moves[vehicle.hold.move].last_turn:
                swept = sweeper.driving((vehicle.point, at), drive.headings[:1] * 3)
        return not shapely.intersects(swept, _body(state, other))
    assert vehicle.point
    lines = [floor.network.lines[place - floor.size].points for place in held if place >= floor.size]
    ways = [(vehicle.point, *floor.network.points[node].points), *(line for line in lines if len(line) > 2)]
    way, theirs = shapely.MultiLineString(ways), _body(state, other)
    radius = vehicle.profile.body.radius
    if shapely.distance(way, theirs) >= radius:
        return True
    # A disc may leave floor that the other may be on too, if it covers no more of that.
    before = around(shapely.points(vehicle.point), radius * _CHORD_SLACK)
    fresh = shapely.intersection(shapely.difference(around(way, radius), before), theirs)
    return not vehicle.profile.outlined and bool(fresh.area < _SLIVER)


def _lining_up(state: State, vehicle: Vehicle, kind: Kind, heading: float | None) -> Area:
    """What a loose vehicle covers until it stands on its node with that heading."""
    sweeper, at = kind.sweeps.sweeper(vehicle.loaded), state.floor.network.points[state.base_node(vehicle)]
    point, own = vehicle.point, vehicle.heading
    if point is None or vehicle.also:
        return _area(state, vehicle, state.held_places(vehicle, state.router.route(vehicle.slot)))
    if own is None or heading is None or not sweeper.fits(point, own, at.points[0], own):
        return sweeper.driving((point, *at.points), ())
    turn = sweeper.turning(at.points[0], own, wrapped(heading - own) or 1e-3)
    return shapely.union(turn, sweeper.body(point, own))


def _body(state: State, vehicle: Vehicle) -> Area:
    """All the floor that it may be on while it stands."""
    kind, point = vehicle.profile.kind, vehicle.point
    if point is None:
        return _area(state, vehicle, state.held_places(vehicle, state.router.route(vehicle.slot)))
    if kind and kind.outlined and vehicle.heading is not None:
        return kind.sweeps.sweeper(vehicle.loaded).body(point, vehicle.heading)
    return around(shapely.points(point), vehicle.profile.body.radius)


def _area(state: State, vehicle: Vehicle, places: Iterable[int]) -> Area:
    floor, kind = state.floor, vehicle.profile.kind
    if kind and kind.outlined:
        return shapely.union_all(pieces(floor, kind, places))
    network = floor.network
    lines = [
        (network.points[at] if at < floor.size else network.lines[at - floor.size]).points for at in places
    ]
    shapes = [shapely.linestrings(line) if len(line) > 1 else shapely.points(line[0]) for line in lines]
    return shapely.union_all(around(shapes, vehicle.profile.body.radius))
