"""One vehicle's plan of least regret, which may run into the plan of one other vehicle."""

import math
from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, part
from solvers.kernel import Ints
from solvers.routing.graph import NONE, Rows
from solvers.routing.window.moves import Numbers
from solvers.routing.window.plans import (
    BLOCKED,
    Window,
    action_regret,
    length,
    may_stop,
    meets,
    standing_regret,
    wide,
)

LABEL = np.dtype(
    [
        ("regret", "f4"),
        ("state", "i4"),
        ("action", "i4"),
        ("pushed", "i4"),
        ("parent", "i2"),
        ("next", "i2"),  # in its bucket
        ("tick", "i2"),
        ("leg", "i2"),
        ("toll", "f4"),
    ],
    align=True,
)
QUERY = np.dtype(
    [
        ("attempt", "i8"),
        ("number", "i8"),  # of this search
        ("salt", "i8"),
        ("work", "i8"),  # labels offered so far, in all searches
        ("push", "f8"),  # the most that a push is thought to cost, in ticks of the other's waiting
        ("slack", "f8"),  # the most regret that the plan may have, beyond what it takes off the other
        ("per_bucket", "f8"),
        ("hindered", "i8"),  # the search has met another vehicle
        ("labels", "i8"),
        ("highest", "i8"),  # bucket in use
    ]
)
_LABELS, _BUCKETS, _SEEN = 2000, 512, 4096
_BUCKETS_PER_WAIT = 8


class Scratch(NamedTuple):
    query: Rows
    labels: Rows
    heads: Numbers
    """Labels wait in buckets by their regret. The newest goes first, so the search runs deep among equals."""
    seen: Ints


def scratch() -> Scratch:
    heads = np.full(_BUCKETS, NONE, np.int32)
    return Scratch(np.zeros(1, QUERY), np.zeros(_LABELS, LABEL), heads, np.zeros(_SEEN, np.int64))


@inlined
def _offer(
    window: Window, space: Scratch, parent: int, to: tuple[int, int, int, int], regret: float, pushed: int
) -> None:
    """`to` is the action, and the state, tick and leg after it."""
    query, before = space.query[0], space.labels[parent]
    toll, slack = before.toll, query.slack
    query.work += 1
    query.hindered |= pushed != NONE
    if pushed == BLOCKED or query.labels == _LABELS:
        return
    if pushed != NONE:
        other = window.members[pushed]
        slack += other.regret
        if before.pushed == NONE:
            if other.locked == query.attempt:
                return
            chance = ((pushed + query.salt) * 2654435761 >> 8) * query.salt >> 4 & 255
            toll = query.push * other.weight * window.wait * chance / 255
    if regret > slack:
        return
    bucket = int(min((regret + toll) * query.per_bucket, _BUCKETS - 1))
    label = space.labels[query.labels]
    label.action, label.state, label.tick, label.leg = to
    label.regret, label.toll, label.pushed, label.parent = regret, toll, pushed, parent
    label.next, space.heads[bucket] = space.heads[bucket], query.labels
    query.labels, query.highest = query.labels + 1, max(query.highest, bucket)


@inlined
def _holding(window: Window, vehicle: int, place: int, ticks: tuple[int, int], pushed: int) -> int:
    for tick in range(ticks[0], ticks[1]):
        if pushed != BLOCKED:
            pushed = meets(window, vehicle, place, tick, pushed)
    return pushed


@inlined
def _expand(window: Window, space: Scratch, vehicle: int, at: int) -> None:
    label, moves, weight = space.labels[at], window.moves, window.members[vehicle].weight
    state, tick, number = wide(label.state), wide(label.tick), wide(label.leg)
    leg, node, none = window.legs[vehicle, number], wide(moves.node[state]), wide(NONE)
    pushing = wide(label.pushed)
    if may_stop(window, leg, state, tick):
        end = min(tick + leg.dwell, length(window))
        pushed = _holding(window, vehicle, node, (tick, end), pushing)
        _offer(window, space, at, (none, state, end, number + 1), float(label.regret), pushed)
        if leg.dwell == 0:
            return
    standing = meets(window, vehicle, node, tick, pushing)
    following = window.graph.headway > 0
    if standing == BLOCKED and not following:
        space.query[0].hindered = 1
        return
    first, count = moves.first[state], moves.first[state + 1] - moves.first[state]
    turn = (space.query[0].salt >> tick & 7) * count >> 3
    for nth in range(count):
        action = first + (nth + turn if nth + turn < count else nth + turn - count)
        way, end = moves.actions[action], tick + window.ticks[leg.row, action]
        regret = action_regret(window, leg, state, action)
        if end > length(window) or regret == math.inf:
            continue
        pushed = pushing if following else _holding(window, vehicle, node, (tick + 1, end), standing)
        pushed = _holding(window, vehicle, wide(way.node), (tick, end), pushed)
        if way.place != NONE:
            pushed = _holding(window, vehicle, wide(way.place), (tick, end), pushed)
        to = (action, wide(way.end), end, number)
        _offer(window, space, at, to, label.regret + weight * regret, pushed)
    if not may_stop(window, leg, state, tick):
        regret = label.regret + weight * standing_regret(window, leg, state)
        _offer(window, space, at, (none, state, tick + 1, number), regret, standing)


@inlined
def _is_new(space: Scratch, at: int) -> bool:
    """A clash in the small table only has a state expanded twice."""
    label = space.labels[at]
    key = ((np.int64(label.state) * 32 + label.tick) * 4 + label.leg) * 2 + (label.pushed != NONE)
    slot, stamp = key * 2654435761 >> 16 & (_SEEN - 1), key + (space.query[0].number << 36)
    new = space.seen[slot] != stamp
    space.seen[slot] = stamp
    return bool(new)


@part
def find_plan(window: Window, space: Scratch, vehicle: int) -> int:
    """Writes the vehicle's actions and regret. Returns the vehicle that it pushes, NONE or BLOCKED."""
    query, member, labels = space.query[0], window.members[vehicle], space.labels
    query.number = query.number % (1 << 26) + 1
    query.labels, query.highest, query.hindered = 1, 0, 0
    query.per_bucket = _BUCKETS_PER_WAIT / (window.wait * member.weight)
    root = labels[0]
    root.state, root.tick, root.leg, root.regret, root.toll = member.state, member.ready, 0, 0.0, 0.0
    root.pushed = root.next = NONE
    space.heads[0], bucket, last = 0, 0, NONE
    while bucket <= query.highest and last == NONE:
        at = wide(space.heads[bucket])
        if at == NONE:
            bucket += 1
            continue
        space.heads[bucket] = labels[at].next
        if labels[at].tick == length(window):
            last = at
        elif _is_new(space, at):
            _expand(window, space, vehicle, at)
    for each in range(query.highest + 1):
        space.heads[each] = NONE
    member.settled = not query.hindered
    if last == NONE:
        return BLOCKED
    at = last
    while at:
        for tick in range(labels[labels[at].parent].tick, labels[at].tick):
            window.actions[vehicle, tick] = labels[at].action
        at = labels[at].parent
    member.regret = labels[last].regret
    return int(labels[last].pushed)
