"""Third property: all possible work finishes. What is possible is found by trying every move."""

from tests.trials.geometry import gap, lane_points


class Moves:
    """One vehicle drives one lane at a time, if that keeps it clear of the others and out of their blocks."""

    def __init__(self, layout, radius):
        self._layout = layout
        self._points = {name: complex(node.x, node.y) for name, node in layout.nodes.items()}
        self._ways = {name: [] for name in layout.nodes}
        for lane in layout.lanes.values():
            line = lane_points(layout, lane)
            needs = {name for name, point in self._points.items() if gap(line, [point]) < 2 * radius}
            for block in layout.blocks:
                needs |= set(block.nodes) if {lane.start, lane.end} & set(block.nodes) else set()
            self._ways[lane.start].append((lane.end, needs))

    def nearest_nodes(self, fleet):
        """A node for each vehicle: its own, or the nearest that is left for one that stands between two."""
        places = {each.name: complex(each.chassis.x, each.chassis.y) for each in fleet}
        pairs = sorted(
            (abs(place - point), name, node)
            for name, place in places.items()
            for node, point in self._points.items()
        )
        nodes = {}
        for _, name, node in pairs:
            if name not in nodes and node not in nodes.values():
                nodes[name] = node
        return nodes

    def can_visit(self, nodes, name, stops):
        """Whether that vehicle can get to the stops in turn, with all others making way."""
        start = (nodes[name], frozenset(nodes.values()) - {nodes[name]}, 0)
        seen, todo = {start}, [start]
        while todo:
            own, others, reached = todo.pop()
            reached += own == stops[reached]
            if reached == len(stops):
                return True
            after = [(end, others, reached) for end, needs in self._ways[own] if not needs & others]
            for node in others:
                rest = others - {node}
                after += [
                    (own, rest | {end}, reached)
                    for end, needs in self._ways[node]
                    if own not in needs and not needs & rest
                ]
            todo += (fresh := set(after) - seen)
            seen |= fresh
        return False
