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


def grid(rng, names):
    nodes = [f"{x},{y}" for x in range(3) for y in range(3)]
    pairs = [(f"{x},{y}", f"{x + 1},{y}") for x in range(2) for y in range(3)]
    pairs += [
        (f"{x},{y}", f"{x},{y + 1}") for x in range(3) for y in range(2) if x == 0 or rng.random() < 0.5
    ]
    times = rng.choice([[1], [1, 2], [0.7, 1.3]])
    return {
        "nodes": [{"id": node} for node in nodes],
        "edges": [{"from": one, "to": other, "time": rng.choice(times)} for one, other in pairs],
        "stations": dict(zip(names, rng.sample(nodes, len(names)), strict=True)),
    }


def random_shop(seed, jobs=4, operations=3, network=False, plain=False):
    """Unless `plain`, it is in mid-run, with zero times, and its matrix keeps no triangle inequality."""
    rng = random.Random(seed)
    names = ["D", "A", "B", "C", "U"]

    def job(number):
        steps = [
            {machine: rng.randint(plain, 9) for machine in rng.sample("ABC", rng.randint(1, 2))}
            for _ in range(rng.randint(1, operations))
        ]
        extras = {"release": rng.uniform(0, 20), "due": rng.randint(0, 40), "weight": 3}
        extras |= {"at": rng.choice(names), "done": rng.randint(0, len(steps))}
        chosen = {key: value for key, value in extras.items() if not plain and rng.random() < 0.3}
        return {"id": f"J{number}", "operations": steps, **chosen}

    shop = {
        "locations": names,
        "depot": "D",
        "vehicles": rng.randint(1, 3),
        "jobs": list(map(job, range(jobs))),
    }
    shop |= {"return_to_depot": rng.random() < 0.5, "unload": rng.choice(["U", None])}
    if network:
        shop["network"] = grid(rng, names)
    if not network or rng.random() < 0.3:
        shop["travel_time"] = [[rng.randint(plain, 6) * (one != other) for other in names] for one in names]
    if not plain:
        shop |= {"handling": rng.choice([0, 0.5]), "machines": {"A": {"available": rng.randint(0, 15)}}}
        places = rng.sample(names, shop["vehicles"])
        shop["fleet"] = [{"at": place, "available": rng.randint(0, 5)} for place in places]
    return Problem.model_validate(shop)


def strict_shop(seed, jobs=6, network=False):
    """A `random_shop` with calendars, setups, waits, pins and room. One in three has no vehicles."""
    rng, shop = random.Random(seed), random_shop(seed, jobs, network=network).model_dump(by_alias=True)
    if seed % 3 == 0 and not network:
        shop = {key: shop[key] for key in ("jobs", "machines", "locations")}
    for name in "ABC":
        closes = sorted(rng.sample(range(0, 80, 4), rng.randint(0, 6)))
        rules = {"closed": [(at, at + rng.choice([1, 3, 5])) for at in closes], "resume": rng.random() < 0.5}
        rules["breakdowns"] = [(at, at + rng.choice([2, 9])) for at in rng.sample(range(40), 2)]
        rules |= {"setup": rng.choice([0, 2]), "setups": {"x": {"y": rng.choice([0, 7]), "x": 1}}}
        rules |= {"family": rng.choice([None, "x"]), "room": rng.choice([1, 2]) if "depot" in shop else None}
        shop["machines"][name] = shop["machines"].get(name, {}) | {
            key: value for key, value in rules.items() if rng.random() < 0.7
        }
    for number, job in enumerate(shop["jobs"]):
        job |= {"family": rng.choice(["x", "y", "z", None]), "resume": rng.choice([None, None, True, False])}
        if number and job["done"] < len(job["operations"]) and rng.random() < 0.3:
            job["after"] = [f"J{rng.randrange(number)}"]
        if rng.random() < 0.2:
            job["pinned"] = {0: rng.choice(list(job["operations"][0]))}
    return Problem.model_validate(shop | {"objective": rng.choice(["flow", "makespan"])})


def solved(problem, iterations=30, **options):
    """A plan that the checker has passed, with the objectives that it claims."""
    result = solve(problem, Options(Budget(iterations=iterations), **options))
    verify(problem, result)
    return result.plan
