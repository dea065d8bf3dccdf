"""What a run on a floor comes to. Every figure is taken from what the vehicles did, not from the plan."""

from collections.abc import Mapping, Sequence

import numpy as np

from daemon.sim.vehicles.base import Vehicle
from schemas.base import Model
from schemas.call_log import LoggedCall


class Delivery(Model):
    id: str
    vehicle: str
    pickup: float
    """When the pick began, in seconds from the start."""
    drop: float
    """When the drop ended."""


class Figures(Model):
    """Seconds and metres. Waiting, lateness and service time cover the calls that were done."""

    calls: int
    done: int
    seconds: float
    """From the start to the last drop."""
    throughput: float
    """Loads an hour."""
    wait_mean: float
    """From a load being ready until its pick begins."""
    wait_median: float
    wait_p95: float
    wait_max: float
    late: int
    """Calls whose pick began after `latest_pickup`, or whose drop ended after `latest_drop`."""
    lateness: float
    """The sum of each call's lateness times its priority squared."""
    service_time: float
    """The mean from a load being ready until its drop ends."""
    empty_metres: float
    loaded_metres: float
    utilisation: float
    """The share of the fleet's time spent driving, turning, picking and dropping."""
    planning_seconds: float = 0.0
    """Processor time of the core and its optimiser: the one figure that a seed does not repeat."""


class Trace(Model):
    paths: dict[str, list[tuple[str, float, float]]]
    """Node, arrival and departure. A vehicle stays on its last node."""
    calls: list[Delivery]
    figures: dict[str, int | float]
    undone: dict[str, str]


def ready(call: LoggedCall) -> float:
    return call.at if call.release is None else max(call.at, call.release)


def _lateness(call: LoggedCall, delivery: Delivery) -> float:
    at_pick = delivery.pickup - (call.at if call.latest_pickup is None else call.latest_pickup)
    at_drop = 0.0 if call.latest_drop is None else delivery.drop - call.latest_drop
    return max(0.0, at_pick) + max(0.0, at_drop)


def measure(
    calls: Mapping[str, LoggedCall], done: Sequence[Delivery], vehicles: Sequence[Vehicle], elapsed: float
) -> Figures:
    served = [(calls[delivery.id], delivery) for delivery in done]
    waits = np.array([delivery.pickup - ready(call) for call, delivery in served] or [0.0])
    late = [_lateness(call, delivery) * call.priority**2 for call, delivery in served]
    seconds = max((delivery.drop for delivery in done), default=0.0)
    busy = sum(vehicle.chassis.busy_seconds for vehicle in vehicles)
    return Figures(
        calls=len(calls),
        done=len(done),
        seconds=seconds,
        throughput=3600 * len(done) / seconds if seconds else 0.0,
        wait_mean=float(waits.mean()),
        wait_median=float(np.median(waits)),
        wait_p95=float(np.percentile(waits, 95)),
        wait_max=float(waits.max()),
        late=sum(each > 0 for each in late),
        lateness=sum(late),
        service_time=sum(delivery.drop - ready(call) for call, delivery in served) / max(1, len(done)),
        empty_metres=sum(vehicle.chassis.empty_metres for vehicle in vehicles),
        loaded_metres=sum(vehicle.chassis.loaded_metres for vehicle in vehicles),
        utilisation=min(1.0, busy / (elapsed * len(vehicles))) if elapsed else 0.0,
    )
