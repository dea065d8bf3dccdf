"""The machines' queues as a disjunctive graph, with the longest paths into and out of every operation.

The graph knows processing times, setups, releases and the drive between two machines. It takes vehicles
and room to be plenty, and machines to be always open, so its plans have to be timed in full afterwards.

The nodes are the operations, and then two markers for each job and machine: its start and its end.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.jobshop.model import Records, Shop, legs, signed
from solvers.kernel import Floats, Ints

_LINKS = ("job_before", "job_after", "before", "after")
_PLACES = ("rank", "slot", "option", "resource", "place", "row", "column", "marked")
# `end` is the longest path up to the operation's end, and `tail` the longest from its start. `lag` is the
# drive and `setup` the changeover that precede it. `rank` is its place in the order, `slot` in the queues.
NODE = np.dtype(
    [(name, float) for name in ("end", "tail", "duration", "lag", "setup")]
    + [(name, np.uint32) for name in _LINKS + _PLACES],
    align=True,
)
_OPTION = np.dtype(
    [("duration", float), ("price", float)]
    + [(name, np.uint32) for name in ("resource", "place", "row", "column")],
    align=True,
)


class Graph(NamedTuple):
    nodes: Records
    order: Records
    """The operations, each behind all that it waits for."""
    queues: Records
    """The nodes of one resource after another, each between its markers, with room to grow."""
    spare: Records
    operations: Records
    options: Records
    legs: Floats
    setups: Floats
    jobs: int


def graph_of(shop: Shop, order: Ints, choice: Ints) -> Graph:
    """`order` and `choice` are by operation."""
    count, jobs, resources = len(order), len(shop.jobs), shop.first_vehicle
    options = np.zeros(len(shop.options), _OPTION)
    for table, names in (
        (shop.options, ("price", "resource", "place")),
        (shop.rules.options, ("row", "column")),
    ):
        for name in names:
            options[name] = table[name]
    # The tests that keep the graph free of cycles need every operation to take some time.
    durations = shop.options["duration"]
    reach = count * (shop.travel.max() + shop.handling + shop.rules.setups.max())
    options["duration"] = np.maximum(
        durations, 1e-13 * (1 + durations.sum() + shop.start["free"].max() + reach)
    )
    nodes = np.zeros(count + 2 * resources, NODE)
    starts, ends = nodes[count::2], nodes[count + 1 :: 2]
    nodes["place"] = len(shop.travel) - 1
    starts["end"], starts["tail"] = shop.start["free"][:resources], np.inf
    starts["row"], starts["place"][:jobs] = shop.rules.marks["row"][:resources], shop.jobs["place"]
    ends["end"], ends["tail"][jobs:], ends["rank"] = np.inf, -np.inf, count
    sizes = np.bincount(options["resource"], minlength=resources) + 2
    starts["slot"] = np.cumsum(sizes) - sizes
    owner, numbers = shop.operations["job"].astype(np.int64), np.arange(count)
    first, last = shop.jobs["first"][owner] // 2, shop.jobs["stop"][owner] // 2 - 1
    nodes["job_before"][:count] = np.where(numbers == first, count + 2 * owner, numbers - 1)
    nodes["job_after"][:count] = np.where(numbers == last, count + 2 * owner + 1, numbers + 1)
    ends["job_before"][:jobs] = count + 2 * np.arange(jobs)
    ends["job_before"][owner] = last
    nodes["option"][:count] = choice
    queues, spare = np.zeros(sizes.sum(), np.uint32), np.zeros(count, np.uint32)
    graph = Graph(
        nodes,
        order.astype(np.uint32),
        queues,
        spare,
        shop.operations,
        options,
        legs(shop),
        shop.rules.setups,
        jobs,
    )
    _load(graph)
    return graph


def job_ends(graph: Graph) -> Floats:
    ends: Floats = graph.nodes["end"][_end_markers(graph)["job_before"]]
    return ends


def aim_at(graph: Graph, targets: Floats) -> None:
    """From now on the longest path is the most by which a job passes its target, plus a constant."""
    _end_markers(graph)["tail"] = targets.max() - targets
    _load(graph)


def _end_markers(graph: Graph) -> Records:
    return graph.nodes[len(graph.order) + 1 :: 2][: graph.jobs]


@inlined
def start_marker(graph: Graph, resource: int) -> Any:
    return graph.nodes[np.uint32(len(graph.order) + 2 * resource)]


@inlined
def end_marker(graph: Graph, resource: int) -> Any:
    return graph.nodes[np.uint32(len(graph.order) + 2 * resource + 1)]


@inlined
def at_slot(graph: Graph, slot: int) -> Any:
    return graph.nodes[graph.queues[np.uint32(slot)]]


@inlined
def changeover(graph: Graph, first: Any, second: Any) -> float:
    return float(graph.setups[first.row + second.column])


@inlined
def arrival(graph: Graph, node: Any) -> float:
    """When its job is there."""
    return float(graph.nodes[node.job_before].end + node.lag)


@inlined
def onward(graph: Graph, node: Any) -> float:
    """The longest path from its end by way of its job."""
    after = graph.nodes[node.job_after]
    return float(after.lag + after.tail)


@inlined
def _join(graph: Graph, slot: int) -> None:
    """Links the node in a slot to the one in front of it."""
    first, second = at_slot(graph, slot - 1), at_slot(graph, slot)
    first.after, second.before = graph.queues[slot], graph.queues[slot - 1]
    second.setup, second.slot = changeover(graph, first, second), slot


@inlined
def _choose(graph: Graph, node: Any, choice: int) -> None:
    option, after = graph.options[choice], graph.nodes[node.job_after]
    node.option, node.duration, node.resource = choice, option.duration, option.resource
    node.place, node.row, node.column = option.place, option.row, option.column
    node.lag = graph.legs[graph.nodes[node.job_before].place, node.place]
    after.lag = graph.legs[node.place, after.place]


@inlined
def _measure(graph: Graph, low: int, high: int) -> None:
    """Renews the ends from rank `low` on, and the tails up to rank `high`."""
    nodes, order = graph.nodes, graph.order
    for rank in range(low, len(order)):
        node = nodes[order[np.uint32(rank)]]
        node.end = max(arrival(graph, node), nodes[node.before].end + node.setup) + node.duration
    for rank in range(high, -1, -1):
        node = nodes[order[np.uint32(rank)]]
        after = nodes[node.after]
        node.tail = max(onward(graph, node), after.setup + after.tail) + node.duration


@lean_kernel
def _load(graph: Graph) -> None:
    count = len(graph.order)
    for resource in range((len(graph.nodes) - count) // 2):
        slot = start_marker(graph, resource).slot
        graph.queues[slot], graph.queues[slot + 1] = count + 2 * resource, count + 2 * resource + 1
        _join(graph, slot + 1)
    for rank in range(count):
        node = graph.nodes[graph.order[rank]]
        node.rank = rank
        _choose(graph, node, node.option)
        _enqueue(graph, graph.order[rank], end_marker(graph, node.resource).slot)
    _measure(graph, 0, count - 1)


@inlined
def _enqueue(graph: Graph, number: int, slot: int) -> None:
    for later in range(end_marker(graph, graph.nodes[number].resource).slot, slot - 1, -1):
        graph.queues[later + 1] = graph.queues[later]
        at_slot(graph, later).slot = later + 1
    graph.queues[slot] = number
    _join(graph, slot)
    _join(graph, slot + 1)


@inlined
def _dequeue(graph: Graph, node: Any) -> None:
    for slot in range(node.slot + 0, end_marker(graph, node.resource).slot + 0):
        graph.queues[slot] = graph.queues[slot + 1]
        at_slot(graph, slot).slot = slot
    _join(graph, node.slot)


@inlined
def _carry_along(graph: Graph, first: int, last: int) -> None:
    """Moves the node at rank `first` past the rank `last`, either way, with those that depend on it."""
    nodes, order = graph.nodes, graph.order
    way = 1 if last > first else -1
    kept, carried = first, 0
    for rank in range(first, last + way, way):
        number = order[rank]
        node = nodes[number]
        by_job, by_machine = (node.job_before, node.before) if way > 0 else (node.job_after, node.after)
        if rank == first or nodes[by_job].marked or nodes[by_machine].marked:
            node.marked, graph.spare[carried] = 1, number
            carried += 1
        else:
            order[kept], node.rank = number, kept
            kept += way
    for number in graph.spare[:carried]:
        order[kept], nodes[number].rank, nodes[number].marked = number, kept, 0
        kept += way


@part
def relocate(graph: Graph, number: int, choice: int, ahead: int) -> None:
    """Gives an operation an option, and queues it behind the node `ahead`. That must not close a cycle."""
    node = graph.nodes[number]
    _dequeue(graph, node)
    _choose(graph, node, choice)
    _enqueue(graph, number, graph.nodes[ahead].slot + 1)
    rank = signed(node.rank)
    low, high = (
        min(rank, signed(graph.nodes[node.after].rank)),
        max(rank, signed(graph.nodes[ahead].rank)),
    )
    if low < high:
        _carry_along(graph, rank, low if low < rank else high)
    _measure(graph, low, high)
