"""From how a vehicle really stands to a pose, and to the further floor that it takes beside that.

An outline counts only while the vehicle is shown to be within its margin of a pose or a drive. Otherwise it
is *loose*: it holds the circle that it could turn in, on each of its nodes and along the lanes between them.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daemon.core.traffic.course import Course
from daemon.core.traffic.floor import Floor, Profile
from schemas.outlines import Point
from solvers.routing.graph import NONE
from solvers.routing.posed_network import Kind
from solvers.routing.poses import ALIKE, Drive, wrapped


class Stance(NamedTuple):
    """What is known for sure of a vehicle that stands."""

    point: Point | None = None
    heading: float | None = None
    between: bool = False
    """It first has to get to its node."""


class Hold(NamedTuple):
    """What it takes beside its pose, until its next step ends."""

    loose: bool = False
    move: int | None = None
    """The drive that it has stopped on, by its kind's own numbers."""
    approach: Course | None = None
    """How it is to get to its node."""


def settle(
    profile: Profile, node: int, also: list[int], stance: Stance, full: bool, rather: int | None = None
) -> tuple[int, Hold]:
    """Its pose, as a node of the network. Of equal poses it is `rather`."""
    kind = profile.kind
    if kind is None:
        return node, Hold()
    poses, full = kind.poses, full or not kind.poses.steering.loaded
    if stance.between:
        pose, hold = _on_a_drive(kind, node, also, stance, full) or _adrift(kind, node, also, stance, full)
    elif stance.heading is None:
        pose, hold = node, Hold(kind.outlined)
    else:
        pose = poses.nearest(node, stance.heading, full, None if rather is None else rather - kind.first_node)
        hold = Hold(kind.outlined and (bool(also) or not stands_in(kind, pose, stance)))
    return kind.first_node + pose, hold


def stands_in(kind: Kind, pose: int, stance: Stance) -> bool:
    node, heading, _, full = kind.poses.poses[pose]
    at = kind.poses.network.points[node].points[0]
    if heading is None or stance.heading is None:
        return heading is None and stance.heading is None
    return kind.sweeps.sweeper(full).fits(stance.point or at, stance.heading, at, heading)


def astride(floor: Floor, profile: Profile, node: int, also: list[int], hold: Hold) -> list[int]:
    """The places that it holds beside the pose or node `node`."""
    kind, plain = profile.kind, floor.network.plain
    if not (also or hold.loose):
        return []
    own = int(floor.network.base_node[node])
    if kind and kind.outlined and hold.move is not None and not hold.loose:
        ends = plain.lanes[["start", "end"]].item(kind.poses.moves[hold.move].drive.lane)
        return [*(end for end in ends if end != own), floor.size + kind.first_lane + hold.move]
    held = np.zeros(len(plain.node_ids), bool)
    held[[own, *also]] = True
    lanes = np.flatnonzero(held[plain.lanes["start"]] & held[plain.lanes["end"]]) + floor.size
    if kind is None:
        return [*also, *lanes.tolist()]
    return [*(kind.first_node + each for each in (own, *also)), *(lanes + kind.first_lane).tolist()]


def course(kind: Kind, drive: Drive | None, pose: int) -> Course:
    heading = kind.poses.poses[pose].heading
    if drive is None:
        return Course(None, heading, rigid=kind.outlined)
    speed = kind.poses.steering.reverse_speed if drive.backwards else None
    return Course(drive.orientation, heading, drive.is_global, kind.outlined, speed)


def _drives_between(kind: Kind, node: int, also: list[int], full: bool) -> list[tuple[int, bool]]:
    """Moves that stand for drives between its node and another, and whether they lead to it."""
    lanes = kind.poses.network.lanes
    start, end = lanes["start"], lanes["end"]
    return [
        (number, towards)
        for towards, chosen in (
            (True, (end == node) & np.isin(start, also)),
            (False, (start == node) & np.isin(end, also)),
        )
        for lane in np.flatnonzero(chosen).tolist()
        for number in kind.poses.under_way.get(lane, ())
        if kind.poses.moves[number].full == full
    ]


def _planned_at(kind: Kind, drive: Drive, point: Point | None) -> tuple[Point, float] | None:
    """The nearest point of the drive, and the heading there. Without a point, it has to be straight."""
    line = kind.poses.network.lines[drive.lane].points
    if point is None:
        return (line[0], drive.headings[0]) if len(line) == 2 else None
    feet = []
    pieces = (piece for piece in pairwise(line) if math.dist(*piece) > 1e-6)
    for (a, b), heading in zip(pieces, drive.headings[1:-1], strict=True):
        along = complex(*b) - complex(*a)
        foot = complex(*a) + along * min(max(((complex(*point) - complex(*a)) / along).real, 0.0), 1.0)
        feet.append((abs(foot - complex(*point)), (foot.real, foot.imag), heading))
    return min(feet)[1:]


def _on_a_drive(
    kind: Kind, node: int, also: list[int], stance: Stance, full: bool
) -> tuple[int, Hold] | None:
    """It faces as on a drive, so it can finish that, or undo it, without a turn."""
    if stance.heading is None:
        return None
    for number, towards in _drives_between(kind, node, also, full):
        move = kind.poses.moves[number]
        drive, planned = move.drive, _planned_at(kind, move.drive, stance.point)
        if planned is None:
            continue
        if kind.outlined:
            fits = kind.sweeps.sweeper(full).fits(stance.point or planned[0], stance.heading, *planned)
        else:
            fits = abs(wrapped(stance.heading - planned[1])) < math.pi / 4
        if fits and towards:
            return move.end, Hold(False, number, course(kind, drive, move.end))
        pose = kind.poses.nearest(node, drive.headings[0], full)
        heading = kind.poses.poses[pose].heading
        back = drive._replace(
            orientation=wrapped((drive.orientation or 0.0) + math.pi * (not drive.is_global))
        )
        may_undo = not back.backwards or kind.poses.steering.reverse is not False
        if fits and may_undo and heading is not None and abs(wrapped(heading - drive.headings[0])) <= ALIKE:
            return pose, Hold(False, number, course(kind, back, pose))
    return None


def _adrift(kind: Kind, node: int, also: list[int], stance: Stance, full: bool) -> tuple[int, Hold]:
    """It makes its own way to its node, and there turns to the pose that is nearest to how it arrives."""
    (x, y), point = kind.poses.network.points[node].points[0], stance.point
    ends = [
        kind.poses.moves[move].end for move, towards in _drives_between(kind, node, also, full) if towards
    ]
    drive = None
    if point and math.dist(point, (x, y)) > 1e-3:
        bearing = math.atan2(y - point[1], x - point[0])
        behind = stance.heading is not None and abs(wrapped(stance.heading - bearing)) > math.pi / 2
        if behind and kind.poses.steering.reverse is not False:
            drive = Drive(NONE, math.pi, False, ())
        pose = kind.poses.nearest(node, bearing + math.pi * bool(drive), full)
    else:
        pose = ends[0] if ends else node
    return pose, Hold(kind.outlined, None, course(kind, drive, pose))
