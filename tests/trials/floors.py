"""Small random floors: corridors, spurs, loops, one-way lanes, bends, crossings and blocks."""

import math
from itertools import combinations, pairwise, product

from schemas.layout import Block, Lane, Layout, Node, Station


def random_floor(rng, size):
    """Every node can be reached from every other, but vehicles may well be unable to pass each other."""
    cells, tree = _grow(rng, size)
    across, down = rng.uniform(2, 6), rng.uniform(2, 6)
    nodes = {
        cell: Node(name, round(cell[0] * across, 2), round(cell[1] * down, 2))
        for cell, name in zip(cells, "abcdefghijklmnop", strict=False)
    }
    arcs = {arc for pair in tree for arc in (pair, pair[::-1])}
    for pair in combinations(cells, 2):
        chance = {1: 0.6, 2: 0.12}.get(round(math.dist(*pair) ** 2), 0)
        if rng.random() < chance:
            arcs |= {pair, pair[::-1]}
    one_way = rng.choice([0, 0.2, 0.6])
    for arc in rng.sample(sorted(arcs), len(arcs)):
        if rng.random() < one_way and arc[::-1] in arcs and _reaches(arcs - {arc}, *arc):
            arcs.remove(arc)
    bends = {frozenset(arc): _bend(rng, nodes[arc[0]], nodes[arc[1]]) for arc in sorted(arcs)}
    lanes = [_lane(nodes[start], nodes[end], bends[frozenset((start, end))]) for start, end in sorted(arcs)]
    names = [node.id for node in nodes.values()]
    rng.shuffle(names)
    served = rng.randint(2, min(4, size - 1))
    spare, lane = names[served:], rng.choice(lanes)
    return Layout(
        "random",
        {node.id: node for node in nodes.values()},
        {lane.id: lane for lane in lanes},
        {name.upper(): Station(name.upper(), (name,), (name,)) for name in names[:served]},
        blocks=(Block("block", "exclusive", (lane.start, lane.end)),) * (rng.random() < 0.15),
        parking=tuple(spare[1 : rng.choice([1, 1, 3])]),
        chargers=tuple(spare[: rng.random() < 0.3]),
    )


def _grow(rng, size):
    cells, tree = [(0, 0)], []
    while len(cells) < size:
        ways = [
            ((x, y), (x + dx, y + dy))
            for (x, y), (dx, dy) in product(cells, ((0, 1), (1, 0), (0, -1), (-1, 0)))
            if (x + dx, y + dy) not in cells
        ]
        tree.append(rng.choice(ways))
        cells.append(tree[-1][1])
    return cells, tree


def _reaches(arcs, start, goal):
    seen = {start}
    while more := {end for begin, end in arcs if begin in seen} - seen:
        seen |= more
    return goal in seen


def _bend(rng, start, end):
    if rng.random() > 0.1:
        return ()
    aside = rng.uniform(-0.2, 0.2)
    x, y = (
        (start.x + end.x) / 2 - aside * (end.y - start.y),
        (start.y + end.y) / 2 + aside * (end.x - start.x),
    )
    return ((round(x, 2), round(y, 2)),)


def _lane(start, end, bends):
    length = sum(math.dist(*piece) for piece in pairwise([(start.x, start.y), *bends, (end.x, end.y)]))
    return Lane(start.id + end.id, start.id, end.id, length, bends=bends)
