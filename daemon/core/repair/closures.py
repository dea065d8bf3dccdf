"""Closing and opening roads and areas."""

from daemon.core.repair.board import Board
from daemon.core.repair.records import Closure
from schemas.errors import InputError
from schemas.repair_messages import AboutPlace, CloseArea
from solvers.roads.geometry import distance
from solvers.roads.roads import Roads

_MOST = 1000
# A road that is named this near to where it is closed already is not closed a second time.
_SAME_KM = 0.01


def close_road(board: Board, command: AboutPlace) -> str:
    network = _roads(board, command).network
    spot = network.nearest(command.at)
    if spot.gap > board.settings.max_snap_km:
        raise InputError(f"the nearest road is {spot.gap:,.1f} km away, which is more than max_snap_km", "at")
    barriers = (network.nearest(each.at) for each in board.post.closures if each.radius_km is None)
    if any(each.link == spot.link and abs(each.along - spot.along) < _SAME_KM for each in barriers):
        return "that road is closed already"
    _set(board, [*board.post.closures, Closure(at=command.at)])
    return "the road is closed"


def open_road(board: Board, command: AboutPlace) -> str:
    network, closures = _roads(board, command).network, board.post.closures
    link = network.nearest(command.at).link
    left = [each for each in closures if each.radius_km or network.nearest(each.at).link != link]
    inside = any(each.radius_km and distance(each.at, command.at) <= each.radius_km for each in closures)
    if len(left) == len(closures):
        cause = "it lies in a closed area; use open_area" if inside else "the nearest road is not closed"
        raise InputError(cause, "at")
    _set(board, left)
    return "the road is open, but still lies in a closed area" if inside else "the road is open"


def close_area(board: Board, command: CloseArea) -> str:
    if not len(_roads(board, command).network.within(command.at, command.radius_km)[0]):
        raise InputError("no road lies in that area", "at")
    area = Closure(at=command.at, radius_km=command.radius_km)
    _set(board, [*(each for each in board.post.closures if each != area), area])
    return "the area is closed"


def open_area(board: Board, command: AboutPlace) -> str:
    """Of areas that overlap there, the one whose centre is nearest."""
    _roads(board, command)
    closures = board.post.closures
    around = [each for each in closures if each.radius_km and distance(each.at, command.at) <= each.radius_km]
    if not around:
        raise InputError("no closed area lies there", "at")
    area = min(around, key=lambda each: distance(each.at, command.at))
    _set(board, [each for each in closures if each != area])
    return "the area is open"


def _roads(board: Board, command: AboutPlace) -> Roads:
    if not isinstance(board.ground.ways, Roads):
        raise InputError("this site has no roads; name an extract in repair.roads", "command")
    board.check_position(command.at)
    return board.ground.ways


def _set(board: Board, closures: list[Closure]) -> None:
    if len(closures) > _MOST:
        raise InputError(f"{_MOST} roads and areas are closed, which is the limit")
    board.update(closures=tuple(closures))
