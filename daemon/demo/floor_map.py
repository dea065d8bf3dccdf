"""The first map of a layout, drawn in characters."""

import math
from collections.abc import Iterable
from itertools import pairwise

from rich.text import Text

from schemas.layout import Layout

Mark = tuple[float, float, str, str]
"""x, y, text and style."""
_MARGIN = 8


class FloorMap:
    def __init__(self, layout: Layout, width: int, height: int) -> None:
        self.level = next(iter(layout.nodes.values())).map
        nodes = {name: node for name, node in layout.nodes.items() if node.map == self.level}
        xs, ys = [node.x for node in nodes.values()], [node.y for node in nodes.values()]
        self._left, self._top = min(xs), max(ys)
        self._across = max(1, width - _MARGIN) / max(1.0, max(xs) - min(xs))
        self._down = max(1, height - 1) / max(1.0, max(ys) - min(ys))
        self._cells = [[(" ", "")] * (max(1, width - _MARGIN) + _MARGIN) for _ in range(max(2, height))]
        self._write(self._cells, self._lanes(layout))
        places = [(node, "P") for node in layout.parking] + [(node, "+") for node in layout.chargers]
        places += [(station.pick_nodes[0], name) for name, station in layout.stations.items()]
        places += [(node, lift.id) for lift in layout.lifts.values() for node in lift.nodes]
        marks = ((nodes[node].x, nodes[node].y, text, "cyan") for node, text in places if node in nodes)
        self._write(self._cells, marks)

    def draw(self, marks: Iterable[Mark]) -> Text:
        cells = [list(row) for row in self._cells]
        self._write(cells, marks)
        return Text("\n", no_wrap=True).join(Text.assemble(*row) for row in cells)

    def _lanes(self, layout: Layout) -> Iterable[Mark]:
        for lane in layout.lanes.values():
            start, end = layout.nodes[lane.start], layout.nodes[lane.end]
            if not start.map == end.map == self.level:
                continue
            for (x, y), (next_x, next_y) in pairwise([(start.x, start.y), *lane.bends, (end.x, end.y)]):
                dots = math.ceil(max(abs(next_x - x) * self._across, abs(next_y - y) * self._down, 1))
                for dot in range(dots + 1):
                    yield x + (next_x - x) * dot / dots, y + (next_y - y) * dot / dots, ".", "dim"

    def _write(self, cells: list[list[tuple[str, str]]], marks: Iterable[Mark]) -> None:
        for x, y, text, style in marks:
            row = cells[min(len(cells) - 1, max(0, round((self._top - y) * self._down)))]
            first = max(0, round((x - self._left) * self._across))
            for column, char in zip(range(first, len(row)), text, strict=False):
                row[column] = (char, style)
