"""A layout under construction, with the checks that every format needs."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from pydantic import TypeAdapter, ValidationError

from schemas.base import MAX_ID_LENGTH, Id
from schemas.errors import InputError
from schemas.files.text import loosely, shown
from schemas.layout import (
    ANY_TYPE,
    WIDEST_TOLERANCE,
    Block,
    Door,
    FloorPlan,
    Lane,
    Layout,
    Lift,
    Node,
    Station,
)
from schemas.layouts.devices import with_devices
from schemas.outlines import Envelopes

MAX_NODES = 250_000
MAX_LANES = 1_000_000
MAX_TYPES = 200
MAX_COORDINATE = 1e8
DEFAULT_MAP = "floor"
# Routing needs every move to take time, even between nodes on one spot.
_SHORTEST_LANE = 0.01
_ID: TypeAdapter[str] = TypeAdapter(Id)


def some(names: Iterable[str], limit: int = 6) -> str:
    """The first few names, for a message."""
    listed = list(dict.fromkeys(names))
    more = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Says that a name is not in the layout, and which one may be meant."""
    folded = {other.casefold(): other for other in known}
    close = get_close_matches(name.casefold(), folded, n=1, cutoff=0.7)
    hint = f"; did you mean {shown(folded[close[0]])}?" if close else ""
    return f"the layout has no {what} {shown(name)}{hint}"


def check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"the layout has more than the limit of {limit:,} {what}")


def check_id(name: str, where: str) -> None:
    try:
        _ID.validate_python(name)
    except ValidationError:
        cause = f"an id needs 1 to {MAX_ID_LENGTH} characters, and no control characters"
        raise InputError(cause, f"{where} {shown(name)}") from None


@dataclass
class Draft:
    name: str
    map_id: str | None = None
    """The site file's map id, for nodes that have none."""
    nodes: dict[str, Node] = field(default_factory=dict)
    lanes: dict[str, Lane] = field(default_factory=dict)
    stations: dict[str, Station] = field(default_factory=dict)
    listed_stations: set[str] = field(default_factory=set)
    blocks: dict[str, Block] = field(default_factory=dict)
    doors: dict[str, Door] = field(default_factory=dict)
    other_doors: list[str] = field(default_factory=list)
    plans: list[FloorPlan] = field(default_factory=list)
    lifts: dict[str, Lift] = field(default_factory=dict)
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    parking: list[str] = field(default_factory=list)
    chargers: list[str] = field(default_factory=list)
    starts: list[str] = field(default_factory=list)
    grid: bool = False
    envelopes: Envelopes = field(default_factory=Envelopes)
    _notes: dict[str, list[str]] = field(default_factory=dict)

    def note(self, remark: str, subject: str) -> None:
        """Subjects of the same remark share one line."""
        self._notes.setdefault(remark, []).append(subject)

    def node(self, name: str, where: str) -> Node:
        if name not in self.nodes:
            raise InputError(unknown("node", name, self.nodes), where)
        return self.nodes[name]

    def add_node(self, node: Node) -> None:
        check_id(node.id, "node")
        if node.id in self.nodes:
            raise InputError(f"two nodes have the id {shown(node.id)}")
        if max(abs(node.x), abs(node.y)) > MAX_COORDINATE:
            raise InputError(f"a coordinate is beyond {MAX_COORDINATE:g} m", f"node {shown(node.id)}")
        self.nodes[node.id] = node
        check_size(len(self.nodes), MAX_NODES, "nodes")

    def add_lane(self, lane: Lane) -> None:
        """No lane is shorter than the straight line between its ends."""
        check_id(lane.id, "lane")
        if lane.id in self.lanes:
            raise InputError(f"two lanes have the id {shown(lane.id)}")
        if lane.start == lane.end:
            self.note("lanes that end where they start are left out", lane.id)
            return
        start, end = self.nodes[lane.start], self.nodes[lane.end]
        least = max(math.hypot(end.x - start.x, end.y - start.y), _SHORTEST_LANE)
        self.lanes[lane.id] = lane if lane.length >= least else replace(lane, length=least)
        check_size(len(self.lanes), MAX_LANES, "lanes")

    def add_station(
        self,
        name: str,
        pick: Iterable[str],
        drop: Iterable[str],
        height: float | None = None,
        by_actions: bool = False,
    ) -> None:
        """A station with nodes for one role only uses them for the other too, unless it goes `by_actions`."""
        check_id(name, "station")
        if name in self.stations:
            raise InputError(f"two stations have the id {shown(name)}")
        picks, drops = tuple(dict.fromkeys(pick)), tuple(dict.fromkeys(drop))
        if by_actions and not (picks and drops):
            self.note(f"stations that offer no {'drop' if picks else 'pick'} take calls one way only", name)
        elif not (picks and drops):
            self.note("stations marked for picking only or dropping only accept calls both ways", name)
        self.stations[name] = Station(name, picks or drops, drops or picks, height, by_actions)

    def tolerances(self, node: str, metres: float | None, radians: float | None) -> tuple[float | None, ...]:
        """What a file states for a node, within bounds."""
        if min(metres or 0, radians or 0) < 0:
            raise InputError("an allowed deviation is negative", f"node {shown(node)}")
        if metres and metres > WIDEST_TOLERANCE:
            self.note(f"allowed deviations are cut to {WIDEST_TOLERANCE} m", node)
        return metres and min(metres, WIDEST_TOLERANCE), radians and min(radians, math.pi)

    def finish(self) -> Layout:
        if not self.nodes:
            raise InputError("the layout has no nodes")
        types = {name for node in self.nodes.values() for name in node.rules}
        types.update(name for lane in self.lanes.values() for name in lane.rules)
        check_size(len(types), MAX_TYPES, "vehicle types")
        spellings = Counter(map(loosely, types))
        for name in sorted(name for name in types if spellings[loosely(name)] > 1):
            self.note("vehicle types that are spelt almost alike count as different", ascii(name))
        layout = Layout(
            name=" ".join("".join(char if char.isprintable() else " " for char in self.name).split()),
            nodes=self.nodes,
            lanes=self.lanes,
            stations=self.stations,
            other_stations=tuple(sorted(self.listed_stations - self.stations.keys())),
            blocks=tuple(self.blocks.values()),
            doors=self.doors,
            other_doors=tuple(name for name in self.other_doors if name not in self.doors),
            plans=tuple(self.plans),
            lifts=self.lifts,
            groups=self.groups,
            parking=tuple(dict.fromkeys(self.parking)),
            chargers=tuple(dict.fromkeys(self.chargers)),
            starts=tuple(self.starts),
            vehicle_types=tuple(sorted(types - {ANY_TYPE})),
            grid=self.grid,
            envelopes=self.envelopes,
            notes=tuple(f"{remark}: {some(subjects)}" for remark, subjects in self._notes.items()),
        )
        return with_devices(layout)
