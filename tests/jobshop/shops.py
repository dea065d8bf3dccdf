"""Small shops, by hand and by chance."""

import random

from schemas.jobshop import Problem
from solvers.evolution.budget import Budget
from solvers.evolution.options import Options
from solvers.jobshop.solve import solve
from solvers.kinds import verify

LINE = {
    "nodes": [{"id": name} for name in "dab"],
    "edges": [{"from": "d", "to": "a", "time": 1}, {"from": "a", "to": "b", "time": 1}],
    "stations": {"D": "d", "A": "a", "B": "b"},
}


def line_shop(*operations, **fields):
    """The depot, A and B in a row, one minute apart. A job is given by its operations or its fields."""
    jobs = [
        {"id": f"J{number}", **(job if isinstance(job, dict) else {"operations": job})}
        for number, job in enumerate(operations, 1)
    ]
    travel = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    usual = {"locations": ["D", "A", "B"], "depot": "D", "travel_time": travel, "vehicles": 1, "jobs": jobs}
    return Problem.model_validate(usual | fields)


def grid(dice, names):
    nodes = [f"{x},{y}" for x in range(3) for y in range(3)]
    pairs = [(f"{x},{y}", f"{x + 1},{y}") for x in range(2) for y in range(3)]
    pairs += [
        (f"{x},{y}", f"{x},{y + 1}") for x in range(3) for y in range(2) if x == 0 or dice.random() < 0.5
    ]
    times = dice.choice([[1], [1, 2], [0.7, 1.3]])
    return {
        "nodes": [{"id": node} for node in nodes],
        "edges": [{"from": one, "to": other, "time": dice.choice(times)} for one, other in pairs],
        "stations": dict(zip(names, dice.sample(nodes, len(names)), strict=True)),
    }


def random_shop(seed, jobs=4, operations=3, network=False, plain=False):
    """Unless `plain`, it is in mid-run, with zero times, and its matrix keeps no triangle inequality."""
    dice = random.Random(seed)
    names = ["D", "A", "B", "C", "U"]

    def job(number):
        steps = [
            {machine: dice.randint(plain, 9) for machine in dice.sample("ABC", dice.randint(1, 2))}
            for _ in range(dice.randint(1, operations))
        ]
        extras = {"release": dice.uniform(0, 20), "due": dice.randint(0, 40), "weight": 3}
        extras |= {"at": dice.choice(names), "done": dice.randint(0, len(steps))}
        chosen = {key: value for key, value in extras.items() if not plain and dice.random() < 0.3}
        return {"id": f"J{number}", "operations": steps, **chosen}

    shop = {
        "locations": names,
        "depot": "D",
        "vehicles": dice.randint(1, 3),
        "jobs": list(map(job, range(jobs))),
    }
    shop |= {"return_to_depot": dice.random() < 0.5, "unload": dice.choice(["U", None])}
    if network:
        shop["network"] = grid(dice, names)
    if not network or dice.random() < 0.3:
        shop["travel_time"] = [[dice.randint(plain, 6) * (one != other) for other in names] for one in names]
    if not plain:
        shop |= {"handling": dice.choice([0, 0.5]), "machines": {"A": {"available": dice.randint(0, 15)}}}
        places = dice.sample(names, shop["vehicles"])
        shop["fleet"] = [{"at": place, "available": dice.randint(0, 5)} for place in places]
    return Problem.model_validate(shop)


def solved(problem, iterations=30, **options):
    """A plan that the checker has passed, with the objectives that it claims."""
    result = solve(problem, Options(Budget(iterations=iterations), **options))
    verify(problem, result)
    return result.plan
