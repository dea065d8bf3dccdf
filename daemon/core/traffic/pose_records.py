"""Steering, poses and moves as JSON. They go by what they are, since numbers change with the layout."""

from typing import Any

from pydantic import TypeAdapter

from daemon.core.traffic.course import Course
from daemon.core.traffic.stances import Hold
from schemas.base import Json
from solvers.routing.graph import NONE, Rows
from solvers.routing.posed_network import Kind
from solvers.routing.poses import Pose, Steering

STEERING: TypeAdapter[Steering | None] = TypeAdapter(Steering | None)


def dump_steps(kind: Kind, route: Rows) -> list[list[Any]]:
    """For each step its pose, and the orientation and size of its move."""
    rows = []
    for node, lane in zip(route["node"].tolist(), route["lane"].tolist(), strict=True):
        move = kind.poses.moves[lane - kind.first_lane] if lane >= kind.first_lane else None
        rows.append(
            [
                *kind.poses.poses[node - kind.first_node][1:],
                move and move.drive.orientation,
                move and move.full,
            ]
        )
    return rows


def load_steps(kind: Kind, steps: Rows, stored: list[list[Any]]) -> Rows:
    """Steps on the layout's nodes and lanes become poses and moves, as far as the layout still has those."""
    poses, before = kind.poses, NONE
    for index, (heading, turns, full, orientation, size) in enumerate(stored[: len(steps)]):
        node, lane = steps.item(index)[:2]
        pose = poses.number.get(Pose(node, heading, turns, full))
        if index and lane != NONE:
            move = None if pose is None else poses.move_between(before, pose, lane, orientation, size)
            if move is None:
                return steps[:index]
            steps["lane"][index] = kind.first_lane + move
        elif pose is None:
            steps["node"][index] = kind.first_node + node
            return steps[: index or 1]
        assert pose is not None
        steps["node"][index], before = kind.first_node + pose, pose
    return steps


def dump_hold(kind: Kind, hold: Hold) -> Json:
    move = None if hold.move is None else kind.poses.moves[hold.move]
    drive = move and [kind.poses.network.lane_ids[move.drive.lane], move.drive.orientation, move.full]
    return {"loose": hold.loose, "drive": drive, "approach": hold.approach and [*hold.approach]}


def load_hold(kind: Kind, record: Json) -> Hold:
    """It is loose if the layout has lost the drive that it stood on."""
    poses, move = kind.poses, None
    if record["drive"]:
        lane, *facing = record["drive"]
        moves = poses.under_way.get(poses.network.lane_number.get(lane, NONE), ())
        move = next(
            (at for at in moves if [poses.moves[at].drive.orientation, poses.moves[at].full] == facing), None
        )
    loose = record["loose"] or (kind.outlined and bool(record["drive"]) and move is None)
    return Hold(loose, move, record["approach"] and Course(*record["approach"]))
