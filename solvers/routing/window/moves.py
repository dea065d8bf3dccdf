"""What a vehicle can do next. A state is a node with a heading, and an action leads from one to another."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.evolution.lean import inlined
from solvers.kernel import Floats, Ints
from solvers.routing.graph import NONE, Graph, Rows, grouped

Numbers = NDArray[np.int32]
ACTION = np.dtype(
    [
        ("start", "i4"),
        ("end", "i4"),
        ("node", "i4"),  # that of `end`
        ("lane", "i4"),  # NONE for a turn
        ("place", "i4"),  # that of the lane; NONE if holding its two nodes says it all
    ]
)
INTO = np.dtype([("start", "i4"), ("action", "i4")])


class Turning(Enum):
    FREE = auto()
    """It takes no time, or is part of the lanes already."""
    WITH_THE_MOVE = auto()
    """A real vehicle turns once its next lane is released."""
    ON_THE_SPOT = auto()
    """A turn is an action of its own, so it may be made while waiting."""


class Moves(NamedTuple):
    first_state: Ints
    """Node n has the states from `first_state[n]` to before `first_state[n + 1]`."""
    node: Numbers
    heading: Floats
    """These two are by state. NaN is any heading."""
    first: Ints
    """By state: its stretch of `actions`."""
    actions: Rows
    angle: Floats
    """By action."""
    first_in: Ints
    into: Rows
    sole: Numbers
    """By place: the one place that it conflicts with, whatever the vehicle; otherwise NONE."""


def moves_of(graph: Graph, turning: Turning) -> Moves:
    lanes, nodes = graph.lanes, len(graph.first_out) - 1
    both = np.round(np.array([lanes["heading_out"], lanes["heading_in"]]) % math.tau, 6)
    if turning is Turning.FREE:
        both[:] = math.nan
    extra = 0.0 if turning is Turning.ON_THE_SPOT else math.nan
    headings, number = np.unique(np.append(both, extra), return_inverse=True)
    (out, arriving), count = number[:-1].reshape(2, -1), len(headings)
    if turning is Turning.ON_THE_SPOT:
        keys = np.arange(nodes * count)
        turned = [keys - keys % count + (keys + side) % count for side in (1, -1)]
        starts = np.concatenate([lanes["start"] * count + out, keys, keys])
        ends = np.concatenate([lanes["end"] * count + arriving, *turned])
        lane = np.append(np.arange(len(lanes)), np.full(2 * len(keys), NONE))
        facing = headings[np.append(out, np.concatenate(turned) % count)]
    else:
        keys = np.union1d(lanes["end"] * count + arriving, np.arange(nodes) * count + number[-1])
        ways = np.diff(graph.first_out)[keys // count]
        starts = np.repeat(np.arange(len(keys)), ways)
        nth = np.arange(len(starts)) - (np.cumsum(ways) - ways)[starts]
        lane = graph.out[graph.first_out[keys[starts] // count] + nth]
        ends = np.searchsorted(keys, lanes["end"][lane] * count + arriving[lane])
        facing = headings[out[lane]]
    node, heading = (keys // count).astype(np.int32), headings[keys % count]
    first, order = grouped(starts, len(keys))
    starts, ends, lane = starts[order], ends[order], lane[order]
    angle = np.nan_to_num(np.abs((facing[order] - heading[starts] + math.pi) % math.tau - math.pi))

    conflicts, actions = np.diff(graph.first_near), np.zeros(len(order), ACTION)
    actions["start"], actions["end"], actions["node"], actions["lane"] = starts, ends, node[ends], lane
    driven = np.flatnonzero(lane != NONE)
    places = nodes + lanes["twin"][lane[driven]]
    actions["place"] = NONE
    actions["place"][driven] = np.where(conflicts[places] > 0, places, NONE)
    first_in, order = grouped(ends, len(keys))
    into = np.zeros(len(order), INTO)
    into["start"], into["action"] = starts[order], order
    sole, single = np.full(len(conflicts), NONE, np.int32), np.flatnonzero(conflicts == 1)
    near = graph.near[graph.first_near[single]]
    sole[single] = np.where(near["gap"] == -math.inf, near["place"], NONE)
    return Moves(grouped(node, nodes)[0], node, heading, first, actions, angle, first_in, into, sole)


def states_on(moves: Moves, nodes: list[int] | tuple[int, ...]) -> Ints:
    first = moves.first_state
    return np.array([at for node in nodes for at in range(first.item(node), first.item(node + 1))], np.int64)


@inlined
def state_of(moves: Moves, node: int, heading: float) -> int:
    """The state for any heading stands in for one that the node does not have."""
    for state in range(moves.first_state[node], moves.first_state[node + 1]):
        if abs((moves.heading[state] - heading + math.pi) % math.tau - math.pi) < 1e-4:
            return state
    return int(moves.first_state[node + 1] - 1)
