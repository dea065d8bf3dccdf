"""Random towers with every kind of fault, of vehicles and of devices. `python -m` it for more seeds."""

import random
import sys

import pytest

from daemon.sim.demand import generate_calls
from daemon.sim.faults import FAULTS, play
from daemon.sim.floor import Run
from schemas.settings.site import Settings
from tests.building.houses import STOREY, tower, with_door
from tests.building.test_lifts import TWO_LIFTS

# A person who moves a vehicle does not wait for a door.
KINDS = [kind for kind in FAULTS if kind not in ("push", "steer")]


def findings(seed):
    rng = random.Random(seed)
    layout = tower(rng.choice([2, 3]), *rng.choice([(STOREY, "x"), (TWO_LIFTS, "xy")]), rng.choice([0, 50]))
    layout = with_door(with_door(layout, "D1", "bc1", "cb1"), "D2", "Aa2", "aA2")
    way = rng.choice(["edge", "initPosition", "enableMap"])
    settings = Settings(fleet={"types": {"default": {"map_change": way}}})
    calls = generate_calls(layout, 6, 100, seed, settings)
    options = {"delays": 0.2, "faults": rng.choice([3, 15]), "fault_kinds": KINDS, "iterations": 2}
    run = Run(
        layout,
        calls,
        rng.randint(2, 3),
        settings,
        seed,
        restarts=True,
        line_guided=int(way == "edge"),
        **options,
    )

    def interfere():
        for _ in range(3):
            yield rng.uniform(20, 150)
            if rng.random() < 0.5:
                run.loop.crash(rng.choice([0, 5]))
                yield 5
            else:
                run.loop.post("commands", {"command": "alarm"})
                yield rng.uniform(1, 60)
                run.loop.post("commands", {"command": "all_clear"})

    play(run.loop, interfere())
    run.play()
    outcome = run.outcome()
    return [*outcome.overlaps, *outcome.breaches, *(outcome.undone.items() if outcome.stalled else ())]


@pytest.mark.parametrize("seed", [0, 1, 2, 77, 151])
def test_nothing_overlaps_stalls_or_crosses_unbidden(seed):
    assert not findings(seed)


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]), int(sys.argv[1]) + int(sys.argv[2])):
        if found := findings(seed):
            print(seed, found[:2], flush=True)
