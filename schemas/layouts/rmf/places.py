"""Which vertices become nodes, under which ids, and what they are for."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from schemas.layout import Node, NodeRule
from schemas.layouts.draft import Draft
from schemas.layouts.rmf.levels import Vertex

_UNUSED = {
    "is_holding_point": "vehicles may wait on any node, not only on holding points",
    "is_passthrough_point": "vehicles may be made to wait on passthrough points",
    "is_cleaning_zone": "cleaning zones are plain stations",
    "dock_name": "no docking manoeuvre is asked for at",
    "pickup_dispenser": "dispensers and ingestors are not asked (guard such stations in [floor.doors])",
    "dropoff_ingestor": "dispensers and ingestors are not asked (guard such stations in [floor.doors])",
}
# The first repeats what the lift's outline says, and the others are for simulators.
_IDLE = ("lift_cabin", "spawn_robot_type", "human_goal_set_name")


@dataclass(eq=False)
class Place:
    """A vertex that is on a lane."""

    level: str
    number: int
    vertex: Vertex
    point: complex
    """In metres."""
    types: set[str] = field(default_factory=set)
    in_lift: bool = False
    id: str = ""


def add_nodes(draft: Draft, places: list[Place]) -> None:
    """A node's id is its name if that is unique, or else made from its level and its number."""
    names = Counter(place.vertex.name for place in places)
    taken = {name for name, count in names.items() if count == 1}
    for place in places:
        place.id = place.vertex.name
        if not place.id or names[place.id] > 1:
            place.id = _unused(f"{place.level}.{place.number}", taken)
        rules = dict.fromkeys(sorted(place.types), NodeRule())
        x, y = round(place.point.real, 4), round(place.point.imag, 4)
        draft.add_node(Node(place.id, x, y, place.level, rules))


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def add_uses(draft: Draft, place: Place) -> None:
    parameters = place.vertex.parameters
    for nodes, wanted in (
        (draft.chargers, parameters.flag("is_charger")),
        (draft.parking, parameters.flag("is_parking_spot")),
        (draft.starts, parameters.text("spawn_robot_name")),
    ):
        if wanted and place.in_lift:
            draft.note("nobody parks, charges or starts in a lift", place.id)
        elif wanted:
            nodes.append(place.id)
    for key, remark in _UNUSED.items():
        if parameters.flag(key) if key.startswith("is_") else parameters.text(key):
            draft.note(remark, place.id)
    parameters.raw("mutex")
    for key in parameters.unread():
        if key not in _IDLE:
            draft.note("vertex parameters that are not used", key)


def add_stations(draft: Draft, places: list[Place]) -> None:
    """Graphs may each have a vertex for one place, so those of one name on one level are one station."""
    by_name: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for place in (place for place in places if place.vertex.name):
        if place.in_lift:
            draft.note("named vertices in a lift take no calls", place.vertex.name)
        else:
            by_name[place.vertex.name][place.level].append(place.id)
    for name, levels in by_name.items():
        for level, nodes in levels.items():
            draft.add_station(qualified(draft, name, level, levels), nodes, nodes)


def qualified(draft: Draft, name: str, level: str, levels: Mapping[str, object]) -> str:
    """For a name that is used on `levels`."""
    if len(levels) == 1:
        return name
    draft.note("names that several levels use get the level in front", f"{level}.{name}")
    return f"{level}.{name}"
