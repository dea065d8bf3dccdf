"""A bounded search over the positions of a few vehicles together, which move one at a time.

It gets the first vehicle to its goal. The others have no goal, so those of one kind are interchangeable.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.kernel import Floats, Ints
from solvers.routing.graph import NONE, Graph, Rows
from solvers.routing.heap import ENTRY, pop, push, zero

_STATE = np.dtype([("parent", "i8"), ("member", "i8"), ("lane", "i8"), ("key", "f8"), ("code", "i8")])
# The weight of the seconds driven beside the estimate. It is low, as any answer is better than none.
_DRIVEN_WEIGHT = 0.25


class Group(NamedTuple):
    """Each array is by member."""

    nodes: Ints
    radii: Floats
    kinds: Ints
    lane_seconds: Floats
    estimates: Floats
    """By member and node: the heuristic cost of standing there. The first member's is 0 on its goal."""


class _Scratch(NamedTuple):
    states: Rows
    positions: Ints
    seen: Ints
    heap: Rows
    occupant: Ints


def joint_moves(graph: Graph, group: Group, states: int) -> list[tuple[int, int]] | None:
    """The moves in order, as member and lane; None if none were found within so many states."""
    scratch = _Scratch(
        np.zeros(states, _STATE),
        np.zeros((states, len(group.nodes)), np.int64),
        np.zeros(2 * states + 1, np.int64),
        np.zeros(states + 1, ENTRY),
        np.full(len(graph.first_near), NONE, np.int64),
    )
    scratch.positions[0] = group.nodes
    at, moves = _explore(graph, group, scratch), []
    if at == NONE:
        return None
    while at:
        at, member, lane, *_ = scratch.states.item(at)
        moves.append((member, lane))
    return moves[::-1]


@inlined
def _hash(kind: int, node: int) -> int:
    mixed = (node * 64 + kind + 1) * 0x2545F4914F6CDD1D
    return (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D


@inlined
def _is_new(seen: Ints, code: int) -> bool:
    """Adds a state's hash to an open-addressed set. The first state's is 0, which counts as seen."""
    at = (code >> 20) % len(seen)
    while seen[at] != 0 and seen[at] != code:
        at = (at + 1) % len(seen)
    fresh = bool(seen[at] != code)
    seen[at] = code
    return fresh


@inlined
def _is_free(graph: Graph, group: Group, occupant: Ints, member: int, lane: int) -> bool:
    for place in (graph.lanes[lane].end, len(graph.first_out) - 1 + graph.lanes[lane].twin):
        for at in range(graph.first_near[place], graph.first_near[place + 1]):
            other = occupant[graph.near[at].place]
            if (
                other != NONE
                and other != member
                and graph.near[at].gap < group.radii[member] + group.radii[other]
            ):
                return False
    return True


@lean_kernel
def _explore(graph: Graph, group: Group, scratch: _Scratch) -> int:
    members, count, size, at = len(group.nodes), 1, zero(), zero()
    while group.estimates[0, scratch.positions[at, 0]] > 0:
        for member in range(members):
            scratch.occupant[scratch.positions[at, member]] = member
        for member in range(members):
            start, kind = scratch.positions[at, member], group.kinds[member]
            for slot in range(graph.first_out[start], graph.first_out[start + 1]):
                lane = graph.out[slot]
                end = graph.lanes[lane].end
                key = scratch.states[at].key + _DRIVEN_WEIGHT * group.lane_seconds[member, lane]
                key += group.estimates[member, end] - group.estimates[member, start]
                code = scratch.states[at].code + _hash(kind, end) - _hash(kind, start)
                if count == len(scratch.states):
                    return NONE
                if (
                    key < math.inf
                    and _is_free(graph, group, scratch.occupant, member, lane)
                    and _is_new(scratch.seen, code)
                ):
                    state = scratch.states[count]
                    state.parent, state.member, state.lane, state.key, state.code = (
                        at,
                        member,
                        lane,
                        key,
                        code,
                    )
                    for other in range(members):
                        scratch.positions[count, other] = (
                            end if other == member else scratch.positions[at, other]
                        )
                    push(scratch.heap, size, key, count)
                    count, size = count + 1, size + 1
        for member in range(members):
            scratch.occupant[scratch.positions[at, member]] = NONE
        if size == 0:
            return NONE
        size -= 1
        at = pop(scratch.heap, size)
    return at
