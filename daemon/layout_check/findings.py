"""What a layout check says."""

from collections.abc import Iterable
from dataclasses import dataclass

from schemas.layout import ANY_TYPE
from schemas.layouts.draft import some

# What each kind means. The manual is made from this.
PROBLEMS = {
    "too_few_stations": "The layout has fewer than two stations.",
    "unreachable_station": (
        "No type can get there and back, or carry a load between it and another station."
    ),
    "one_way_trap": "A vehicle can drive there, but never back.",
    "too_many_vehicles": "The fleet cannot get round. The message gives the most that there is room for.",
}
WARNINGS = {
    "too_few_refuges": "The fleet runs, but idle vehicles have to be moved about.",
    "no_loaded_route": "Calls between these stations can never be done, although others can.",
    "station_for_some_types": "Only some vehicle types can get there, or are offered its pick or drop.",
    "isolated_part": "These nodes are cut off from the working floor.",
    "unreachable_node": "No vehicle can get to these nodes and back.",
    "unreachable_charger": "A charger lies outside the working floor.",
    "unreachable_parking": "A parking place lies outside the working floor.",
    "stranded_start": "A vehicle starts outside the working floor.",
    "blocking_parking": "A parking place is in the way once the others are taken.",
    "parking_in_block": "A parking place is not used, since it would hold a block that others need.",
    "close_nodes": "Nodes are nearer than twice the largest radius, so one vehicle blocks both.",
    "unguarded_lane": "A door guards one lane between two nodes but not another, such as the way back.",
    "node_in_doorway": "A vehicle on that node reaches into a door or a lift.",
    "place_in_lift": "A cabin is also a station, a charger, a parking place or a start.",
    "lift_without_landing": "No open lane meets the cabin on one floor.",
    "unusable_lift": "No type of vehicle can use the lift on two floors.",
    "type_mismatch": "A lane lists a type that one of its ends does not.",
    "closed_lane": "A lane is closed from the start.",
    "required_handling": "The file requires a pick or a drop of every vehicle that passes.",
    "slow_lane": (
        "A lane takes over a minute at under 0.05 m/s, over five minutes and 20 times the median "
        "lane's time, or over half an hour."
    ),
    "scale": "Lanes are so long that the positions may be in millimetres.",
}


@dataclass(frozen=True, slots=True)
class Finding:
    kind: str
    message: str
    nodes: tuple[str, ...] = ()
    """All the nodes concerned; the message names only a few."""
    stations: tuple[str, ...] = ()
    stops_operation: bool = False


def about_nodes(
    kind: str, message: str, nodes: Iterable[str], *, stops_operation: bool = False
) -> list[Finding]:
    """One finding, or none if there are no such nodes."""
    names = tuple(nodes)
    return [Finding(kind, f"{message}: {some(names)}", names, (), stops_operation)] if names else []


def vehicles_of(vehicle_type: str) -> str:
    return "vehicles" if vehicle_type == ANY_TYPE else f"vehicles of type {vehicle_type}"
