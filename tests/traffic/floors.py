"""Small layouts for the traffic tests."""

import math
from itertools import pairwise

from schemas.layout import ANY_TYPE, Lane, LaneRule, Layout, Node, Station


def build(points, two_way="", one_way="", stations="", rules=None, floors=None, **rest):
    """Lanes are chains such as "a-b-c d-e"; the lane from a to b is called "a>b"."""
    nodes = {name: Node(name, x, y, (floors or {}).get(name, "floor")) for name, (x, y) in points.items()}
    pairs = [pair for chain in f"{two_way} {one_way}".split() for pair in pairwise(chain.split("-"))]
    pairs += [pair[::-1] for chain in two_way.split() for pair in pairwise(chain.split("-"))]
    lanes = {}
    for start, end in pairs:
        name = f"{start}>{end}"
        rule = (rules or {}).get(name, LaneRule())
        rule = rule if isinstance(rule, dict) else {ANY_TYPE: rule}
        lanes[name] = Lane(name, start, end, math.dist(points[start], points[end]), rule)
    return Layout(
        "test", nodes, lanes, {each: Station(each, (each,), (each,)) for each in stations.split()}, **rest
    )


def line(length, spurs=None, stations="", spacing=2.0, **rest):
    """Nodes n0, n1 and so on. A spur {3: 2} is the dead end n3-n3a-n3b."""
    points = {f"n{index}": (spacing * index, 0) for index in range(length)}
    chains = ["-".join(points)]
    for index, depth in (spurs or {}).items():
        spur = {
            f"n{index}{'abcdefgh'[step]}": (spacing * index, spacing * (step + 1)) for step in range(depth)
        }
        points |= spur
        chains.append("-".join([f"n{index}", *spur]))
    return build(points, " ".join(chains), stations=stations, **rest)


def grid(columns, rows, stations="", spacing=1.0, **rest):
    """Nodes are called by column and row, such as "3_0"."""
    points = {f"{x}_{y}": (spacing * x, spacing * y) for x in range(columns) for y in range(rows)}
    chains = ["-".join(f"{x}_{y}" for x in range(columns)) for y in range(rows)]
    chains += ["-".join(f"{x}_{y}" for y in range(rows)) for x in range(columns)]
    return build(points, " ".join(chains), stations=stations, **rest)


def random_floor(random, size):
    """A tree of two-way lanes on jittered points, and some more lanes that may be one-way and may cross."""
    cells, tree = [(0, 0)], []
    while len(cells) < size:
        x, y = cell = random.choice(cells[-3:] if random.random() < 0.6 else cells)
        dx, dy = random.choice([(1, 0), (0, 1), (-1, 0), (0, -1)])
        if (x + dx, y + dy) not in cells:
            cells.append((x + dx, y + dy))
            tree.append((cells.index(cell), len(cells) - 1))
    points = {
        f"p{i}": (2 * x + random.uniform(-0.3, 0.3), 2 * y + random.uniform(-0.3, 0.3))
        for i, (x, y) in enumerate(cells)
    }
    close = [
        (a, b)
        for a in range(size)
        for b in range(a)
        if math.dist(cells[a], cells[b]) < 2.3 and (b, a) not in tree
    ]
    extra = random.sample(close, min(len(close), random.choice([0, 2, size // 3, size])))
    one_way = [pair for pair in extra if random.random() < 0.5]
    two_way = tree + [pair for pair in extra if pair not in one_way]
    chains = (" ".join(f"p{a}-p{b}" for a, b in pairs) for pairs in (two_way, one_way))
    return build(points, *chains, stations=" ".join(random.sample(sorted(points), 5)))
