"""Tabu search on a critical path of the graph, with every move estimated from heads and tails.

Within a block of the path, an operation goes to either end of it, or one at an end goes inside (N7 of Zhang,
Li, Guan and Rao, 2007). Any operation of the path may go to another machine, at the places where the
best one must lie (Mastrolilli and Gambardella, 2000).
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.evolution.random import Rng, below
from solvers.jobshop.graph import (
    Graph,
    arrival,
    at_slot,
    changeover,
    end_marker,
    onward,
    relocate,
    start_marker,
)
from solvers.jobshop.model import Records, signed
from solvers.kernel import Ints

_BANS = 2**15
"""The size of the hash table of banned pairs. A collision only bans one move too many."""
_STATUS = np.dtype(
    [(name, float) for name in ("cost", "best", "best_work", "option_prices", "work", "work_price")]
    + [(name, np.int64) for name in ("clock", "tenure", "machine_tenure", "plain")]
)
_MOVE = np.dtype([("score", float), *((name, np.int64) for name in ("ties", "number", "choice", "ahead"))])
_ALLOWED, _BANNED = 0, 1


class Tabu(NamedTuple):
    graph: Graph
    pair_bans: Records
    """Until when one operation may not go in front of another."""
    option_bans: Records
    """Until when an operation may not return to a machine."""
    moves: Records
    """The best move that is allowed, and any one that is banned."""
    status: Records
    best_order: Ints
    best_choice: Ints
    rng: Rng


def begin_tabu(graph: Graph, tenures: tuple[int, int], work_price: float, rng: Rng) -> Tabu:
    """`tenures` are the least lengths of bans on an order and on a machine.

    `work_price` counts against a move to a slower machine, whose harm the one path through it does not show.
    """
    count, status = len(graph.order), np.zeros(1, _STATUS)
    choice = graph.nodes["option"][:count].astype(np.int64)
    status["best"], status["work_price"] = np.inf, work_price
    status["tenure"], status["machine_tenure"] = tenures
    status["option_prices"], status["work"] = (
        graph.options[name][choice].sum() for name in ("price", "duration")
    )
    status["plain"] = not graph.setups.any()
    bans = np.zeros(_BANS, np.int32), np.zeros(len(graph.options), np.int32)
    return Tabu(graph, *bans, np.zeros(2, _MOVE), status, graph.order.astype(np.int64), choice, rng)


@inlined
def _pair(first: int, second: int) -> Any:
    return np.uint32((first * 40_503 + second * 7) & (_BANS - 1))


@inlined
def _offer(tabu: Tabu, length: float, extra: float, banned: bool, move: tuple[int, int, int]) -> None:
    """`length` is the longest path through what the move changes. A record lifts a ban."""
    status = tabu.status[0]
    banned = banned and length + status.option_prices >= status.best
    kept, score = tabu.moves[_BANNED if banned else _ALLOWED], 0.0 if banned else length + extra
    if score <= kept.score:
        kept.ties = kept.ties + 1 if score == kept.score else 1
        if kept.ties == 1 or below(tabu.rng, kept.ties) == 0:
            kept.score = score
            kept.number, kept.choice, kept.ahead = move


@inlined
def _may_follow(graph: Graph, node: Any, other: Any) -> bool:
    """Whether no path leads from the job's next operation to `other`."""
    after = graph.nodes[node.job_after]
    clear = other.tail + after.duration > after.tail or after.end + other.duration > other.end
    return bool(clear and after.rank != other.rank)


@inlined
def _may_precede(graph: Graph, node: Any, other: Any) -> bool:
    """Whether no path leads from `other` to the job's operation before."""
    before = graph.nodes[node.job_before]
    clear = other.end + before.duration > before.end or before.tail + other.duration > other.tail
    return bool(clear and before.slot != other.slot)


@inlined
def _try_shift(tabu: Tabu, origin: int, target: int) -> None:
    """Offers to move the operation in one slot of a queue to another."""
    graph, clock = tabu.graph, tabu.status[0].clock
    node, number, later = at_slot(graph, origin), graph.queues[origin], target > origin
    passed = at_slot(graph, target)
    if not (_may_follow(graph, node, passed) if later else _may_precede(graph, node, passed)):
        return
    low, high = min(origin, target), max(origin, target)
    last = at_slot(graph, low - 1)
    end, length, banned = last.end, -np.inf, False
    for slot in range(low, high + 1):
        other = number if slot == target else graph.queues[np.uint32(slot + 1 if later else slot - 1)]
        each = graph.nodes[other]
        end = max(arrival(graph, each), end + changeover(graph, last, each)) + each.duration
        length, last = max(length, end + onward(graph, each)), each
        banned |= tabu.pair_bans[_pair(other, number) if later else _pair(number, other)] > clock
    beyond = at_slot(graph, high + 1)
    length = max(length, end + changeover(graph, last, beyond) + beyond.tail)
    ahead = graph.queues[target if later else target - 1]
    _offer(tabu, length, 0.0, banned, (signed(number), signed(node.option), signed(ahead)))


@inlined
def _try_block(tabu: Tabu, first: int, last: int, opens: bool, closes: bool) -> None:
    """A new first operation cannot help a block that `opens` the plan, nor a new last one that `closes` it.

    With setups, the order inside a block counts too.
    """
    plain = tabu.status[0].plain
    for origin in range(first, last + 1):
        stride = 1 if not plain or origin in (first, last) else last - first
        for target in range(first, last + 1, stride):
            front, back = min(origin, target) == first, max(origin, target) == last
            useful = (front and not opens) or (back and not closes) or not plain
            if useful and target != origin and target != origin - 1:
                _try_shift(tabu, origin, target)


