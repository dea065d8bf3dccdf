from schemas.layout import Lane, LaneRule, Layout, Node, Station


def line(count=4, spacing=4.0, **extra):
    """Nodes n0, n1, ... on a two-way line, each one a station. The lane from n2 to n3 is slow."""
    nodes = {f"n{i}": Node(f"n{i}", i * spacing, 0.0) for i in range(count)}
    lanes = {}
    for i in range(count - 1):
        for start, end in ((f"n{i}", f"n{i + 1}"), (f"n{i + 1}", f"n{i}")):
            rules = {"*": LaneRule(0.5) if (start, end) == ("n2", "n3") else LaneRule()}
            lanes[start + end] = Lane(start + end, start, end, spacing, rules)
    return Layout("line", nodes, lanes, {name: Station(name, (name,), (name,)) for name in nodes}, **extra)
