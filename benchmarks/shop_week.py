"""A week of two shifts with breakdowns, through the daemon's core. The checker judges what was done."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import EXAMPLES, Table, main
from daemon.core.assembly import assemble
from daemon.core.events import Received
from daemon.sim.loop import START, Loop
from daemon.sim.machines import SimulatedMachine
from daemon.sim.vehicles.traits import Traits
from daemon.sim.vehicles.vda import VdaVehicle
from daemon.vehicles.driver import Driver
from schemas.base import iso
from schemas.jobshop import Plan, Problem
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings
from solvers.jobshop.checker import replay

HOUR, DAY = 3600, 86_400
MONDAY = START + 6 * DAY
MACHINES = [f"W{number}" for number in range(1, 7)]
SETUPS = {"setup": 600, "setups": {"gear": {"shaft": 900}, "shaft": {"gear": 480}}}
RULES = {
    "shifts": ["Mon-Fri 06:00-14:00", "Mon-Fri 14:00-22:00"],
    "breaks": ["10:00-10:30", "18:00-18:30"],
    "setup_seconds": SETUPS["setup"],
    "setups": SETUPS["setups"],
}
RESUMING = MACHINES[::2]
# The same hours once more, as the machines and the checker know them, in seconds from Monday's midnight.
CLOSED = [
    (day * DAY + start * HOUR, day * DAY + end * HOUR)
    for day in range(21)
    for start, end in ([(0, 6), (10, 10.5), (18, 18.5), (22, 24)] if day % 7 < 5 else [(0, 24)])
]


class Week:
    """With `vehicles`, each machine has one input slot. Times are kept in seconds from Monday's midnight."""

    def __init__(
        self, jobs: int, vehicles: int = 0, seed: int = 0, iterations: int | None = None, breakdowns: int = 5
    ):
        self.rng, self.breakdowns, self.vehicles = random.Random(seed), breakdowns, vehicles
        self.jobs, self.operations, self.trips, self.seen = {}, {}, {}, Counter()
        self.starts = defaultdict(list)
        self.machines = {name: self._draw_machine(name) for name in MACHINES}
        self.loop = self._site(seed, iterations)
        for name, machine in self.machines.items():
            start, until = (iso(MONDAY + each) for each in machine["closed"][-1])
            command = {"command": "plan_maintenance", "machine": name, "from": start, "until": until}
            self.loop.post("commands", command)
        for number, release in enumerate(sorted(self._working_time() for _ in range(jobs))):
            self._draw_job(f"J{number}", release)

    def run(self) -> dict[str, float]:
        """The objectives of what was done. Raises `Violation` with the first rule that it breaks."""
        self.loop.run_until(lambda: self.seen["done"] == len(self.jobs), 20 * DAY)
        problem = {"objective": "flow", "jobs": list(self.jobs.values()), "machines": self.machines}
        problem["locations"] = ["raw", *MACHINES]
        if self.vehicles:
            # The vehicles' own times are the fleet's to answer for; here only the order of events counts.
            problem |= {"vehicles": self.vehicles, "depot": "raw", "travel_time": [[0] * 7] * 7}
        plan = Plan(objectives={}, operations=list(self.operations.values()), trips=list(self.trips.values()))
        return replay(Problem.model_validate(problem), plan)

    def _working_time(self) -> int:
        return self.rng.randrange(5) * DAY + self.rng.randrange(6 * HOUR, 21 * HOUR)

    def _draw_machine(self, name: str) -> dict:
        maintenance, downs = (
            self._working_time(),
            sorted(self._working_time() for _ in range(self.breakdowns)),
        )
        spans = [(down, down + self.rng.randrange(600, 2 * HOUR)) for down in downs]
        apart = [span for number, span in enumerate(spans) if all(span[0] > end for _, end in spans[:number])]
        rules = {"closed": [*CLOSED, (maintenance, maintenance + 2 * HOUR)], "breakdowns": apart}
        return rules | SETUPS | {"resume": name in RESUMING, "room": 1 if self.vehicles else None}

    def _site(self, seed: int, iterations: int | None) -> Loop:
        rules = {"default": RULES} | {name: {"resume": True} for name in RESUMING}
        site, layout, actors = {"production": {"machines": MACHINES, "rules": rules}}, None, []
        if self.vehicles:
            layout = read_layout(EXAMPLES / "workshop.lif.json")
            site["production"]["depot"], site["fleet"] = "raw", {"silence_seconds": 1500}
            site["supply"] = {"stations": {name: {"input_slots": 1} for name in MACHINES}}
            traits = Traits(type="agv", state_seconds=600, record=False)
            actors = [VdaVehicle(str(n), layout, layout.parking[n], traits) for n in range(self.vehicles)]
        for number, (name, machine) in enumerate(self.machines.items()):
            times = {
                key: [(MONDAY + a, MONDAY + b) for a, b in machine[key]] for key in ("closed", "breakdowns")
            }
            actors.append(SimulatedMachine(name, estimates=number % 3 > 0, **times))
        settings = Settings.model_validate(site)
        driver, build = layout and Driver(layout, settings.fleet), partial(assemble, settings, layout)
        return Loop(
            build, actors, driver, seed=seed, start=MONDAY, iterations=iterations, observers=[self._watch]
        )

    def _draw_job(self, name: str, release: int) -> None:
        """Some wait for an earlier job, some are pinned, and some get a new date an hour later."""
        rng, post = self.rng, partial(self.loop.post, at=MONDAY + release)
        operations = [
            {machine: 60 * rng.randint(15, 70) for machine in rng.sample(MACHINES, rng.randint(1, 3))}
            for _ in range(rng.randint(2, 4))
        ]
        job = {"id": name, "operations": operations, "family": rng.choice(["gear", "shaft", "cover"])}
        job |= {"weight": rng.choice([1, 1, 3]), "after": list(self.jobs)[-1:] * (rng.random() < 0.15)}
        due = release + rng.randrange(6 * HOUR, 2 * DAY)
        post("jobs", job | {"due": iso(MONDAY + due)})
        if rng.random() < 0.15:
            due -= 2 * HOUR
            post("jobs", job | {"due": iso(MONDAY + due)}, at=MONDAY + release + 600)
        pinned = {1: rng.choice(list(operations[1]))} if rng.random() < 0.15 else {}
        for index, machine in pinned.items():
            post("commands", {"command": "pin_operation", "job": name, "index": index, "machine": machine})
        self.jobs[name] = job | {"release": release, "due": due, "pinned": pinned}

    def _watch(self, events, effects, now: float) -> None:
        for event in events:
            if isinstance(event, Received) and event.topic.startswith("machines"):
                self._heard(event.subject, event.data, now - MONDAY)
        for topic, payload, _ in effects.publications:
            if topic == ("rejected",):
                raise RuntimeError(f"the daemon refused a message: {payload}")
            if payload and topic[0] == "jobs" and payload["state"] == "done":
                self.seen.update(done=1, late=bool(payload.get("late")))
            if payload and topic[0] == "calls":
                self._carried(topic[1], payload, now - MONDAY)

    def _heard(self, machine: str, state: dict, now: float) -> None:
        self.seen[state["state"]] += 1
        key = state.get("job"), state.get("index")
        if state["state"] == "started":
            same = [each for each in self.starts[key] if each[0] == machine == self.starts[key][-1][0]]
            self.starts[key] = [*same, (machine, now)]
        elif state["state"] == "finished":
            (_, first), (_, last) = self.starts[key][0], self.starts[key][-1]
            done = {"job": key[0], "index": key[1], "machine": machine, "start": first, "end": now}
            if first != last:
                self.seen["resumed" if machine in RESUMING else "redone"] += 1
                done |= {} if machine in RESUMING else {"start": last, "aborted": first}
            self.operations[key] = done

    def _carried(self, call: str, status: dict, now: float) -> None:
        job = call.partition(".")[0]
        key = job, sum(name == job for name, _ in self.operations)
        if status["state"] == "carrying" and self.trips.get(key, {}).get("call") != call:
            self.trips[key] = {
                "call": call,
                "job": job,
                "index": key[1],
                "vehicle": status["vehicle"],
                "pickup": now,
            }
            self.starts[key] = []
        elif status["state"] == "done":
            self.trips[key].setdefault("arrive", now)


def tables(quick: bool) -> Iterator[Table]:
    rows = []
    for vehicles, jobs in ((0, 20), (2, 8)) if quick else ((0, 130), (3, 60)):
        week = Week(jobs, vehicles, iterations=3)
        flow = week.run()["flow"] / sum(job["weight"] for job in week.jobs.values())
        counts = [
            week.seen[name] for name in ("done", "finished", "setup", "down", "resumed", "redone", "late")
        ]
        rows.append([vehicles, *counts, round(flow / HOUR, 1), "none"])
    head = ["Vehicles", "Jobs", "Operations", "Setups", "Breakdowns", "Resumed", "Redone", "Late jobs"]
    yield Table(
        "A week of two shifts with breakdowns",
        [*head, "Mean hours in the shop", "Rules broken"],
        rows,
        "The daemon's core in virtual time, with six simulated machines that have breaks, setups, one "
        "maintenance each and about one breakdown a day. Some jobs wait for others, are pinned or get a new "
        "date. With vehicles, each machine has one input slot. The checker replays what was reported.",
    )


if __name__ == "__main__":
    main(tables)
