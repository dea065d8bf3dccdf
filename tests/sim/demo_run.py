"""The demo's floor in virtual time, watched as on the dashboard."""

from collections import Counter
from functools import partial
from typing import NamedTuple

from daemon.core.assembly import assemble
from daemon.demo.assembly import Demo
from daemon.demo.scenario import Context
from daemon.sim.actors import SITE
from daemon.sim.loop import START, Loop
from daemon.vehicles.driver import Driver
from schemas.topics import Topics


class Health(NamedTuple):
    delivered: int
    rounds: int
    jobs: int
    door_openings: int
    lift_openings: int
    late_calls: int
    late_jobs: int
    run_out: int
    failed: int


def watch_demo(folder, seconds, iterations, seed=0):
    demo = Demo(["transport", "production"])
    settings, layout = demo.settings(folder, {}), demo.layout
    actors = demo.actors(Context(Topics(SITE), START, seed)).everyone
    states, openings, late_calls, late_jobs, run_out = {}, Counter(), set(), set(), set()

    def observe(events, effects, now):
        for topic, payload, _ in (each for each in effects.publications if each.payload):
            if topic[0] in ("calls", "jobs"):
                states[topic[:2]] = payload["state"]
            if topic[0] == "jobs" and payload.get("late"):
                late_jobs.add(topic[1])
            openings[topic[0]] += topic[-1] == "request" and payload["open"]

    build, driver = partial(assemble, settings, layout), Driver(layout, settings.fleet)
    loop = Loop(build, actors, driver, iterations=iterations, latency=0.02, observers=[observe])
    for _ in range(seconds):
        loop.run_for(1)
        fleet, supply = (loop.core.desks[name].view(loop.now) for name in ("fleet", "supply"))
        late_calls.update(call.id for call in fleet.calls if call.late)
        run_out.update(station.id for station in supply.stations if station.starved)
    done = [key for key, state in states.items() if state == "done"]
    return Health(
        delivered=sum(kind == "calls" for kind, _ in done),
        rounds=sum(name.startswith("round") for _, name in done),
        jobs=sum(kind == "jobs" for kind, _ in done),
        door_openings=openings["doors"],
        lift_openings=openings["lifts"],
        late_calls=len(late_calls),
        late_jobs=len(late_jobs),
        run_out=len(run_out),
        failed=sum(state in ("failed", "rejected") for state in states.values()),
    )
