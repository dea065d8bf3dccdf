"""The demo's floor: the example workshop, with a door to the yard and a lift to a store above it."""

import math
from dataclasses import replace
from pathlib import Path

from schemas.layout import ANY_TYPE, Door, Lane, Layout, Lift, Node, Station
from schemas.layouts.devices import with_devices
from schemas.layouts.read import read_layout

PACE = 5
"""Everything moves so many times as fast as in life, so that there is something to see."""
SHELVES = ("shelf1", "shelf2", "shelf3")
_WORKSHOP = Path(__file__).parent.parent / "examples" / "workshop.lif.json"
_GROUND, _ABOVE = "1 workshop", "2 store"
_ADDED_NODES = (
    Node("lift.1", 19, 40, _GROUND),
    Node("yard", 67, 12, _GROUND),
    Node("lift.2", 19, 40, _ABOVE),
    *(Node(f"aisle{place}", 19 + 4 * place, 36, _ABOVE) for place in range(5)),
    *(Node(name, 23 + 4 * place, 32, _ABOVE) for place, name in enumerate(SHELVES)),
    Node("park9", 35, 40, _ABOVE),
)
_ADDED_LANES = (
    ("x19y36", "lift.1"),
    ("x63y12", "yard"),
    ("lift.2", "aisle0"),
    *((f"aisle{place}", f"aisle{place + 1}") for place in range(4)),
    *((f"aisle{place}", name) for place, name in enumerate(SHELVES, 1)),
    ("aisle4", "park9"),
)


def building() -> Layout:
    workshop = read_layout(_WORKSHOP)
    # The file's rules are for one type of vehicle. Here they hold for the tugger too.
    nodes = {
        name: replace(node, map=_GROUND, rules={ANY_TYPE: node.rules["agv"]})
        for name, node in workshop.nodes.items()
    }
    nodes |= {node.id: node for node in _ADDED_NODES}
    lanes = {name: _quickened(lane) for name, lane in workshop.lanes.items()}
    for ends in _ADDED_LANES:
        length = math.dist(*((nodes[each].x, nodes[each].y) for each in ends))
        lanes |= {
            f"{start}-{end}": Lane(f"{start}-{end}", start, end, length) for start, end in (ends, ends[::-1])
        }
    layout = replace(
        workshop,
        nodes=nodes,
        lanes=lanes,
        stations={
            **workshop.stations,
            **{name: Station(name, (name,), (name,)) for name in (*SHELVES, "yard")},
        },
        groups={"store": SHELVES},
        parking=(*workshop.parking, "park9"),
        vehicle_types=(),
        doors={"gate": Door("gate", ("x63y12-yard", "yard-x63y12"), seconds=4 / PACE)},
        lifts={"lift": Lift("lift", ("lift.1", "lift.2"), floor_seconds=8 / PACE, door_seconds=3 / PACE)},
    )
    return with_devices(layout)


def _quickened(lane: Lane) -> Lane:
    rule = lane.rules["agv"]
    return replace(lane, rules={ANY_TYPE: replace(rule, max_speed=rule.max_speed * PACE)})