@inlined
def _try_machine(tabu: Tabu, number: int, choice: int) -> None:
    """Offers the best place in another machine's queue."""
    graph, status = tabu.graph, tabu.status[0]
    node, option = graph.nodes[number], graph.options[choice]
    before, after = graph.nodes[node.job_before], graph.nodes[node.job_after]
    ready = before.end + graph.legs[before.place, option.place]
    rest = after.tail + graph.legs[option.place, after.place]
    fee = option.price - graph.options[node.option].price
    extra = fee + status.work_price * (option.duration - node.duration)
    if ready + option.duration + rest + extra > tabu.moves[_ALLOWED].score:
        return
    # Behind all that ends before the job is ready, and in front of all that is less urgent: no cycle closes.
    slot = signed(start_marker(graph, option.resource).slot)
    span = signed(end_marker(graph, option.resource).slot) - slot
    while span > 1:
        half = span >> 1
        slot += half * (at_slot(graph, slot + half).end <= before.end)
        span -= half
    least, best = np.inf, slot
    while True:
        ahead, behind = at_slot(graph, slot), at_slot(graph, slot + 1)
        length = max(ready, ahead.end + changeover(graph, ahead, option))
        length += max(rest, changeover(graph, option, behind) + behind.tail)
        least, best = min(least, length), slot if length < least else best
        if behind.tail <= after.tail:
            break
        slot += 1
    move = signed(number), signed(choice), signed(graph.queues[best])
    _offer(tabu, least + option.duration, extra, tabu.option_bans[choice] > status.clock, move)


@inlined
def _last_to_end(tabu: Tabu) -> int:
    """Sets the cost, and draws one of the operations that end a longest path."""
    graph, longest, ties, chosen = tabu.graph, -np.inf, 0, 0
    for job in range(graph.jobs):
        marker = end_marker(graph, job)
        length = graph.nodes[marker.job_before].end + marker.tail
        if length >= longest:
            ties = ties + 1 if length == longest else 1
            if ties == 1 or below(tabu.rng, ties) == 0:
                longest, chosen = length, signed(marker.job_before)
    tabu.status[0].cost = longest + tabu.status[0].option_prices
    return chosen


@part
def _survey(tabu: Tabu, number: int) -> None:
    """Follows a critical path back from its last operation, and offers its moves."""
    graph, count = tabu.graph, len(tabu.graph.order)
    last, closes = signed(graph.nodes[number].slot), onward(graph, graph.nodes[number]) == 0
    while number < count:
        node, operation = graph.nodes[number], graph.operations[number]
        for choice in range(operation.first, operation.first + operation.count):
            if choice != node.option:
                _try_machine(tabu, number, choice)
        by_job, by_machine = arrival(graph, node), graph.nodes[node.before].end + node.setup
        if node.before < count and (by_machine > by_job or (by_machine == by_job and below(tabu.rng, 2))):
            number = signed(node.before)
            continue
        opens = node.before >= count and by_machine >= by_job
        if node.slot < last:
            _try_block(tabu, signed(node.slot), last, opens, closes)
        number = count if opens else signed(node.job_before)
        last, closes = signed(graph.nodes[number].slot), False


@inlined
def _make(tabu: Tabu, move: Any) -> None:
    """Makes a move, and bans its undoing."""
    graph, status = tabu.graph, tabu.status[0]
    node = graph.nodes[move.number]
    if move.choice == node.option:
        until = status.clock + status.tenure + below(tabu.rng, status.tenure)
        origin, behind = signed(node.slot), signed(graph.nodes[move.ahead].slot) + 1
        for slot in range(origin + 1, behind):
            tabu.pair_bans[_pair(move.number, graph.queues[slot])] = until
        for slot in range(behind, origin):
            tabu.pair_bans[_pair(graph.queues[slot], move.number)] = until
    else:
        old, new = graph.options[node.option], graph.options[move.choice]
        tabu.option_bans[node.option] = (
            status.clock + status.machine_tenure + below(tabu.rng, status.machine_tenure)
        )
        status.option_prices += new.price - old.price
        status.work += new.duration - old.duration
    relocate(graph, move.number, move.choice, move.ahead)


@lean_kernel
def search_tabu(tabu: Tabu, moves: int, target: float) -> int:
    """Makes moves until `target` is met, or a critical path has none. Returns how many."""
    graph, status = tabu.graph, tabu.status[0]
    for made in range(moves):
        last = _last_to_end(tabu)
        if status.cost < status.best or (status.cost == status.best and status.work <= status.best_work):
            status.best, status.best_work = status.cost, status.work
            for rank in range(len(graph.order)):
                tabu.best_order[rank], tabu.best_choice[rank] = graph.order[rank], graph.nodes[rank].option
        for move in tabu.moves:
            move.score, move.ties = np.inf, 0
        status.clock += 1
        _survey(tabu, last)
        move = tabu.moves[_ALLOWED if tabu.moves[_ALLOWED].ties else _BANNED]
        if status.best <= target or not move.ties:
            return made
        _make(tabu, move)
    return moves
