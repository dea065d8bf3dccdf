"""Seeded floors with outlines, run by the whole core and judged by the simulator."""

import math
from dataclasses import replace
from random import Random

from daemon.sim.demand import generate_calls
from daemon.sim.floor import Run
from schemas.layout import ANY_TYPE, LaneRule, NodeRule
from schemas.settings.site import Settings
from tests.traffic.floors import build

FORKLIFT = [(1.3, 0.35), (-0.6, 0.4), (-0.6, -0.4), (1.3, -0.35)]
SHAPES = (
    {"length": 2.0, "width": 0.8},
    {"length": 1.6, "width": 0.6, "loaded_width": 1.0},
    {"outline": FORKLIFT, "loaded_outline": [(1.5, 0.5), (-0.6, 0.5), (-0.6, -0.5), (1.5, -0.5)]},
    {"radius": 0.45},
)


def aisles(rows, columns, apart, spacing=3.0, two_way=True, random=None):
    """Pairs of aisles that are `apart` metres from each other, between two cross aisles."""

    def jitter():
        return random.uniform(-0.08, 0.08) if random else 0.0

    points, chains = {}, []
    for row in range(rows):
        y = row // 2 * (apart + 4.5) + row % 2 * apart
        names = [f"r{row}c{column}" for column in range(columns)]
        points |= {name: (spacing * at + jitter(), y + jitter()) for at, name in enumerate(names)}
        chains.append("-".join(names[:: -1 if row % 2 else 1]))
    sides = " ".join("-".join(f"r{row}c{at}" for row in range(rows)) for at in (0, columns - 1))
    stations = " ".join(f"r{row}c{at}" for row in range(rows) for at in range(2, columns - 2))
    along = " ".join(chains)
    return build(points, f"{sides} {along * two_way}", along * (not two_way), stations)


def random_run(seed, calls=12, faults=0.0, kinds=None):
    random = Random(seed)
    layout = aisles(
        4, random.choice([6, 7]), random.choice([1.1, 1.4, 1.7]), two_way=random.random() < 0.6, random=random
    )
    if random.random() < 0.5:
        layout = _with_limits(layout, random)
    types = {
        name: random.choice(choices)
        | {"reverse": random.choice([None, True]), "turn_speed": random.choice([None, 1.0])}
        for name, choices in (("one", SHAPES[:3]), ("other", SHAPES))
    }
    settings = Settings.model_validate({"fleet": {"types": types}})
    log = generate_calls(layout, calls, 400, seed, settings)
    options = {"fault_kinds": kinds} if kinds else {}
    return Run(
        layout, log, random.choice([3, 4]), settings, seed, delays=0.3, faults=faults, iterations=3, **options
    )


def _with_limits(layout, random):
    """No turning within the aisles, some curves between them, and a heading on some corners."""
    last = max(node[-1] for node in layout.nodes)
    lanes, nodes = {}, dict(layout.nodes)
    for lane in layout.lanes.values():
        turns = tuple("BOTH" if node[-1] in ("0", last) else "NONE" for node in (lane.start, lane.end))
        lanes[lane.id] = replace(lane, rules={ANY_TYPE: LaneRule(turns=turns)})
        if {lane.start, lane.end} == {"r1c0", "r2c0"}:
            bend = (-0.6, (nodes[lane.start].y + nodes[lane.end].y) / 2)
            lanes[lane.id] = replace(lanes[lane.id], bends=(bend,), length=lane.length + 0.2)
    corner = random.choice(["r0c0", f"r3c{last}"])
    nodes[corner] = replace(nodes[corner], rules={ANY_TYPE: NodeRule(theta=random.choice([0, math.pi / 2]))})
    return replace(layout, nodes=nodes, lanes=lanes)
