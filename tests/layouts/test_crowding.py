"""Whether a fleet has the room to get round, and lanes that take too long."""

from itertools import combinations, permutations
from random import Random

import pytest

from daemon.layout_check import placements
from daemon.layout_check.report import check_layout
from schemas.layout import Block, LaneRule
from schemas.settings.fleet import FleetSettings
from tests.traffic.floors import build, grid, line


def exclusive(*groups):
    return tuple(Block(group, "exclusive", tuple(group.split())) for group in groups)


def ring(size, stations, spacing=4, **rest):
    """One-way, from r0 to r1 and so on."""
    half = size // 2
    points = {f"r{i}": (spacing * min(i, size - i), spacing * (i > half)) for i in range(size)}
    return build(points, one_way="-".join([*points, "r0"]), stations=stations, **rest)


def findings(layout, vehicles=None, **fleet):
    report = check_layout(layout, FleetSettings(**fleet), vehicles)
    return {finding.kind: finding for finding in (*report.problems, *report.warnings)}


def largest_fleet(layout, **fleet):
    most = int(findings(layout, len(layout.nodes), **fleet)["too_many_vehicles"].message.split()[-1])
    assert "too_many_vehicles" not in findings(layout, most, **fleet)
    assert "too_many_vehicles" in findings(layout, most + 1, **fleet)
    return most


@pytest.mark.parametrize(
    ("layout", "most"),
    [
        (ring(9, "r0 r3 r6"), 8),
        (ring(9, "r0 r3 r6", blocks=exclusive("r1 r2", "r4 r5", "r7 r8")), 5),
        (grid(3, 3, "0_0 2_2"), 8),
        (line(5, stations="n0 n4"), 1),
        (line(5, stations="n1 n3"), 3),
        (line(5, {2: 1}, "n0 n4"), 3),
        (line(5, {2: 3}, "n0 n4"), 5),
        (line(5, {2: 3}, "n0 n2c"), 4),
        (line(5, {2: 3}, "n0 n4", blocks=exclusive("n2a n2b n2c")), 3),
    ],
)
def test_the_largest_fleet_that_gets_round(layout, most):
    assert largest_fleet(layout) == most


def test_nodes_too_close_for_two_vehicles_hold_one():
    floor = ring(8, "r0 r4", spacing=2)
    assert largest_fleet(floor) == 7
    assert largest_fleet(floor, types={"default": {"radius": 1.1}}) < 5


def test_the_problem_names_the_spur_and_the_fleet_that_fits():
    found = findings(line(5, {2: 3}, "n0 n2c"), 5)
    assert list(found) == ["too_many_vehicles"]
    problem = found["too_many_vehicles"]
    assert problem.stops_operation
    assert (set(problem.nodes), set(problem.stations)) == ({"n2", "n2a", "n2b", "n2c"}, {"n0", "n2c"})
    assert problem.message.endswith("there is room for at most 4")


def test_parking_that_would_hold_a_block_is_named():
    floor = line(5, {2: 2}, "n0 n2b", parking=("n2a",), blocks=exclusive("n2a n2b"))
    assert findings(floor)["parking_in_block"].nodes == ("n2a",)


def random_floor(rng, block_shape):
    """A two-way tree on seven nodes, up to three more lanes, and up to two blocks."""
    names = list("abcdefg")
    tree = [(rng.choice(names[max(0, at - 3) : at]), names[at]) for at in range(1, len(names))]
    more = rng.sample(list(permutations(names, 2)), rng.randrange(4))
    if block_shape == "lanes":
        groups = rng.sample(tree, rng.randrange(3))
        groups = groups if len({*sum(groups, ())}) == 2 * len(groups) else groups[:1]
    else:
        groups = [rng.sample(names, rng.choice([2, 3])) for _ in range(rng.randrange(3))]
    return build(
        {name: (10 * at, 10 * at * at) for at, name in enumerate(names)},
        *(" ".join(map("-".join, pairs)) for pairs in (tree, more)),
        stations=" ".join(rng.sample(names, rng.choice([2, 3]))),
        blocks=exclusive(*map(" ".join, groups)),
    )


def can_carry(layout, vehicles, origin, target):
    """Tries every sequence of single moves, from every way of placing the other vehicles."""

    def apart(nodes):
        return len({*nodes}) == len(nodes) and all(
            len({*nodes} & {*block.nodes}) < 2 for block in layout.blocks
        )

    todo = [(origin, *rest) for rest in combinations(layout.nodes, vehicles - 1) if apart((origin, *rest))]
    seen = set(todo)
    while todo:
        nodes = todo.pop()
        if nodes[0] == target:
            return True
        for lane in layout.lanes.values():
            moved = [lane.end if node == lane.start else node for node in nodes]
            if (after := (moved[0], *sorted(moved[1:]))) not in seen and apart(after):
                seen.add(after)
                todo.append(after)
    return False


def truly_largest_fleet(layout):
    trips = list(permutations(layout.stations, 2))
    return next(size for size in range(1, 9) if not all(can_carry(layout, size + 1, *trip) for trip in trips))


def random_floors(block_shape, count):
    """Not those where all work lies in one block: one vehicle could do it among others that never move."""
    floors = (random_floor(Random(seed), block_shape) for seed in range(count))
    return [each for each in floors if not any({*each.stations} <= {*block.nodes} for block in each.blocks)]


def test_on_a_small_floor_the_verdict_is_exact_for_blocks_of_any_shape():
    for layout in random_floors("any", 30):
        assert largest_fleet(layout) == truly_largest_fleet(layout)


def test_the_bound_for_large_floors_is_exact_where_blocks_are_apart_and_in_one_piece(monkeypatch):
    monkeypatch.setattr(placements, "_MOST_NODES", 0)
    for layout in random_floors("lanes", 30):
        assert largest_fleet(layout) == truly_largest_fleet(layout)


def test_overlapping_blocks_and_blocks_of_lanes_count():
    pairs = exclusive(*(f"r{i} r{(i + 1) % 8}" for i in range(8)))
    assert largest_fleet(ring(8, "r0 r4", blocks=pairs)) == 3
    # A vehicle in the bay would hold the aisle beside it.
    aisle = Block("aisle", "exclusive", ("n1a",), ("n1>n2",))
    assert largest_fleet(line(3, {1: 1}, "n0 n2")) == 2
    problem = findings(line(3, {1: 1}, "n0 n2", blocks=(aisle,)), 2)["too_many_vehicles"]
    assert problem.stations == ("n0", "n2")


@pytest.mark.parametrize(
    ("spacing", "limit", "named"),
    [(8, 0.001, True), (8, 0.02, True), (8, 0.2, False), (1, 0.02, False), (200, 0.1, True), (200, 1, False)],
)
def test_a_lane_that_takes_absurdly_long_is_named(spacing, limit, named):
    floor = line(4, stations="n0 n3", spacing=spacing, rules={"n2>n1": LaneRule(max_speed=limit)})
    finding = findings(floor).get("slow_lane")
    assert bool(finding) == named
    assert not named or (finding.nodes == ("n2", "n1") and "n2>n1" in finding.message)
