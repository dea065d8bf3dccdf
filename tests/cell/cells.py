"""Cells for the tests: generated ones, and one that can be checked by hand."""

from random import Random

from schemas.cell import Problem


def generated(seed, groups=4, types=3, parts=20, vehicles=3, group_size=2, time=600, whole=True):
    """Machines on a grid, with one-way detours so that the matrix is neither symmetric nor metric."""
    random = Random(seed)
    machines = [[f"M{group}.{at}" for at in range(random.randint(1, group_size))] for group in range(groups)]
    names = ["in", "out", *(machine for group in machines for machine in group)]
    spots = [(random.randrange(150), random.randrange(150)) for _ in names]

    def leg(one, other):
        detour = random.randrange(30) if whole else random.uniform(0, 30)
        return 0 if one is other else abs(one[0] - other[0]) + abs(one[1] - other[1]) + detour

    order = [*range(types), *random.choices(range(types), range(1, types + 1), k=parts - types)]
    return Problem(
        locations=names,
        load="in",
        unload="out",
        travel_time=[[leg(one, other) for other in spots] for one in spots],
        machine_groups=machines,
        part_types=[
            {"id": f"T{at}", "time": random.randint(time // 2, time * 3 // 2), "count": order.count(at)}
            for at in range(types)
        ],
        max_vehicles=vehicles,
    )


def _route(*moves):
    return [{"action": action, "machine": machine, "pickup": pickup} for action, machine, pickup in moves]


SMALL = {
    "kind": "cell",
    "locations": ["in", "out", "a", "b", "c"],
    "load": "in",
    "unload": "out",
    "travel_time": [[0, 5, 2, 3, 4], [5, 0, 3, 3, 4], [2, 3, 0, 1, 2], [3, 3, 1, 0, 2], [4, 4, 2, 2, 0]],
    "machine_groups": [["a", "b"], ["c"]],
    "part_types": [{"id": "X", "time": 10, "count": 2}, {"id": "Y", "time": 30, "count": 1}],
    "max_vehicles": 2,
}
SMALL_PLAN = {
    "objectives": {"makespan": 38, "vehicles": 2},
    "allocation": {"a": "X", "b": "X", "c": "Y"},
    "routes": [
        _route(("load", "a", 0), ("load", "a", 4), ("unload", "a", 12), ("unload", "a", 22)),
        _route(("load", "c", 0), ("unload", "c", 34)),
    ],
}
