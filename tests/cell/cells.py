"""Generated cells."""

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
