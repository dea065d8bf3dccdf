"""Random floors under random delays and mishaps. `Yard` checks the invariants after every batch."""

import math
from random import Random

import pytest

from daemon.core.traffic import rounds
from daemon.core.traffic.body import Body
from schemas.reasons.reason import because
from tests.traffic.floors import grid, random_floor
from tests.traffic.yard import Yard, queues


class Shift:
    """Keeps every vehicle supplied with work, and makes things go wrong."""

    def __init__(self, seed, mishaps=0.0, **settings):
        self.random, self.mishaps = Random(seed), mishaps
        random = self.random
        layout = grid(6, 5, "0_0 5_0 2_2 0_4 5_4") if settings.get("classic") else random_floor(random, 24)
        speeds = {f"v{number}": random.choice([0.05, 1, 1, 1, 20]) ** 0.5 for number in range(9)}
        pace = (
            (lambda name: 1)
            if settings.get("classic")
            else lambda name: speeds[name] * random.uniform(0.8, 2)
        )
        self.yard = Yard(layout, pace=pace, **settings)
        for number, node in enumerate(
            random.sample(sorted(layout.nodes), 8 if settings.get("classic") else 4)
        ):
            body = Body(
                "agv", random.choice([1, 2]), random.choice([1, math.inf]), random.choice([0.3, 0.45])
            )
            self.yard.place(f"v{number}", node, Body("agv") if settings.get("classic") else body)
        self.jobs, self.silent, self.finished = {}, set(), 0

    def step(self):
        yard, random = self.yard, self.random
        for name in yard.bodies:
            if self.jobs.get(name) in yard.done:
                del self.jobs[name]
                self.finished += 1
            if name not in self.jobs and name not in self.silent and random.random() < 0.2:
                self.send(name)
        if random.random() < self.mishaps:
            random.choice([self.close, self.silence, self.carry_off, self.send, self.halt])(
                random.choice(sorted(yard.bodies))
            )
        yard.settle()
        if not yard.tick(yard.now + 20):
            yard.now += 20

    def send(self, name):
        if name not in self.silent and not self.at_stop(name):
            nodes = self.random.sample(sorted(self.yard.layout.stations), 2)
            self.yard.send(name, *nodes, dwell=self.random.choice([0, 3]), priority=self.random.randint(1, 4))
            self.jobs[name] = f"{name}@{nodes[1]}"

    def at_stop(self, name):
        traffic = self.yard.traffic
        return any(step.stop and step.number <= traffic.released(name) for step in traffic.steps(name)[1:])

    def close(self, _):
        traffic = self.yard.traffic
        opens = len(traffic.closed) > self.random.randrange(4)
        traffic.set_closed(
            self.random.choice(sorted(traffic.closed if opens else self.yard.layout.lanes)), not opens
        )

    def silence(self, name):
        name = min(self.silent, default=name)
        self.silent ^= {name}
        self.yard.traffic.set_immobile(name, because("silent", name) if name in self.silent else None)
        self.jobs.pop(name, None)

    def halt(self, name):
        self.yard.halted ^= {min(self.yard.halted, default=name)}

    def carry_off(self, name):
        """To a node that is well clear of every base, since the overlap would not be traffic control's."""
        yard, state = self.yard, self.yard.traffic._state
        node = self.random.choice(sorted(yard.layout.nodes))
        if name not in yard.under_way and all(
            state.router.marks(state.floor.network.node_number[node])["start"] > 0
        ):
            yard.place(name, node, yard.bodies[name])
            self.jobs.pop(name, None)

    def wind_up(self):
        yard = self.yard
        for lane in sorted(yard.traffic.closed):
            yard.traffic.set_closed(lane, False)
        for name in self.silent:
            yard.traffic.set_immobile(name, None)
        yard.halted.clear()
        yard.run(5000)
        assert {
            name: yard.traffic.wait(name) for name, job in self.jobs.items() if job not in yard.done
        } == {}
        assert yard.overlaps() == []


@pytest.mark.parametrize("seed", range(9))
def test_every_job_is_done_without_overlap(seed):
    shift = Shift(seed, mishaps=0.15 * (seed % 3))
    for _ in range(300):
        shift.step()
    shift.wind_up()


@pytest.mark.parametrize("seed", range(3))
def test_planning_on_times_that_are_out_of_date_is_as_safe(seed, monkeypatch):
    monkeypatch.setattr(rounds, "_ALWAYS_RETIMED", -(10**6))
    shift = Shift(seed, mishaps=0.1)
    for _ in range(300):
        shift.step()
    shift.wind_up()


@pytest.mark.parametrize("seed", range(2))
def test_whole_steps_keep_the_classic_rules(seed):
    shift = Shift(seed, classic=True, effort=0.2)
    for _ in range(200):
        shift.step()
    shift.yard.run(200)
    assert shift.finished > 20
    assert all(job in shift.yard.done for job in shift.jobs.values())
    shift.yard.bodies = dict.fromkeys(shift.yard.bodies, Body("agv", radius=0.3))
    assert shift.yard.overlaps() == []


def described(traffic, names):
    routes = {
        name: [(step.number, step.node, step.lane, step.stop) for step in traffic.steps(name)]
        for name in names
    }
    conditions = {name: (traffic.released(name), traffic.wait(name)) for name in names}
    return routes, conditions, queues(traffic), set(traffic.closed)


@pytest.mark.parametrize("seed", range(3))
def test_the_records_of_any_batch_bring_back_routes_and_queues(seed):
    shift = Shift(seed, mishaps=0.2)
    yard = shift.yard
    for _ in range(120):
        shift.step()
        twin = yard.twin()
        assert described(twin, yard.bodies) == described(yard.traffic, yard.bodies)
        yard.traffic = twin if shift.random.random() < 0.2 else yard.traffic
    shift.wind_up()


@pytest.mark.parametrize("seed", range(3))
def test_after_a_checkpoint_a_restored_one_goes_on_exactly_alike(seed):
    one, other = Shift(seed, mishaps=0.2), Shift(seed, mishaps=0.2)
    for step in range(200):
        one.step()
        other.step()
        if step % 10 == 0:
            other.yard.checkpoint()
            other.yard.traffic = other.yard.twin()
    assert one.yard.tracks == other.yard.tracks
