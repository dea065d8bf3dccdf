"""Things that go wrong at random, and come right again after a while."""

import random
from collections.abc import Callable, Sequence
from functools import partial

from daemon.sim.loop import Loop
from daemon.sim.vehicles.vda import VdaVehicle

_SHORTEST, _LONGEST = 5.0, 90.0

Step = Callable[[], object]


def inject_faults(loop: Loop, vehicles: Sequence[VdaVehicle], per_hour: float, seed: int) -> None:
    """Each vehicle has one mishap at a time, on average after 1 / `per_hour` hours without one."""

    def plan_next(vehicle: VdaVehicle, rng: random.Random) -> None:
        strike, mend = rng.choice(_mishaps(vehicle))
        start = loop.now + rng.expovariate(per_hour / 3600)
        end = start + rng.uniform(_SHORTEST, _LONGEST)
        loop.at(start, strike)
        loop.at(end, mend)
        loop.at(end, partial(plan_next, vehicle, rng))

    for vehicle in vehicles if per_hour else ():
        plan_next(vehicle, random.Random(f"{seed} {vehicle.name} mishaps"))


def _mishaps(vehicle: VdaVehicle) -> list[tuple[Step, Step]]:
    """None moves a vehicle by hand, so the daemon is to blame for any overlap."""
    return [
        (vehicle.go_silent, vehicle.come_back),
        (vehicle.lose_connection, vehicle.reconnect),
        (partial(vehicle.lose_messages, 0.3), partial(vehicle.lose_messages, 0.0)),
        (vehicle.set_manual, partial(vehicle.set_manual, False)),
        (vehicle.break_down, vehicle.repair),
        (vehicle.emergency_stop, partial(vehicle.emergency_stop, False)),
        (vehicle.reboot, _nothing),
        (partial(vehicle.fail_next, "pick"), _nothing),
        (partial(vehicle.fail_next, "drop"), _nothing),
    ]


def _nothing() -> None:
    pass
